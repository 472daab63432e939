// The UBX messages that give the date, which those with only a time of week need.
import { type GpsTime, gpsFromWeek, utcTime, utcToGps, WEEK_S } from "../../../gnss/time.ts";
import { UBX, type UbxMessage } from "./frames.ts";

/** The week of 2100. */
const LAST_WEEK = 6260;

/** Null for week 0, which a receiver gives until it has decoded the date. */
export const timeInWeek = (week: number, secondsOfWeek: number): GpsTime | null =>
  week > 0 && week < LAST_WEEK && secondsOfWeek > -1 && secondsOfWeek < WEEK_S + 1
    ? gpsFromWeek(week, secondsOfWeek)
    : null;

function calendarAt(payload: DataView, at: number): GpsTime | null {
  const [month, ...dayAndTime] = [2, 3, 4, 5, 6].map((offset) => payload.getUint8(at + offset));
  const time = utcToGps(utcTime(Date.UTC(payload.getUint16(at, true), month - 1, ...dayAndTime)));
  return timeInWeek(Math.floor(time / WEEK_S), time % WEEK_S);
}

/** To a few seconds, from NAV-PVT, NAV-SOL, NAV-TIMEGPS or NAV-TIMEUTC. Null unless its date and time are valid. */
export function ubxDate({ type, payload }: UbxMessage): GpsTime | null {
  const hasBits = (at: number, bits: number): boolean =>
    at < payload.byteLength && (payload.getUint8(at) & bits) === bits;
  if (type === UBX.navPvt && hasBits(11, 3)) return calendarAt(payload, 4);
  if (type === UBX.navTimeUtc && hasBits(19, 3)) return calendarAt(payload, 12);
  const hasWeek = (type === UBX.navTimeGps && hasBits(11, 3)) || (type === UBX.navSol && hasBits(11, 12));
  return hasWeek ? timeInWeek(payload.getInt16(8, true), payload.getUint32(0, true) / 1000) : null;
}
