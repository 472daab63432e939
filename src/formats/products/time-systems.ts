import {
  addSeconds,
  BEIDOU_OFFSET_S,
  DAY_S,
  type GpsTime,
  gpsTime,
  gpsToUtc,
  utcTime,
  utcToGps,
} from "../../gnss/time.ts";
import { checkedTime } from "../io/columns.ts";

/** GPS time minus each scale; null for those with leap seconds. In files, `GLO` is UTC, without Moscow's three hours. */
const OFFSETS_S = {
  GPS: 0,
  GAL: 0,
  QZS: 0,
  IRN: 0,
  BDT: BEIDOU_OFFSET_S,
  BDS: BEIDOU_OFFSET_S,
  TAI: -19,
  UTC: null,
  GLO: null,
};
const GPS_EPOCH_UNIX_MS = gpsToUtc(gpsTime(0));

/** A time scale as RINEX and SP3 name it. */
export type TimeSystem = keyof typeof OFFSETS_S;

export const isTimeSystem = (name: string): name is TimeSystem => Object.hasOwn(OFFSETS_S, name);

/** `written` is a date of that time system that was read as if it were GPS time, as `timeAt` does. */
export function toGpsScale(written: GpsTime, system: TimeSystem): GpsTime {
  const offsetS = OFFSETS_S[system];
  return offsetS === null ? utcToGps(utcTime(GPS_EPOCH_UNIX_MS + written * 1000)) : addSeconds(written, offsetS);
}

/** The midnight that begins a day of the year, counted from 1, or null if there is no such day. */
export function dayOfYearTime(year: number, dayOfYear: number): GpsTime | null {
  const newYear = checkedTime({ year, month: 1, day: 1, hour: 0, minute: 0, second: 0 });
  return newYear === null || dayOfYear < 1 || dayOfYear > 366 ? null : addSeconds(newYear, (dayOfYear - 1) * DAY_S);
}
