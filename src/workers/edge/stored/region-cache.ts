import { type RegionGrid, regionGrid } from "../../../corrections/blend.ts";
import { decodeGrid, type Grid } from "../../../corrections/grid/blob.ts";
import { newestAllowed, newestServes } from "../../../corrections/query.ts";
import { SlantwiseError } from "../../../errors.ts";
import { crc32 } from "../../../formats/io/crc32.ts";
import type { Place } from "../../../gnss/frames.ts";
import { addSeconds, type GpsTime, gpsTime } from "../../../gnss/time.ts";
import type { HistoryIndex } from "../../shared/history-index.ts";
import type { Region } from "../../shared/regions.ts";
import { readCurrentGrid, readHistoryAt, readHistoryIndex, SETTLING_S, type SharedStore } from "../../shared/store.ts";
import { logFailure } from "../failure-log.ts";
import type { Meter } from "../meter.ts";
import { Problem } from "../problem.ts";
import { Memo } from "./memo.ts";

/** A blob, decoded and ready to answer. */
export interface LoadedGrid extends RegionGrid {
  readonly bytes: Uint8Array;
  /** Differs between blobs. */
  readonly etag: string;
  readonly grid: Grid;
}

export interface GridChoice {
  readonly asOf?: GpsTime;
  /** Range corrections are asked for, so they too must be of the time. */
  readonly ranges?: boolean;
  /** How long a newest grid may be cached, if longer than usual: a stream has few reads of KV to spend. */
  readonly trustS?: number;
}

/** Of all regions, by name and five-minute mark, least recently used first. */
type History = Map<string, Memo<LoadedGrid | null>>;

/** A decoded grid takes about 0.5 MB. This holds two hours of one region's history. */
const HISTORY_KEPT = 24;
const SETTLED_TTL_MS = 3600_000;
/** "There is no grid" is at first cached only this long, so that a new service answers as soon as it can. */
const ABSENCE_TTL_MS = 1000;
/** How many damaged or lost blobs in a row a look-up steps back over. */
const DAMAGED_SKIPPED = 6;
const END_OF_TIME = gpsTime(2 ** 32);
const DECODE_MS = 5;

/** One region's grids in one isolate. Each blob is decoded once, and a warm look-up touches no store. */
export class RegionCache {
  readonly region: Region;
  readonly centre: Place;
  private readonly store: SharedStore;
  private readonly ttlMs: number;
  private readonly newest = new Memo<LoadedGrid | null>();
  /** How many reads in a row have found no grid. */
  private absences = 0;
  /** With it, a time that history does not cover costs no read. */
  private readonly index = new Memo<HistoryIndex>();
  private readonly history: History;

  static ofAll(store: SharedStore, regions: readonly Region[], ttlS: number): RegionCache[] {
    const history: History = new Map();
    return regions.map((region) => new RegionCache(store, region, ttlS, history));
  }

  private constructor(store: SharedStore, region: Region, ttlS: number, history: History) {
    this.store = store;
    this.region = region;
    this.centre = region.centre;
    this.ttlMs = ttlS * 1000;
    this.history = history;
  }

  /** The newest grid, or null if there is none. Undefined if that has to be looked up. */
  warm(): LoadedGrid | null | undefined {
    return this.newest.peek(this.newestTtlMs());
  }

  /**
   * The newest sound grid: KV's, or failing that the newest in history or memory. Throws only the meter's refusal.
   * A request sees one and the same, unless it gives a time to live.
   */
  current(meter: Meter, ttlS?: number): Promise<LoadedGrid | null> {
    const read = async (): Promise<LoadedGrid | null> => {
      const loaded = (await this.fromKv(meter)) ?? (await this.fromHistoryOrMemory(meter));
      this.absences = loaded ? 0 : this.absences + 1;
      // History has grown with it.
      if (this.newest.last && loaded !== this.newest.last) this.index.expire();
      return loaded;
    };
    return this.newest.get(meter, Math.max((ttlS ?? 0) * 1000, this.newestTtlMs()), read, ttlS === undefined);
  }

  /** The grid for `time` as of `asOf`, however old. Throws `unavailable` if it takes the history, and that fails. */
  async at(meter: Meter, time: GpsTime, { asOf, ranges, trustS }: GridChoice = {}): Promise<LoadedGrid | null> {
    const current = await this.current(meter, trustS);
    if (current && newestServes(current.grid, time, asOf, ranges)) return current;
    return this.fromHistory(meter, newestAllowed(time, asOf));
  }

  /** Whether late observations can no longer change the grid of that time. */
  isSettled(time: GpsTime): boolean {
    return time < (this.newest.last?.grid.epoch ?? 0) - SETTLING_S;
  }

  /** A region that stays empty is read less and less often. */
  private newestTtlMs(): number {
    return this.absences === 0 ? this.ttlMs : Math.min(this.ttlMs, ABSENCE_TTL_MS * this.absences);
  }

  private async fromKv(meter: Meter): Promise<LoadedGrid | null> {
    const bytes = await readCurrentGrid(meter.counting(this.store), this.region.name).catch((error: unknown) =>
      this.report("kv-read-failed", error),
    );
    return bytes && this.load(meter, bytes, this.newest.last);
  }

  private async fromHistoryOrMemory(meter: Meter): Promise<LoadedGrid | null> {
    const stored = await this.fromHistory(meter, END_OF_TIME).catch((error: unknown) => {
      if (error instanceof Problem) throw error;
      return null;
    });
    const kept = this.newest.last;
    return kept && (!stored || kept.grid.issued > stored.grid.issued) ? kept : stored;
  }

  private async fromHistory(meter: Meter, time: GpsTime): Promise<LoadedGrid | null> {
    const store = meter.counting(this.store);
    try {
      const index = await this.index.get(meter, this.newestTtlMs(), () => readHistoryIndex(store, this.region.name));
      let mark = index.atOrBefore(time);
      for (let skipped = 0; mark !== null && skipped <= DAMAGED_SKIPPED; skipped++) {
        const loaded = await this.atMark(meter, store, mark);
        if (loaded) return loaded;
        mark = index.atOrBefore(addSeconds(mark, -1));
      }
      return null;
    } catch (error) {
      this.report("history-read-failed", error);
      throw new SlantwiseError("unavailable", "the history of grids cannot be read just now");
    }
  }

  private atMark(meter: Meter, store: SharedStore, mark: GpsTime): Promise<LoadedGrid | null> {
    const { history, region } = this;
    const key = `${region.name} ${mark}`;
    const memo = history.get(key) ?? new Memo();
    history.delete(key);
    history.set(key, memo);
    if (history.size > HISTORY_KEPT) history.delete(history.keys().next().value as string);
    return memo.get(meter, memo.last && this.isSettled(mark) ? SETTLED_TTL_MS : this.ttlMs, async () => {
      const bytes = await readHistoryAt(store, region.name, mark);
      return bytes && this.load(meter, bytes, memo.last);
    });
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
