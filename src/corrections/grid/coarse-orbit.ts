import { EARTH_ROTATION_RAD_S } from "../../gnss/constants.ts";
import type { Ecef } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";

/** A two-body orbit from one state vector. It gives directions to a few hundredths of a degree for hours. */
export interface CoarseOrbit {
  readonly id: SatelliteId;
  readonly healthy: boolean;
  /** GLONASS's frequency channel, where it is known. */
  readonly channel: number | null;
  readonly time: GpsTime;
  readonly positionM: Ecef;
  /** In the inertial frame that coincides with the Earth-fixed one at `time`. */
  readonly velocityMS: Ecef;
}

const GM_M3_S2 = 3.986004418e14;
/** From 12,000 to 50,000 km holds every navigation satellite. */
const AXIS_RANGE_M = [12e6, 50e6];
const MAX_ECCENTRICITY = 0.3;

const dot = (a: Ecef, b: Ecef): number => a.x * b.x + a.y * b.y + a.z * b.z;

/** The ellipse's size, and its eccentricity times the cosine and sine of the eccentric anomaly at the orbit's time. */
function shapeOf({ positionM, velocityMS }: CoarseOrbit): { axisM: number; eCos: number; eSin: number } {
  const radiusM = Math.sqrt(dot(positionM, positionM));
  const axisM = 1 / (2 / radiusM - dot(velocityMS, velocityMS) / GM_M3_S2);
  return { axisM, eCos: 1 - radiusM / axisM, eSin: dot(positionM, velocityMS) / Math.sqrt(GM_M3_S2 * axisM) };
}

/** Whether a navigation satellite could be in this orbit. Only then is `coarsePositionM` sure to be finite. */
export function isPlausible(orbit: CoarseOrbit): boolean {
  const { axisM, eCos, eSin } = shapeOf(orbit);
  return axisM > AXIS_RANGE_M[0] && axisM < AXIS_RANGE_M[1] && Math.hypot(eCos, eSin) < MAX_ECCENTRICITY;
}

/** The same vector, in the Earth-fixed frame of `laterS` later. */
export function turnWithEarth({ x, y, z }: Ecef, laterS: number): Ecef {
  const sin = Math.sin(EARTH_ROTATION_RAD_S * laterS);
  const cos = Math.cos(EARTH_ROTATION_RAD_S * laterS);
  return { x: x * cos + y * sin, y: y * cos - x * sin, z };
}

/** Lagrange's f and g functions, which unlike Keplerian elements hold for circular and equatorial orbits too. */
export function coarsePositionM(orbit: CoarseOrbit, time: GpsTime): Ecef {
  const { axisM, eCos, eSin } = shapeOf(orbit);
  const meanMotionRadS = Math.sqrt(GM_M3_S2 / axisM) / axisM;
  const sinceS = time - orbit.time;
  const meanRad = meanMotionRadS * sinceS;
  let sweptRad = meanRad;
  for (let pass = 0; pass < 3; pass++) {
    const sin = Math.sin(sweptRad);
    const cos = Math.cos(sweptRad);
    sweptRad -= (sweptRad - eCos * sin + eSin * (1 - cos) - meanRad) / (1 - eCos * cos + eSin * sin);
  }
  const f = 1 - (1 - Math.cos(sweptRad)) / (1 - eCos);
  const g = sinceS - (sweptRad - Math.sin(sweptRad)) / meanMotionRadS;
  const { positionM: r, velocityMS: v } = orbit;
  return turnWithEarth({ x: f * r.x + g * v.x, y: f * r.y + g * v.y, z: f * r.z + g * v.z }, sinceS);
}
