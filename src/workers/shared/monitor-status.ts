// What the builder tells the edge about its monitors: stations that it withholds, and scores its answers on.
import type { GpsTime } from "../../gnss/time.ts";

/** The service's answers, the broadcast model, and the global map that the builder held. */
export const MONITOR_MODELS = ["slantwise", "klobuchar", "map"] as const;
export type MonitorModel = (typeof MONITOR_MODELS)[number];

export const MONITOR_DAYS = 30;

/** RMS errors due to the ionosphere alone, on GPS L1. Each is null where there are too few rays for it. */
export interface MonitorScores {
  readonly rays: number;
  readonly slantTecu: number;
  readonly dstecTecu: number | null;
  readonly clockNs: number | null;
  readonly positionM: number | null;
  readonly within2Sigma: number;
}

export type ScoresByModel = Readonly<Record<MonitorModel, MonitorScores | null>>;

export const byModel = <Value>(valueFor: (model: MonitorModel) => Value): Record<MonitorModel, Value> => ({
  slantwise: valueFor("slantwise"),
  klobuchar: valueFor("klobuchar"),
  map: valueFor("map"),
});

/** The last 24 hours. */
export interface MonitorStatus {
  readonly stations: readonly { readonly id: string; readonly scores: ScoresByModel }[];
  readonly scores: ScoresByModel;
  /** The mean age of the grids that were scored. */
  readonly ageS: number;
  /** What the scores now call for: a factor on the sigmas, and the least weight of the map in the forecast. */
  readonly sigmaScale: number;
  readonly mapWeight: number;
}

export interface MonitorHour {
  /** Its start. */
  readonly time: GpsTime;
  readonly ageS: number;
  readonly scores: ScoresByModel;
}

/** Stored as JSON, apart from the status, which is read far more often. */
export interface MonitorHistory {
  readonly format: "slantwise-monitors";
  readonly version: 1;
  /** Oldest first. */
  readonly hours: readonly MonitorHour[];
}

export const monitorHistoryKey = (region: string): string => `status/${region}/monitors.json`;

/** Empty if the record is missing or damaged: the builder rewrites it within an hour. */
export async function readMonitorHistory(
  store: { readonly STORE: R2Bucket },
  region: string,
): Promise<readonly MonitorHour[]> {
  const object = await store.STORE.get(monitorHistoryKey(region));
  const history = await object?.json<MonitorHistory | null>().catch(() => null);
  return history?.format === "slantwise-monitors" && history.version === 1 ? history.hours : [];
}
