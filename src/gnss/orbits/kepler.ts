import { EARTH_ROTATION_RAD_S, RAD_PER_DEG, SPEED_OF_LIGHT_M_S } from "../constants.ts";
import type { KeplerEphemeris, SatelliteState } from "../ephemeris.ts";
import type { Ecef } from "../frames.ts";
import { BEIDOU_OFFSET_S, type GpsTime, WEEK_S } from "../time.ts";

// Each system fits its ephemerides with its own constants.
const GPS_GM_M3_S2 = 3.986005e14;
const GALILEO_BEIDOU_GM_M3_S2 = 3.986004418e14;
const BEIDOU_ROTATION_RAD_S = 7.292115e-5;
const GEO_TILT_RAD = 5 * RAD_PER_DEG;

/** Between the medium orbits' 5,283 and the geosynchronous ones' 6,493. */
const HIGH_ORBIT_SQRT_M = 6000;
/** Between the geostationary orbits' few degrees, in their tilted frame, and the inclined ones' 55. */
const LOW_INCLINATION_RAD = 30 * RAD_PER_DEG;

type OrbitShape = Pick<KeplerEphemeris, "id" | "sqrtSemiMajorAxisSqrtM" | "inclinationRad">;

/** Told from the orbit itself, since BeiDou's numbers have been reassigned. */
export const isBeidouGeo = ({ id, sqrtSemiMajorAxisSqrtM, inclinationRad }: OrbitShape): boolean =>
  id[0] === "C" && sqrtSemiMajorAxisSqrtM > HIGH_ORBIT_SQRT_M && Math.abs(inclinationRad) < LOW_INCLINATION_RAD;

/** Newton's method on Kepler's equation. Three passes settle any navigation satellite's orbit. */
function eccentricAnomalyRad(meanRad: number, eccentricity: number): number {
  let anomalyRad = meanRad;
  for (let pass = 0; pass < 8; pass++) {
    const stepRad =
      (meanRad - anomalyRad + eccentricity * Math.sin(anomalyRad)) / (1 - eccentricity * Math.cos(anomalyRad));
    anomalyRad += stepRad;
    if (Math.abs(stepRad) < 1e-7) break;
  }
  return anomalyRad;
}

/** Geostationary elements refer to a frame that is tilted by 5° and stopped turning at toe (BDS-SIS-ICD-B1I 5.2.4.12). */
function fromGeoFrame({ x, y, z }: Ecef, turnRad: number): Ecef {
  const levelY = y * Math.cos(GEO_TILT_RAD) - z * Math.sin(GEO_TILT_RAD);
  return {
    x: x * Math.cos(turnRad) + levelY * Math.sin(turnRad),
    y: levelY * Math.cos(turnRad) - x * Math.sin(turnRad),
    z: y * Math.sin(GEO_TILT_RAD) + z * Math.cos(GEO_TILT_RAD),
  };
}

/** The I/NAV clock is for E1 with E5b. The two group delays move it to E1 with E5a, as in F/NAV and precise products. */
function clockPolynomialS(orbit: KeplerEphemeris, time: GpsTime): number {
  const sinceS = time - orbit.toc;
  const pairShiftS = orbit.message === "INAV" ? orbit.groupDelayS - orbit.secondGroupDelayS : 0;
  return orbit.clockBiasS + sinceS * (orbit.clockDriftSPerS + sinceS * orbit.clockDriftRateSPerS2) + pairShiftS;
}

/** IS-GPS-200 table 20-IV. In every system, the clock of L1, E1 or B1I alone is `clockS` minus `groupDelayS`. */
export function keplerState(orbit: KeplerEphemeris, time: GpsTime): SatelliteState {
  const { id, eccentricity, sqrtSemiMajorAxisSqrtM: rootAxis } = orbit;
  const isBeidou = id[0] === "C";
  const rootGm = Math.sqrt(isBeidou || id[0] === "E" ? GALILEO_BEIDOU_GM_M3_S2 : GPS_GM_M3_S2);
  const sinceS = time - orbit.toe;
  const axisM = rootAxis * rootAxis;
  const meanRad = orbit.meanAnomalyRad + (rootGm / (axisM * rootAxis) + orbit.meanMotionDeltaRadS) * sinceS;
  const anomalyRad = eccentricAnomalyRad(meanRad, eccentricity);
  const sinAnomaly = Math.sin(anomalyRad);
  const cosAnomaly = Math.cos(anomalyRad);

  const argumentRad =
    Math.atan2(Math.sqrt(1 - eccentricity * eccentricity) * sinAnomaly, cosAnomaly - eccentricity) + orbit.perigeeRad;
  const sin2 = Math.sin(2 * argumentRad);
  const cos2 = Math.cos(2 * argumentRad);
  const latitudeRad = argumentRad + orbit.cusRad * sin2 + orbit.cucRad * cos2;
  const radiusM = axisM * (1 - eccentricity * cosAnomaly) + orbit.crsM * sin2 + orbit.crcM * cos2;
  const inclinationRad =
    orbit.inclinationRad + orbit.inclinationRateRadS * sinceS + orbit.cisRad * sin2 + orbit.cicRad * cos2;

  const isGeo = isBeidouGeo(orbit);
  const spinRadS = isBeidou ? BEIDOU_ROTATION_RAD_S : EARTH_ROTATION_RAD_S;
  const toeOfWeekS = (orbit.toe - (isBeidou ? BEIDOU_OFFSET_S : 0)) % WEEK_S;
  const nodeRad = orbit.nodeRad + orbit.nodeRateRadS * sinceS - spinRadS * (toeOfWeekS + (isGeo ? 0 : sinceS));
  const alongNodeM = radiusM * Math.cos(latitudeRad);
  const acrossNodeM = radiusM * Math.sin(latitudeRad);
  const levelM = acrossNodeM * Math.cos(inclinationRad);
  const sinNode = Math.sin(nodeRad);
  const cosNode = Math.cos(nodeRad);
  const positionM = {
    x: alongNodeM * cosNode - levelM * sinNode,
    y: alongNodeM * sinNode + levelM * cosNode,
    z: acrossNodeM * Math.sin(inclinationRad),
  };

  const relativityS = (-2 * rootGm * rootAxis * eccentricity * sinAnomaly) / (SPEED_OF_LIGHT_M_S * SPEED_OF_LIGHT_M_S);
  return {
    positionM: isGeo ? fromGeoFrame(positionM, spinRadS * sinceS) : positionM,
    clockS: clockPolynomialS(orbit, time) + relativityS,
    healthy: orbit.healthy,
  };
}
