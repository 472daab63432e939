import { NS_PER_METER } from "../gnss/constants.ts";
import type { Direction } from "../gnss/frames.ts";
import type { GridIonosphere } from "../grid/grid-ionosphere.ts";
import { projection, type TimingMode } from "../timing/geometry.ts";
import { rounded, type TimingCorrection } from "./answer.ts";
import type { Weighting } from "./query.ts";

/** One satellite's part in a solution. */
export interface Delay extends Direction {
  readonly delayM: number;
  readonly sigmaM: number;
  readonly tomographyWeight: number;
}

/** Keeps a satellite on the horizon from having no weight at all. */
const LEAST_WEIGHT = 1e-4;

function weightOf({ elevationRad }: Direction, weighting: Weighting): number {
  return weighting === "equal" ? 1 : Math.max(LEAST_WEIGHT, Math.sin(elevationRad) ** 2);
}

/** √(gᵀ C g). Errors at one place are strongly correlated, so a mean of many is little better than one. */
function combinedSigmaM(delays: readonly Delay[], gains: Float64Array, ionosphere: GridIonosphere): number {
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
  const weights = delays.map((delay) => weightOf(delay, weighting));
  const solution = projection(delays, weights, mode);
  if (!solution) return null;
  const { clock, east, north, up, dop } = solution;
  const shiftM = (gains: Float64Array): number => delays.reduce((sum, { delayM }, i) => sum + gains[i] * delayM, 0);
  return {
    mode,
    correctionNs: rounded(shiftM(clock) * NS_PER_METER, 1e3),
    sigmaNs: rounded(combinedSigmaM(delays, clock, ionosphere) * NS_PER_METER, 1e3),
    satellitesUsed: delays.length,
    positionShiftMeters:
      east && north && up
        ? { east: rounded(shiftM(east), 1e4), north: rounded(shiftM(north), 1e4), up: rounded(shiftM(up), 1e4) }
        : null,
    dop: {
      gdop: rounded(dop.gdop, 1e3),
      pdop: rounded(dop.pdop, 1e3),
      hdop: rounded(dop.hdop, 1e3),
      vdop: rounded(dop.vdop, 1e3),
      tdop: rounded(dop.tdop, 1e3),
    },
  };
}
