import type { Ecef, Enu } from "./frames.ts";
import { type GnssSystem, type SatelliteId, systemOf } from "./satellites.ts";
import { seriesByKey } from "./series.ts";
import type { GpsTime } from "./time.ts";

/** The mean phase centres of one antenna. Their variation with direction is millimetres, and is not kept. */
export interface Antenna {
  /** Model and radome with one blank between, such as `LEIAR25.R4 LEIT`, or a satellite's block. */
  readonly type: string;
  /** A satellite's id, a serial number, or empty for the mean of a receiver type. */
  readonly serial: string;
  /** The vehicle number, such as `G063`. Empty for a receiver. */
  readonly vehicle: string;
  readonly from: GpsTime | null;
  readonly to: GpsTime | null;
  /** By system and band, such as `G01`: north, east and up on a receiver, or a satellite's body x, y and z. */
  readonly offsetsM: ReadonlyMap<string, readonly [number, number, number]>;
}

const frequencyKey = (system: GnssSystem, band: number): string => `${system}0${band}`;

/** Looks antennas up. What is not listed gives null, never zero, so that the caller can say so. */
export class Antennas {
  private readonly byName: Map<string, Antenna[]>;

  constructor(antennas: readonly Antenna[]) {
    this.byName = seriesByKey(
      antennas.filter(({ vehicle, serial }) => vehicle || !serial),
      ({ vehicle, serial, type }) => (vehicle ? serial : type),
      ({ from }) => from ?? 0,
    );
  }

  /** From the centre of mass of the vehicle that had this id at `time`, in its body axes: z points at the Earth. */
  satelliteOffsetM(id: SatelliteId, band: number, time: GpsTime): Ecef | null {
    const antenna = this.byName.get(id)?.findLast(({ from, to }) => (from ?? time) <= time && time <= (to ?? time));
    const offset = antenna?.offsetsM.get(frequencyKey(systemOf(id), band));
    return offset ? { x: offset[0], y: offset[1], z: offset[2] } : null;
  }

  /**
   * From the reference point of a receiver antenna, named as in a RINEX header. As in the IGS, a radome that was not
   * calibrated counts as none, and a band that was not takes the values of the nearer of GPS L1 and L2.
   */
  receiverOffsetM(type: string, system: GnssSystem, band: number): Enu | null {
    const [model, radome = "NONE"] = type.trim().toUpperCase().split(/\s+/);
    const offsetsM = (this.byName.get(`${model} ${radome}`) ?? this.byName.get(`${model} NONE`))?.at(-1)?.offsetsM;
    const isUpperBand = band === 1 || band === 4 || (system === "C" && band === 2);
    const offset = offsetsM?.get(frequencyKey(system, band)) ?? offsetsM?.get(frequencyKey("G", isUpperBand ? 1 : 2));
    return offset ? { north: offset[0], east: offset[1], up: offset[2] } : null;
  }
}
