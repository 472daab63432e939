import { type Direction, Site } from "../gnss/frames.ts";
import type { IonosphereModel } from "../gnss/model/ionosphere.ts";
import type { GpsTime } from "../gnss/time.ts";
import { ZENITH } from "../ionosphere/voxels/voxel-ionosphere.ts";
import { Evaluator } from "./evaluator.ts";
import type { Grid } from "./grid/grid.ts";
import type { GridSlant } from "./grid/grid-ionosphere.ts";
import { blendAt, type Centred, loadBlendAt } from "./region-weights.ts";

/** A region's grid, ready to answer. */
export interface RegionGrid extends Centred {
  readonly evaluator: Evaluator;
}

/** Answers where no grid serves. */
export const NO_GRID = new Evaluator(null);

/** Without a `centre`, the grid's own serves. */
export function regionGrid(grid: Grid, centre = grid.voxels?.centre ?? null): RegionGrid {
  return { centre, evaluator: new Evaluator(grid) };
}

/**
 * The grids of several regions as one ionosphere, with no step between them.
 * @example new Blend(grids.map((grid) => regionGrid(grid))).at(site, time).corrections({ site, time })
 */
export class Blend implements IonosphereModel {
  readonly name: string = "tomography";
  readonly regions: readonly RegionGrid[];
  private last: { site: Site; time: GpsTime; evaluator: Evaluator } | undefined;

  constructor(regions: readonly RegionGrid[]) {
    this.regions = regions;
  }

  get grids(): Grid[] {
    return this.regions.flatMap(({ evaluator }) => evaluator.grid ?? []);
  }

  /** The first region's. */
  get grid(): Grid {
    return this.grids[0];
  }

  get simulated(): boolean {
    return this.grids.some(({ simulated }) => simulated);
  }

  /** What answers at a place, with the regions weighted for that place and time. */
  at(site: Site, time: GpsTime): Evaluator {
    if (this.last?.site !== site || this.last.time !== time) {
      const evaluator = blendAt(this.regions, site, time, (region) => region.evaluator) ?? NO_GRID;
      this.last = { site, time, evaluator };
    }
    return this.last.evaluator;
  }

  slant(site: Site, direction: Direction, time: GpsTime): GridSlant {
    return this.at(site, time).ionosphere.slant(site, direction, time);
  }

  /** Without the satellites' residuals, for maps. */
  smoothSlant(site: Site, direction: Direction, time: GpsTime): GridSlant {
    return this.at(site, time).ionosphere.smoothSlant(site, direction, time);
  }

  verticalTec(latRad: number, lonRad: number, time: GpsTime): GridSlant {
    return this.smoothSlant(new Site({ latRad, lonRad, heightM: 0 }), ZENITH, time);
  }
}

/**
 * Loads the grids that count at any of some places, or with no places all. The region that leads at the first place
 * comes first. Null if there is none.
 */
export async function gather<Region extends Centred>(
  regions: readonly Region[],
  sites: readonly Site[] | undefined,
  time: GpsTime,
  load: (region: Region) => Promise<RegionGrid | null>,
): Promise<Blend | null> {
  const loaded = new Map<Region, RegionGrid | null>();
  let lead: Grid | null | undefined;
  for (const region of sites ? [] : regions) loaded.set(region, await load(region));
  for (const site of sites ?? []) {
    if (loaded.size === regions.length) break;
    const blend = await loadBlendAt(regions, site, time, load, loaded);
    lead ??= blend?.grid;
  }
  const found = [...loaded.values()].filter((region) => region !== null);
  found.sort((a, b) => Number(b.evaluator.grid === lead) - Number(a.evaluator.grid === lead));
  return found.length > 0 ? new Blend(found) : null;
}
