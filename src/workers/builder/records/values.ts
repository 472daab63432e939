// The single values that a region's Durable Object keeps. A field that is added later must be optional.
import type { Place } from "../../../gnss/frames.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import type { KnownStation } from "../../../observations/station-identity.ts";
import type { StepReport } from "../../../tomography/report.ts";
import type { HistoryRun } from "../../shared/history-index.ts";
import type { RegionStatus } from "../../shared/status.ts";

/** The state of a run, besides the filter's own. */
export interface Cursor {
  /** Every step up to this one is done. */
  readonly epoch: GpsTime;
  /** The station set, which is kept in a network too dense to read whole. The field's name is stored. */
  readonly roster: readonly string[];
  /** Where the stations are that the filter knows by id. */
  readonly known?: readonly KnownStation[];
  /** Steps in a row that failed the quality check. */
  readonly withheld: number;
}

export interface Checkpoint extends Cursor {
  readonly key: string;
}

export interface BuiltGrid {
  readonly epoch: GpsTime;
  readonly blob: Uint8Array;
  readonly rays: number;
  readonly disturbed: boolean;
  readonly rotiTecuPerMin: number;
}

export interface LastStep extends Pick<Cursor, "known"> {
  readonly report: StepReport;
  /** What kept it from giving a grid. */
  readonly problem: string | null;
  /** The names that it was not offered. */
  readonly leftOut: readonly string[];
}

/** Each is null until it is first set. */
export interface Values {
  centre: Place;
  /** The earliest time that new input affects, until a rebuild starts from it. */
  dirtyFrom: GpsTime;
  rebuild: NonNullable<RegionStatus["rebuild"]>;
  /** No step up to this time is ever run again. */
  settledUntil: GpsTime;
  /** Oldest first. */
  checkpoints: readonly Checkpoint[];
  /** The newest grid that passed the quality check. */
  newest: BuiltGrid;
  published: NonNullable<RegionStatus["grid"]>;
  /** The time for which the current grid's orbits were last renewed. */
  renewedFor: GpsTime;
  history: { readonly runs: readonly HistoryRun[]; readonly isPublished: boolean };
  historyFrom: GpsTime;
  lastStep: LastStep;
  /** Why the last rebuild broke off, and how many in a row have. */
  failure: string;
  failures: number;
  expiredAt: GpsTime;
}
