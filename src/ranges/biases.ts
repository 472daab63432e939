// Satellite code biases, on the level of the broadcast group delays.
import type { CodeBiases } from "../gnss/code-biases.ts";
import { NS_PER_METER } from "../gnss/constants.ts";
import { CLOCK_CODES, ionosphereFreeShare, type TimingSystem } from "../gnss/model/codes.ts";
import type { SatelliteId } from "../gnss/satellites.ts";
import { median, summarise } from "../gnss/statistics.ts";
import type { GpsTime } from "../gnss/time.ts";
import type { SatelliteCorrection } from "./corrections.ts";
import { broadcastDelayM, codeBiasM, gammaOf, SERVED_CODES } from "./evaluate.ts";

/** The spread of GPS's C/A against P(Y). */
const UNKNOWN_CODE_SIGMA_M = 0.4;
/** A bias this far from the median does not count towards a mean. */
const TRIM_M = 1.5;

export interface CodeBias {
  readonly biasM: number;
  readonly sigmaM: number;
}

/** The bias of `code` against the first of the two codes to which the clock refers. */
export function relativeBias(known: CodeBiases, id: SatelliteId, code: string, time: GpsTime): CodeBias | null {
  const difference = known.differenceNs(id, code, CLOCK_CODES[id[0] as TimingSystem][0], time);
  if (difference) return { biasM: difference.biasNs / NS_PER_METER, sigmaM: difference.sigmaNs / NS_PER_METER };
  return code[1] === "1" ? { biasM: 0, sigmaM: id[0] === "G" ? UNKNOWN_CODE_SIGMA_M : 0 } : null;
}

/** From bias products, or else from the broadcast group delays. `ca` is the bias of C1C, if that is estimated. */
export function productBiases(
  known: CodeBiases,
  id: SatelliteId,
  time: GpsTime,
  ca = relativeBias(known, id, "C1C", time),
): Pick<SatelliteCorrection, "biasesM" | "biasSigmaM"> {
  const system = id[0] as TimingSystem;
  const second = CLOCK_CODES[system][1];
  const between = relativeBias(known, id, second, time);
  if (!between) return { biasesM: {}, biasSigmaM: 0 };
  const share = ionosphereFreeShare(system, second);
  const entries = SERVED_CODES[system].flatMap((code) => {
    const bias = code === "C1C" ? ca : relativeBias(known, id, code, time);
    return bias ? [[code, bias.biasM + share * between.biasM]] : [];
  });
  // A group delay is good to about half of the sigma that weights it against a product.
  const biasSigmaM = Math.hypot((share * between.sigmaM) / 2, ca?.sigmaM ?? 0);
  return { biasesM: Object.fromEntries(entries), biasSigmaM };
}

/** A mean that one wild value cannot move, and that changes less than the median when a value comes or goes. */
export function trimmedMeanM(valuesM: readonly number[]): number {
  const finite = valuesM.filter(Number.isFinite);
  const middleM = median(finite);
  return summarise(finite.filter((valueM) => Math.abs(valueM - middleM) <= TRIM_M)).mean || 0;
}

/**
 * Bias products average zero over a system's satellites, and broadcast group delays do not: they differ by about 6 ns
 * on GPS L1. This moves one system's biases to the broadcast level, so that a receiver's calibration still holds.
 * The clock's own two bands move in the ratio γ, which leaves their ionosphere-free combination alone.
 */
export function levelBiases(satellites: readonly SatelliteCorrection[], system: TimingSystem): SatelliteCorrection[] {
  const excessM = (code: string): number =>
    trimmedMeanM(
      satellites.map(
        (each) => (codeBiasM(each, code) ?? Number.NaN) - broadcastDelayM(each.ephemeris, Number(code[1])),
      ),
    );
  const shiftsM = new Map<string, number>();
  const shiftM = (band: string): number => {
    const isClockBand = CLOCK_CODES[system].some((code) => code[1] === band);
    const usual = SERVED_CODES[system].find((code) => code[1] === band) ?? "";
    const byM = shiftsM.get(band) ?? (isClockBand ? gammaOf(system, Number(band)) * excessM("C1C") : excessM(usual));
    shiftsM.set(band, byM);
    return byM;
  };
  return satellites.map((each) => ({
    ...each,
    biasesM: Object.fromEntries(Object.entries(each.biasesM).map(([code, biasM]) => [code, biasM - shiftM(code[1])])),
  }));
}
