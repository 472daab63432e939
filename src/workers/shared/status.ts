import type { Enu } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { groupBy } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { RangeSystemReport } from "../../ranges/report.ts";
import type { InnovationFigures, StationReport } from "../../tomography/report.ts";
import type { MonitorStatus } from "./monitor-status.ts";

export interface StationStatus extends Omit<StationReport, "state"> {
  readonly state: StationReport["state"] | "monitor";
  /** Its surveyed position in ITRF minus its stated one. */
  readonly survey?: { readonly offsetM: Enu; readonly sigmaM: number };
  /** How its newest observation came. */
  readonly via: "stream" | "file";
  /** From its newest observation until the builder had stored it. Null in a replay. */
  readonly latencyS: number | null;
}

/** One source's orbit of one satellite that is not used. */
export interface OrbitFault {
  readonly satellite: SatelliteId;
  /** A product's name, an upload's, or the stations that sent it. */
  readonly source: string;
  readonly reason: string;
  /** No other source has a sound orbit, so the satellite is left out of the image and flagged in answers. */
  readonly flagged: boolean;
}

export interface RangeStatus {
  readonly epoch: GpsTime;
  /** Those that have corrections. */
  readonly systems: readonly RangeSystemReport[];
  readonly problems: readonly string[];
}

/** What the builder counts, with the help text of each metric. Counters only ever grow. */
export const COUNTERS = {
  filesAccepted: "Station and product files stored.",
  batchesAccepted: "Posts of stream observations stored.",
  rejects: "Files, batches and grids refused or found damaged.",
  fetchFailures: "Archive requests that failed.",
  deadLetters: "Queue messages that ran out of retries.",
  steps: "Filter steps, repeats after late data included.",
  gridsPublished: "Writes of the current grid.",
  gridsWithheld: "Grids withheld by the quality check.",
  rebuildFailures: "Rebuilds that broke off and were tried again.",
  rebuildsKilled: "Rebuilds whose isolate was replaced, as for using too much memory.",
  rangeFailures: "Steps in which the range filter failed.",
  orbitsRejected: "Orbits of a satellite and source that were found wrong.",
} as const;

export type Counter = keyof typeof COUNTERS;

/** The builder's report on one region. It is stored as JSON, and rewritten after each rebuild and each cron tick. */
export interface RegionStatus {
  readonly format: "slantwise-status";
  readonly version: 1;
  readonly region: string;
  readonly simulated: boolean;
  /** Recorded data are being replayed, so their age does not affect health. */
  readonly replay: boolean;
  readonly updatedAt: GpsTime;
  /** The grid now in KV. */
  readonly grid: {
    readonly epoch: GpsTime;
    readonly bytes: number;
    readonly rays: number;
    readonly disturbed: boolean;
    readonly rotiTecuPerMin: number;
    /** The factor by which its sigmas are widened. */
    readonly sigmaScale?: number;
  } | null;
  /** The oldest grid that history still holds. */
  readonly historyFrom: GpsTime | null;
  /** How well the filter predicted rays before it saw them, over about the last hour. */
  readonly innovations: InnovationFigures | null;
  /** Why the newest observations gave no grid: no orbits, no station in the region, or a failed quality check. */
  readonly problem: string | null;
  /** A rebuild that is under way, and has stepped from `from` to `at` on its way to `until`. */
  readonly rebuild: { readonly from: GpsTime; readonly at: GpsTime; readonly until: GpsTime } | null;
  readonly stations: readonly StationStatus[];
  /** Releases before 0.3 wrote only some of the counters, and none of the fields after them. */
  readonly counters: Readonly<Record<Counter, number>>;
  readonly ranges?: RangeStatus | null;
  readonly orbitFaults?: readonly OrbitFault[];
  readonly monitors?: MonitorStatus | null;
  /** What the builder leaves out, after killed rebuilds. */
  readonly loadShedding?: string | null;
  /** How old its data should be, given its archives and the streams that flow now. */
  readonly dataAge?: { readonly mostMinutes: number | null; readonly text: string } | null;
}

export interface Health {
  /** `degraded` still answers from tomography or SSR; `down` has only the fallback models left. */
  readonly state: "ok" | "degraded" | "down";
  readonly reasons: readonly string[];
}

