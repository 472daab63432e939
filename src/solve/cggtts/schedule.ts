import { utcFromMjd } from "../../formats/cggtts/model.ts";
import { type GpsTime, gpsToUtc, utcTime, utcToGps } from "../../gnss/time.ts";

export const TRACK_S = 780;
const SPACING_MS = 16 * 60_000;
const TRACKS_PER_CYCLE = 89;
/** The satellites come round four minutes earlier each day, and the schedule with them. */
const CYCLE_MS = 1436 * 60_000;
const FIRST_START = utcFromMjd(50_722, 120);

/** The start of the BIPM's track in which `time` falls, or null between tracks. */
export function trackStart(time: GpsTime): GpsTime | null {
  const now = gpsToUtc(time);
  const cycleStart = FIRST_START + Math.floor((now - FIRST_START) / CYCLE_MS) * CYCLE_MS;
  const track = Math.floor((now - cycleStart) / SPACING_MS);
  const start = cycleStart + track * SPACING_MS;
  return track < TRACKS_PER_CYCLE && now - start < TRACK_S * 1000 ? utcToGps(utcTime(start)) : null;
}
