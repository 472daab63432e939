import type { Evaluator } from "../corrections/evaluator.ts";
import type { Grid } from "../corrections/grid/grid.ts";
import type { SlantwiseError } from "../errors.ts";
import type { GpsTime } from "../gnss/time.ts";
import type { Decoder, Download, GridOptions } from "./download.ts";
import { type ListedRegion, RegionDownloads } from "./region-downloads.ts";

/** How blobs are read: with range corrections, or without. */
export interface GridReader {
  readonly decode: Decoder;
  readonly Evaluator: new (grid: Grid) => Evaluator;
}

export interface CachedGrid {
  readonly download: Download;
  readonly evaluator: Evaluator;
}

/** The last request for a grid of a region's history. */
interface HistoryRequest {
  readonly mark: GpsTime;
  readonly found: Promise<CachedGrid | null>;
  /** When it may be tried again. */
  retryMs: number;
}

/** After a failure, the next request comes no sooner than this. */
const RETRY_MS = 30_000;

/** The grids that a device holds, by region, and the downloads that renew them. */
export class GridCache {
  readonly newest = new Map<string, CachedGrid>();
  /** The last that came from each region's history. */
  readonly lastPast = new Map<string, CachedGrid>();
  /** Why the last download failed. Null if it did not. */
  error: SlantwiseError | null = null;
  private readonly service: RegionDownloads;
  private readonly cached: (download: Download) => CachedGrid;
  private readonly periodMs: number;
  private readonly stored: ListedRegion[] = [];
  /** By region. The first region has no name here until the service has listed them. */
  private readonly pending = new Map<string | undefined, Promise<boolean>>();
  private readonly nextFetchMs = new Map<string | undefined, number>();
  private readonly past = new Map<string, HistoryRequest>();

  constructor(
    server: string,
    options: GridOptions,
    periodS: number,
    blobs: readonly Uint8Array[],
    { decode, Evaluator }: GridReader,
  ) {
    this.cached = (download: Download): CachedGrid => ({ download, evaluator: new Evaluator(download.grid) });
    this.service = new RegionDownloads(server, options, decode);
    this.periodMs = periodS * 1000;
    for (const bytes of blobs) {
      try {
        const grid = decode(bytes);
        if (!this.newest.has(grid.region)) this.stored.push({ name: grid.region, centre: grid.voxels?.centre ?? null });
        this.newest.set(grid.region, this.cached({ grid, bytes, etag: null }));
      } catch (error) {
        this.error = error as SlantwiseError;
      }
    }
  }

  get isListed(): boolean {
    return this.service.list !== null;
  }

  /** The service's, or until it has answered those of the blobs that the app stored. */
  get regions(): readonly ListedRegion[] {
    return this.service.list ?? this.stored;
  }

  isDue(name: string | undefined): boolean {
    return Date.now() >= (this.nextFetchMs.get(name) ?? 0);
  }

  /** Looks for a region's newest grid, and tells whether a new one came. If it throws, the grid held stays. */
  fetchNewest(name: string | undefined): Promise<boolean> {
    const fetching = this.pending.get(name) ?? this.download(name).finally(() => this.pending.delete(name));
    this.pending.set(name, fetching);
    return fetching;
  }

  /** The grid of a region's history at a five-minute mark. A failure is remembered for a while, and thrown again. */
  fromHistory(name: string, mark: GpsTime): Promise<CachedGrid | null> {
    const last = this.past.get(name);
    if (last?.mark === mark && Date.now() < last.retryMs) return last.found;
    const found = this.service.download(name, mark).then((download) => download && this.cached(download));
    const past = { mark, found, retryMs: Number.POSITIVE_INFINITY };
    found.then(
      (held) => held && this.lastPast.set(name, held),
      () => {
        past.retryMs = Date.now() + Math.min(this.periodMs, RETRY_MS);
      },
    );
    this.past.set(name, past);
    return found;
  }

  private async download(name: string | undefined): Promise<boolean> {
    const kept = name === undefined ? undefined : this.newest.get(name)?.download;
    try {
      const download = await this.service.download(name, null, kept);
      const isNew = download !== null && download !== kept;
      if (isNew) this.newest.set(download.grid.region, this.cached(download));
      for (const held of this.newest.keys()) {
        if (!this.regions.some((region) => region.name === held)) this.newest.delete(held);
      }
      this.nextFetchMs.set(name ?? this.regions[0].name, Date.now() + this.periodMs);
      this.error = null;
      return isNew;
    } catch (error) {
      this.nextFetchMs.set(name, Date.now() + Math.min(this.periodMs, RETRY_MS));
      this.error = error as SlantwiseError;
      throw error;
    }
  }
}
