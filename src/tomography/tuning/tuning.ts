// The model's tuned values, for every region and day. docs/reference/method.md says how they were chosen.
import { epsteinBasis } from "../../ionosphere/voxels/profiles.ts";
import { FIELDS } from "./fields.ts";

const HOUR_S = 3600;

export const DEFAULT_TUNING = {
  basis: epsteinBasis(),
  /** The last is the fine field, whose anchors follow the rays. */
  fields: FIELDS,
  /** Lower than users' masks, so that an arc's offset has begun to converge when they first use its satellite. */
  maskDeg: 6,
  /** Below this elevation a ray's noise grows steeply, since low rays bias the image's level. */
  lowDeg: 14,
  /** White noise of a phase ray at the zenith. It grows with obliquity and with the fine field's gain. */
  phaseNoiseTecu: 0.08,
  /** The random walk of an arc's offset in five minutes, scaled likewise. */
  arcWalkTecu: 0.07,
  /** Error of five minutes of code at the zenith. It grows as 1 / sin(elevation). */
  codeNoiseTecu: 2.7,
  /** The error that all of an arc's code shares, and more on C/A, whose satellite biases differ by make of receiver. */
  arcBiasTecu: 0.4,
  caBiasTecu: 0.6,
  /** The random walk of a code bias in an hour. */
  receiverWalkTecu: 0.03,
  satelliteWalkTecu: 0.03,
  /**
   * Of a station's prediction error beyond `calmTecu`: a ray's noise is at least this share, and only an error this
   * many times larger is a slip.
   */
  stationError: { calmTecu: 0.5, noiseShare: 0.3, slipRatio: 3 },
  outliers: { noiseSigmas: 3, jumpSigmas: 6 },
  /** The background's plasmasphere: a share of 10 TECU times the activity, times this power of cos(magnetic latitude). */
  plasmasphereShare: 0.4,
  plasmaspherePower: 10,
  /** The prior weight of the global map's departure from NTCM-G. */
  mapWeight: 0.8,
  adaptation: { noiseRate: 0.2, maxNoiseGain: 100, maxGain: 30, activityMemoryS: 8 * HOUR_S, leastActivity: 0.2 },
  anchors: {
    /** How far from a station its rays cross the F layer, and the plasmasphere. */
    reachM: 1500e3,
    plasmasphereReachM: 4000e3,
    /** Anchors are added until this share of a field's variance is left unrepresented near stations. */
    tolerance: 2e-4,
    /** In correlation lengths. */
    fineSpacing: 0.3,
  },
  map: {
    /** A change of map enters over this time, within this distance of a station. */
    transitionS: 2 * HOUR_S,
    transitionM: 1200e3,
    /** The map's scale and error are averaged over this time. */
    memoryS: 12 * HOUR_S,
    /** A map keeps all its weight in the fallback until it is typically off by the first factor, and none at the second. */
    trustedFactor: 1.5,
    uselessFactor: 2,
    /** Between tropical stations the image extrapolates their gradients too far, so a trusted map keeps up to this share. */
    tropicalShare: 0.26,
  },
  forecast: {
    /** The weight of linear extrapolation. It is halved at this lead, and at this distance from the stations. */
    trendWeight: 0.22,
    trendHalvedS: 2 * HOUR_S,
    trendReachM: 1500e3,
    /** The weight of the past days' change is fitted, up to a limit: the image's errors repeat with the GPS tracks. */
    firstPastWeight: 0.25,
    mostPastWeight: 0.6,
    /** The error of a half-hour forecast until the first is checked, for an activity of 1. */
    firstErrorTecu: 0.8,
    /** It grows as these powers of the lead and of the background's TEC. */
    leadPower: 0.85,
    patternPower: 0.7,
    /** The share that a new check has in its running mean, when above and below that mean. */
    risingShare: 0.4,
    fallingShare: 0.3,
  },
  sigma: {
    /** The absolute level's error, which the posterior omits: receivers' code biases, and the vertical profiles' limits. */
    levelTecu: 0.65,
    /** More of it, from the drift of receivers' biases, which averages out over the stations within reach. */
    receiverTecu: 0.8,
    /** The share of a ray's error variance that all rays at a place have in common, mostly through that level. */
    commonShare: 0.6,
    /** Under the crests, unobserved structure grows to this share of the TEC over this distance from the stations. */
    crestShare: 0.22,
    crestLengthM: 1000e3,
    /** Sigma is at least this many times the error of the last five minutes' prediction at the stations around. */
    errorFactor: 1.3,
    /** Those errors are averaged over this distance, and decay over this time. */
    lengthM: 700e3,
    memoryS: 0.5 * HOUR_S,
  },
  /** Coverage falls from 1 to 0 between these distances from the nearest station, and over this last part of the grid. */
  coverage: { fullM: 2000e3, noneM: 3200e3, edgeDeg: 8 },
  residuals: {
    /** Residuals at two stations correlate as exp(−distance / this). */
    lengthM: 500e3,
    /** The variance of what one station alone observes, over that of the field. */
    nugget: 0.95,
    /** A residual's correlation time along its arc. */
    memoryS: 2.25 * HOUR_S,
    /** In this time an offset wanders by as much as a residual at the zenith. It models the image's slow errors. */
    offsetWalkS: 0.5 * HOUR_S,
    /** The share of an offset's revisions that is deferred: half of it at an arc age of `deferralS`, and nearly all later. */
    deferredShare: 0.93,
    deferralS: 0.4 * HOUR_S,
    /** Deferred revisions decay over this time, so that they stay bounded on a geostationary satellite's arc. */
    releaseS: 48 * HOUR_S,
    /** After a cold start the image's level converges for this long, and less is deferred. */
    settlingS: 2 * HOUR_S,
    /** A published residual has faded out at this age. */
    lifetimeS: 1.5 * HOUR_S,
  },
};

export type Tuning = Readonly<typeof DEFAULT_TUNING>;