/** Hourly files are up to 70 minutes old when all is well; this allows for one that is late. */
const STALE_GRID_S = 2 * 3600;
/** The same allowance, where a region's archives are slower than that. */
const LATE_FILE_S = 50 * 60;
/** The end of a grid's forecast. */
const EXPIRED_GRID_S = 3 * 3600;
/** Four missed cron ticks. */
const SILENT_BUILDER_S = 20 * 60;
/** A smaller widening of the sigmas is routine. */
const DEGRADED_SIGMA_SCALE = 1.5;
/** Ten missed renewals. */
const STALE_SSR_S = 600;

const minutes = (seconds: number): string => `${Math.round(seconds / 60)} minutes`;

/** The span that a region's grids cover, with an image or with range corrections alone. */
export function coveredBy(status: RegionStatus | null): readonly [from: GpsTime, to: GpsTime] | null {
  const rangesEpoch = status?.ranges?.systems.some(({ source }) => source === "ssr") ? status.ranges.epoch : 0;
  const to = Math.max(status?.grid?.epoch ?? 0, rangesEpoch) as GpsTime;
  return to > 0 ? [status?.historyFrom ?? to, to] : null;
}

function integrityReasons({ grid, orbitFaults = [], loadShedding }: RegionStatus): string[] {
  const flagged = groupBy(
    orbitFaults.filter((fault) => fault.flagged),
    ({ source }) => source,
  );
  const sigmaScale = grid?.sigmaScale ?? 1;
  return [
    ...Array.from(
      flagged,
      ([source, faults]) =>
        `wrong orbits from ${source}: ${faults.map(({ satellite }) => satellite).join(", ")} left out`,
    ),
    ...(sigmaScale >= DEGRADED_SIGMA_SCALE
      ? [`errors have outgrown the sigmas, which are widened ${sigmaScale.toFixed(1)} times`]
      : []),
    ...(loadShedding ? [loadShedding] : []),
  ];
}

/** A region's health at `now`. The builder cannot do this itself, since it may be the part that has stopped. */
export function healthOf(status: RegionStatus | null, now: GpsTime): Health {
  if (!status?.grid) {
    const [, rangesEpoch] = coveredBy(status) ?? [];
    if (rangesEpoch && isIdle(status) && (status?.replay || now - rangesEpoch <= STALE_SSR_S)) {
      return {
        state: "degraded",
        reasons: ["it has no station: SSR corrects the ranges, and global models give the delays"],
      };
    }
    return { state: "down", reasons: [status?.problem ?? "no grid has been published yet"] };
  }
  const gridAgeS = status.replay ? 0 : now - status.grid.epoch;
  const silenceS = status.replay ? 0 : now - status.updatedAt;
  const reasons: string[] = [];
  const staleS = Math.max(STALE_GRID_S, 60 * (status.dataAge?.mostMinutes ?? 0) + LATE_FILE_S);
  if (gridAgeS > Math.min(staleS, EXPIRED_GRID_S)) reasons.push(`the grid is ${minutes(gridAgeS)} old`);
  if (silenceS > SILENT_BUILDER_S) reasons.push(`the builder has not reported for ${minutes(silenceS)}`);
  if (status.problem) reasons.push(status.problem);
  reasons.push(...integrityReasons(status));
  return { state: gridAgeS > EXPIRED_GRID_S ? "down" : reasons.length > 0 ? "degraded" : "ok", reasons };
}

/** Whether the builder has reported on the region, and holds nothing from any station that is known to lie in it. */
export function isIdle(status: RegionStatus | null): boolean {
  return status?.stations.every(({ state, place }) => state === "outside" || place === null) ?? false;
}

export interface RegionHealth {
  /** An `idle` region has no station. Places in it are answered from the fallback models. */
  readonly state: Health["state"] | "idle";
  readonly reasons: readonly string[];
}

/** The service's health: that of its worst region. */
export const worstHealth = (regions: readonly RegionHealth[]): Health["state"] =>
  (["down", "degraded", "ok"] as const).find((worst) => regions.some(({ state }) => state === worst)) ?? "down";

/** Each region's health. Regions with no station count only if there is no other. */
export function healthOfRegions(statuses: readonly (RegionStatus | null)[], now: GpsTime): RegionHealth[] {
  const isAnyActive = !statuses.every(isIdle);
  return statuses.map((status) =>
    isAnyActive && isIdle(status) ? { state: "idle", reasons: ["it has no station"] } : healthOf(status, now),
  );
}
