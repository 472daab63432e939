import type { Corrections } from "../corrections/answer.ts";
import { BaseEvaluator } from "../corrections/base-evaluator.ts";
import type { Evaluator } from "../corrections/evaluator.ts";
import { decodeGridWithoutRanges } from "../corrections/grid/blob.ts";
import { type Grid, HISTORY_STEP_S } from "../corrections/grid/grid.ts";
import { type CorrectionsQuery, newestAllowed, newestServes } from "../corrections/query.ts";
import { blendAt, loadBlendAt } from "../corrections/region-weights.ts";
import { SlantwiseError } from "../errors.ts";
import type { Site } from "../gnss/frames.ts";
import { addSeconds, floorTime, formatUtc, type GpsTime, gpsNow } from "../gnss/time.ts";
import type { GridOptions } from "./download.ts";
import { type CachedGrid, GridCache, type GridReader } from "./grid-cache.ts";
import { type CorrectionsRequest, type Instant, instantOf, queryOf } from "./request.ts";

export interface DeviceOptions extends GridOptions {
  /** How often `corrections` looks for a newer grid. Default 300. */
  readonly refreshSeconds?: number;
  /** What `blobs` gave in an earlier run, so as to start offline. A damaged one is ignored. */
  readonly blobs?: readonly Uint8Array[];
  /** The same for a single grid. */
  readonly blob?: Uint8Array;
}

export interface Staleness {
  /** `fresh` up to 15 minutes old, `forecast` to the end of the forecast, then `expired`: fallback models only. */
  readonly state: "empty" | "fresh" | "forecast" | "expired";
  /** Since the grid's newest observations. Null while empty. */
  readonly ageSeconds: number | null;
  readonly expiresAt: string | null;
  /** Why the last refresh failed. Null if it did not. */
  readonly error: SlantwiseError | null;
}

const FRESH_S = 900;
/** `refresh` keeps renewing a region for this long after the device has left it. */
const KEEP_RENEWING_MS = 3600_000;

const isExpired = ({ voxels, epoch }: Grid, time: GpsTime): boolean => !voxels || time - epoch >= voxels.horizonS;

const WITHOUT_RANGES: GridReader = { decode: decodeGridWithoutRanges, Evaluator: BaseEvaluator };

/**
 * Downloads the grids of the regions around the device and answers there, with the service's own evaluator.
 * It works offline for the forecast's span. The service learns which regions it wants, and never a position.
 * For range corrections, import it from `slantwise/client/ranges`.
 * @example await new DeviceClient("http://127.0.0.1:8787").corrections({ lat: 50.8, lon: 4.36 })
 */
export class DeviceClient {
  /** Whether it can answer with `ranges` and `tides`. */
  readonly hasRanges: boolean;
  private readonly cache: GridCache;
  /** When each region was last needed for an answer. */
  private readonly lastUsedMs = new Map<string, number>();
  /** The region that led the last answer. */
  private lead = "";

  constructor(server: string, options: DeviceOptions = {}, reader = WITHOUT_RANGES) {
    this.hasRanges = reader !== WITHOUT_RANGES;
    const { blob, blobs = [], refreshSeconds = 300 } = options;
    this.cache = new GridCache(server, options, refreshSeconds, blob ? [blob, ...blobs] : blobs, reader);
  }

  /** The grids now held, for the app to store. */
  get blobs(): Uint8Array[] {
    return Array.from(this.cache.newest.values(), ({ download }) => download.bytes);
  }

  /** Of those, the one that led the last answer. */
  get blob(): Uint8Array | null {
    return this.leading()?.download.bytes ?? null;
  }

  /**
   * Looks for newer grids now, and tells whether one came: for the regions last asked about, or before any question
   * for all. If it throws, the grids held stay.
   */
  async refresh(): Promise<boolean> {
    const { cache, lastUsedMs } = this;
    const wasListed = cache.isListed;
    const isFirstNew = !wasListed && (await cache.fetchNewest(undefined));
    const usedMs = cache.regions.map(({ name }) => lastUsedMs.get(name) ?? 0);
    const sinceMs = Math.max(...usedMs) - KEEP_RENEWING_MS;
    const regions = cache.regions.filter((_, index) => usedMs[index] > sinceMs && (wasListed || index > 0));
    return (await Promise.all(regions.map(({ name }) => cache.fetchNewest(name)))).includes(true) || isFirstNew;
  }

