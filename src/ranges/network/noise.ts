// The range filter's stochastic model. docs/reference/ranges.md explains it.

/** A first-order Gauss-Markov process. */
export interface Process {
  readonly sigma: number;
  readonly timeS: number;
}

const HOUR_S = 3600;

export const NOISE = {
  /** The error of a broadcast clock, in metres. Its random walk is estimated for each satellite. */
  clock: { sigma: 0.5, timeS: 48 * HOUR_S },
  /** In metres a second. GPS broadcasts the drift in steps of 3.4e-5, and uploads it daily. */
  clockRate: { sigma: 1.5e-5, timeS: 24 * HOUR_S },
  /** Each broadcast clock is taken to be right to this, once in this time. */
  level: { sigmaM: 0.5, timeS: 24 * HOUR_S },
  /** Galileo's broadcast errors over those of GPS. */
  galileoShare: 0.5,
  /** Radial, along and cross. About a precise orbit they also cover the antenna's horizontal offset, up to 0.4 m. */
  preciseOrbit: { sigmasM: [0.05, 0.15, 0.15], timeS: 12 * HOUR_S },
  broadcastOrbit: { sigmasM: [0.15, 1, 0.5], timeS: 6 * HOUR_S },
  /** A stated position is only a starting point: it is often in another frame, or metres off. */
  startPositionM: 10,
  /** Plate motion and loading. */
  positionWalkMPerRootS: 2e-5,
  biasWalkMPerRootS: 1e-4,
  wetDelayM: 0.15,
  wetWalkMPerRootS: 1.2e-4,
  /** Antenna patterns, ocean loading and gradients, which are not modelled. */
  ambiguityWalkMPerRootS: 5e-4,
  /** Ionosphere-free, at the zenith. The code's is that of a five-minute mean, whose multipath persists. */
  phaseM: 0.008,
  codeM: 0.5,
  /** The share of that variance which shows in the residuals. The rest allows for their correlation in time. */
  codeResidualShare: 0.5,
  /** What the covariance lacks: each make of receiver sees its own code bias in each satellite. */
  floorM: 0.12,
};
