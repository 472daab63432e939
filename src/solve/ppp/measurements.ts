// One epoch's signals less the observation model.
import type { PhaseCentre } from "../../gnss/antennas.ts";
import { L1_HZ, SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import type { Site } from "../../gnss/frames.ts";
import type { RangeBias } from "../../gnss/model/biases.ts";
import type { Codes } from "../../gnss/model/codes.ts";
import { modelledRangeM, ObservationModel, type RangeTerms } from "../../gnss/model/observation-model.ts";
import { type MovingState, transmissionOf } from "../../gnss/model/satellite.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { type Ionosphere, ionosphereAlong, noiseGrowth } from "../ranging/rays.ts";
import { type SatelliteSource, sigmaSeenFromM } from "../ranging/satellite-source.ts";
import type { Signal } from "../ranging/signals.ts";

/** What an epoch is corrected with. */
export interface EpochCorrections {
  readonly satellites: SatelliteSource;
  /** Ignored on two frequencies. */
  readonly ionosphere: Ionosphere;
}

/** A signal with its satellite's state when it left. */
export interface Transmission {
  readonly signal: Signal;
  readonly satellite: MovingState;
  readonly bias: RangeBias;
}

export interface Measurement extends Transmission {
  readonly terms: RangeTerms;
  readonly ionosphere: { readonly delayM: number; readonly sigmaM: number; readonly source: string };
  /** Of orbit and clock, as seen from the site. */
  readonly rangeSigmaM: number;
  readonly windUpCycles: number;
  readonly windUpM: number;
  /** Observed less modelled. The phase is NaN where missing. */
  readonly codeM: number;
  readonly phaseM: number;
  /** How much noisier the signal is than a strong one from the zenith. */
  readonly noiseGain: number;
}

/** Tracking noise grows as the signal falls below this, by a factor of ten in 20 dB. */
const STRONG_DB_HZ = 40;

/** Wind-up is the same in cycles on both bands, so a combination has it on the narrow lane. */
function windUpWavelengthM({ second, secondShare }: Codes): number {
  const secondHz = second ? L1_HZ / Math.sqrt(1 + 1 / secondShare) : 0;
  return SPEED_OF_LIGHT_M_S / (L1_HZ + secondHz);
}

/** The signals whose satellites the source covers. */
export function transmissionsOf(
  signals: readonly Signal[],
  { time, station }: ObservationEpoch,
  source: SatelliteSource,
): Transmission[] {
  return signals.flatMap((signal) => {
    const satellite = transmissionOf(source, signal.id, signal.rangeM, time);
    if (!satellite) return [];
    return { signal, satellite, bias: source.biasOf(signal.id, signal.codes, station.receiverType, time) };
  });
}

export interface Receiver {
  readonly marker: Site;
  readonly maskRad: number;
  centreOf(codes: Codes): PhaseCentre;
  /** The last wind-up of a satellite's arc. */
  windUpOf(id: string): number | undefined;
}

/** The transmissions from above the mask that the ionosphere model covers. */
export function measurementsOf(
  transmissions: readonly Transmission[],
  receiver: Receiver,
  time: GpsTime,
  { satellites, ionosphere: ionosphereModel }: EpochCorrections,
): Measurement[] {
  const { marker, maskRad } = receiver;
  const model = new ObservationModel(marker, time, { precise: true });
  const measurements: Measurement[] = [];
  for (const { signal, satellite, bias } of transmissions) {
    const terms = model.terms(satellite, receiver.centreOf(signal.codes));
    const ionosphere = terms.elevationRad >= maskRad && ionosphereAlong(ionosphereModel, marker, terms, time);
    if (!ionosphere) continue;
    const windUpCycles = model.windUpCycles(satellite.positionM, receiver.windUpOf(signal.id));
    const windUpM = windUpCycles * windUpWavelengthM(signal.codes);
    const rangeM = modelledRangeM(terms);
    measurements.push({
      signal,
      satellite,
      bias,
      terms,
      ionosphere,
      rangeSigmaM: sigmaSeenFromM(satellites, signal.id, satellite, marker, time),
      windUpCycles,
      windUpM,
      codeM: signal.rangeM - rangeM - ionosphere.delayM - bias.biasM,
      phaseM: signal.phaseM - rangeM + ionosphere.delayM - windUpM,
      noiseGain: Math.max(noiseGrowth(terms.elevationRad), 10 ** ((STRONG_DB_HZ - signal.strengthDbHz) / 20) || 0),
    });
  }
  return measurements;
}
