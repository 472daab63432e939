import { epsteinBasis } from "../grid/profiles.ts";
import { PROFILE, type VerticalBasis } from "../grid/voxel-model.ts";
import type { OutlierRule } from "./algebra/update.ts";
import type { SpatialScale } from "./fields/correlation.ts";

/** One random field of the prior: a departure from the background, with one vertical profile. */
export interface FieldPrior extends SpatialScale {
  readonly name: string;
  readonly profile: number;
  /** Where the background is 10 TECU. The filter scales it by a gain that it learns. */
  readonly sigmaTecu: number;
  /** Sigma follows this power of the background's pattern. */
  readonly backgroundPower: number;
  readonly decayS: number;
  /** Whether the field has a rate of change as well (Matérn 3/2 in time), which doubles its states. */
  readonly hasTendency: boolean;
  /** How fast it drifts west, as a share of the Sun's rate. */
  readonly sunShare: number;
  readonly maxAnchors: number;
  /** How fast the gain follows the data: the most that its logarithm falls in five minutes. */
  readonly adaptation: number;
}

export interface Tuning {
  readonly basis: VerticalBasis;
  /** The last is the fine field, whose anchors follow the rays. */
  readonly fields: readonly FieldPrior[];
  readonly maskDeg: number;
  /** White noise of a phase ray at the zenith. It grows with obliquity and with the fine field's gain. */
  readonly phaseNoiseTecu: number;
  /** The random walk of an arc's offset in five minutes, scaled likewise. */
  readonly arcWalkTecu: number;
  /** Error of five minutes of code at the zenith. It grows as 1 / sin(elevation). */
  readonly codeNoiseTecu: number;
  /** The part of a level's error that does not average away. */
  readonly levelFloorTecu: number;
  /** The random walk of a code bias in an hour. */
  readonly receiverWalkTecu: number;
  readonly satelliteWalkTecu: number;
  readonly outliers: OutlierRule;
  /** The background's plasmasphere above the magnetic equator, as a share of 10 TECU times the activity. */
  readonly plasmasphereShare: number;
}

const HOUR_S = 3600;
const field = (name: string, profile: number, prior: Partial<FieldPrior>): FieldPrior => ({
  name,
  profile,
  sigmaTecu: 1,
  backgroundPower: 0.5,
  lengthM: 3000e3,
  aspect: 1.5,
  decayS: 4 * HOUR_S,
  hasTendency: false,
  sunShare: 0,
  maxAnchors: 40,
  adaptation: 0.03,
  ...prior,
});

export const DEFAULT_TUNING: Tuning = {
  basis: epsteinBasis(),
  fields: [
    field("activity", PROFILE.mean, {
      sigmaTecu: 4,
      backgroundPower: 1,
      lengthM: 1e9,
      decayS: 240 * HOUR_S,
      maxAnchors: 1,
      adaptation: 0,
    }),
    field("large", PROFILE.mean, { sigmaTecu: 4, lengthM: 3000e3, sunShare: 0.9, maxAnchors: 90 }),
    field("medium", PROFILE.mean, { sigmaTecu: 0.7, lengthM: 900e3, decayS: HOUR_S, maxAnchors: 200 }),
    field("height", PROFILE.firstEof, { sigmaTecu: 10, backgroundPower: 1, sunShare: 0.9, maxAnchors: 50 }),
    field("thickness", PROFILE.secondEof, { sigmaTecu: 10, backgroundPower: 1, sunShare: 0.9, maxAnchors: 20 }),
    field("plasmasphere", PROFILE.plasmasphere, {
      sigmaTecu: 2,
      backgroundPower: 0,
      lengthM: 5000e3,
      decayS: 24 * HOUR_S,
      maxAnchors: 50,
    }),
    field("fine", PROFILE.detail, {
      sigmaTecu: 0.25,
      lengthM: 250e3,
      aspect: 1,
      decayS: 0.4 * HOUR_S,
      maxAnchors: 200,
      adaptation: 0.1,
    }),
  ],
  maskDeg: 10,
  phaseNoiseTecu: 0.08,
  arcWalkTecu: 0.02,
  codeNoiseTecu: 2,
  levelFloorTecu: 0.7,
  receiverWalkTecu: 0.15,
  satelliteWalkTecu: 0.03,
  outliers: { noiseSigmas: 3, jumpSigmas: 6 },
  plasmasphereShare: 0.4,
};
