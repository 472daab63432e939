// The thresholds of the tests on input data. docs/reference/method.md describes the tests.

export const SLIPS = {
  /** A phase jump is one past both this size and this many sigmas of its prediction. */
  leastJumpTecu: 0.3,
  jumpSigmas: 4.5,
  /** A slip is repaired only if the phase can be predicted across it to this variance. */
  maxRepairTecu2: 2,
  /** Above this size, code shows whether a jump is in the ionosphere too. */
  codeResolutionTecu: 15,
};

export const QUARANTINE = {
  durationS: 1800,
  /** The CUSUM moves by at most 1 in a step. */
  cusumAlarm: 2,
  cusumLimit: 3,
  maxSlipShare: 0.2,
  maxCodeScatterTecu: 25,
  /** A phase bias from two antennas changes more slowly as satellites rise, so release needs a test this much stricter. */
  phaseBiasHysteresis: 2,
  /** A code bias has jumped if at least so many arcs agree on a change of this size. */
  biasJump: { tecu: 5, arcs: 3 },
};

export const POSITION = {
  /** Residuals of a range, and of its rate, that call for a position fix. Tags are rounded by up to 0.5 s, or 400 m. */
  rangeM: 400,
  rangeRateMS: 1,
  leastSatellites: 5,
  /** A fix may be this far from the stated position. 3 km tilts a ray by only 0.03°. */
  toleranceM: 3000,
  usableSigmaM: 10_000,
};

export const SIGNALS = {
  leastSatellites: 5,
  /** RINEX rounds phase to a thousandth of a cycle, and code to a millimetre. */
  phaseRoundingTecu: 0.004,
  codeRoundingTecu: 0.03,
  /** The interquartile range of code TEC over the satellites. The worst storm on record had 250 TECU overhead. */
  maxSpreadTecu: 1000,
  /** The alarm level of the CUSUM of log odds that the frequencies are swapped, and the most that one sample adds. */
  swapAlarm: 5,
  swapLimitPerSample: 0.25,
  /** Multipath correlates the wide lane's errors over this many samples. */
  correlatedSamples: 4,
};

/**
 * A statistic fails past both this size and this multiple of the neighbours' median. The limits widen with the
 * neighbours' distance: a sound station alone under an equatorial crest has a misfit of 2.5 TECU.
 */
export const NEIGHBOUR_LIMITS = {
  misfitTecu: { near: { tecu: 0.1, ratio: 2 }, far: { tecu: 3.5, ratio: 7 } },
  driftTecu: { near: { tecu: 0.04, ratio: 2.4 }, far: { tecu: 1.5, ratio: 7 } },
  commonDriftTecu: { near: { tecu: 0.05, ratio: 3 }, far: { tecu: 1.5, ratio: 7 } },
  // A sound receiver's code bias can move by 4 TECU in an hour, so that excludes it only in a dense network.
  divergenceTecu: { near: { tecu: 2, ratio: 2 }, far: { tecu: 10, ratio: 2 } },
  phaseBiasTecu: { near: { tecu: 0.2, ratio: 2 }, far: { tecu: 4, ratio: 7 } },
};
export const NEIGHBOURS = { count: 5, farM: 2e6 };

/** The region is disturbed while this quantile of its rays' ROTI passes the limit, and for `holdS` more. */
export const ROTI = { maskDeg: 20, quantile: 0.8, disturbedTecuPerMin: 0.2, holdS: 1800 };
