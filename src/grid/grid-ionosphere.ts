import { type Direction, Site } from "../gnss/frames.ts";
import type { KlobucharCoefficients } from "../gnss/products.ts";
import { DAY_S, type GpsTime } from "../gnss/time.ts";
import { Klobuchar } from "../ionosphere/klobuchar.ts";
import type { IonosphereModel, SlantTec } from "../ionosphere/model.ts";
import { effectiveIonisation, NtcmG } from "../ionosphere/ntcm.ts";
import { TecMaps } from "../ionosphere/tec-maps.ts";
import type { Grid } from "./grid.ts";
import { VoxelIonosphere, ZENITH } from "./voxel-ionosphere.ts";

export interface GridSlant extends SlantTec {
  /** Tomography's share of the answer, from 0 to 1. */
  readonly tomographyWeight: number;
}

/** One of several rays from a place, with its sigma in any unit. */
export interface RayError extends Direction {
  readonly sigma: number;
  readonly tomographyWeight: number;
}

/** A model, with how far it is trusted at a time: its weight against those after it, and a factor on its sigma. */
interface Fallback {
  readonly model: IonosphereModel;
  weight(time: GpsTime): number;
  sigmaFactor(time: GpsTime): number;
}

const HOUR_S = 3600;
/** The Sun's rotation, over which its activity changes. Broadcast coefficients age on this scale. */
const SOLAR_ROTATION_S = 27 * DAY_S;
/** Beyond this age a grid has nothing to add. */
export const GRID_LIFETIME_S = 2 * SOLAR_ROTATION_S;
/** The global map is a coarse prediction, and the sigma of `TecMaps` is that of a final product. */
const PREDICTED_MAP_SIGMA_FACTOR = 1.7;
/** What GPS broadcasts at middling solar activity, for when nothing at all is known. */
const TYPICAL_KLOBUCHAR: KlobucharCoefficients = {
  alpha: [1.4e-8, 0, -6e-8, 0],
  beta: [110_000, 0, -200_000, 0],
};
/** Over a solar cycle, the truth is from a third to three times the typical value. */
const TYPICAL_SIGMA_FACTOR = 3;
/** A fallback's error is mostly one of scale, which all rays at a place share. */
const FALLBACK_CORRELATION = 0.9;

/** 1 at `full` and 0 at `none`, with no step in value or slope at either. */
export function fade(value: number, full: number, none: number): number {
  const share = Math.max(0, Math.min(1, (none - value) / (none - full)));
  return share * share * (3 - 2 * share);
}

function fallbacksOf({ issued, voxels, galileo, klobuchar, globalMaps }: Grid): Fallback[] {
  const fallbacks: Fallback[] = [];
  if (globalMaps.length > 0) {
    const maps = new TecMaps(globalMaps);
    const [first, last] = [maps.maps[0].time, maps.maps[globalMaps.length - 1].time];
    fallbacks.push({
      model: maps,
      weight: (time) => fade(Math.max(first - time, time - last), 0, HOUR_S),
      sigmaFactor: () => PREDICTED_MAP_SIGMA_FACTOR,
    });
  }
  const ageing = (model: IonosphereModel, since: GpsTime, lifetimeS: number): Fallback => ({
    model,
    weight: (time) => fade(Math.abs(time - since), lifetimeS / 2, lifetimeS),
    sigmaFactor: (time) => 1 + Math.abs(time - since) / SOLAR_ROTATION_S,
  });
  if (galileo) fallbacks.push(ageing(new NtcmG(effectiveIonisation(galileo)), issued, SOLAR_ROTATION_S / 2));
  else if (voxels) fallbacks.push(ageing(new NtcmG(voxels.backgroundAz), voxels.epoch, SOLAR_ROTATION_S / 2));
  if (klobuchar) fallbacks.push(ageing(new Klobuchar(klobuchar), issued, GRID_LIFETIME_S));
  return fallbacks;
}

const LAST_RESORT: Fallback = {
  model: new Klobuchar(TYPICAL_KLOBUCHAR),
  weight: () => 1,
  sigmaFactor: () => TYPICAL_SIGMA_FACTOR,
};

/**
 * An answer for every ray and time: tomography, blending into the predicted global map, NTCM-G and Klobuchar.
 * Each model takes its weight of what those before it have left, and `source` names the one with the most.
 * Sigmas are blended as the values are, since the models miss the same structure.
 */
export class GridIonosphere implements IonosphereModel {
  readonly name: string = "tomography";
  readonly voxels: VoxelIonosphere | null;
  private readonly epoch: number;
  private readonly horizonS: number;
  private readonly fallbacks: readonly Fallback[];

  /** With no grid, it answers from typical Klobuchar coefficients. */
  constructor(grid: Grid | null) {
    const voxels = grid?.voxels;
    this.voxels = voxels ? new VoxelIonosphere(voxels) : null;
    this.epoch = voxels?.epoch ?? 0;
    this.horizonS = voxels?.horizonS ?? 0;
    this.fallbacks = [...(grid ? fallbacksOf(grid) : []), LAST_RESORT];
  }

  slant(site: Site, direction: Direction, time: GpsTime): GridSlant {
    const imaged = this.voxels?.slant(site, direction, time);
    const tomographyWeight = imaged ? Math.min(1, imaged.coverage) * this.freshness(time) : 0;
    let tecu = tomographyWeight * (imaged?.tecu ?? 0);
    let sigmaTecu = tomographyWeight * (imaged?.sigmaTecu ?? 0);
    let source = this.name;
    // Tomography is named only while it outweighs all the others together.
    let sourceWeight = tomographyWeight >= 0.5 ? 1 : 0;
    let left = 1 - tomographyWeight;
    for (let index = 0; left > 0; index++) {
      const fallback = this.fallbacks[index];
      const weight = left * fallback.weight(time);
      const answer = weight > 0 ? fallback.model.slant(site, direction, time) : null;
      if (!answer) continue;
      tecu += weight * Math.max(0, answer.tecu);
      sigmaTecu += weight * Math.abs(answer.sigmaTecu) * fallback.sigmaFactor(time);
      if (weight > sourceWeight) source = answer.source;
      sourceWeight = Math.max(sourceWeight, weight);
      left -= weight;
    }
    return { tecu, sigmaTecu, source, tomographyWeight };
  }

  verticalTec(latRad: number, lonRad: number, time: GpsTime): GridSlant {
    return this.slant(new Site({ latRad, lonRad, heightM: 0 }), ZENITH, time);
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

  /** The voxels fade in over the five minutes before their epoch, and out over the last third of their forecast. */
  private freshness(time: GpsTime): number {
    const leadS = time - this.epoch;
    return leadS < 0 ? fade(leadS, -120, -300) : fade(leadS, (2 * this.horizonS) / 3, this.horizonS);
  }
}
