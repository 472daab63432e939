import { type Direction, type Enu, Site } from "../../gnss/frames.ts";
import type { IonosphereModel, SlantTec } from "../../gnss/model/ionosphere.ts";
import type { LineOfSight } from "../../gnss/orbits/interpolated-orbits.ts";
import { mix } from "../../gnss/series.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { fade } from "../../ionosphere/voxels/fade.ts";
import { VoxelIonosphere, type VoxelSlant, ZENITH } from "../../ionosphere/voxels/voxel-ionosphere.ts";
import { Fallbacks } from "./fallbacks.ts";
import type { Grid } from "./grid.ts";
import { GridOrbits } from "./grid-orbits.ts";

export { fade } from "../../ionosphere/voxels/fade.ts";
export { GRID_LIFETIME_S } from "./fallbacks.ts";

export interface GridSlant extends SlantTec {
  /** Tomography's share of the answer, from 0 to 1. */
  readonly tomographyWeight: number;
}

export interface MovingSlant extends GridSlant {
  /** Zero unless the line of sight has rates. */
  readonly rateTecuPerS: number;
}

/** One of several rays from a place, with its sigma in any unit. */
export type RayError = (Direction | Enu) & { readonly sigma: number; readonly tomographyWeight: number };

/** Tomography's own answer for a ray. */
export interface ImageSlant extends SlantTec {
  /** Its weight against a fallback's, from 0 to 1. */
  readonly weight: number;
}

/** A fallback's error is mostly one of scale, which all rays at a place share. */
const FALLBACK_CORRELATION = 0.9;

/**
 * An answer for every ray and time: tomography, blending into the predicted global map, NTCM-G and Klobuchar.
 * Sigmas are blended as the values are, since the models miss the same structure.
 */
export class GridIonosphere implements IonosphereModel {
  readonly name: string = "tomography";
  readonly voxels: VoxelIonosphere | null;
  private readonly epoch: number;
  private readonly horizonS: number;
  private readonly fallbacks: Fallbacks;

  /** With no grid, it answers from typical Klobuchar coefficients. */
  constructor(grid: Grid | null) {
    const voxels = grid?.voxels;
    this.voxels = voxels ? new VoxelIonosphere(voxels, new GridOrbits(grid)) : null;
    this.epoch = voxels?.epoch ?? 0;
    this.horizonS = voxels?.horizonS ?? 0;
    this.fallbacks = new Fallbacks(grid, (site) => this.voxels?.coverageAt(site) ?? 0);
  }

  /** A ray that points at a satellite gets that satellite's residual. */
  slant(site: Site, direction: Direction, time: GpsTime): GridSlant {
    return this.blend(this.image(site, direction, time), site, direction, time);
  }

  /** The same for a unit vector, with the rate. Only a ray that a fallback has a share in is traced twice. */
  along(site: Site, sight: LineOfSight, time: GpsTime): MovingSlant {
    const imaged = this.voxels?.along(site, sight, time);
    if (imaged && imaged.coverage >= 1 && this.freshness(time) === 1) {
      const { tecu, sigmaTecu, source, rateTecuPerS } = imaged;
      return { tecu, sigmaTecu, source, tomographyWeight: 1, rateTecuPerS };
    }
    const { tecu, sigmaTecu, source, tomographyWeight } = this.blend(
      this.weighted(imaged, time),
      site,
      sight.direction(),
      time,
    );
    const rateTecuPerS = sight.hasRates ? this.slant(site, sight.direction(1), addSeconds(time, 1)).tecu - tecu : 0;
    return { tecu, sigmaTecu, source, tomographyWeight, rateTecuPerS };
  }

  /** Without the satellites' residuals, which would be spikes on a map. */
  smoothSlant(site: Site, direction: Direction, time: GpsTime): GridSlant {
    return this.blend(this.image(site, direction, time, true), site, direction, time);
  }

  verticalTec(latRad: number, lonRad: number, time: GpsTime): GridSlant {
    return this.smoothSlant(new Site({ latRad, lonRad, heightM: 0 }), ZENITH, time);
  }

  /** Tomography alone. Null where it has no weight. */
  image(site: Site, direction: Direction, time: GpsTime, isSmooth = false): ImageSlant | null {
    return this.weighted(this.voxels?.slant(site, direction, time, isSmooth), time);
  }

  /** The global map and the broadcast models alone. */
  fallback(site: Site, direction: Direction, time: GpsTime): SlantTec {
    return this.fallbacks.slant(site, direction, time);
  }

  /** Tomography's weight straight above a place, without tracing a ray. */
  weightAt(site: Site, time: GpsTime): number {
    return this.voxels ? Math.min(1, this.voxels.coverageAt(site)) * this.freshness(time) : 0;
  }

  /**
   * The sigma of Σ gains[i] · rays[i], in the unit of their sigmas. Errors at one place are strongly correlated,
   * so a mean of many rays is little better than one.
   */
  combinedSigma(rays: readonly RayError[], gains: ArrayLike<number>): number {
    const imaged: number[] = [];
    let modelledSum = 0;
    let modelledSquares = 0;
    for (let i = 0; i < rays.length; i++) {
      const { sigma, tomographyWeight } = rays[i];
      const modelled = gains[i] * sigma * Math.sqrt(1 - tomographyWeight);
      imaged.push(gains[i] * sigma * Math.sqrt(tomographyWeight));
      modelledSum += modelled;
      modelledSquares += modelled * modelled;
    }
    const modelledVariance =
      FALLBACK_CORRELATION * modelledSum * modelledSum + (1 - FALLBACK_CORRELATION) * modelledSquares;
    return Math.sqrt(Math.max(0, modelledVariance + (this.voxels?.sumVariance(rays, imaged) ?? 0)));
  }

  private weighted(imaged: VoxelSlant | null | undefined, time: GpsTime): ImageSlant | null {
    const weight = imaged ? Math.min(1, imaged.coverage) * this.freshness(time) : 0;
    return imaged && weight > 0 ? { tecu: imaged.tecu, sigmaTecu: imaged.sigmaTecu, source: this.name, weight } : null;
  }

  private blend(image: ImageSlant | null, site: Site, direction: Direction, time: GpsTime): GridSlant {
    const { tecu, sigmaTecu, source } = image?.weight === 1 ? image : this.fallback(site, direction, time);
    if (!image) return { tecu, sigmaTecu, source, tomographyWeight: 0 };
    return {
      tecu: mix(tecu, image.tecu, image.weight),
      sigmaTecu: mix(sigmaTecu, image.sigmaTecu, image.weight),
      // Tomography is named only while it outweighs all the others together.
      source: image.weight >= 0.5 ? this.name : source,
      tomographyWeight: image.weight,
    };
  }

  /** The voxels fade in over the five minutes before their epoch, and out over the last third of their forecast. */
  private freshness(time: GpsTime): number {
    const leadS = time - this.epoch;
    return leadS < 0 ? fade(leadS, -120, -300) : fade(leadS, (2 * this.horizonS) / 3, this.horizonS);
  }
}
