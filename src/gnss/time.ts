/** Seconds since 1980-01-06 00:00 on the GPS scale, which has no leap seconds. Resolves 0.24 µs. */
export type GpsTime = number & { readonly scale: "GPS" };
/** Milliseconds since 1970 on the UTC scale, as `Date.now()` counts them. */
export type UtcTime = number & { readonly scale: "UTC" };

/** A date and time of day, on whichever scale the function that takes or returns it names. */
export interface Calendar {
  readonly year: number;
  readonly month: number;
  readonly day: number;
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
}

export const DAY_S = 86_400;
export const WEEK_S = 604_800;
/** GPS time minus BeiDou time. */
export const BEIDOU_OFFSET_S = 14;
const GPS_EPOCH_UNIX_S = 315_964_800;

/** The months (YYYYMM) that began one second late, from IERS Bulletin C. */
const LEAP_UNIX_S: readonly number[] = [
  198107, 198207, 198307, 198507, 198801, 199001, 199101, 199207, 199307, 199407, 199601, 199707, 199901, 200601,
  200901, 201207, 201507, 201701,
].map((month) => Date.UTC(Math.floor(month / 100), (month % 100) - 1) / 1000);

export const gpsTime = (seconds: number): GpsTime => seconds as GpsTime;
export const utcTime = (unixMs: number): UtcTime => unixMs as UtcTime;
export const addSeconds = (time: GpsTime, seconds: number): GpsTime => gpsTime(time + seconds);
/** The latest whole multiple of `stepS` at or before `time`. */
export const floorTime = (time: GpsTime, stepS: number): GpsTime => gpsTime(Math.floor(time / stepS) * stepS);

/** GPS time minus UTC, in seconds. */
export function leapSeconds(time: UtcTime): number {
  let count = LEAP_UNIX_S.length;
  while (count > 0 && time < LEAP_UNIX_S[count - 1] * 1000) count--;
  return count;
}

export function utcToGps(time: UtcTime): GpsTime {
  return gpsTime(time / 1000 - GPS_EPOCH_UNIX_S + leapSeconds(time));
}

export const gpsNow = (): GpsTime => utcToGps(utcTime(Date.now()));

/** Rounds to the microsecond. An inserted second reads as the first second of the next day, as in Unix time. */
export function gpsToUtc(time: GpsTime): UtcTime {
  const unixS = time + GPS_EPOCH_UNIX_S;
  let count = LEAP_UNIX_S.length;
  while (count > 0 && unixS - count < LEAP_UNIX_S[count - 1]) count--;
  return utcTime(Math.round((unixS - count) * 1e6) / 1000);
}

/** Reads a calendar date on the GPS scale. Fields may overflow: hour 24 is the next midnight. */
export function gpsFromCalendar({ year, month, day, hour, minute, second }: Calendar): GpsTime {
  return gpsTime(Date.UTC(year, month - 1, day, hour, minute) / 1000 - GPS_EPOCH_UNIX_S + second);
}

/** The calendar date on the GPS scale, with the day of the year counted from 1. */
export function gpsToCalendar(time: GpsTime): Calendar & { readonly dayOfYear: number } {
  const minuteStart = floorTime(time, 60);
  const date = new Date((minuteStart + GPS_EPOCH_UNIX_S) * 1000);
  const year = date.getUTCFullYear();
  return {
    year,
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    hour: date.getUTCHours(),
    minute: date.getUTCMinutes(),
    second: time - minuteStart,
    dayOfYear: Math.floor((date.getTime() - Date.UTC(year, 0)) / (DAY_S * 1000)) + 1,
  };
}

/** `week` is the full count since 1980, with no rollover. */
export const gpsFromWeek = (week: number, secondsOfWeek: number): GpsTime => gpsTime(week * WEEK_S + secondsOfWeek);

/**
 * The instant as UTC in ISO 8601, with milliseconds only where there are some: `2020-10-29T11:59:42Z`.
 * An inserted second is 23:59:60.
 */
export function formatUtc(time: GpsTime): string {
  const unixMs = Math.round((time + GPS_EPOCH_UNIX_S) * 1000);
  const isInserted = LEAP_UNIX_S.includes(Math.floor(unixMs / 1000) - leapSeconds(utcTime(unixMs - DAY_S * 1000)));
  if (isInserted) return formatUtc(addSeconds(time, -1)).replace(":59:59", ":59:60");
  const text = new Date(Math.round(gpsToUtc(gpsTime(unixMs / 1000 - GPS_EPOCH_UNIX_S)))).toISOString();
  // Unlike `replace`, this gives a flat string. One of any other kind takes a whole answer off JSON.stringify's fast path.
  return text.split(".000").join("");
}
