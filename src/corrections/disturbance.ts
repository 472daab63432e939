import { EARTH_RADIUS_M, RAD_PER_DEG } from "../gnss/constants.ts";
import { type Ecef, Site } from "../gnss/frames.ts";
import type { GpsTime } from "../gnss/time.ts";
import type { Grid, GridStation } from "./grid/grid.ts";

/** Squared distances between unit vectors. Stations within the first count about alike; beyond the second, not at all. */
const SMOOTHING_SQUARED = (300e3 / EARTH_RADIUS_M) ** 2;
const REACH_SQUARED = (2000e3 / EARTH_RADIUS_M) ** 2;
/** As long as the grid's forecast. */
const LIFETIME_S = 3 * 3600;

interface MeasuredRoti extends Ecef {
  readonly rotiTecuPerMin: number;
}

const measured = new WeakMap<readonly GridStation[], MeasuredRoti[]>();

function measuredAt(stations: readonly GridStation[]): MeasuredRoti[] {
  const list = stations.flatMap(({ latDeg, lonDeg, rotiTecuPerMin }) => {
    const { x, y, z } = new Site({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 }).up;
    return rotiTecuPerMin === undefined ? [] : [{ x, y, z, rotiTecuPerMin }];
  });
  measured.set(stations, list);
  return list;
}

/**
 * The rate of TEC index (ROTI) at a place, in TECU a minute: the stations' values at the grid's epoch, weighted by
 * inverse distance. Under 0.1 is quiet, and over 0.2 disturbed. Null over 2,000 km from the stations, or three hours
 * from the epoch.
 */
export function disturbanceAt(grid: Pick<Grid, "epoch" | "stations">, { up }: Site, time: GpsTime): number | null {
  if (Math.abs(time - grid.epoch) > LIFETIME_S) return null;
  let sum = 0;
  let weights = 0;
  for (const { x, y, z, rotiTecuPerMin } of measured.get(grid.stations) ?? measuredAt(grid.stations)) {
    const squared = 2 - 2 * (x * up.x + y * up.y + z * up.z);
    if (squared >= REACH_SQUARED) continue;
    // The weight falls to zero at the reach, so the level has no steps.
    const root = (REACH_SQUARED - squared) / (SMOOTHING_SQUARED + squared);
    sum += root * root * rotiTecuPerMin;
    weights += root * root;
  }
  return weights > 0 ? sum / weights : null;
}
