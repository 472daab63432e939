import type { SatelliteId } from "../gnss/satellites.ts";
import type { GapCause } from "./ranging/preprocessor.ts";

/** Counts of the epochs so far. */
export interface Tally {
  epochs: number;
  /** Alarms among them. */
  solved: number;
  alarms: number;
  /** Of the alarms, those where no fault was seen, and too few satellites could have shown one. */
  unchecked: number;
  readonly gaps: Record<GapCause, number>;
  /** Epochs, by satellite. */
  readonly exclusions: Map<SatelliteId, number>;
  /** Rays used, by ionosphere model. */
  readonly sources: Map<string, number>;
}

export function newTally(): Tally {
  const gaps = { signals: 0, orbits: 0, ionosphere: 0, satellites: 0 };
  return { epochs: 0, solved: 0, alarms: 0, unchecked: 0, gaps, exclusions: new Map(), sources: new Map() };
}

export const countOne = (counts: Map<string, number>, key: string): unknown =>
  counts.set(key, (counts.get(key) ?? 0) + 1);

export function countEpoch(
  tally: Tally,
  result: GapCause | { alarm: boolean; excluded: readonly SatelliteId[] },
): void {
  tally.epochs++;
  if (typeof result === "string") {
    tally.gaps[result]++;
    return;
  }
  tally.solved++;
  if (result.alarm) tally.alarms++;
  for (const id of result.excluded) countOne(tally.exclusions, id);
}
