// The page's only requests: the status, and grids, which it evaluates itself with the API's own code.
import { type Download, downloadGrid } from "../client/grid-history.ts";
import { exchange } from "../client/http.ts";
import { Evaluator } from "../corrections/evaluator.ts";
import { newestServes } from "../corrections/query.ts";
import { floorTime, type GpsTime } from "../gnss/time.ts";
import { type Grid, HISTORY_STEP_S } from "../grid/grid.ts";

/** What the page reads of a region in `/v1/status`. */
export interface RegionAnswer {
  readonly region: string;
  readonly centre: { readonly lat: number; readonly lon: number };
  readonly health: "ok" | "degraded" | "down";
  readonly reasons: readonly string[];
  readonly simulated: boolean;
  readonly replay: boolean;
  readonly historyFrom: string | null;
  readonly grid: { readonly epoch: string; readonly ageSeconds: number; readonly disturbed: boolean } | null;
  readonly stations: readonly {
    readonly id: string;
    readonly state: string;
    readonly reason: string | null;
    readonly lat: number | null;
    readonly lon: number | null;
    readonly lastObservation: string;
  }[];
}

export interface StatusAnswer {
  readonly time: string;
  readonly regions: readonly RegionAnswer[];
}

const KEY_ITEM = "slantwise-api-key";
/** A decoded grid takes about 0.4 MB. The browser's cache has the rest. */
const GRIDS_KEPT = 36;

/** Browsers that block storage throw on any use of it. */
function storedKey(): string | undefined {
  try {
    return sessionStorage.getItem(KEY_ITEM) ?? undefined;
  } catch {
    return undefined;
  }
}

export class Service {
  apiKey = storedKey();
  private newest: { download: Download; evaluator: Evaluator } | undefined;
  private readonly history = new Map<GpsTime, Evaluator>();

  useKey(apiKey: string): void {
    this.apiKey = apiKey;
    try {
      sessionStorage.setItem(KEY_ITEM, apiKey);
    } catch {
      // The key then lasts until the page is left.
    }
  }

  status(): Promise<StatusAnswer> {
    const read = (response: { json(): Promise<unknown> }): Promise<StatusAnswer> =>
      response.json() as Promise<StatusAnswer>;
    return exchange(location.origin, { apiKey: this.apiKey }, { path: "/v1/status", read });
  }

  /** Makes `region` the one in view, and returns its newest grid. */
  async refresh(region: string): Promise<Grid> {
    const kept = this.newest?.download.grid.region === region ? this.newest.download : undefined;
    const download = await downloadGrid(location.origin, null, { region, apiKey: this.apiKey }, kept);
    if (download !== kept) {
      this.newest = { download, evaluator: new Evaluator(download.grid) };
      // Late observations rewrite recent history.
      this.history.clear();
    }
    return download.grid;
  }

  /** What the API would answer from at `time`. */
  async evaluatorAt(region: string, time: GpsTime): Promise<Evaluator> {
    const { newest, history } = this;
    if (newest?.download.grid.region === region && newestServes(newest.download.grid, time)) return newest.evaluator;
    const mark = floorTime(time, HISTORY_STEP_S);
    const held = history.get(mark);
    if (held?.grid?.region === region) return held;
    const evaluator = new Evaluator((await downloadGrid(location.origin, mark, { region, apiKey: this.apiKey })).grid);
    history.set(mark, evaluator);
    if (history.size > GRIDS_KEPT) history.delete(history.keys().next().value as GpsTime);
    return evaluator;
  }
}
