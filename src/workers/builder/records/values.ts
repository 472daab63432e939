// The single values that a region's Durable Object keeps. A field that is added later must be optional.
import type { Place } from "../../../gnss/frames.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import type { KnownStation } from "../../../observations/station-identity.ts";
import type { Surveys } from "../../../ranges/filter.ts";
import type { RangeReport } from "../../../ranges/report.ts";
import type { StepReport } from "../../../tomography/report.ts";
import type { HistoryRun } from "../../shared/history-index.ts";
import type { MonitorHour, MonitorStatus } from "../../shared/monitor-status.ts";
import type { OrbitFault, RegionStatus } from "../../shared/status.ts";
import type { Adjustment, MonitorLog } from "../monitors/monitor-log.ts";
import type { Rejection } from "../vetting/selection.ts";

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
  /** The set of other regions' stations. */
  readonly distant?: readonly string[];
  /** The ids of the stations that are withheld from the filters, and scored. */
  readonly monitors?: readonly string[];
  /** The ids and names of the stations whose ranges and ephemerides are not used. */
  readonly quarantined?: readonly string[];
  readonly rejections?: readonly Rejection[];
}

export interface Checkpoint extends Cursor {
  readonly key: string;
  /** Of the range filter's state. */
  readonly rangesKey?: string;
}

export interface BuiltGrid {
  readonly epoch: GpsTime;
  readonly blob: Uint8Array;
  readonly rays: number;
  readonly disturbed: boolean;
  readonly rotiTecuPerMin: number;
  readonly sigmaScale?: number;
  /** The monitors' part in that. */
  readonly adjustment?: Adjustment;
}

export interface RangeResult extends RangeReport {
  /** Why some or all of the corrections are missing. */
  readonly problems: readonly string[];
  /** Whether the step was offered SSR. */
  readonly hasSsr: boolean;
}

/** Of killed rebuilds. */
export interface Kills {
  /** Since the last rebuild that finished. */
  readonly inARow: number;
  readonly level: number;
  /** Of the last kill. */
  readonly time: GpsTime;
  /** False until the status has been written, and the back-off has begun. */
  readonly isReported: boolean;
}

export interface LastStep extends Pick<Cursor, "known" | "monitors" | "quarantined" | "rejections"> {
  readonly report: StepReport;
  /** What kept it from giving a grid. */
  readonly problem: string | null;
  /** The names that it was not offered. */
  readonly leftOut: readonly string[];
  readonly orbitFaults?: readonly OrbitFault[];
  readonly ranges?: Omit<RangeResult, "corrections">;
}

interface RangeCheckpoint {
  readonly epoch: GpsTime;
  readonly key: string;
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
  /** Set while the alarm works, so that the next object can tell if this one was killed. */
  isRunning: boolean;
  kills: Kills;
  expiredAt: GpsTime;
  /** The stations' surveyed positions, for a range filter that has no checkpoint. */
  surveys: Surveys;
  /** The range filter at the observations' last step, and at the last step of SSR after that. */
  rangeCheckpoint: RangeCheckpoint;
  ssrCheckpoint: RangeCheckpoint;
  /** The newest step that had SSR and no image. */
  ssrRanges: RangeResult;
  /** Counts of the deliveries of SSR: all, those that sent its steps back, and those that the current grid holds. */
  ssrDeliveries: number;
  ssrRewinds: number;
  ssrPublished: number;
  monitorLogs: readonly (readonly [id: string, log: MonitorLog])[];
  monitors: MonitorStatus;
  /** `end` is that of the newest hour. */
  monitorHistory: { readonly end: GpsTime; readonly hours: readonly MonitorHour[] };
  monitorHistoryPublished: GpsTime;
}
