import { NS_PER_METER } from "../gnss/constants.ts";
import { type Projection, projection, roundedDop, type TimingMode, type Weighting, weightOf } from "../gnss/dop.ts";
import { rounded, type TimingCorrection } from "./answer.ts";
import type { GridIonosphere, RayError } from "./grid/grid-ionosphere.ts";

/** One satellite's part in a solution. Its sigma is in metres too. */
export interface Delay extends RayError {
  readonly delayM: number;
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
    sigmaNs: rounded(ionosphere.combinedSigma(delays, clock) * NS_PER_METER, 1e3),
    satellitesUsed: delays.length,
    positionShiftMeters:
      east && north && up
        ? { east: rounded(shiftM(east), 1e4), north: rounded(shiftM(north), 1e4), up: rounded(shiftM(up), 1e4) }
        : null,
    dop: roundedDop(dop),
  };
}
