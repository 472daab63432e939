import { type RegionGrid, regionGrid } from "../corrections/blend.ts";
import { newestAllowed, newestServes } from "../corrections/query.ts";
import { SlantwiseError } from "../errors.ts";
import { crc32 } from "../formats/io/crc32.ts";
import type { Place } from "../gnss/frames.ts";
import { addSeconds, floorTime, type GpsTime, gpsTime } from "../gnss/time.ts";
import { decodeGrid, type Grid } from "../grid/blob.ts";
import { HISTORY_STEP_S } from "../grid/grid.ts";
import type { Region } from "../service/regions.ts";
import { readCurrentGrid, readHistoryGrid, SETTLING_S, type SharedStore } from "../service/store.ts";
import { logFailure } from "./failure-log.ts";
import type { Meter } from "./meter.ts";
import { Problem } from "./problem.ts";

/** A blob, decoded and ready to answer. */
export interface LoadedGrid extends RegionGrid {
  readonly bytes: Uint8Array;
  /** Differs between blobs. */
  readonly etag: string;
  readonly grid: Grid;
}

/** The outcome of a look-up, and when it was made. */
interface Entry {
  readonly loaded: LoadedGrid | null;
  readonly atMs: number;
}

/** A decoded grid takes about 0.4 MB. This holds two hours of one region's history. */
const HISTORY_KEPT = 24;
const SETTLED_TRUST_MS = 3600_000;
/** "There is no grid" is at first trusted only this long, so that a new service answers as soon as it can. */
const ABSENCE_TRUST_MS = 1000;
/** How many damaged blobs in a row a look-up steps back over. */
const DAMAGED_SKIPPED = 6;
const END_OF_TIME = gpsTime(2 ** 32);
const DECODE_MS = 5;

/** One region's grids in one isolate. Each blob is decoded once, and a warm look-up touches no store. */
export class RegionCache {
  readonly region: Region;
  readonly centre: Place;
  private readonly store: SharedStore;
  private readonly trustMs: number;
  private newest: Entry = { loaded: null, atMs: Number.NEGATIVE_INFINITY };
  private refreshStartedMs = Number.NEGATIVE_INFINITY;
  /** Of all regions, by name and five-minute mark, least recently used first. */
  private readonly history: Map<string, Entry>;

  static ofAll(store: SharedStore, regions: readonly Region[], trustS: number): RegionCache[] {
    const history = new Map<string, Entry>();
    return regions.map((region) => new RegionCache(store, region, trustS, history));
  }

  private constructor(store: SharedStore, region: Region, trustS: number, history: Map<string, Entry>) {
    this.store = store;
    this.region = region;
    this.centre = region.centre;
    this.trustMs = trustS * 1000;
    this.history = history;
  }

  /** The newest grid, or null if there is none. Undefined if that has to be looked up. */
  warm(trustS = 0): LoadedGrid | null | undefined {
    const { loaded, atMs } = this.newest;
    const trustMs = Math.max(trustS * 1000, loaded ? this.trustMs : Math.min(this.trustMs, ABSENCE_TRUST_MS));
    // While one request refreshes, the others go on with what there is, unless the isolate has been idle.
    const isRefreshing = this.refreshStartedMs > atMs;
    return Date.now() - atMs < (isRefreshing ? 2 : 1) * trustMs ? loaded : undefined;
  }

  /** The newest sound grid: KV's, or failing that the newest in history or memory. Throws only the meter's refusal. */
  async current(meter: Meter, trustS?: number): Promise<LoadedGrid | null> {
    const warm = this.warm(trustS);
    if (warm !== undefined) return warm;
    // Requests do not share a pending read: workerd cancels it with the request that began it.
    this.refreshStartedMs = Date.now();
    const loaded = (await this.fromKv(meter)) ?? (await this.standIn(meter));
    this.newest = { loaded, atMs: Date.now() };
    return loaded;
  }

  /** The grid for `time` as of `asOf`, however old. Throws `unavailable` if it takes the history, and that fails. */
  async at(meter: Meter, time: GpsTime, asOf?: GpsTime, trustS?: number): Promise<LoadedGrid | null> {
    const current = await this.current(meter, trustS);
    if (!current || newestServes(current.grid, time, asOf)) return current;
    const mark = floorTime(newestAllowed(time, asOf), HISTORY_STEP_S);
    const key = `${this.region.name} ${mark}`;
    let entry = this.history.get(key);
    if (!entry || Date.now() - entry.atMs >= (this.isSettled(mark) ? SETTLED_TRUST_MS : this.trustMs)) {
      entry = { loaded: await this.fromHistory(meter, mark, entry?.loaded), atMs: Date.now() };
    }
    this.history.delete(key);
    this.history.set(key, entry);
    if (this.history.size > HISTORY_KEPT) this.history.delete(this.history.keys().next().value as string);
    return entry.loaded;
  }

  /** Whether late observations can no longer change the grid of that time. */
  isSettled(time: GpsTime): boolean {
    return time < (this.newest.loaded?.grid.epoch ?? 0) - SETTLING_S;
  }

  private async fromKv(meter: Meter): Promise<LoadedGrid | null> {
    const bytes = await readCurrentGrid(meter.counting(this.store), this.region.name).catch((error: unknown) =>
      this.report("kv-read-failed", error),
    );
    return bytes && this.load(meter, bytes, this.newest.loaded);
  }

  private async standIn(meter: Meter): Promise<LoadedGrid | null> {
    const stored = await this.fromHistory(meter, END_OF_TIME, this.newest.loaded).catch((error: unknown) => {
      if (error instanceof Problem) throw error;
      return null;
    });
    const kept = this.newest.loaded;
    return kept && (!stored || kept.grid.issued > stored.grid.issued) ? kept : stored;
  }

  private async fromHistory(meter: Meter, time: GpsTime, previous?: LoadedGrid | null): Promise<LoadedGrid | null> {
    let before = time;
    for (let skipped = 0; skipped <= DAMAGED_SKIPPED; skipped++) {
      const store = meter.counting(this.store);
      const found = await readHistoryGrid(store, this.region.name, before).catch((error: unknown) => {
        this.report("history-read-failed", error);
        throw new SlantwiseError("unavailable", "the history of grids cannot be read just now");
      });
      if (!found) return null;
      const loaded = await this.load(meter, found.bytes, previous);
      if (loaded) return loaded;
      before = addSeconds(found.time, -1);
    }
    return null;
  }

  /** Null if the blob is damaged. One that has not changed is not decoded again. */
  private async load(meter: Meter, bytes: Uint8Array, previous?: LoadedGrid | null): Promise<LoadedGrid | null> {
    // Without the blob's own checksum, since a CRC over data and their CRC is a constant.
    const etag = `${bytes.length.toString(36)}-${crc32(bytes.subarray(0, -4)).toString(36)}`;
    if (previous?.etag === etag) return previous;
    await meter.spend(DECODE_MS);
    try {
      const grid = decodeGrid(bytes);
      return { bytes, etag, grid, ...regionGrid(grid, this.centre) };
    } catch (error) {
      return this.report("grid-damaged", error);
    }
  }

  /** The meter's refusal is no failure of the store, and passes on. */
  private report(event: string, error: unknown): null {
    if (error instanceof Problem) throw error;
    logFailure(event, error, { region: this.region.name });
    return null;
  }
}
