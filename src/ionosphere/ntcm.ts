// Equation numbers are those of the Galileo "NTCM G Ionospheric Model Description", issue 1.0.
import { DEG_PER_RAD, RAD_PER_DEG } from "../gnss/constants.ts";
import type { Direction, Site } from "../gnss/frames.ts";
import type { IonosphereModel, SlantTec } from "../gnss/model/ionosphere.ts";
import type { GalileoCoefficients } from "../gnss/products.ts";
import { DAY_S, type GpsTime, gpsToUtc } from "../gnss/time.ts";
import { piercePoint, shellMapping } from "./shell.ts";

const SHELL_HEIGHT_M = 450e3;
const ZENITH_FACTOR = 0.9782;
const POLE_SIN_LAT = Math.sin(79.74 * RAD_PER_DEG);
const POLE_COS_LAT = Math.cos(79.74 * RAD_PER_DEG);
const POLE_LON_RAD = -71.78 * RAD_PER_DEG;
const DAY_MS = DAY_S * 1000;
const SIGMA_FLOOR_TECU = 2;
const SIGMA_SHARE = 0.3;

/** What depends on the date alone. */
interface Season {
  readonly unixDay: number;
  readonly sinDeclination: number;
  readonly cosDeclination: number;
  readonly factor: number;
}

let lastSeason: Season | undefined;

function seasonOn(unixDay: number): Season {
  if (lastSeason?.unixDay === unixDay) return lastSeason;
  const dayOfYear = unixDay - Date.UTC(new Date(unixDay * DAY_MS).getUTCFullYear(), 0, 0) / DAY_MS;
  const declinationRad = 23.44 * RAD_PER_DEG * Math.sin(0.9856 * RAD_PER_DEG * (dayOfYear - 80.7)); // Eq. 28
  const radPerDay = (2 * Math.PI) / 365.25;
  lastSeason = {
    unixDay,
    sinDeclination: Math.sin(declinationRad),
    cosDeclination: Math.cos(declinationRad),
    // Eq. 8
    factor: 1 + 0.21289 * Math.cos(radPerDay * (dayOfYear - 18)) - 0.15414 * Math.cos(2 * radPerDay * (dayOfYear - 6)),
  };
  return lastSeason;
}

/** The bracket of eq. 4: a daily wave that peaks at 14:00, with its second and third harmonics. */
function dailyWave(localTimeRad: number): number {
  const cos1 = Math.cos(localTimeRad);
  const sin1 = Math.sin(localTimeRad);
  const cos2 = 2 * cos1 * cos1 - 1;
  const sin2 = 2 * sin1 * cos1;
  const sincePeak = -(Math.sqrt(3) * cos1 + sin1) / 2;
  return (
    0.92519 * sincePeak +
    0.16951 * cos2 +
    0.00443 * sin2 +
    0.06626 * (cos2 * cos1 - sin2 * sin1) +
    0.00899 * (sin2 * cos1 + cos2 * sin1)
  );
}

/** The activity level Az, in solar flux units, from Galileo's broadcast coefficients (eq. 2). */
export function effectiveIonisation([a0, a1, a2]: GalileoCoefficients): number {
  return Math.sqrt(a0 * a0 + 1633.33 * a1 * a1 + 4_802_000 * a2 * a2 + 3266.67 * a0 * a2);
}

/** Vertical TEC (eq. 3). It is linear in `az`, the activity level. */
export function ntcmVerticalTecu(latRad: number, lonRad: number, time: GpsTime, az: number): number {
  const days = gpsToUtc(time) / DAY_MS;
  const { unixDay, sinDeclination, cosDeclination, factor } = seasonOn(Math.floor(days));
  const sinLat = Math.sin(latRad);
  const cosLat = Math.cos(latRad);

  const cosNoonZenith = cosLat * cosDeclination + sinLat * sinDeclination;
  const amplitude = cosNoonZenith - (2 / Math.PI) * latRad * sinDeclination; // Eq. 30
  const localTime = cosNoonZenith + 0.4 + amplitude * dailyWave(2 * Math.PI * (days - unixDay) + lonRad);

  const sinMagnetic = Math.min(1, sinLat * POLE_SIN_LAT + cosLat * POLE_COS_LAT * Math.cos(lonRad - POLE_LON_RAD));
  const magneticDeg = Math.asin(Math.max(-1, sinMagnetic)) * DEG_PER_RAD; // Eq. 31
  const geomagnetic = 1 - 0.38439 * Math.cos(magneticDeg * RAD_PER_DEG); // Eq. 11
  const north = (magneticDeg - 16) / 12;
  const south = (magneticDeg + 10) / 13;
  const crests = 1 + 1.14023 * Math.exp(-0.5 * north * north) + 1.20556 * Math.exp(-0.5 * south * south); // Eq. 12

  return localTime * factor * geomagnetic * crests * (1.41808 + 0.13985 * az);
}

/**
 * Galileo's light broadcast model.
 * @example new NtcmG(effectiveIonisation([66.25, -0.164, -0.0025])).slant(site, direction, time)
 */
export class NtcmG implements IonosphereModel {
  readonly name = "ntcm";
  readonly az: number;

  constructor(az: number) {
    this.az = az;
  }

  slant(site: Site, direction: Direction, time: GpsTime): SlantTec {
    const point = piercePoint(site, direction, SHELL_HEIGHT_M);
    // Eq. 26 takes an arcsine, which reflects a point beyond the pole. The published vectors do so too.
    const lonRad = site.lonRad + Math.asin(Math.sin(point.lonRad - site.lonRad));
    const verticalTecu = ntcmVerticalTecu(point.latRad, lonRad, time, this.az);
    const mapping = shellMapping(direction.elevationRad, SHELL_HEIGHT_M, ZENITH_FACTOR);
    return {
      tecu: mapping * verticalTecu,
      sigmaTecu: mapping * (SIGMA_FLOOR_TECU + SIGMA_SHARE * verticalTecu),
      source: this.name,
    };
  }
}
