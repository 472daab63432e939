// The observations that a receiver with a perfect clock would make at a place.
import { HALF_CYCLE, LOCK_LOST } from "../formats/rtcm/locks.ts";
import { L1_HZ, SPEED_OF_LIGHT_M_S } from "../gnss/constants.ts";
import type { KeplerEphemeris } from "../gnss/ephemeris.ts";
import type { Ecef } from "../gnss/frames.ts";
import type { ObservationEpoch, SatelliteObservations } from "../gnss/observations.ts";
import { keplerState } from "../gnss/orbits/kepler.ts";
import { addSeconds, type GpsTime } from "../gnss/time.ts";
import { pathLengthM } from "../timing/ranging/ranging.ts";
import { delayAtM, type Sky } from "./delays.ts";

export interface StationSignals {
  readonly doppler: boolean;
  readonly placeholderPhase: boolean;
}

const TYPES = ["C1C", "L1C", "D1C", "S1C"];
const WAVELENGTH_M = SPEED_OF_LIGHT_M_S / L1_HZ;
const USUAL_FLIGHT_S = 0.08;
/** Receivers drop a base's weak signals, so the strength is that of a good antenna. */
const HORIZON_DB_HZ = 38;
const ZENITH_DB_HZ = 50;
const PLACEHOLDER_SPREAD_M = 200;
const PLACEHOLDER_FLAGS = [0, LOCK_LOST | HALF_CYCLE, 0, 0];

/** The L1 or E1 code's range in a vacuum, with the satellite's clock and group delay as broadcast. */
export function vacuumRangeM(ephemeris: KeplerEphemeris, positionM: Ecef, time: GpsTime): number {
  const roughM = pathLengthM(keplerState(ephemeris, addSeconds(time, -USUAL_FLIGHT_S)).positionM, positionM);
  const sent = keplerState(ephemeris, addSeconds(time, -roughM / SPEED_OF_LIGHT_M_S));
  return pathLengthM(sent.positionM, positionM) - SPEED_OF_LIGHT_M_S * ((sent.clockS ?? 0) - ephemeris.groupDelayS);
}

/**
 * Phase that is there, and says nothing. Its flags tell receivers that lock was just lost and the half cycle is
 * unknown, which bars it from a fix. For those that read no flags it jumps by tens of metres at every epoch.
 */
function placeholderCycles(codeM: number): number {
  // The code's digits below the millimetre are as good as random, and the same request gets the same bytes.
  return (codeM + PLACEHOLDER_SPREAD_M * (((codeM * 1000) % 1) - 0.5)) / WAVELENGTH_M;
}

export function virtualEpoch(sky: Sky, time: GpsTime, signals: StationSignals): ObservationEpoch {
  const { positionM } = sky.site;
  const satellites = sky.delays.map((delay): SatelliteObservations => {
    const rangeM = (laterS: number): number => vacuumRangeM(delay.current, positionM, addSeconds(time, laterS));
    const codeM = rangeM(0) + delayAtM(delay, sky, time);
    const values = [
      codeM,
      signals.placeholderPhase ? placeholderCycles(codeM) : Number.NaN,
      signals.doppler ? -(rangeM(0.5) - rangeM(-0.5) + delay.rateMS) / WAVELENGTH_M : Number.NaN,
      HORIZON_DB_HZ + (ZENITH_DB_HZ - HORIZON_DB_HZ) * Math.sin(delay.elevationRad),
    ];
    return { id: delay.id, types: TYPES, values, lossOfLock: signals.placeholderPhase ? PLACEHOLDER_FLAGS : [] };
  });
  const station = {
    markerName: "",
    positionM,
    antennaOffsetM: { east: 0, north: 0, up: 0 },
    receiverType: "",
    antennaType: "",
    glonassChannels: new Map(),
  };
  return { time, station, powerFailure: false, satellites };
}
