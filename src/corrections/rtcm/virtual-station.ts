// The observations that a receiver with a perfect clock would make at a place.
import { UNKNOWN_STATION } from "../../formats/rinex/obs/header.ts";
import { HALF_CYCLE } from "../../formats/rtcm/locks.ts";
import { SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import type { Ecef } from "../../gnss/frames.ts";
import { pathLengthM } from "../../gnss/model/observation-model.ts";
import type { ObservationEpoch, SatelliteObservations } from "../../gnss/observations.ts";
import { keplerState } from "../../gnss/orbits/kepler.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { carrierOf, type EpochCorrections } from "./delays.ts";

export interface StationSignals {
  readonly doppler: boolean;
  readonly placeholderPhase: boolean;
}

const TYPES = ["C1C", "L1C", "D1C", "S1C"];
const BEIDOU_TYPES = ["C2I", "L2I", "D2I", "S2I"];
const USUAL_FLIGHT_S = 0.08;
/** Receivers drop a base's weak signals, so the strength is that of a good antenna. */
const HORIZON_DB_HZ = 38;
const ZENITH_DB_HZ = 50;
/** The placeholder is the code again. Receivers fix no phase whose half cycle is unknown. */
const PLACEHOLDER_FLAGS = [0, HALF_CYCLE, 0, 0];
/**
 * Shorter than any interval, so lock was lost since the last epoch. Not zero: RTKLIB 2.4.3 adds its flag for that to
 * those for the half cycle, and the sum has neither bit.
 */
export const PLACEHOLDER_LOCK_S = 0.05;

/** The code's range in a vacuum, with the satellite's clock and group delay as broadcast. */
function vacuumRangeM(ephemeris: KeplerEphemeris, positionM: Ecef, time: GpsTime): number {
  const roughM = pathLengthM(keplerState(ephemeris, addSeconds(time, -USUAL_FLIGHT_S)).positionM, positionM);
  const sent = keplerState(ephemeris, addSeconds(time, -roughM / SPEED_OF_LIGHT_M_S));
  return pathLengthM(sent.positionM, positionM) - SPEED_OF_LIGHT_M_S * ((sent.clockS ?? 0) - ephemeris.groupDelayS);
}

export function virtualEpoch(corrections: EpochCorrections, time: GpsTime, signals: StationSignals): ObservationEpoch {
  const { positionM } = corrections.site;
  const satellites = corrections.delays.map((delay): SatelliteObservations => {
    const rangeM = (laterS: number): number => vacuumRangeM(delay.ephemeris, positionM, addSeconds(time, laterS));
    const codeM = rangeM(0) + delay.delayM + delay.rateMS * (time - corrections.time);
    const wavelengthM = SPEED_OF_LIGHT_M_S / carrierOf(delay.id);
    const values = [
      codeM,
      signals.placeholderPhase ? codeM / wavelengthM : Number.NaN,
      signals.doppler ? -(rangeM(0.5) - rangeM(-0.5) + delay.rateMS) / wavelengthM : Number.NaN,
      HORIZON_DB_HZ + (ZENITH_DB_HZ - HORIZON_DB_HZ) * Math.sin(delay.elevationRad),
    ];
    const types = delay.id[0] === "C" ? BEIDOU_TYPES : TYPES;
    return { id: delay.id, types, values, lossOfLock: signals.placeholderPhase ? PLACEHOLDER_FLAGS : [] };
  });
  const station = { ...UNKNOWN_STATION, positionM };
  return { time, station, powerFailure: false, satellites };
}
