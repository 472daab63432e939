// What a deployment of the world holds after some days, from simulated data: grids, their history and the status.

import { encodeGrid } from "../../../src/corrections/grid/blob.ts";
import { type Grid, HISTORY_STEP_S } from "../../../src/corrections/grid/grid.ts";
import { addSeconds, DAY_S, floorTime, type GpsTime, gpsTime } from "../../../src/gnss/time.ts";
import { HistoryIndex } from "../../../src/workers/shared/history-index.ts";
import { WORLD_REGIONS } from "../../../src/workers/shared/regions.ts";
import { COUNTERS, type RegionStatus } from "../../../src/workers/shared/status.ts";
import { currentGridKey, historyIndexKey, historyKey, statusKey } from "../../../src/workers/shared/store.ts";
import { simulatedGrid } from "../../simulated-grid.ts";

export interface SimulatedWorld {
  /** Europe's. History holds copies of each region's newest grid, moved back in time. */
  readonly newest: Grid;
  /** By key, for KV and R2 alike. */
  readonly values: ReadonlyMap<string, Uint8Array | string>;
}

const HISTORY_S = 3 * DAY_S + 7200;
/** The marks of this long share one blob, which still images them all. The edge reads and decodes each by itself. */
const SHARED_S = 7200;

/** The same grid, as if made `seconds` later. */
export function movedBy(grid: Grid, seconds: number): Grid {
  const epoch = addSeconds(grid.epoch, seconds);
  return { ...grid, epoch, issued: epoch, voxels: grid.voxels && { ...grid.voxels, epoch } };
}

export function statusOf(
  { region, stations }: Pick<Grid, "region" | "stations">,
  epoch: GpsTime,
  historyFrom: GpsTime,
): RegionStatus {
  return {
    format: "slantwise-status",
    version: 1,
    region,
    simulated: true,
    replay: true,
    updatedAt: epoch,
    grid: { epoch, bytes: 0, rays: 0, disturbed: false, rotiTecuPerMin: 0 },
    historyFrom,
    innovations: null,
    problem: null,
    rebuild: null,
    stations: stations.map(({ id, ...place }) => ({
      station: id,
      state: "used",
      reason: null,
      place,
      lastObservation: epoch,
      rays: 12,
      via: "stream",
      latencyS: 20,
    })),
    counters: Object.fromEntries(Object.keys(COUNTERS).map((name) => [name, 0])),
  } as unknown as RegionStatus;
}

export async function simulatedWorld(now: GpsTime, stations: number): Promise<SimulatedWorld> {
  const epoch = floorTime(now, HISTORY_STEP_S);
  const from = addSeconds(epoch, -HISTORY_S);
  const values = new Map<string, Uint8Array | string>();
  const grids: Grid[] = [];
  for (const { name } of WORLD_REGIONS) {
    const { grid } = await simulatedGrid({ epoch, steps: 2, stations, region: name });
    let blob: Uint8Array = new Uint8Array();
    for (let mark: number = from; mark <= epoch; mark += HISTORY_STEP_S) {
      if ((mark - from) % SHARED_S === 0) blob = encodeGrid(movedBy(grid, mark - epoch));
      values.set(historyKey(name, gpsTime(mark)), blob);
    }
    values.set(currentGridKey(name), blob);
    values.set(historyIndexKey(name), new HistoryIndex([[from, epoch]]).toText());
    values.set(statusKey(name), JSON.stringify(statusOf(grid, epoch, from)));
    grids.push(grid);
  }
  return { newest: grids[0], values };
}
