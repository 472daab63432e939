import type { Ecef } from "./frames.ts";
import type { SatelliteId } from "./satellites.ts";
import type { GpsTime } from "./time.ts";

interface Provenance {
  /** The stations that sent it, in a stream or a capture. Absent if it came from a navigation file. */
  readonly senders?: readonly string[];
}

/** A broadcast orbit and clock of GPS, Galileo, BeiDou or QZSS (IS-GPS-200 table 20-III). Times are on the GPS scale. */
export interface KeplerEphemeris {
  readonly kind: "kepler";
  readonly id: SatelliteId;
  readonly message: "LNAV" | "INAV" | "FNAV" | "D1" | "D2";
  readonly healthy: boolean;
  readonly issue: number;
  readonly toe: GpsTime;
  readonly toc: GpsTime;
  readonly clockBiasS: number;
  readonly clockDriftSPerS: number;
  readonly clockDriftRateSPerS2: number;
  /** GPS TGD, Galileo BGD(E1,E5a), BeiDou TGD1. */
  readonly groupDelayS: number;
  /** Galileo BGD(E1,E5b), BeiDou TGD2, else 0. */
  readonly secondGroupDelayS: number;
  readonly accuracyM: number;
  readonly sqrtSemiMajorAxisSqrtM: number;
  readonly eccentricity: number;
  readonly meanAnomalyRad: number;
  readonly meanMotionDeltaRadS: number;
  readonly perigeeRad: number;
  readonly inclinationRad: number;
  readonly inclinationRateRadS: number;
  /** At the start of the satellite's own system week. */
  readonly nodeRad: number;
  readonly nodeRateRadS: number;
  readonly cucRad: number;
  readonly cusRad: number;
  readonly cicRad: number;
  readonly cisRad: number;
  readonly crcM: number;
  readonly crsM: number;
}

/** A GLONASS broadcast state vector. */
export interface GlonassEphemeris {
  readonly kind: "glonass";
  readonly id: SatelliteId;
  readonly healthy: boolean;
  readonly toe: GpsTime;
  readonly channel: number;
  /** −τn. */
  readonly clockBiasS: number;
  /** γn. */
  readonly clockDriftSPerS: number;
  readonly positionM: Ecef;
  readonly velocityMS: Ecef;
  readonly accelerationMS2: Ecef;
}

export type Ephemeris = (KeplerEphemeris | GlonassEphemeris) & Provenance;

export interface SatelliteState {
  /** In the Earth-fixed frame of the instant asked for. */
  readonly positionM: Ecef;
  /** Satellite clock minus system time for the ionosphere-free signal, relativistic term included. Null if unknown. */
  readonly clockS: number | null;
  readonly healthy: boolean;
}

/** Where satellites are, from broadcast or precise orbits. */
export interface OrbitSource {
  readonly satellites: readonly SatelliteId[];
  /** Null where the source does not cover the satellite at that time. */
  stateAt(id: SatelliteId, time: GpsTime): SatelliteState | null;
}
