export interface ResidualTuning {
  /** Residuals at two stations correlate as exp(−distance / this). */
  readonly lengthM: number;
  /** The variance of what one station alone sees, over that of the field. */
  readonly nugget: number;
  /** A residual's correlation time along its arc. */
  readonly memoryS: number;
  /** In this time an offset wanders by as much as a residual at the zenith. It stands for the image's slow errors. */
  readonly offsetWalkS: number;
  /** The share of an offset's revisions that is held back: half of it at an age of `youthS`, and nearly all later. */
  readonly heldShare: number;
  readonly youthS: number;
  /** What is held back is let go over this long, so that nothing builds up on a geostationary satellite's endless arc. */
  readonly releaseS: number;
  /** After a cold start, the image's level takes this long to settle, and its revisions are worth passing on. */
  readonly settlingS: number;
  /** A published residual has faded out at this age. */
  readonly lifetimeS: number;
}

const HOUR_S = 3600;

/** One setting for every region and day. docs/reference/residuals.md says how it was chosen. */
export const RESIDUAL_TUNING: ResidualTuning = {
  lengthM: 500e3,
  nugget: 0.95,
  memoryS: 2.25 * HOUR_S,
  offsetWalkS: 0.5 * HOUR_S,
  heldShare: 0.93,
  youthS: 0.4 * HOUR_S,
  releaseS: 48 * HOUR_S,
  settlingS: 2 * HOUR_S,
  lifetimeS: 1.5 * HOUR_S,
};
