import { NS_PER_METER } from "../gnss/constants.ts";
import type { Direction } from "../gnss/frames.ts";
import type { GridIonosphere } from "../grid/grid-ionosphere.ts";
import {
  type Projection,
  projection,
  roundedDop,
  type TimingMode,
  type Weighting,
  weightOf,
} from "../timing/geometry.ts";
import { rounded, type TimingCorrection } from "./answer.ts";

/** One satellite's part in a solution. */
export interface Delay extends Direction {
  readonly delayM: number;
  readonly sigmaM: number;
  readonly tomographyWeight: number;
}

type Gains = Omit<Projection, "clock"> & { readonly clock: ArrayLike<number> };

/** A fixed receiver's solution is the weighted mean, which needs none of `projection`'s matrices. */
function weightedMean(weights: readonly number[]): Gains | null {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  if (total === 0) return null;
  const tdop = 1 / Math.sqrt(weights.length);
  const dop = { gdop: tdop, pdop: 0, hdop: 0, vdop: 0, tdop };
  return { clock: weights.map((weight) => weight / total), east: null, north: null, up: null, dop };
}

/** √(gᵀ C g). Errors at one place are strongly correlated, so a mean of many is little better than one. */
function combinedSigmaM(delays: readonly Delay[], gains: ArrayLike<number>, ionosphere: GridIonosphere): number {
  let variance = 0;
  for (let i = 0; i < delays.length; i++) {
    const a = delays[i];
    let shared = 0;
    for (let j = 0; j < i; j++) {
      const b = delays[j];
      shared += gains[j] * b.sigmaM * ionosphere.correlation(a, a.tomographyWeight, b, b.tomographyWeight);
    }
    variance += gains[i] * a.sigmaM * (gains[i] * a.sigmaM + 2 * shared);
  }
  return Math.sqrt(Math.max(variance, 0));
}

/** What the delays do to a least-squares solution. Null where the satellites fix none. */
export function combine(
  delays: readonly Delay[],
  mode: TimingMode,
  weighting: Weighting,
  ionosphere: GridIonosphere,
): TimingCorrection | null {
  const weights = delays.map(({ elevationRad }) => weightOf(elevationRad, weighting));
  const solution: Gains | null = mode === "fixed" ? weightedMean(weights) : projection(delays, weights, mode);
  if (!solution) return null;
  const { clock, east, north, up, dop } = solution;
  const shiftM = (gains: ArrayLike<number>): number =>
    delays.reduce((sum, { delayM }, i) => sum + gains[i] * delayM, 0);
  return {
    mode,
    correctionNs: rounded(shiftM(clock) * NS_PER_METER, 1e3),
    sigmaNs: rounded(combinedSigmaM(delays, clock, ionosphere) * NS_PER_METER, 1e3),
    satellitesUsed: delays.length,
    positionShiftMeters:
      east && north && up
        ? { east: rounded(shiftM(east), 1e4), north: rounded(shiftM(north), 1e4), up: rounded(shiftM(up), 1e4) }
        : null,
    dop: roundedDop(dop),
  };
}
