import { addSeconds, formatUtc, type GpsTime, gpsNow, WEEK_S } from "../../gnss/time.ts";

/** GPS broadcasts its week in ten bits, so old firmware dates its fixes a whole number of these spans early. */
export const ROLLOVER_S = 1024 * WEEK_S;

/** The warning for a time that is old enough to come from such firmware, where no data serve it. Null for any other. */
export function rolloverWarning(time: GpsTime, now: GpsTime = gpsNow()): string | null {
  const rollovers = Math.floor((now - time + WEEK_S) / ROLLOVER_S);
  if (rollovers < 1) return null;
  const [stated, meant] = [0, rollovers].map((count) => formatUtc(addSeconds(time, count * ROLLOVER_S)).slice(0, 10));
  return `${stated} may be a GPS week rollover: if the receiver means ${meant}, ${1024 * rollovers} weeks later, give that time`;
}
