// An isolate that passes its memory or CPU limit is replaced with no error to catch. So a rebuild leaves a mark in
// storage while it runs, and an object that finds the mark when it starts knows that the last one was killed.
import { gpsNow } from "../../../gnss/time.ts";
import type { Records } from "../records/records.ts";

export interface Limits {
  /** Sites read for one run. */
  readonly sites: number;
  /** The span of steps in one invocation, whose observations are all in memory. */
  readonly sliceS: number;
  /** Steps further behind the newest observation are skipped. */
  readonly catchUpS: number;
  /** Whether the range filter gets the stations. SSR needs none. */
  readonly hasRangeStations: boolean;
}

const NONE = Number.POSITIVE_INFINITY;
/** By level. The first reads a few more sites than the filter uses, to replace those that it quarantines. */
const LEVELS: readonly Limits[] = [
  { sites: 110, sliceS: 3600, catchUpS: NONE, hasRangeStations: true },
  { sites: 55, sliceS: 900, catchUpS: NONE, hasRangeStations: true },
  { sites: 25, sliceS: 300, catchUpS: 3600, hasRangeStations: false },
  { sites: 10, sliceS: 300, catchUpS: 900, hasRangeStations: false },
];
/** A deployment or an eviction also kills a rebuild, so one kill alone sheds nothing. */
const KILLS_BEFORE_SHEDDING = 2;
/** After this long with no kill, the level falls by one. */
const RECOVERY_S = 3600;

function levelOf(records: Records): number {
  const kills = records.get("kills");
  if (!kills || kills.inARow > 0) return kills?.level ?? 0;
  return Math.max(0, kills.level - Math.max(0, Math.floor((gpsNow() - kills.time) / RECOVERY_S)));
}

export const limitsOf = (records: Records): Limits => LEVELS[levelOf(records)];

/** In plain words; null if no load is shed. */
export function describeShedding(records: Records): string | null {
  if (levelOf(records) === 0) return null;
  const { sites, catchUpS, hasRangeStations } = limitsOf(records);
  const skipping = catchUpS < NONE ? `, skips steps over ${catchUpS / 60} minutes behind` : "";
  const ranges = hasRangeStations ? "" : ", and makes no range corrections of its own";
  return `after killed rebuilds, the builder reads at most ${sites} stations${skipping}${ranges}`;
}

/** Call when the object starts. */
export function noteKill(records: Records): void {
  if (!records.get("isRunning")) return;
  const inARow = (records.get("kills")?.inARow ?? 0) + 1;
  const level = levelOf(records) + Number(inARow >= KILLS_BEFORE_SHEDDING);
  // With nothing left to shed, the saved state itself may be what is too large.
  if (level >= LEVELS.length) records.set("checkpoints", []);
  records.set("isRunning", false);
  records.set("kills", { inARow, level: Math.min(level, LEVELS.length - 1), time: gpsNow(), isReported: false });
  records.journal.count("rebuildsKilled");
  records.journal.reject("killed-rebuild", "rebuild", describeKills(inARow));
}

export const describeKills = (inARow: number): string =>
  inARow === 1
    ? "the last rebuild was killed, by a deployment or for using too much memory or CPU time"
    : `the last ${inARow} rebuilds were killed, probably for using too much memory or CPU time`;
