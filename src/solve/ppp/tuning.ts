/** The filter's stochastic model. docs/reference/positioning.md explains each part. */
export const PPP = {
  /** Of a state that the measurements alone must fix. */
  freeSigmaM: 100,
  /** The wet zenith delay about the climatology. */
  wet: { sigmaM: 0.1, walkMPerRootS: 2e-4 },
  /** Galileo minus GPS, which follows the receiver's temperature and the two sets of corrections. */
  systemBiasWalkMPerRootS: 1e-3,
  /** The slow error of a satellite's orbit and clock. */
  rangeWalkMPerRootS: { broadcast: 0.004, precise: 0.0004, corrected: 0.001 },
  /** The share of the square of a step in the corrections that is added to that error's variance. */
  jumpShare: 0.1,
  /** The error of a served delay: the share of its variance that all rays have in common, and its time constant. */
  ionosphere: { commonShare: 0.4, timeS: 14_400 },
  /** The receiver's own bias for each satellite's code, as a share of the code's noise. */
  codeBiasShare: 0.3,
  /** The share of the code's variance that is multipath, and its time constant. */
  multipath: { share: 0.5, timeS: 120 },
  /** At the zenith, on one frequency, for a geodetic receiver and for any other. */
  phaseNoiseM: { geodetic: 0.004, other: 0.01 },
  /** A normalised residual above this is an outlier or a slip. */
  faultSigmas: 4.5,
  /** Each satellite's variance factors follow its normalised residuals over this long, from 1 up to a limit. */
  adaptation: { timeS: 600, mostGain: 0.1, mostScale: 100 },
};
