import type { Corrections } from "../corrections/answer.ts";
import { Evaluator } from "../corrections/evaluator.ts";
import { newestAllowed, newestServes } from "../corrections/query.ts";
import { SlantwiseError } from "../errors.ts";
import { addSeconds, floorTime, formatUtc, type GpsTime, gpsNow } from "../gnss/time.ts";
import { decodeGrid } from "../grid/blob.ts";
import { HISTORY_STEP_S } from "../grid/grid.ts";
import { type Download, downloadGrid, type GridOptions } from "./grid-history.ts";
import { type CorrectionsRequest, type Instant, instantOf, queryOf } from "./request.ts";

export interface DeviceOptions extends GridOptions {
  /** How often `corrections` looks for a newer grid. Default 300. */
  readonly refreshSeconds?: number;
  /** What `blob` gave in an earlier run, so as to start offline. A damaged one is ignored. */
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

interface Held {
  readonly download: Download;
  readonly evaluator: Evaluator;
}

const FRESH_S = 900;
/** After a failure, the next look comes no sooner than this. */
const RETRY_MS = 30_000;

const hold = (download: Download): Held => ({ download, evaluator: new Evaluator(download.grid) });

/**
 * Downloads the region's grid and answers on the device, with the service's own evaluator.
 * It works offline for the forecast's span, and no position ever leaves it.
 * @example await new DeviceClient("http://127.0.0.1:8787").corrections({ lat: 50.8, lon: 4.36 })
 */
export class DeviceClient {
  private readonly server: string;
  private readonly options: DeviceOptions;
  private newest: Held | undefined;
  /** The last grid fetched from the history, with its mark. */
  private past: (Held & { readonly mark: GpsTime }) | undefined;
  private pending: Promise<boolean> | undefined;
  private nextLookMs = 0;
  private error: SlantwiseError | null = null;

  constructor(server: string, options: DeviceOptions = {}) {
    this.server = server;
    this.options = options;
    try {
      if (options.blob) this.newest = hold({ grid: decodeGrid(options.blob), bytes: options.blob, etag: null });
    } catch (error) {
      this.error = error as SlantwiseError;
    }
  }

  /** The grid now held, for the app to store. */
  get blob(): Uint8Array | null {
    return this.newest?.download.bytes ?? null;
  }

  /** Looks for a newer grid now, and tells whether one came. If it throws, the grid held stays. */
  refresh(): Promise<boolean> {
    this.pending ??= this.download().finally(() => {
      this.pending = undefined;
    });
    return this.pending;
  }

  /**
   * Answers from the grid held, and refreshes that behind the answer when it is due. It waits for the network only
   * with no grid, an expired one, or a time before the grid's; and then fails only if it has nothing to answer from.
   */
  async corrections(request: CorrectionsRequest): Promise<Corrections> {
    const query = queryOf(request);
    const asOf = instantOf("asOf", request.asOf);
    if (!this.newest) await this.refresh();
    else if (Date.now() >= this.nextLookMs) {
      const refreshed = this.refresh().catch(() => false);
      if (this.staleness(request.time).state === "expired") await refreshed;
    }
    const newest = this.newest as Held;
    if (newestServes(newest.download.grid, query.time, asOf)) return newest.evaluator.corrections(query);
    const held = await this.fromHistory(query.time, asOf).catch((error: unknown) => {
      // A clock that runs a little behind must not cost the fix. Only asOf rules out the grid held.
      if (asOf !== undefined) throw error;
      return newest;
    });
    return held.evaluator.corrections(query);
  }

  /** Answers at once from the grid held, and never uses the network: for a loop that runs at each fix. */
  evaluate(request: Omit<CorrectionsRequest, "asOf">): Corrections {
    if ("asOf" in request) throw new SlantwiseError("bad-input", "asOf needs corrections()", { field: "asOf" });
    if (!this.newest) throw new SlantwiseError("missing-data", "no grid is held yet: await refresh() first");
    return this.newest.evaluator.corrections(queryOf(request));
  }

  /** How old the grid held is at `time`, by default now. */
  staleness(time?: Instant): Staleness {
    const { error } = this;
    const grid = this.newest?.download.grid;
    if (!grid) return { state: "empty", ageSeconds: null, expiresAt: null, error };
    const ageSeconds = Math.round((instantOf("time", time) ?? gpsNow()) - grid.epoch);
    const horizonS = grid.voxels?.horizonS ?? 0;
    const state = !grid.voxels || ageSeconds >= horizonS ? "expired" : ageSeconds > FRESH_S ? "forecast" : "fresh";
    return { state, ageSeconds, expiresAt: formatUtc(addSeconds(grid.epoch, horizonS)), error };
  }

  private async download(): Promise<boolean> {
    const kept = this.newest?.download;
    const periodMs = (this.options.refreshSeconds ?? 300) * 1000;
    try {
      const download = await downloadGrid(this.server, null, this.options, kept);
      if (download !== kept) this.newest = hold(download);
      this.nextLookMs = Date.now() + periodMs;
      this.error = null;
      return download !== kept;
    } catch (error) {
      this.nextLookMs = Date.now() + Math.min(periodMs, RETRY_MS);
      this.error = error as SlantwiseError;
      throw error;
    }
  }

  private async fromHistory(time: GpsTime, asOf?: GpsTime): Promise<Held> {
    const mark = floorTime(newestAllowed(time, asOf), HISTORY_STEP_S);
    if (this.past?.mark === mark) return this.past;
    const past = { ...hold(await downloadGrid(this.server, mark, this.options)), mark };
    this.past = past;
    return past;
  }
}
