export type DateOrder = "day-first" | "month-first";

const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const DATE = /^(?:(\d{4})(\d\d)(\d\d)|(\d{1,4}|[a-z]{3,9})[-/., ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4}))(?!\d)(.*)$/i;
const CLOCK =
  /^[t_, ]+(\d{1,2}):?(\d\d)(?::?(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(?:z|utc|gmt|gpst?)? ?(?:([+-])(\d\d?):?(\d\d)?)?$/i;

const monthOf = (word: string): number =>
  /\d/.test(word) ? Number(word) : MONTHS.indexOf(word.slice(0, 3).toLowerCase()) + 1;

/** Year, month and day. Dates with dots put the day first wherever they are written. */
function dateFields(match: RegExpExecArray, order: DateOrder): [number, number, number] {
  const [a, b, c] = match[1] ? match.slice(1, 4) : match.slice(4, 7);
  if (/^\d{4}$/.test(a)) return [Number(a), monthOf(b), Number(c)];
  // A short year could stand at either end, unless a month's name or the clock after it shows that this is a date.
  const shortYear = c.length === 2 && /[a-z/.]/i.test(match[0].slice(0, 6));
  const year = c.length === 4 ? Number(c) : shortYear ? 1980 + ((Number(c) + 20) % 100) : Number.NaN;
  const dayFirst = /\d/.test(a) && (!/\d/.test(b) || match[0][a.length] === "." || order === "day-first");
  return dayFirst ? [year, monthOf(b), Number(a)] : [year, monthOf(a), Number(b)];
}

function secondsOfDay(text: string): number {
  if (text === "") return 0;
  const match = CLOCK.exec(text);
  if (!match) return Number.NaN;
  const [, hours, minutes, seconds = "0", half, sign, zoneHours = "0", zoneMinutes = "0"] = match;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === "pm" ? 12 : 0) : Number(hours);
  const second = Number(seconds.replace(",", "."));
  if (Number(hours) > 24 || Number(minutes) > 59 || second >= 61) return Number.NaN;
  const zoneS = (sign === "-" ? -60 : 60) * (Number(zoneHours) * 60 + Number(zoneMinutes));
  return hour * 3600 + Number(minutes) * 60 + second - zoneS;
}

/**
 * Seconds since 1970 of a date as tables spell it: ISO 8601, `29.10.2020 12:00`, `10/29/2020 1:05 PM`, `29 Oct 2020`.
 * With no zone it is taken as UTC. NaN if it is no date in that order.
 */
export function parseDateS(cell: string, order: DateOrder): number {
  const match = DATE.exec(cell);
  if (!match) return Number.NaN;
  const [year, month, day] = dateFields(match, order);
  const date = new Date(Date.UTC(year, month - 1, day));
  if (date.getUTCMonth() !== month - 1 || year < 1900 || year > 2200) return Number.NaN;
  return date.getTime() / 1000 + secondsOfDay(match[7]);
}

/** Seconds since midnight of `13:05:00`, `130500` or `1:05 PM`. NaN if it is no time of day. */
export const parseTimeOfDayS = (cell: string): number => secondsOfDay(` ${cell}`);
