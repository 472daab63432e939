import type { Ecef, Enu } from "./frames.ts";
import { type GnssSystem, type SatelliteId, systemOf } from "./satellites.ts";
import { mix, seriesByKey } from "./series.ts";
import type { GpsTime } from "./time.ts";

/** What an antenna adds to the range, at even steps of zenith or nadir angle from zero, averaged over azimuth. */
export interface AntennaPattern {
  readonly stepRad: number;
  readonly valuesM: readonly number[];
}

/** One band's mean phase centre, and the variation about it. A satellite's north, east and up are its body x, y and z. */
export interface PhaseCentre {
  readonly offsetM: Enu;
  readonly pattern?: AntennaPattern;
}

/** The calibration of one antenna. */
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
  /** By the same keys. */
  readonly patterns?: ReadonlyMap<string, AntennaPattern>;
}

const frequencyKey = (system: GnssSystem, band: number): string => `${system}0${band}`;

function centreOn(antenna: Antenna | undefined, key: string): PhaseCentre | null {
  const offset = antenna?.offsetsM.get(key);
  if (!offset) return null;
  return { offsetM: { north: offset[0], east: offset[1], up: offset[2] }, pattern: antenna?.patterns?.get(key) };
}

/** Linear between the pattern's values, and constant beyond the last. */
export function patternM(pattern: AntennaPattern | undefined, angleRad: number): number {
  if (!pattern) return 0;
  const { valuesM, stepRad } = pattern;
  const steps = Math.min(valuesM.length - 1, angleRad / stepRad);
  return mix(valuesM[Math.floor(steps)], valuesM[Math.ceil(steps)], steps % 1);
}

/** The phase centre of the combination `first + secondShare · (first − second)`. */
export function combinedCentre(first: PhaseCentre, second: PhaseCentre | null, secondShare: number): PhaseCentre {
  if (!second) return first;
  const along = (axis: keyof Enu): number => mix(first.offsetM[axis], second.offsetM[axis], -secondShare);
  const { stepRad = 0, valuesM } = first.pattern ?? {};
  const mixedM = valuesM?.map((valueM, step) => mix(valueM, patternM(second.pattern, step * stepRad), -secondShare));
  return {
    offsetM: { east: along("east"), north: along("north"), up: along("up") },
    pattern: mixedM && { stepRad, valuesM: mixedM },
  };
}

/** Looks antennas up. What is not listed gives null, never zero, so that the caller can report it. */
export class Antennas {
  private readonly byName: Map<string, Antenna[]>;

  constructor(antennas: readonly Antenna[]) {
    this.byName = seriesByKey(
      antennas.filter(({ vehicle, serial }) => vehicle || !serial),
      ({ vehicle, serial, type }) => (vehicle ? serial : type),
      ({ from }) => from ?? 0,
    );
  }

  get isEmpty(): boolean {
    return this.byName.size === 0;
  }

  /** From the centre of mass of the vehicle that had this id at `time`, in its body axes: z points at the Earth. */
  satelliteCentre(id: SatelliteId, band: number, time: GpsTime): PhaseCentre | null {
    const antenna = this.byName.get(id)?.findLast(({ from, to }) => (from ?? time) <= time && time <= (to ?? time));
    return centreOn(antenna, frequencyKey(systemOf(id), band));
  }

  /** The same offset, by body axis. */
  satelliteOffsetM(id: SatelliteId, band: number, time: GpsTime): Ecef | null {
    const offsetM = this.satelliteCentre(id, band, time)?.offsetM;
    return offsetM ? { x: offsetM.north, y: offsetM.east, z: offsetM.up } : null;
  }

  /**
   * From the reference point of a receiver antenna, named as in a RINEX header. As in the IGS, a radome that was not
   * calibrated counts as none, and a band that was not takes the values of the nearer of GPS L1 and L2.
   */
  receiverCentre(type: string, system: GnssSystem, band: number): PhaseCentre | null {
    const [model, radome = "NONE"] = type.trim().toUpperCase().split(/\s+/);
    const antenna = (this.byName.get(`${model} ${radome}`) ?? this.byName.get(`${model} NONE`))?.at(-1);
    const isUpperBand = band === 1 || band === 4 || (system === "C" && band === 2);
    return centreOn(antenna, frequencyKey(system, band)) ?? centreOn(antenna, frequencyKey("G", isUpperBand ? 1 : 2));
  }
}
