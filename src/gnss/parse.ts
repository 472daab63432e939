// Times and satellite ids as people type them.
import { type GnssSystem, type SatelliteId, satelliteId } from "./satellites.ts";
import { addSeconds, type GpsTime, gpsFromCalendar, utcTime, utcToGps } from "./time.ts";

/** The forms that `parseTime` reads, for error messages. */
export const TIME_HINT = "an ISO 8601 time such as 2020-10-29T12:00:00Z, or Unix time, from 1980 to 2099";
/** The forms that `parseSatelliteId` reads, for error messages. */
export const SATELLITE_HINT = "a satellite such as G05, E11, C20 or R07, or a GPS number from 1 to 32";

const LAST_UNIX_S = Date.UTC(2100, 0) / 1000;
const UNIX_TIME = /^\d{9,13}(\.\d+)?$/;
/** A space stands for the offset's `+`, which an unescaped URL turns into one. */
const ISO_TIME =
  /^(\d{4})[-/]?(\d\d)[-/]?(\d\d)(?:(?:T| +)(\d\d?):?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?)?(?: *(Z|UTC|GMT|GPST?)| *([-+ ])(\d\d)(?::?([0-5]\d))?)?$/i;
const PLAIN_SATELLITE = /^[GECRJIS](?!00)\d\d$/;
const SATELLITE = /^([A-Z]*)[ _-]*(\d{1,3})$/;
const SYSTEM_NAMES: Readonly<Record<string, GnssSystem>> = {
  GPS: "G",
  GAL: "E",
  GALILEO: "E",
  BDS: "C",
  BEIDOU: "C",
  GLO: "R",
  GLONASS: "R",
  QZS: "J",
  QZSS: "J",
  IRNSS: "I",
  NAVIC: "I",
  SBAS: "S",
};
/** Android and the signal specifications number these by PRN: the first, the last, and what RINEX takes off. */
const PRN_RANGES: Readonly<Record<string, readonly number[]>> = { J: [193, 202, 192], S: [120, 158, 100] };

function fromUnix(unixS: number): GpsTime | null {
  const time = utcToGps(utcTime(unixS * 1000));
  return time >= 0 && unixS < LAST_UNIX_S ? time : null;
}

function fromIso(match: RegExpExecArray): GpsTime | null {
  const [year, month, day, hour, minute] = [+match[1], +match[2], +match[3], +(match[4] ?? 0), +(match[5] ?? 0)];
  const second = +(match[6]?.replace(",", ".") ?? 0);
  const offsetS = (match[8] === "-" ? -60 : 60) * (60 * +(match[9] ?? 0) + +(match[10] ?? 0));
  const isDate = year >= 1980 && month >= 1 && month <= 12 && day >= 1;
  if (!isDate || Date.UTC(year, month - 1, day) >= Date.UTC(year, month)) return null;
  if (minute > 59 || second >= 61 || (hour > 23 && hour + minute + second !== 24) || Math.abs(offsetS) > 14 * 3600) {
    return null;
  }
  // The seconds go on last, so that 23:59:60 is the inserted second.
  const minuteStart = fromUnix(Date.UTC(year, month - 1, day, hour, minute) / 1000 - offsetS);
  if (minuteStart === null) return null;
  const isGpsScale = match[7]?.toUpperCase().startsWith("GPS");
  return isGpsScale ? gpsFromCalendar({ year, month, day, hour, minute, second }) : addSeconds(minuteStart, second);
}

/**
 * Reads ISO 8601 (UTC unless it has an offset or ends in `GPS`), or Unix time in seconds or milliseconds.
 * Null if it is neither, or falls outside 1980 to 2099.
 * @example parseTime("2020-10-29 13:00+01:00")
 */
export function parseTime(value: string | number): GpsTime | null {
  const text = String(value).trim();
  if (UNIX_TIME.test(text)) return fromUnix(+text < LAST_UNIX_S ? +text : +text / 1000);
  const match = text.length < 64 ? ISO_TIME.exec(text) : null;
  return match && fromIso(match);
}

/** Reads `G05`, `g5`, `GPS 5`, `5`, `J193` or `S131`. Null for a bare number above 32, since receivers number other systems differently. */
export function parseSatelliteId(value: string | number): SatelliteId | null {
  if (typeof value === "string" && PLAIN_SATELLITE.test(value)) return value;
  const match = SATELLITE.exec(String(value).trim().toUpperCase());
  if (!match) return null;
  const name = match[1];
  const prn = +match[2];
  if (name === "" || name === "PRN") return prn >= 1 && prn <= 32 ? satelliteId("G", prn) : null;
  const system = name.length === 1 && "GECRJIS".includes(name) ? (name as GnssSystem) : SYSTEM_NAMES[name];
  const [first, last, offset] = PRN_RANGES[system] ?? [];
  if (prn >= first && prn <= last) return satelliteId(system, prn - offset);
  return system && prn >= 1 && prn <= 99 ? satelliteId(system, prn) : null;
}
