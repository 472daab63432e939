import { rounded } from "../../../corrections/answer.ts";
import { siteAt } from "../../../corrections/ionex/map-area.ts";
import { NS_PER_METER, RAD_PER_DEG } from "../../../gnss/constants.ts";
import { formatUtc } from "../../../gnss/time.ts";
import { broadcastEmissions } from "../../../solve/code/snapshot.ts";
import { modelRays } from "../../../solve/ranging/rays.ts";
import type { Call } from "../context.ts";
import type { Fields } from "../request.ts";

const CLOCK_NS = 100;
const TYPICAL_RANGE_M = 2.3e7;
const LOWEST_RAD = 15 * RAD_PER_DEG;
/** A range's error moves its satellite so little that each pass gains five digits. */
const PASSES = 3;

/** The ranges that a receiver at a region's centre would measure. They hold for one instant, so none can be fixed. */
export async function timingExample({ grids, meter }: Call): Promise<Fields | undefined> {
  for (const cache of grids.regions) {
    const loaded = await cache.current(meter);
    if (!loaded) continue;
    const { latDeg: lat, lonDeg: lon } = cache.centre;
    const site = siteAt(lat, lon);
    const { ephemerides, issued: time } = loaded.grid;
    let ranges = ephemerides.map(({ id }) => ({ id, rangeM: TYPICAL_RANGE_M, noiseM: 0 }));
    for (let pass = 0; pass < PASSES; pass++) {
      const rays = modelRays(broadcastEmissions(ranges, ephemerides, time), site, time, loaded.evaluator.ionosphere);
      ranges = ranges.flatMap((range) => {
        const ray = rays.find(({ emission, elevationRad }) => emission.id === range.id && elevationRad > LOWEST_RAD);
        return ray ? [{ ...range, rangeM: range.rangeM - ray.residualM + CLOCK_NS / NS_PER_METER }] : [];
      });
    }
    const satellites = ranges.map(({ id, rangeM }) => ({ id, pseudorange: rounded(rangeM, 1e3) }));
    if (satellites.length > 0) return { time: formatUtc(time), lat, lon, height: 0, satellites };
  }
  return undefined;
}
