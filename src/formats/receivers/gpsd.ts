// The TPV and SKY reports that gpsd sends to a watching client, one JSON object a line.
import type { SatelliteId } from "../../gnss/satellites.ts";
import { utcTime } from "../../gnss/time.ts";
import { isOnEarth, type Position, skyDirection, type UsedSatellite } from "./fix.ts";
import { satelliteKey } from "./nmea/numbers.ts";
import { ubxSatellite } from "./ubx/signals.ts";

export type GpsdReport = Readonly<Record<string, unknown>>;

export const looksLikeGpsd = (head: string): boolean =>
  /^[^{\n]{0,100}\{.*"class" *: *"(VERSION|DEVICES?|WATCH|TPV|SKY)"/m.test(head);

const numberOf = (value: unknown): number => (typeof value === "number" ? value : Number.NaN);
const isObject = (value: unknown): value is GpsdReport => typeof value === "object" && value !== null;

/** Whether the line holds JSON, alone or behind a time stamp such as `gpspipe -t` writes. */
export const holdsJson = (line: string): boolean => /^[^{$]{0,100}\{\s*"\w+"\s*:/.test(line);

/** Null for a line that is no report. */
export function gpsdReport(line: string): GpsdReport | null {
  try {
    const report: unknown = JSON.parse(line.slice(line.indexOf("{")));
    return isObject(report) && typeof report.class === "string" ? report : null;
  } catch {
    return null;
  }
}

/** Null unless the report is one of a fix with its time. */
export function gpsdPosition(report: GpsdReport): Position | null {
  const place = { latDeg: numberOf(report.lat), lonDeg: numberOf(report.lon) };
  const timeMs = typeof report.time === "string" ? Date.parse(report.time) : 1000 * numberOf(report.time);
  if (report.class !== "TPV" || !(numberOf(report.mode) >= 2) || !isOnEarth(place) || Number.isNaN(timeMs)) return null;
  // `alt` is above sea level, and all that gpsd gave before 3.20.
  const aboveSeaM = numberOf(report.altMSL ?? report.alt);
  const heightM = numberOf(report.altHAE ?? aboveSeaM + (numberOf(report.geoidSep) || 0));
  return { time: utcTime(timeMs), isDated: true, place, heightM: Number.isFinite(heightM) ? heightM : null };
}

/** `PRN` has meant different things over gpsd's versions, so it counts only where there is nothing better. */
const idOf = ({ gnssid, svid, PRN }: GpsdReport): SatelliteId | null =>
  gnssid === undefined ? satelliteKey(null, numberOf(PRN)) : ubxSatellite(numberOf(gnssid), numberOf(svid));

/** Null unless the report lists the sky. It has an entry for each signal, and a satellite is used if any is. */
export function gpsdUsed({ class: kind, satellites }: GpsdReport): UsedSatellite[] | null {
  if (kind !== "SKY" || !Array.isArray(satellites)) return null;
  const used = new Map<unknown, UsedSatellite>();
  for (const entry of satellites.filter(isObject).filter((each) => each.used === true)) {
    const id = idOf(entry);
    const direction = skyDirection(numberOf(entry.az), numberOf(entry.el));
    if (direction || (id && !used.has(id))) used.set(id ?? `${entry.gnssid} ${entry.PRN}`, { id, direction });
  }
  return [...used.values()];
}
