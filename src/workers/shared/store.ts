// Where the builder puts what the edge reads.

import { HISTORY_STEP_S } from "../../corrections/grid/grid.ts";
import { SlantwiseError } from "../../errors.ts";
import { type GpsTime, gpsTime } from "../../gnss/time.ts";
import { HistoryIndex, type HistoryRun } from "./history-index.ts";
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
/** History keys count down from this, so that a listing, which runs upwards only, starts with the newest. */
const COUNTDOWN_FROM_S = 9_999_999_999;

export const currentGridKey = (region: string): string => `grid/${region}`;
export const statusKey = (region: string): string => `status/${region}.json`;
export const historyIndexKey = (region: string): string => `history/${region}.json`;
export const historyPrefix = (region: string): string => `grids/${region}/`;

export function historyKey(region: string, time: GpsTime): string {
  return historyPrefix(region) + String(COUNTDOWN_FROM_S - time).padStart(10, "0");
}

/** Null if there is no such object. */
export async function getBytes(bucket: R2Bucket, key: string): Promise<Uint8Array | null> {
  const object = await bucket.get(key);
  return object && new Uint8Array(await object.arrayBuffer());
}

/** The blob of the region's newest grid, in one KV read. Null if there is none. */
export async function readCurrentGrid(store: SharedStore, region: string): Promise<Uint8Array | null> {
  const buffer = await store.GRIDS.get(currentGridKey(region), { type: "arrayBuffer", cacheTtl: KV_CACHE_S });
  return buffer && new Uint8Array(buffer);
}

/** Makes the index from the keys themselves, at one listing for each thousand grids. */
export async function listHistory(store: SharedStore, region: string): Promise<HistoryIndex> {
  const prefix = historyPrefix(region);
  const runs: HistoryRun[] = [];
  for (let startAfter = prefix; ; ) {
    const { objects, truncated } = await store.STORE.list({ prefix, startAfter });
    for (const { key } of objects) {
      const time = gpsTime(COUNTDOWN_FROM_S - Number(key.slice(prefix.length)));
      if (time % HISTORY_STEP_S === 0) runs.push([time, time]);
      startAfter = key;
    }
    if (!truncated || objects.length === 0) return new HistoryIndex(runs);
  }
}

/**
 * Which grids the region's history holds, in one R2 read. The builder writes the index at its first tick, and again
 * hourly in case it was lost. Until then this lists the keys instead, so keep what it returns for a while.
 */
export async function readHistoryIndex(store: SharedStore, region: string): Promise<HistoryIndex> {
  const object = await store.STORE.get(historyIndexKey(region));
  return (object && HistoryIndex.parse(await object.text())) ?? listHistory(store, region);
}

/** The blob that history holds for a five-minute mark, in one R2 read. Null if there is none. */
export const readHistoryAt = (store: SharedStore, region: string, mark: GpsTime): Promise<Uint8Array | null> =>
  getBytes(store.STORE, historyKey(region, mark));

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
