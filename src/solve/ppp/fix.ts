import { NS_PER_METER } from "../../gnss/constants.ts";
import { type Dop, dilution } from "../../gnss/dop.ts";
import { type Direction, type Ecef, type Enu, type Geodetic, Site } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { dot } from "../../gnss/vectors.ts";
import type { SatelliteSource } from "../ranging/satellite-source.ts";
import type { Measurement } from "./measurements.ts";
import type { States } from "./states.ts";

/** `static` estimates one position for all epochs. `fixed` takes it as known, for timing. */
export type PppMode = "mobile" | "static" | "fixed";

export interface PppSatellite extends Direction {
  readonly id: SatelliteId;
  /** The receiver's clock as this satellite gives it: the solution's, plus the error found in this one's range. */
  readonly clockNs: number;
  readonly hasPhase: boolean;
  /** The model that served its delay. */
  readonly ionosphereSource: string;
  /** The estimated errors of the served delay, and of the orbit and clock. */
  readonly ionosphereErrorM: number;
  readonly rangeErrorM: number;
}

export interface PppFix {
  /** The receiver's time tag. */
  readonly time: GpsTime;
  /** In the orbits' frame, which is ITRF at the date of the epoch, and free of tides. */
  readonly markerM: Ecef;
  readonly place: Geodetic;
  /** One standard deviation on each axis. */
  readonly sigmaM: Enu;
  /** From Doppler. Null without it. */
  readonly velocityMS: Enu | null;
  /** Receiver clock minus the time scale, which is GPS's once a GPS satellite has been used. */
  readonly clockNs: number;
  readonly timeScale: "GPS" | "Galileo";
  readonly sigmaNs: number;
  /** Galileo minus GPS, with the receiver's own share. Null unless both were used. */
  readonly systemBiasNs: number | null;
  /** The wet zenith delay beyond the climatology's. */
  readonly wetDelayM: number;
  readonly satellites: readonly PppSatellite[];
  /** Those whose code was rejected, and those whose phase slipped without a flag. */
  readonly excluded: readonly SatelliteId[];
  readonly slips: readonly SatelliteId[];
  /** The satellites to spare that agree with the solution. */
  readonly checks: number;
  /** Do not use the fix: the satellites disagree, or are too few to check each other. */
  readonly alarm: boolean;
  readonly orbits: SatelliteSource["kind"];
  readonly dop: Dop;
}

type Known = Pick<PppFix, "time" | "excluded" | "slips" | "checks" | "alarm" | "orbits">;

/** The DOP of satellites that fix nothing by themselves. */
const NO_DOP: Dop = { gdop: 99, pdop: 99, hdop: 99, vdop: 99, tdop: 99 };

/** The fix that the states hold. */
export function fixOf(
  states: States,
  used: readonly Measurement[],
  mode: PppMode,
  velocityMS: Ecef | undefined,
  { time, excluded, slips, checks, alarm, orbits }: Known,
): PppFix {
  const { kalman, position, clock, systemBias } = states;
  const markerM = states.markerM();
  const site = Site.fromEcef(markerM);
  const local = (along: (axis: Ecef) => number): Enu => ({
    east: along(site.east),
    north: along(site.north),
    up: along(site.up),
  });
  const rowsM2 = position.map((row) => states.markerM((column) => kalman.covariance(row, column)));
  const sigmaAlongM = (axis: Ecef): number =>
    Math.sqrt(Math.max(0, dot(axis, { x: dot(rowsM2[0], axis), y: dot(rowsM2[1], axis), z: dot(rowsM2[2], axis) })));
  // Until GPS has been seen, the bias between the systems is unknown, and only Galileo's time can be given.
  const parts = systemBias && !states.hasGps ? [clock, systemBias] : [clock];
  const clockNs = parts.reduce((sumM, state) => sumM + kalman.value(state), 0) * NS_PER_METER;
  const clockM2 = parts.flatMap((a) => parts.map((b) => kalman.covariance(a, b))).reduce((a, b) => a + b);
  const hasBoth = new Set(used.map(({ signal }) => signal.id[0])).size > 1;
  const satellites = used.map((each): PppSatellite => {
    const { range, clockNoise, ambiguity } = states.arcOf(each);
    const rangeErrorM = kalman.value(range) + kalman.value(clockNoise);
    return {
      id: each.signal.id,
      azimuthRad: each.terms.azimuthRad,
      elevationRad: each.terms.elevationRad,
      clockNs: clockNs + rangeErrorM * NS_PER_METER,
      hasPhase: ambiguity !== null,
      ionosphereSource: each.ionosphere.source,
      ionosphereErrorM: states.ionosphereErrorM(each),
      rangeErrorM,
    };
  });
  return {
    time,
    excluded,
    slips,
    checks,
    alarm,
    orbits,
    markerM,
    place: { latRad: site.latRad, lonRad: site.lonRad, heightM: site.heightM },
    sigmaM: local(sigmaAlongM),
    velocityMS: velocityMS ? local((axis) => dot(axis, velocityMS)) : null,
    clockNs,
    timeScale: states.hasGps ? "GPS" : "Galileo",
    sigmaNs: Math.sqrt(clockM2) * NS_PER_METER,
    systemBiasNs: systemBias && hasBoth ? kalman.value(systemBias) * NS_PER_METER : null,
    wetDelayM: kalman.value(states.wet),
    satellites,
    dop: dilution(satellites, mode === "fixed" ? mode : "mobile") ?? NO_DOP,
  };
}
