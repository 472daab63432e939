// Checks a stream's code biases against the broadcast group delays, and puts them on the references that users have.
import { SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import type { SsrSystem } from "../../gnss/orbits/ssr.ts";
import { carrierHz } from "../../gnss/satellites.ts";
import { median, summarise } from "../../gnss/statistics.ts";

type Biases = Readonly<Record<string, number>>;

export interface SentBiases {
  readonly ephemeris: KeplerEphemeris;
  readonly biasesM: Biases;
}

export interface CheckedBiases {
  /** As `SatelliteCorrection` has them. Empty where none was sent, or they fail the check. */
  readonly biasesM: Biases;
  /** To add to the clock, which then refers to the usual pair of codes. */
  readonly clockShiftM: number;
}

const L1_CODE = "C1C";
/** The codes to which clocks refer. Galileo HAS sends no C1W, and its GPS clocks refer to C/A. */
const CLOCK_PAIRS = { G: [["C1W", L1_CODE], "C2W"], E: [[L1_CODE], "C5Q"] } as const;
/** Satellites, for a slope. */
export const MIN_BIASES = 6;
/** Real streams have slopes within 0.1 of ±1. */
const SLOPE_TOLERANCE = 0.3;
/** GPS's C/A and P(Y) codes differ by up to 1 m, which the group delay leaves out. */
const MAX_RESIDUAL_M = 2;
/** Rounding to centimetres leaves up to 2 cm in a pair that does cancel. */
const ROUNDING_M = 0.03;
const NONE: CheckedBiases = { biasesM: {}, clockShiftM: 0 };

/** The delay of a code for each metre of it on L1, for a term that the ionosphere-free combination cancels. */
const dispersion = (system: SsrSystem, code: string): number =>
  ((carrierHz(system, 1) ?? 1) / (carrierHz(system, Number(code[1])) ?? 1)) ** 2;

/** NaN without both codes. */
function ionosphereFreeM(system: SsrSystem, biasesM: Biases): number {
  const [firsts, second] = CLOCK_PAIRS[system];
  const first = firsts.find((code) => code in biasesM) ?? L1_CODE;
  const ratio = dispersion(system, second);
  return (ratio * biasesM[first] - biasesM[second]) / (ratio - 1);
}

/** Theil and Sen's slope, which a few wrong values do not move. NaN where the x are all alike. */
function robustSlope(points: readonly (readonly [x: number, y: number])[]): number {
  const slopes = points.flatMap(([x, y], index) =>
    points.slice(0, index).flatMap(([u, v]) => (Math.abs(x - u) > 0.3 ? [(y - v) / (x - u)] : [])),
  );
  return median(slopes);
}

/**
 * The biases of one system at one epoch, in the order given. The standard adds a bias to the pseudorange, yet some
 * streams send the opposite, so the sign comes from the slope against the group delays. Null unless that is near ±1.
 */
export function checkedBiases(system: SsrSystem, sent: readonly SentBiases[]): CheckedBiases[] | null {
  const pairsM = sent.map(({ biasesM }) => ionosphereFreeM(system, biasesM));
  // A stream's clocks may refer to other codes, such as E1 with E5b.
  const hasOtherReference = summarise(pairsM).rms > ROUNDING_M;
  const shiftsM = pairsM.map((pairM) => (hasOtherReference && !Number.isNaN(pairM) ? pairM : 0));
  const points = sent.map(
    ({ ephemeris, biasesM }, index) =>
      [SPEED_OF_LIGHT_M_S * ephemeris.groupDelayS, biasesM[L1_CODE] - shiftsM[index]] as const,
  );
  const known = points.filter(([, biasM]) => !Number.isNaN(biasM));
  const slope = robustSlope(known);
  if (known.length < MIN_BIASES || !(Math.abs(Math.abs(slope) - 1) <= SLOPE_TOLERANCE)) return null;

  const sign = Math.sign(slope);
  const residualsM = points.map(([delayM, biasM]) => sign * biasM - delayM);
  const middleM = median(residualsM.filter(Number.isFinite));
  const agrees = (residualM: number): boolean => Math.abs(residualM - middleM) <= MAX_RESIDUAL_M;
  // Biases average zero and group delays do not. The difference, 6 ns on GPS L1, would move a receiver's clock.
  const levelM = summarise(residualsM.filter(agrees)).mean;
  return sent.map(({ biasesM }, index) => {
    if (!agrees(residualsM[index])) return NONE;
    const levelled = Object.entries(biasesM).map(([code, biasM]) => [
      code,
      sign * (biasM - shiftsM[index]) - levelM * dispersion(system, code),
    ]);
    return { biasesM: Object.fromEntries(levelled), clockShiftM: -sign * shiftsM[index] };
  });
}
