// The page downloads grids and evaluates them itself, with the API's own code, so a place never leaves the browser.
import { type Download, downloadGrid } from "../client/grid-history.ts";
import { Blend, type RegionGrid, regionGrid } from "../corrections/blend.ts";
import { type Grid, HISTORY_STEP_S } from "../corrections/grid/grid.ts";
import { newestServes } from "../corrections/query.ts";
import { floorTime, type GpsTime, gpsToUtc } from "../gnss/time.ts";
import { access } from "./session.ts";
import type { RegionAnswer } from "./status-answer.ts";

/** A decoded grid takes about half a megabyte. The browser's cache has the rest. */
const GRIDS_KEPT = 42;

interface Newest {
  readonly region: RegionAnswer;
  readonly download: Download;
  readonly ready: RegionGrid;
}

const readyGrid = ({ centre }: RegionAnswer, grid: Grid): RegionGrid =>
  regionGrid(grid, { latDeg: centre.lat, lonDeg: centre.lon });

/** The regions' grids for one time. */
export interface LoadedGrids {
  readonly blend: Blend;
  /** The regions that should be in it, with why each is not. */
  readonly missing: ReadonlyMap<RegionAnswer, string>;
}

/** Loads each region's part. A failure is noted in `failures`, and thrown only if no region succeeds. */
async function loadEach<Part>(
  regions: readonly RegionAnswer[],
  load: (region: RegionAnswer, index: number) => Promise<Part>,
  failures: Map<RegionAnswer, string>,
): Promise<Part[]> {
  const results = await Promise.allSettled(regions.map(load));
  return results.flatMap((result, index) => {
    if (result.status === "fulfilled") return [result.value];
    if (results.every(({ status }) => status === "rejected")) throw result.reason;
    failures.set(regions[index], result.reason instanceof Error ? result.reason.message : String(result.reason));
    return [];
  });
}

export class Grids {
  private newest: readonly Newest[] = [];
  private missing = new Map<RegionAnswer, string>();
  private readonly history = new Map<string, RegionGrid>();

  /** Takes these regions, each of which has a grid, and returns the latest grid of any. */
  async refresh(regions: readonly RegionAnswer[]): Promise<Grid> {
    // Retries for one region would hold up the others. The next refresh tries again.
    const options = { ...access, ...(regions.length > 1 && { retries: 0 }) };
    const update = async (region: RegionAnswer): Promise<Newest> => {
      const kept = this.newest.find((held) => held.region.region === region.region);
      const download = await downloadGrid(location.origin, null, { ...options, region: region.region }, kept?.download);
      if (download === kept?.download) return { ...kept, region };
      // Late observations rewrite recent history.
      this.history.clear();
      return { region, download, ready: readyGrid(region, download.grid) };
    };
    const missing = new Map<RegionAnswer, string>();
    this.newest = await loadEach(regions, update, missing);
    this.missing = missing;
    return this.newest.map(({ download }) => download.grid).reduce((a, b) => (b.epoch > a.epoch ? b : a));
  }

  /** What the API would answer from at `time`. */
  async at(time: GpsTime): Promise<LoadedGrids> {
    const { newest } = this;
    const missing = new Map(this.missing);
    const regions = newest.map(({ region }) => region);
    const grids = await loadEach(regions, (_, index) => this.regionAt(newest[index], time), missing);
    return { blend: new Blend(grids.filter((grid) => grid !== null)), missing };
  }

  private async regionAt({ region, download, ready }: Newest, time: GpsTime): Promise<RegionGrid | null> {
    if (newestServes(download.grid, time)) return ready;
    if (!(Date.parse(region.historyFrom ?? "") <= gpsToUtc(time))) return null;
    const { history } = this;
    const mark = floorTime(time, HISTORY_STEP_S);
    const key = `${region.region} ${mark}`;
    const older = async (): Promise<Grid> =>
      (await downloadGrid(location.origin, mark, { ...access, region: region.region })).grid;
    const held = history.get(key) ?? readyGrid(region, await older());
    history.set(key, held);
    if (history.size > GRIDS_KEPT) history.delete(history.keys().next().value as string);
    return held;
  }
}
