import { Evaluator } from "../corrections/evaluator.ts";
import { newestAllowed, newestServes } from "../corrections/query.ts";
import { SlantwiseError } from "../errors.ts";
import { crc32 } from "../formats/io/crc32.ts";
import { addSeconds, floorTime, type GpsTime, gpsTime } from "../gnss/time.ts";
import { decodeGrid, type Grid } from "../grid/blob.ts";
import { HISTORY_STEP_S } from "../grid/grid.ts";
import { log, messageOf } from "../service/log.ts";
import type { Region } from "../service/regions.ts";
import { readCurrentGrid, readHistoryGrid, SETTLING_S, type SharedStore } from "../service/store.ts";

/** A blob, decoded and ready to answer. */
export interface LoadedGrid {
  readonly bytes: Uint8Array;
  /** Differs between blobs. */
  readonly etag: string;
  readonly grid: Grid;
  readonly evaluator: Evaluator;
}

/** The outcome of a look-up, and when it was made. */
interface Entry {
  readonly loaded: LoadedGrid | null;
  readonly atMs: number;
}

/** A decoded grid takes about 0.4 MB. This holds two hours of history. */
const HISTORY_KEPT = 24;
const SETTLED_TRUST_MS = 3600_000;
/** "There is no grid" is trusted only this long, so that a new service answers as soon as it can. */
const ABSENCE_TRUST_MS = 1000;
/** How many damaged blobs in a row a look-up steps back over. */
const DAMAGED_SKIPPED = 6;
const END_OF_TIME = gpsTime(2 ** 32);

/** One region's grids in one isolate. Each blob is decoded once, and a warm look-up touches no store. */
export class RegionCache {
  readonly region: Region;
  private readonly store: SharedStore;
  private readonly trustMs: number;
  private newest: Entry = { loaded: null, atMs: Number.NEGATIVE_INFINITY };
  private refreshStartedMs = Number.NEGATIVE_INFINITY;
  /** By five-minute mark, least recently used first. */
  private readonly history = new Map<GpsTime, Entry>();

  constructor(store: SharedStore, region: Region, trustS: number) {
    this.store = store;
    this.region = region;
    this.trustMs = trustS * 1000;
  }

  /** The newest grid, if it is at hand and still trusted. */
  warm(): LoadedGrid | null {
    const nowMs = Date.now();
    const { loaded, atMs } = this.newest;
    // While one request refreshes, the others go on with what there is, unless the isolate has been idle.
    const isRefreshing = this.refreshStartedMs > atMs;
    return nowMs - atMs < (isRefreshing ? 2 : 1) * this.trustMs ? loaded : null;
  }

  /** The newest sound grid: KV's, or failing that the newest in history or memory. Never throws. */
  async current(): Promise<LoadedGrid | null> {
    const warm = this.warm();
    if (warm || this.isTrusted(this.newest, this.trustMs)) return warm;
    // Requests do not share a pending read: workerd cancels it with the request that began it.
    this.refreshStartedMs = Date.now();
    const loaded = (await this.fromKv()) ?? (await this.standIn());
    this.newest = { loaded, atMs: Date.now() };
    return loaded;
  }

  /** The grid for `time` as of `asOf`, however old. Throws `unavailable` if it takes the history, and that fails. */
  async at(time: GpsTime, asOf?: GpsTime): Promise<LoadedGrid | null> {
    const current = await this.current();
    if (current && newestServes(current.grid, time, asOf)) return current;
    const mark = floorTime(newestAllowed(time, asOf), HISTORY_STEP_S);
    let entry = this.history.get(mark);
    if (!entry || !this.isTrusted(entry, this.isSettled(mark) ? SETTLED_TRUST_MS : this.trustMs)) {
      entry = { loaded: await this.fromHistory(mark, entry?.loaded), atMs: Date.now() };
    }
    this.history.delete(mark);
    this.history.set(mark, entry);
    if (this.history.size > HISTORY_KEPT) this.history.delete(this.history.keys().next().value as GpsTime);
    return entry.loaded;
  }

  /** Whether late observations can no longer change the grid of that time. */
  isSettled(time: GpsTime): boolean {
    return time < (this.newest.loaded?.grid.epoch ?? 0) - SETTLING_S;
  }

  private isTrusted({ loaded, atMs }: Entry, trustMs: number): boolean {
    return Date.now() - atMs < (loaded ? trustMs : Math.min(this.trustMs, ABSENCE_TRUST_MS));
  }

  private async fromKv(): Promise<LoadedGrid | null> {
    try {
      const bytes = await readCurrentGrid(this.store, this.region.name);
      return bytes && this.load(bytes, this.newest.loaded);
    } catch (error) {
      this.report("kv-read-failed", error);
      return null;
    }
  }

  private async standIn(): Promise<LoadedGrid | null> {
    const stored = await this.fromHistory(END_OF_TIME, this.newest.loaded).catch(() => null);
    const kept = this.newest.loaded;
    return kept && (!stored || kept.grid.issued > stored.grid.issued) ? kept : stored;
  }

  private async fromHistory(time: GpsTime, previous?: LoadedGrid | null): Promise<LoadedGrid | null> {
    let before = time;
    for (let skipped = 0; skipped <= DAMAGED_SKIPPED; skipped++) {
      const found = await readHistoryGrid(this.store, this.region.name, before).catch((error: unknown) => {
        this.report("history-read-failed", error);
        throw new SlantwiseError("unavailable", "the history of grids cannot be read just now");
      });
      if (!found) return null;
      const loaded = this.load(found.bytes, previous);
      if (loaded) return loaded;
      before = addSeconds(found.time, -1);
    }
    return null;
  }

  /** Null if the blob is damaged. One that has not changed is not decoded again. */
  private load(bytes: Uint8Array, previous?: LoadedGrid | null): LoadedGrid | null {
    // Without the blob's own checksum, since a CRC over data and their CRC is a constant.
    const etag = `${bytes.length.toString(36)}-${crc32(bytes.subarray(0, -4)).toString(36)}`;
    if (previous?.etag === etag) return previous;
    try {
      const grid = decodeGrid(bytes);
      return { bytes, etag, grid, evaluator: new Evaluator(grid) };
    } catch (error) {
      this.report("grid-damaged", error);
      return null;
    }
  }

  private report(event: string, error: unknown): void {
    log("error", event, { region: this.region.name, message: messageOf(error) });
  }
}
