import { NS_PER_METER } from "../gnss/constants.ts";
import { type Projection, projection, roundedDop, weightOf } from "../gnss/dop.ts";
import type { Direction, Enu } from "../gnss/frames.ts";
import { rounded, type TimingCorrection } from "./answer.ts";
import type { GridIonosphere } from "./grid/grid-ionosphere.ts";
import type { CorrectionsQuery } from "./query.ts";

/** One satellite's part in a solution, with its unit vector. */
export interface Delay extends Enu {
  /** Null only for a fixed receiver, whose solution needs no angles. */
  readonly direction: Direction | null;
  /** With the range correction, if there is one. */
  readonly delayM: number;
  /** The ionosphere's, in metres. */
  readonly sigma: number;
  readonly tomographyWeight: number;
  /** Of the range correction, or of the broadcast orbit and clock in its place. */
  readonly rangeSigmaM: number;
}

/** The typical error of a broadcast orbit and clock along a ray. */
export const BROADCAST_SIGMA_M = 0.6;
/** Of a good receiver's code under an open sky. */
const CODE_NOISE_M = 0.3;
const HORIZON_WEIGHT = weightOf(0);

type Gains = Omit<Projection, "clock"> & { readonly clock: ArrayLike<number> };

/** A fixed receiver's solution is the weighted mean, which needs none of `projection`'s matrices. It scales `weights`. */
function weightedMean(weights: number[]): Gains | null {
  let total = 0;
  for (let i = 0; i < weights.length; i++) total += weights[i];
  for (let i = 0; i < weights.length; i++) weights[i] /= total;
  const tdop = 1 / Math.sqrt(weights.length);
  const dop = { gdop: tdop, pdop: 0, hdop: 0, vdop: 0, tdop };
  return total > 0 ? { clock: weights, east: null, north: null, up: null, dop } : null;
}

function shiftM(delays: readonly Delay[], gains: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < delays.length; i++) sum += gains[i] * delays[i].delayM;
  return sum;
}

/** What orbits, clocks and the receiver's noise add to the variance of an unknown. They are independent. */
function rangeVarianceM2(delays: readonly Delay[], gains: ArrayLike<number>, noiseM: number): number {
  let sum = 0;
  for (let i = 0; i < delays.length; i++) sum += gains[i] ** 2 * (delays[i].rangeSigmaM ** 2 + noiseM ** 2);
  return sum;
}

/** What the corrections do to a least-squares solution. Null where the satellites fix none. */
export function combine(
  delays: readonly Delay[],
  { mode = "fixed", weighting, ranges }: CorrectionsQuery,
  ionosphere: GridIonosphere,
): TimingCorrection | null {
  const weights: number[] = [];
  for (const { up } of delays) weights.push(weighting === "equal" ? 1 : Math.max(HORIZON_WEIGHT, up * up));
  const solution: Gains | null =
    mode === "fixed"
      ? weightedMean(weights)
      : projection(
          delays.map(({ direction }) => direction as Direction),
          weights,
          mode,
        );
  if (!solution) return null;
  const { clock, east, north, up, dop } = solution;
  const clockM2 = ionosphere.combinedSigma(delays, clock) ** 2 + (ranges ? rangeVarianceM2(delays, clock, 0) : 0);
  const axisM = (gains: Float64Array): number => rounded(shiftM(delays, gains), 1e4);
  const errorM2 = (gains: Float64Array): number =>
    ionosphere.combinedSigma(delays, gains) ** 2 + rangeVarianceM2(delays, gains, CODE_NOISE_M);
  const isMobile = east && north && up;
  return {
    mode,
    correctionNs: rounded(shiftM(delays, clock) * NS_PER_METER, 1e3),
    sigmaNs: rounded(Math.sqrt(clockM2) * NS_PER_METER, 1e3),
    satellitesUsed: delays.length,
    positionShiftMeters: isMobile && { east: axisM(east), north: axisM(north), up: axisM(up) },
    expectedErrorMeters: isMobile && {
      horizontal: rounded(Math.sqrt(errorM2(east) + errorM2(north)), 100),
      vertical: rounded(Math.sqrt(errorM2(up)), 100),
    },
    dop: roundedDop(dop),
  };
}
