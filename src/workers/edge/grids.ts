import { type Blend, gather, NO_GRID } from "../../corrections/blend.ts";
import type { Evaluator } from "../../corrections/evaluator.ts";
import type { Grid } from "../../corrections/grid/grid.ts";
import { newestAllowed, newestServes } from "../../corrections/query.ts";
import { blendAt, loadBlendAt } from "../../corrections/region-weights.ts";
import type { Site } from "../../gnss/frames.ts";
import { formatUtc, type GpsTime } from "../../gnss/time.ts";
import { messageOf } from "../shared/log.ts";
import { parseRegions, type Region, WORLD } from "../shared/regions.ts";
import type { EdgeEnv } from "./env.ts";
import type { Meter } from "./meter.ts";
import { Problem } from "./problem.ts";
import { type GridChoice, type LoadedGrid, RegionCache } from "./stored/region-cache.ts";

/** Which grids may serve: any route's input with `timeFields` is one. */
export interface Choice extends GridChoice {
  readonly region?: string;
}

/** What answers at a place. */
export interface Served {
  readonly evaluator: Evaluator;
  /** The leading region's. */
  readonly grid: Grid;
  /** The blobs that the answer depends on. */
  readonly sources: readonly LoadedGrid[];
}

/** What answers over an area. */
export interface Blended extends Pick<Served, "sources"> {
  readonly blend: Blend;
}

export interface Caching {
  /** Without quotes. It must change whenever the answer to the same URL does. */
  readonly etag: string;
  readonly maxAgeS: number;
}

const DEFAULT_CACHE_S = 10;
const FRESH_MAX_AGE_S = 30;
const SETTLED_MAX_AGE_S = 86_400;

/** What answers from some grids, or from none. */
export const evaluatorOf = (served: Pick<Served, "evaluator"> | null): Evaluator => served?.evaluator ?? NO_GRID;

/** How long an isolate caches what it has read. */
export function cacheS(env: EdgeEnv): number {
  const seconds = Number(env.GRID_CACHE_S ?? Number.NaN);
  return seconds >= 0 ? seconds : DEFAULT_CACHE_S;
}

/** A wrong variable is the operator's fault, and must not be answered as the caller's. */
function configuredRegions(env: EdgeEnv): Region[] {
  try {
    return parseRegions(env.REGIONS);
  } catch (error) {
    throw new Error(`the variable REGIONS is wrong: ${messageOf(error).replaceAll('"', "")}`);
  }
}

/** An isolate makes these once. */
export const regionCaches = (env: EdgeEnv): RegionCache[] =>
  RegionCache.ofAll(env, configuredRegions(env), cacheS(env));

const served = (evaluator: Evaluator | null | undefined, sources: readonly LoadedGrid[]): Served | null =>
  evaluator ? { evaluator, grid: evaluator.grid as Grid, sources } : null;

/** Finds the grids for one request among the regions, at that request's cost. */
export class Grids {
  readonly regions: readonly RegionCache[];
  private readonly meter: Meter;

  constructor(regions: readonly RegionCache[], meter: Meter) {
    this.regions = regions;
    this.meter = meter;
  }

  /** The region of that name, or the first. */
  named(name: string | undefined, field = "region"): RegionCache {
    const cache = name === undefined ? this.regions[0] : this.regions.find(({ region }) => region.name === name);
    if (cache) return cache;
    throw Problem.at(field, `${field} must be one of ${this.regions.map(({ region }) => region.name).join(", ")}`);
  }

  /** Whether that name stands for all regions, and for the whole globe. */
  isWorld(name: string | undefined): boolean {
    return name === WORLD && !this.regions.some(({ region }) => region.name === name);
  }

  /** The region of that name, or all. */
  among(name: string | undefined, field = "region"): readonly RegionCache[] {
    return name === undefined || this.isWorld(name) ? this.regions : [this.named(name, field)];
  }

  /** The result of `forPlace` if every grid that it needs is in memory, and otherwise null. */
  warm(site: Site, time: GpsTime, { asOf, region, ranges }: Choice): Served | null {
    const sources: LoadedGrid[] = [];
    const blend = blendAt(this.among(region), site, time, (cache) => {
      const loaded = cache.warm();
      if (!loaded) return loaded;
      sources.push(loaded);
      return newestServes(loaded.grid, time, asOf, ranges) ? loaded.evaluator : undefined;
    });
    return served(blend, sources);
  }

  /** The regions around a place, blended. Null if none has a grid, or the stores fail: the last fallback needs none. */
  async forPlace(site: Site, time: GpsTime, choice: Choice): Promise<Served | null> {
    const loaded = new Map<RegionCache, LoadedGrid | null>();
    const load = (cache: RegionCache): Promise<LoadedGrid | null> => this.ifReadable(cache, time, choice);
    const blend = await loadBlendAt(this.among(choice.region), site, time, load, loaded);
    return served(
      blend,
      [...loaded.values()].filter((grid) => grid !== null),
    );
  }

  /** The same for some places, or with none for any place. */
  async around(sites: readonly Site[] | undefined, time: GpsTime, choice: Choice): Promise<Blended | null> {
    const blend = await gather(this.among(choice.region), sites, time, (cache) => this.ifReadable(cache, time, choice));
    return blend && { blend, sources: blend.regions as readonly LoadedGrid[] };
  }

  /** The region's grid for that time. Throws a 404 if it has none. */
  async required(time: GpsTime, { asOf, region }: Choice): Promise<LoadedGrid> {
    const cache = this.named(region);
    const loaded = await cache.at(this.meter, time, { asOf });
    if (loaded) return loaded;
    const newest = newestAllowed(time, asOf);
    const detail = `${cache.region.name} has no grid at or before ${formatUtc(newest)}`;
    throw Problem.at(newest === time ? "time" : "asOf", detail, 404);
  }

  /** How long an answer that depends only on its URL and these grids may be kept. `variant` tells formats apart. */
  caching({ sources }: Pick<Served, "sources">, time: GpsTime, variant = ""): Caching {
    const isSettled = sources.every(({ grid }) =>
      this.regions.find(({ region }) => region.name === grid.region)?.isSettled(time),
    );
    const etag = sources.map((source) => source.etag).join(".") + variant;
    return { etag, maxAgeS: isSettled ? SETTLED_MAX_AGE_S : FRESH_MAX_AGE_S };
  }

  private ifReadable(cache: RegionCache, time: GpsTime, choice: Choice): Promise<LoadedGrid | null> {
    return cache.at(this.meter, time, choice).catch((error: unknown) => {
      if (error instanceof Problem) throw error;
      return null;
    });
  }
}