  /**
   * Answers from the grids held, and refreshes them behind the answer when they are due. It waits for the network only
   * with no grid, an expired one, or a time before the grid's; and then fails only if it has nothing to answer from.
   */
  async corrections(request: CorrectionsRequest): Promise<Corrections> {
    const query = this.queryOf(request);
    return (await this.evaluatorFor(query.site, query.time, instantOf("asOf", request.asOf), query.ranges)).corrections(
      query,
    );
  }

  /** Answers at once from the grids held, and never uses the network: for a loop that runs at each fix. */
  evaluate(request: Omit<CorrectionsRequest, "asOf">): Corrections {
    if ("asOf" in request) throw new SlantwiseError("bad-input", "asOf needs corrections()", { field: "asOf" });
    const query = this.queryOf(request);
    return this.heldFor(query.site, query.time).corrections(query);
  }

  /** What `corrections` answers with. */
  async evaluatorFor(site: Site, time: GpsTime, asOf?: GpsTime, ranges?: boolean): Promise<Evaluator> {
    const { cache } = this;
    if (!cache.isListed) await this.renew(undefined, this.leading(), time);
    const mark = floorTime(newestAllowed(time, asOf), HISTORY_STEP_S);
    const evaluator = await loadBlendAt(cache.regions, site, time, async ({ name }) => {
      this.lastUsedMs.set(name, Date.now());
      if (cache.isListed) await this.renew(name, cache.newest.get(name), time);
      let held: CachedGrid | null | undefined = cache.newest.get(name);
      if (held && !newestServes(held.download.grid, time, asOf, ranges)) {
        held = await cache.fromHistory(name, mark).catch((error: unknown) => {
          // A lost network must not cost the fix. Only asOf rules out the grids held.
          if (asOf !== undefined) throw error;
          const past = cache.lastPast.get(name);
          const grid = past?.download.grid;
          return grid && grid.epoch <= time && !isExpired(grid, time) ? past : held;
        });
      }
      return held ?? null;
    });
    if (evaluator) return this.recordLead(evaluator);
    if (asOf === undefined && cache.newest.size > 0) return this.heldFor(site, time);
    throw cache.error ?? new SlantwiseError("missing-data", `the service has no grid for ${formatUtc(mark)}`);
  }

  /** What `evaluate` answers with. */
  heldFor(site: Site, time: GpsTime): Evaluator {
    const blend = blendAt(this.cache.regions, site, time, ({ name }) => {
      this.lastUsedMs.set(name, Date.now());
      return this.cache.newest.get(name)?.evaluator ?? null;
    });
    const evaluator = blend ?? this.leading()?.evaluator;
    if (evaluator) return this.recordLead(evaluator);
    throw new SlantwiseError("missing-data", "no grid is held yet: await refresh() first");
  }

  /** How old the grid that led the last answer is at `time`, by default now. */
  staleness(time?: Instant): Staleness {
    const { error } = this.cache;
    const grid = this.leading()?.download.grid;
    if (!grid) return { state: "empty", ageSeconds: null, expiresAt: null, error };
    const at = instantOf("time", time) ?? gpsNow();
    const ageSeconds = Math.round(at - grid.epoch);
    const state = isExpired(grid, at) ? "expired" : ageSeconds > FRESH_S ? "forecast" : "fresh";
    return { state, ageSeconds, expiresAt: formatUtc(addSeconds(grid.epoch, grid.voxels?.horizonS ?? 0)), error };
  }

  private queryOf(request: CorrectionsRequest): CorrectionsQuery {
    if (!(request.ranges || request.tides) || this.hasRanges) return queryOf(request);
    throw new SlantwiseError("unsupported", "ranges and tides need the DeviceClient of slantwise/client/ranges", {
      field: "ranges",
    });
  }

  private leading(): CachedGrid | undefined {
    const { newest } = this.cache;
    return newest.get(this.lead) ?? newest.values().next().value;
  }

  private recordLead(evaluator: Evaluator): Evaluator {
    this.lead = evaluator.grid?.region ?? "";
    return evaluator;
  }

  /** Starts a download that is due. It is waited for if `held` cannot serve, unless the network has just been failing. */
  private async renew(name: string | undefined, held: CachedGrid | undefined, time: GpsTime): Promise<void> {
    const { cache } = this;
    const isEmpty = cache.newest.size === 0;
    if (!cache.isDue(name) && !(isEmpty && cache.error)) return;
    const isOffline = cache.error?.code === "unavailable";
    const pending = cache.fetchNewest(name);
    if (isEmpty) await pending;
    else if (isOffline || (held && !isExpired(held.download.grid, time))) pending.catch(() => {});
    else await pending.catch(() => {});
  }
}
