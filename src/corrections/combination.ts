import { NS_PER_METER } from "../gnss/constants.ts";
import { type Projection, projection, roundedDop, type TimingMode, type Weighting, weightOf } from "../gnss/dop.ts";
import type { Enu } from "../gnss/frames.ts";
import { rounded, type TimingCorrection } from "./answer.ts";
import type { GridIonosphere, RayError } from "./grid/grid-ionosphere.ts";

/** One satellite's part in a solution, with its unit vector. `sigma` is the ionosphere's, in metres. */
export interface Delay extends RayError, Enu {
  /** With the range correction, if there is one. */
  readonly delayM: number;
  /** Of the range correction, or of the broadcast orbit and clock in its place. */
  readonly rangeSigmaM: number;
}

/** The typical error of a broadcast orbit and clock along a ray. */
export const BROADCAST_SIGMA_M = 0.6;
/** Of a good receiver's code under an open sky. */
const CODE_NOISE_M = 0.3;

type Gains = Omit<Projection, "clock"> & { readonly clock: ArrayLike<number> };

/** A fixed receiver's solution is the weighted mean, which needs none of `projection`'s matrices. */
function weightedMean(weights: readonly number[]): Gains | null {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  if (total === 0) return null;
  const tdop = 1 / Math.sqrt(weights.length);
  const dop = { gdop: tdop, pdop: 0, hdop: 0, vdop: 0, tdop };
  return { clock: weights.map((weight) => weight / total), east: null, north: null, up: null, dop };
}

/** What the delays do to a least-squares solution. Null where the satellites fix none. `hasRanges` adds their sigmas. */
export function combine(
  delays: readonly Delay[],
  mode: TimingMode,
  weighting: Weighting,
  ionosphere: GridIonosphere,
  hasRanges?: boolean,
): TimingCorrection | null {
  const weights = delays.map(({ elevationRad }) => weightOf(elevationRad, weighting));
  const solution: Gains | null = mode === "fixed" ? weightedMean(weights) : projection(delays, weights, mode);
  if (!solution) return null;
  const { clock, east, north, up, dop } = solution;
  const shiftM = (gains: ArrayLike<number>): number =>
    delays.reduce((sum, { delayM }, i) => sum + gains[i] * delayM, 0);
  const varianceM2 = (gains: ArrayLike<number>, noiseM: number, withRanges = true): number =>
    ionosphere.combinedSigma(delays, gains) ** 2 +
    (withRanges
      ? delays.reduce((sum, { rangeSigmaM }, i) => sum + gains[i] ** 2 * (rangeSigmaM ** 2 + noiseM ** 2), 0)
      : 0);
  const errorM = (...axes: Float64Array[]): number =>
    rounded(Math.sqrt(axes.reduce((sum, gains) => sum + varianceM2(gains, CODE_NOISE_M), 0)), 100);
  const isMobile = east && north && up;
  return {
    mode,
    correctionNs: rounded(shiftM(clock) * NS_PER_METER, 1e3),
    sigmaNs: rounded(Math.sqrt(varianceM2(clock, 0, !!hasRanges)) * NS_PER_METER, 1e3),
    satellitesUsed: delays.length,
    positionShiftMeters: isMobile
      ? { east: rounded(shiftM(east), 1e4), north: rounded(shiftM(north), 1e4), up: rounded(shiftM(up), 1e4) }
      : null,
    expectedErrorMeters: isMobile ? { horizontal: errorM(east, north), vertical: errorM(up) } : null,
    dop: roundedDop(dop),
  };
}
