import type { Direction, Site } from "../gnss/frames.ts";
import type { LineOfSight } from "../gnss/orbits/interpolated-orbits.ts";
import type { GpsTime } from "../gnss/time.ts";
import type { Grid } from "./grid/grid.ts";
import { GridIonosphere, type GridSlant, type MovingSlant, type RayError } from "./grid/grid-ionosphere.ts";

/** One region's part in the answers at a place. */
export interface Share {
  readonly grid: Grid;
  readonly ionosphere: GridIonosphere;
  /** The weights at a place sum to 1. */
  readonly weight: number;
}

/**
 * The weighted mean of several regions' answers. Sigmas are averaged as the values are: overlapping regions
 * have the same stations, so their errors are not independent. Where they disagree, that spread is error too.
 */
export class Mixture extends GridIonosphere {
  /** The leading region's. */
  override readonly voxels: GridIonosphere["voxels"];
  private readonly shares: readonly Share[];

  /** The heaviest share comes first. */
  constructor(shares: readonly Share[]) {
    super(null);
    this.shares = shares;
    this.voxels = shares[0].ionosphere.voxels;
  }

  override slant(site: Site, direction: Direction, time: GpsTime): GridSlant {
    return this.mean((ionosphere) => ionosphere.slant(site, direction, time));
  }

  override along(site: Site, sight: LineOfSight, time: GpsTime): MovingSlant {
    let rateTecuPerS = 0;
    const { tecu, sigmaTecu, source, tomographyWeight } = this.mean((ionosphere, weight) => {
      const slant = ionosphere.along(site, sight, time);
      rateTecuPerS += weight * slant.rateTecuPerS;
      return slant;
    });
    return { tecu, sigmaTecu, source, tomographyWeight, rateTecuPerS };
  }

  override smoothSlant(site: Site, direction: Direction, time: GpsTime): GridSlant {
    return this.mean((ionosphere) => ionosphere.smoothSlant(site, direction, time));
  }

  override combinedSigma(rays: readonly RayError[], gains: ArrayLike<number>): number {
    let [sum, total] = [0, 0];
    // Only a region with voxels has a model of the correlation between imaged rays.
    for (const { ionosphere, weight } of this.shares) {
      if (!ionosphere.voxels) continue;
      sum += weight * ionosphere.combinedSigma(rays, gains);
      total += weight;
    }
    return total > 0 ? sum / total : super.combinedSigma(rays, gains);
  }

  private mean(ask: (ionosphere: GridIonosphere, weight: number) => GridSlant): GridSlant {
    let [tecu, squareTecu2, meanSigmaTecu, tomographyWeight] = [0, 0, 0, 0];
    let fallback: string | undefined;
    for (const { ionosphere, weight } of this.shares) {
      const slant = ask(ionosphere, weight);
      tecu += weight * slant.tecu;
      squareTecu2 += weight * slant.tecu ** 2;
      meanSigmaTecu += weight * slant.sigmaTecu;
      tomographyWeight += weight * slant.tomographyWeight;
      if (slant.source !== this.name) fallback ??= slant.source;
    }
    const source = tomographyWeight < 0.5 && fallback ? fallback : this.name;
    const sigmaTecu = Math.sqrt(meanSigmaTecu ** 2 + Math.max(0, squareTecu2 - tecu ** 2));
    return { tecu, sigmaTecu, source, tomographyWeight: Math.min(1, tomographyWeight) };
  }
}
