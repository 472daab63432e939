import { DAY_S, formatUtc, type GpsTime, WEEK_S } from "./time.ts";

/** GPS broadcasts its week in ten bits. */
const ROLLOVER_WEEKS = 1024;
const NEAR_S = 2 * DAY_S;

/** Some data, named as the subject of a sentence, and times that they cover. */
export type Dated = readonly [subject: string, times: readonly GpsTime[]];

/** What to say if two sets of data that should be of one day lie 1024 weeks apart, either way round. Otherwise null. */
export function rolloverBetween([subject, times]: Dated, [otherSubject, otherTimes]: Dated): string | null {
  const [first, last] = [times[0], times[times.length - 1]];
  const meets = (weeks: number): GpsTime | undefined =>
    otherTimes.find((time) => time - weeks * WEEK_S >= first - NEAR_S && time - weeks * WEEK_S <= last + NEAR_S);
  if (meets(0) !== undefined) return null;
  for (const weeks of [1, -1, 2, -2].map((count) => count * ROLLOVER_WEEKS)) {
    const other = meets(weeks);
    if (other === undefined) continue;
    const [day, otherDay] = [first, other].map((time) => formatUtc(time).slice(0, 10));
    return (
      `${subject} are of ${day} and ${otherSubject} of ${otherDay}, ${Math.abs(weeks)} weeks apart, which is a GPS week ` +
      "rollover: update the receiver or converter that gave the wrong date, or correct the dates in its file"
    );
  }
  return null;
}
