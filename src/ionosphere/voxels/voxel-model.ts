import type { Place } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";

export const GRID_STEP_DEG = 4;
export const DETAIL_STEP_DEG = 1;
/** Sigma, coverage and a residual's obliquity are those where the ray crosses this height. */
export const PIERCE_HEIGHT_M = 350e3;

/**
 * The vertical functions, in the order of `VerticalBasis.profiles`. The first four have fields on the 4° grid;
 * the last has one on the 1° grid, for travelling waves and other structure that only nearby stations resolve.
 */
export const PROFILE = { mean: 0, firstEof: 1, secondEof: 2, plasmasphere: 3, detail: 4 } as const;
export const GRID_FIELDS = 4;

export interface VerticalBasis {
  /** The layers' boundaries, one more than there are layers. */
  readonly edgesM: readonly number[];
  /** The share of a field's vertical TEC in each layer. An EOF's shares sum to zero: it only moves electrons. */
  readonly profiles: readonly (readonly number[])[];
}

/** The ionosphere at the epoch, or its forecast. */
export interface VoxelFrame {
  readonly leadS: number;
  /** The coefficients of the four profiles at every node, field after field. */
  readonly fieldsTecu: Float64Array;
  /** One standard deviation of vertical TEC at every node. */
  readonly sigmaTecu: Float64Array;
}

export interface SatelliteResidual {
  readonly id: SatelliteId;
  /** One for each of `Residuals.stations`; zero where the station does not see the satellite. */
  readonly weightsTecu: Float64Array;
}

/** A satellite's residual at a place is the ray's obliquity times Σ weight · exp(−distance to the station / lengthM). */
export interface Residuals {
  readonly lengthM: number;
  /** Residuals fade as (1 − age / lifetimeS)². */
  readonly lifetimeS: number;
  readonly stations: readonly Place[];
  readonly satellites: readonly SatelliteResidual[];
}

/** Electron density in 3-D and time: a voxel's content is the sum of each profile's share times its field. */
export interface VoxelModel {
  readonly epoch: GpsTime;
  readonly centre: Place;
  /** The lead of the last frame. */
  readonly horizonS: number;
  /** The NTCM-G activity level that best matches the data. */
  readonly backgroundAz: number;
  readonly basis: VerticalBasis;
  /** In order of lead, from 0. */
  readonly frames: readonly VoxelFrame[];
  /** The fine field at the epoch. It fades as exp(−lead / detailDecayS). */
  readonly detailTecu: Float64Array;
  readonly detailDecayS: number;
  /** At every 4° node: 1 within reach of stations, falling to 0 far from them and at the grid's edge. */
  readonly coverage: Float64Array;
  /** The share of a ray's error variance that all rays at one place have in common. */
  readonly commonErrorShare: number;
  /** What the stations see on each satellite's rays and the voxels miss. */
  readonly residuals?: Residuals;
  /** From 0 to 1: the weight of the global map against the broadcast models. 1 if absent. */
  readonly mapTrust?: number;
}

/** Rays are sampled at the middle of each layer. */
export function layerHeightsM({ edgesM }: VerticalBasis): number[] {
  return edgesM.slice(1).map((topM, layer) => (edgesM[layer] + topM) / 2);
}
