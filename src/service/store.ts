// Where the builder puts what the edge reads.
import { SlantwiseError } from "../errors.ts";
import { floorTime, type GpsTime, gpsTime } from "../gnss/time.ts";
import { HISTORY_STEP_S } from "../grid/grid.ts";
import type { RegionStatus } from "./status.ts";

/** The bindings that both Workers have. */
export interface SharedStore {
  readonly GRIDS: KVNamespace;
  readonly STORE: R2Bucket;
}

/** Late observations rewrite history up to about this far behind the current grid. Older grids never change. */
export const SETTLING_S = 6 * 3600;
/** The shortest that KV allows. */
const KV_CACHE_S = 30;
/** History keys count down from this, since R2 lists upwards only and a look-up wants the next older grid. */
const COUNTDOWN_FROM_S = 9_999_999_999;

export const currentGridKey = (region: string): string => `grid/${region}`;
export const statusKey = (region: string): string => `status/${region}.json`;
export const historyPrefix = (region: string): string => `grids/${region}/`;

export function historyKey(region: string, time: GpsTime): string {
  return historyPrefix(region) + String(COUNTDOWN_FROM_S - time).padStart(10, "0");
}

/** The blob of the region's newest grid, in one KV read. Null if there is none. */
export async function readCurrentGrid(store: SharedStore, region: string): Promise<Uint8Array | null> {
  const buffer = await store.GRIDS.get(currentGridKey(region), { type: "arrayBuffer", cacheTtl: KV_CACHE_S });
  return buffer && new Uint8Array(buffer);
}

export interface HistoryGrid {
  /** When it was the newest grid. That is its epoch, or later where observations had stopped. */
  readonly time: GpsTime;
  readonly bytes: Uint8Array;
}

/** The newest blob of history at or before `time`, however old: one R2 read, or three operations inside a gap. */
export async function readHistoryGrid(store: SharedStore, region: string, time: GpsTime): Promise<HistoryGrid | null> {
  if (!(time >= 0)) return null;
  const prefix = historyPrefix(region);
  const wanted = historyKey(region, floorTime(gpsTime(Math.min(time, COUNTDOWN_FROM_S)), HISTORY_STEP_S));
  let object = await store.STORE.get(wanted);
  if (!object) {
    const { objects } = await store.STORE.list({ prefix, startAfter: wanted, limit: 1 });
    object = objects.length > 0 ? await store.STORE.get(objects[0].key) : null;
  }
  if (!object) return null;
  const bytes = new Uint8Array(await object.arrayBuffer());
  return { time: gpsTime(COUNTDOWN_FROM_S - Number(object.key.slice(prefix.length))), bytes };
}

/** The builder's last report on the region, or null before its first. Throws if the record is damaged. */
export async function readStatus(store: SharedStore, region: string): Promise<RegionStatus | null> {
  const key = statusKey(region);
  const object = await store.STORE.get(key);
  if (!object) return null;
  const status = await object.json<RegionStatus | null>().catch(() => null);
  if (status?.format !== "slantwise-status" || status.version !== 1) {
    throw new SlantwiseError("unavailable", "not a status record that this release reads", { file: key });
  }
  return status;
}
