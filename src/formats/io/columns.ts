import { type Calendar, type GpsTime, gpsFromCalendar } from "../../gnss/time.ts";

// Columns count from 0 and `end` is exclusive, as in `slice`. A line may stop short of a field: it is then blank.

const FORTRAN_NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)([DdEe][+-]?\d+)?$/;

export const textAt = (line: string, start: number, end: number): string => line.slice(start, end).trim();

/** A Fortran number, whose exponent may be a `D`. Blank gives `blank`; anything else that is no finite number gives NaN. */
export function parseNumber(text: string, blank = Number.NaN): number {
  const field = text.trim();
  if (field === "") return blank;
  if (!FORTRAN_NUMBER.test(field)) return Number.NaN;
  let value = Number(field);
  if (Number.isNaN(value)) value = Number(field.replace(/[Dd]/, "e"));
  return Number.isFinite(value) ? value : Number.NaN;
}

export function numberAt(line: string, start: number, end: number, blank = Number.NaN): number {
  return parseNumber(line.slice(start, end), blank);
}

/** The label of a header line in the RINEX family: columns 61 to 80. */
export const labelOf = (line: string): string => line.slice(60, 80).trim();

/** Two-digit years run from 1980 to 2079. */
const fullYear = (year: number): number => (year >= 100 ? year : year + (year < 80 ? 2000 : 1900));

/**
 * The date as it reads on the GPS scale, or null if there is no such date. The year may have two digits.
 * Hour 24, minute 60 and second 60 roll over, because real files have them.
 */
export function checkedTime(date: Calendar): GpsTime | null {
  const { month, day, hour, minute, second } = date;
  const year = date.year >= 0 ? fullYear(date.year) : Number.NaN;
  const within = (value: number, least: number, most: number): boolean =>
    Number.isInteger(value) && value >= least && value <= most;
  if (!within(year, 1980, 2199) || !within(month, 1, 12)) return null;
  if (!within(day, 1, 28) && !within(day, 29, new Date(Date.UTC(year, month, 0)).getUTCDate())) return null;
  if (!within(hour, 0, 24) || !within(minute, 0, 60) || !(second >= 0 && second < 61)) return null;
  return gpsFromCalendar({ year, month, day, hour, minute, second });
}

/** Year, month, day, hour, minute and second, set apart by blanks anywhere in the columns. See `checkedTime`. */
export function timeAt(line: string, start: number, end: number): GpsTime | null {
  const fields = textAt(line, start, end).split(/\s+/);
  if (fields.length !== 6) return null;
  const [year, month, day, hour, minute, second] = fields.map((field) => parseNumber(field));
  return checkedTime({ year, month, day, hour, minute, second });
}
