import type { SatelliteCorrection } from "../corrections/answer.ts";

/** The arguments of Android's `IonosphericCorrection` and of the `GnssCorrectionComponent` inside it. */
export interface AndroidIonosphericCorrection {
  readonly carrierFrequencyHz: number;
  readonly correctionMeters: number;
  readonly correctionUncertaintyMeters: number;
  readonly correctionRateMetersPerSecond: number;
}

/** Android adds its correction to the pseudorange, so it is our delay negated. Null for a satellite with no delay. */
export function toAndroidCorrection(satellite: SatelliteCorrection): AndroidIonosphericCorrection | null {
  const { frequencyMhz, delayMeters, sigmaMeters, rateMetersPerSecond } = satellite;
  if (delayMeters === null || sigmaMeters === null) return null;
  return {
    carrierFrequencyHz: Math.round(frequencyMhz * 1e6),
    correctionMeters: 0 - delayMeters,
    correctionUncertaintyMeters: sigmaMeters,
    correctionRateMetersPerSecond: 0 - (rateMetersPerSecond ?? 0),
  };
}
