import { Evaluator } from "../corrections/evaluator.ts";
import { newestAllowed, newestServes } from "../corrections/query.ts";
import { RAD_PER_DEG } from "../gnss/constants.ts";
import { distanceM, geodeticToEcef, type Site } from "../gnss/frames.ts";
import { formatUtc, type GpsTime } from "../gnss/time.ts";
import { GRID_LIFETIME_S } from "../grid/grid-ionosphere.ts";
import { messageOf } from "../service/log.ts";
import { parseRegions, type Region } from "../service/regions.ts";
import type { EdgeEnv } from "./context.ts";
import { Problem } from "./problem.ts";
import { type LoadedGrid, RegionCache } from "./region-cache.ts";
import type { Caching } from "./respond.ts";

/** Which grids may serve: any route's input with `timeFields` is one. */
export interface Choice {
  readonly asOf?: GpsTime;
  readonly region?: string;
}

const DEFAULT_CACHE_S = 10;
/** No grid reaches further from its centre than this chord, which is that of its corners. */
const GRID_REACH_M = 6_400_000;
const FRESH_MAX_AGE_S = 30;
const SETTLED_MAX_AGE_S = 86_400;
const NO_GRID = new Evaluator(null);

/** What answers from a grid, or from none. */
export const evaluatorOf = (loaded: LoadedGrid | null): Evaluator => loaded?.evaluator ?? NO_GRID;

const isAlive = ({ grid }: LoadedGrid, time: GpsTime): boolean => time - grid.issued < GRID_LIFETIME_S;

/** A wrong variable is the operator's fault, and must not be answered as the caller's. */
function configuredRegions(env: EdgeEnv): Region[] {
  try {
    return parseRegions(env.REGIONS);
  } catch (error) {
    throw new Error(`the variable REGIONS is wrong: ${messageOf(error)}`);
  }
}

/** Finds the grid for a query among the regions. An isolate has one. */
export class Grids {
  readonly regions: readonly RegionCache[];

  constructor(env: EdgeEnv) {
    const cacheS = Number(env.GRID_CACHE_S ?? Number.NaN);
    this.regions = configuredRegions(env).map(
      (region) => new RegionCache(env, region, cacheS >= 0 ? cacheS : DEFAULT_CACHE_S),
    );
  }

  /** The region of that name, or the first. */
  named(name: string | undefined, field = "region"): RegionCache {
    const cache = name === undefined ? this.regions[0] : this.regions.find(({ region }) => region.name === name);
    if (cache) return cache;
    throw Problem.at(field, `${field} must be one of ${this.regions.map(({ region }) => region.name).join(", ")}`);
  }

  /** What `forPlace` would give, where that takes no waiting. Null says only that it does. */
  warm(time: GpsTime, { asOf, region }: Choice): LoadedGrid | null {
    const loaded = region !== undefined || this.regions.length === 1 ? this.named(region).warm() : null;
    return loaded && newestServes(loaded.grid, time, asOf) && isAlive(loaded, time) ? loaded : null;
  }

  /**
   * The grid that images the sky above the place best, or else the nearest, for its orbits and fallback models.
   * Null if there is none, or the stores fail: the last fallback needs no grid.
   */
  async forPlace(site: Site, time: GpsTime, { asOf, region }: Choice): Promise<LoadedGrid | null> {
    let best: LoadedGrid | null = null;
    let bestWeight = -1;
    for (const { cache, apartM } of this.nearestFirst(site, region)) {
      if (best && apartM > GRID_REACH_M) break;
      const loaded = await cache.at(time, asOf).catch(() => null);
      if (!loaded || !isAlive(loaded, time)) continue;
      const weight = loaded.evaluator.ionosphere.verticalTec(site.latRad, site.lonRad, time).tomographyWeight;
      if (weight > bestWeight) [best, bestWeight] = [loaded, weight];
      if (weight === 1) break;
    }
    return best;
  }

  /** The region's grid for that time. Throws a 404 if it has none. */
  async required(time: GpsTime, { asOf, region }: Choice): Promise<LoadedGrid> {
    const cache = this.named(region);
    const loaded = await cache.at(time, asOf);
    if (loaded) return loaded;
    const newest = newestAllowed(time, asOf);
    const detail = `${cache.region.name} has no grid at or before ${formatUtc(newest)}`;
    throw Problem.at(newest === time ? "time" : "asOf", detail, 404);
  }

  /** How long an answer that depends only on its URL and this grid may be kept. `variant` tells formats apart. */
  caching({ etag, grid }: LoadedGrid, time: GpsTime, variant = ""): Caching {
    const isSettled = this.regions.find(({ region }) => region.name === grid.region)?.isSettled(time);
    return { etag: etag + variant, maxAgeS: isSettled ? SETTLED_MAX_AGE_S : FRESH_MAX_AGE_S };
  }

  private nearestFirst(site: Site, name: string | undefined): { cache: RegionCache; apartM: number }[] {
    return (name === undefined ? this.regions : [this.named(name)])
      .map((cache) => {
        const { latDeg, lonDeg } = cache.region.centre;
        const centreM = geodeticToEcef({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 });
        return { cache, apartM: distanceM(site.positionM, centreM) };
      })
      .sort((a, b) => a.apartM - b.apartM);
  }
}
