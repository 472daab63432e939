import type { GnssSystem } from "../../gnss/satellites.ts";
import { BEIDOU_OFFSET_S, DAY_S, type GpsTime, gpsTime, gpsToUtc, leapSeconds, WEEK_S } from "../../gnss/time.ts";

const MOSCOW_OFFSET_S = 3 * 3600;
const GLONASS_DAY_UNKNOWN = 7;
/** GLONASS tags hold the day of the week above 27 bits of milliseconds. */
const GLONASS_DAY_UNIT = 2 ** 27;

/** The instant nearest to `near` that lies `offsetS` into a period, counting periods from the GPS epoch. */
export function nearestInstant(offsetS: number, periodS: number, near: GpsTime): GpsTime {
  return gpsTime(Math.round((near - offsetS) / periodS) * periodS + offsetS);
}

/** GPS time minus the system's own, around `near`. GLONASS keeps Moscow time, leap seconds included. */
export function systemOffsetS(system: GnssSystem, near: GpsTime): number {
  if (system === "R") return leapSeconds(gpsToUtc(near)) - MOSCOW_OFFSET_S;
  return system === "C" ? BEIDOU_OFFSET_S : 0;
}

/** The instant of a message's time tag that is nearest to `near`, or null if the tag is out of range. */
export function timeOfTag(system: GnssSystem, tag: number, near: GpsTime): GpsTime | null {
  const day = system === "R" ? Math.floor(tag / GLONASS_DAY_UNIT) : 0;
  const milliseconds = tag - day * GLONASS_DAY_UNIT;
  if (milliseconds >= (system === "R" ? DAY_S + 1 : WEEK_S) * 1000) return null;
  const [periodS, dayStartS] = day === GLONASS_DAY_UNKNOWN ? [DAY_S, 0] : [WEEK_S, day * DAY_S];
  // Whole seconds first, so that every system's tag for one instant gives the very same number.
  const wholeS = dayStartS + Math.floor(milliseconds / 1000);
  const rough = nearestInstant(wholeS + systemOffsetS(system, near), periodS, near);
  return gpsTime(nearestInstant(wholeS + systemOffsetS(system, rough), periodS, rough) + (milliseconds % 1000) / 1000);
}

/** A legacy GLONASS message's milliseconds of the day, as a tag. */
export const glonassTagWithoutDay = (milliseconds: number): number =>
  GLONASS_DAY_UNKNOWN * GLONASS_DAY_UNIT + milliseconds;

/** The 30-bit tag of an MSM message. */
export function tagOfTime(system: GnssSystem, time: GpsTime): number {
  const ofWeekMs = Math.round((time - systemOffsetS(system, time)) * 1000) % (WEEK_S * 1000);
  if (system !== "R") return ofWeekMs;
  return Math.floor(ofWeekMs / (DAY_S * 1000)) * GLONASS_DAY_UNIT + (ofWeekMs % (DAY_S * 1000));
}
