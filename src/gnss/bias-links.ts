import type { Ephemeris } from "./ephemeris.ts";
import type { CodeBias } from "./products.ts";
import { carrierHz, type GnssSystem, systemOf } from "./satellites.ts";
import { DAY_S, type GpsTime } from "./time.ts";

/** One known difference between two of a satellite's code biases: `first` minus `second`. */
export interface BiasLink {
  readonly first: string;
  readonly second: string;
  readonly biasNs: number;
  readonly sigmaNs: number;
  readonly source: "product" | "broadcast" | "assumed";
}

/** Stands for the datum of observable-specific biases, which makes them differences like the rest. */
const DATUM = "datum";
const PRODUCT_SIGMA_NS = 0.1;
/** Biases wander, and now and then a number passes to another satellite. */
const AGEING_NS_PER_ROOT_DAY = 0.07;
const UNDATED_AGE_S = 30 * DAY_S;
const BROADCAST_SIGMA_NS = 0.5;
const BEIDOU_BROADCAST_SIGMA_NS = 2;
/** The spread between different signals on one band, such as C/A and P(Y), and between components of one signal. */
const OTHER_SIGNAL_SIGMA_NS = 1.2;
const SAME_SIGNAL_SIGMA_NS = 0.3;

export function productLink({ first, second, biasNs, from, to }: CodeBias, time: GpsTime): BiasLink {
  const ageS = from === null && to === null ? UNDATED_AGE_S : Math.max(0, (from ?? time) - time, time - (to ?? time));
  const sigmaNs = Math.hypot(PRODUCT_SIGMA_NS, AGEING_NS_PER_ROOT_DAY * Math.sqrt(ageS / DAY_S));
  return { first, second: second ?? DATUM, biasNs, sigmaNs, source: "product" };
}

/** What an ephemeris's group delays say. GLONASS has none that RINEX carries in every version. */
export function broadcastLinks(ephemeris: Ephemeris | null): BiasLink[] {
  if (ephemeris?.kind !== "kepler") return [];
  const { groupDelayS, secondGroupDelayS, message } = ephemeris;
  const system = systemOf(ephemeris.id);
  const link = (first: string, second: string, biasS: number): BiasLink => ({
    first,
    second,
    biasNs: biasS * 1e9,
    sigmaNs: system === "C" ? BEIDOU_BROADCAST_SIGMA_NS : BROADCAST_SIGMA_NS,
    source: "broadcast",
  });
  // Outside BeiDou, a group delay is the first band's bias against the pair's clock, and the second's is γ times it.
  const scaled = (first: string, second: string, delayS: number): BiasLink => {
    const [firstHz, secondHz] = [first, second].map((code) => carrierHz(system, Number(code[1])) as number);
    return link(first, second, (1 - (firstHz / secondHz) ** 2) * delayS);
  };
  switch (message) {
    case "LNAV":
      return [system === "J" ? scaled("C1C", "C2L", groupDelayS) : scaled("C1W", "C2W", groupDelayS)];
    case "FNAV":
      return [scaled("C1C", "C5Q", groupDelayS)];
    case "INAV":
      return [scaled("C1C", "C5Q", groupDelayS), scaled("C1C", "C7Q", secondGroupDelayS)];
    default:
      // BeiDou-3 sends no B2I, and repeats the first delay in its place.
      return [
        link("C2I", "C6I", groupDelayS),
        ...(secondGroupDelayS && secondGroupDelayS !== groupDelayS ? [link("C7I", "C6I", secondGroupDelayS)] : []),
      ];
  }
}

function areOneSignal(system: GnssSystem, first: string, second: string): boolean {
  if (system === "E" || first[1] === "5") return true;
  const signals = system === "C" ? ["IQX", "DPXZ"] : ["PWYD", "SLX"];
  return signals.some((attributes) => attributes.includes(first[2]) && attributes.includes(second[2]));
}

/** Codes on one band differ little, so zero serves where nothing better is known. */
export function sameBandLinks(system: GnssSystem, codes: readonly string[]): BiasLink[] {
  return codes.flatMap((first, i) =>
    codes
      .slice(i + 1)
      .filter((second) => second[1] === first[1])
      .map((second) => {
        const sigmaNs = areOneSignal(system, first, second) ? SAME_SIGNAL_SIGMA_NS : OTHER_SIGNAL_SIGMA_NS;
        return { first, second, biasNs: 0, sigmaNs, source: "assumed" };
      }),
  );
}
