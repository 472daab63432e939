// The time column of a clock series: how it is found, and what its cells mean.

import { SlantwiseError } from "../../errors.ts";
import { DAY_S } from "../../gnss/time.ts";
import { UNIX_EPOCH_MJD } from "../cggtts/model.ts";
import { columnKey, findColumn, type TableLayout, type TableRow } from "./table.ts";
import { cellNumber, cellReading, withoutUnit } from "./table-cells.ts";
import { type DateOrder, parseDateS, parseTimeOfDayS } from "./table-dates.ts";
import { parseUnit } from "./units.ts";

export interface TimeColumns {
  /** `mjd-seconds` and `mjd-clock` are a day beside its second, or beside hhmmss. A `number` may count anything. */
  readonly kind: "date" | "mjd-seconds" | "mjd-clock" | "time-of-day" | "number";
  /** Two where the day and the time of day are apart, or a number and its unit. Six from the year to the second. */
  readonly columns: readonly number[];
  /** The times have the digits of a timestamping counter's. */
  readonly mayBePulses?: boolean;
  /** The seconds in a `number`, where its name or its cells state a unit. */
  readonly unitS?: number;
}

const TIME_NAME =
  /^(t|time|timestamp|datetime|date|epoch|utc|mjd|seconds|elapsed|index|sample|n)(s|sec|seconds|utc|d|days)?$/;
const TIME_WITH_UNIT =
  /^(?:t|time|timestamp|elapsed|elapsedtime)(?:in)?([mµμun]s|min|minutes|h|hours)$|^(minutes|hours)$/;
const LONG_UNITS_S: Readonly<Record<string, number>> = { min: 60, minutes: 60, h: 3600, hours: 3600 };
const DATE_FIELDS = /^(19|20)\d\d (0?[1-9]|1[0-2]) [0-3]?\d [0-2]?\d [0-5]?\d [0-6]?\d([.,]\d+)?$/;
const TIME_OF_DAY = /^\d{1,2}:\d\d/;
const MJD = /^[4-9]\d{4}$/;
const HHMMSS = /^([01]\d|2[0-3])[0-5]\d[0-6]\d$/;
const SIXTIETH_SECOND = /\d\d:\d\d:60|[T _]\d{4}60/;

const isDate = (cell = ""): boolean =>
  !Number.isNaN(parseDateS(cell, "day-first")) || !Number.isNaN(parseDateS(cell, "month-first"));

/** Dates; else a day with its second; else a time of day; else a column named as a time, or an unnamed first that rises. */
export function findTimes(layout: TableLayout, rows: readonly TableRow[], valueColumn?: string): TimeColumns | null {
  const mostly = (test: (cells: readonly string[], index: number) => boolean, share = 0.5): boolean =>
    rows.filter(({ cells }, index) => test(cells, index)).length > share * rows.length;
  const first = rows[rows.length >> 1]?.cells ?? [];
  const number = (cell = ""): number => cellNumber(withoutUnit(cell), layout.decimalMark);
  const hasClock = (index: number): boolean => mostly((cells) => TIME_OF_DAY.test(cells[index] ?? ""));
  // Eight digits are a date only where a time of day follows.
  const dates = first.findIndex(
    (cell, index) => mostly((cells) => isDate(cells[index])) && (!/^\d+$/.test(cell) || hasClock(index + 1)),
  );
  if (dates >= 0) return { kind: "date", columns: hasClock(dates + 1) ? [dates, dates + 1] : [dates] };
  const year = first.findIndex((_, at) => mostly((cells) => DATE_FIELDS.test(cells.slice(at, at + 6).join(" ")), 0.9));
  if (year >= 0 && first.length > 6) return { kind: "date", columns: Array.from({ length: 6 }, (_, at) => year + at) };

  const day = Math.max(0, findColumn(layout, /^mjd$/));
  const next = (cells: readonly string[]): number => number(cells[day + 1]?.replaceAll(":", ""));
  const runsWithinDay = (cells: readonly string[], index: number): boolean => {
    const before = rows[index - 1]?.cells ?? cells;
    return MJD.test(cells[day] ?? "") && cells[day] === before[day] && next(cells) >= next(before) && next(before) >= 0;
  };
  if (first.length > day + 2 && valueColumn !== String(day + 2) && mostly(runsWithinDay, 0.8)) {
    const isClock = hasClock(day + 1) || rows.every(({ cells }) => HHMMSS.test(cells[day + 1] ?? ""));
    const isNamedClock = /^(sttime|hhmmss)$/.test(columnKey(layout.header?.[day + 1] ?? ""));
    return { kind: isClock || isNamedClock ? "mjd-clock" : "mjd-seconds", columns: [day, day + 1] };
  }
  const named = findColumn(layout, TIME_NAME);
  const clock = first.findIndex((_, index) => mostly((cells) => /^\d\d?:\d\d:\d\d/.test(cells[index] ?? "")));
  if (clock >= 0 && (named < 0 || named === clock)) return { kind: "time-of-day", columns: [clock] };
  const numbers = rows.map(({ cells }) => number(cells[0]));
  const falls = numbers.some((each, index) => each < numbers[index - 1]);
  // Channels that are read together share their times.
  const share = mostly((cells) => cells.some((cell) => /^ch/i.test(cell))) ? 0.1 : 0.5;
  const rises = !falls && mostly((_, index) => index === 0 || numbers[index] > numbers[index - 1], share);
  const column = named >= 0 ? named : rises && !layout.header && valueColumn !== "1" ? 0 : -1;
  if (column < 0) {
    const withUnit = first.length > 1 ? findColumn(layout, TIME_WITH_UNIT) : -1;
    const unit = TIME_WITH_UNIT.exec(columnKey(layout.header?.[withUnit] ?? ""))?.findLast(Boolean) ?? "";
    const isTimes =
      withUnit >= 0 && mostly((cells, at) => number(cells[withUnit]) > number(rows[at - 1]?.cells[withUnit]), 0.9);
    return isTimes
      ? { kind: "number", columns: [withUnit], unitS: LONG_UNITS_S[unit] ?? parseUnit(unit)?.scale }
      : null;
  }
  const isSeconds = (cell = ""): boolean => cellReading(cell, layout.decimalMark)?.unit?.quantity === "seconds";
  if (first.length > 1 && mostly((cells) => isSeconds(cells[column])))
    return { kind: "number", columns: [column], unitS: 1 };
  if (first.length > 2 && mostly((cells) => isSeconds(`${cells[column]} ${cells[column + 1]}`)))
    return { kind: "number", columns: [column, column + 1], unitS: 1 };
  return { kind: "number", columns: [column], mayBePulses: mostly((cells) => /[.,]\d{6}/.test(cells[column] ?? "")) };
}

/** A leap second ends a UTC month, in any zone. A sixtieth second at another minute is only careless rounding. */
function isLeapBefore(unixS: number): boolean {
  const isNearNewMonth = [-1, 1].map((side) => new Date((unixS + side * 50_400) * 1000).getUTCMonth());
  return unixS % DAY_S === 0 || (unixS % 900 === 0 && isNearNewMonth[0] !== isNearNewMonth[1]);
}

function isoOf(fields: readonly string[]): string {
  const padded = fields.map((field) => field.replace(/^\d(?!\d)/, "0$&"));
  return `${padded.slice(0, 3).join("-")} ${padded.slice(3).join(":")}`;
}

/** Reads each row's time. Dates become seconds since 1970 that run on evenly through a 23:59:60. */
export class SeriesTimes {
  private readonly times: number[] = [];
  /** The same dates with the month first. */
  private readonly otherTimes: number[] = [];
  private readonly sixtiethRows: number[] = [];
  private midnights = 0;
  private lastOfDayS = 0;

  constructor(
    private readonly file: string,
    private readonly layout: TableLayout,
    private readonly found: TimeColumns,
  ) {}

  add({ cells }: TableRow): void {
    const { kind, columns } = this.found;
    const texts = columns.map((index) => cells[index] ?? "");
    const [text, second] = texts;
    if (kind === "number") {
      const reading = cellReading(texts.join(" "), this.layout.decimalMark);
      this.times.push(reading ? reading.value * (reading.unit?.scale ?? this.found.unitS ?? 1) : Number.NaN);
    } else if (kind === "date") this.addDate(texts.length > 2 ? isoOf(texts) : texts.join(" "));
    else if (kind === "time-of-day") {
      const ofDayS = parseTimeOfDayS(text);
      if (ofDayS < this.lastOfDayS - DAY_S / 2) this.midnights++;
      if (!Number.isNaN(ofDayS)) this.lastOfDayS = ofDayS;
      this.addDay(this.midnights, ofDayS);
    } else {
      const ofDayS =
        kind === "mjd-clock" ? parseTimeOfDayS(second.padStart(6, "0")) : cellNumber(second, this.layout.decimalMark);
      this.addDay(MJD.test(text) ? Number(text) - UNIX_EPOCH_MJD : Number.NaN, ofDayS);
    }
  }

  /** One for each row; NaN where it could not be read. `lines` are the rows' own. */
  finish(order: DateOrder | undefined, lines: readonly number[]): { times: number[]; hasLeap: boolean } {
    const times = this.found.kind === "date" ? this.dates(order, lines) : this.times;
    const leapRows = new Set(this.sixtiethRows.filter((row) => isLeapBefore(Math.floor(times[row]))));
    const leaps = [...new Set([...leapRows].map((row) => Math.floor(times[row])))];
    if (leaps.length === 0) return { times, hasLeap: false };
    const passed = (time: number, row: number): number =>
      leaps.filter((leap) => time >= leap).length - Number(leapRows.has(row));
    return { times: times.map((time, row) => time + passed(time, row)), hasLeap: true };
  }

  private addDay(day: number, ofDayS: number): void {
    if (ofDayS >= DAY_S && ofDayS < DAY_S + 1) this.sixtiethRows.push(this.times.length);
    this.times.push(day * DAY_S + ofDayS);
  }

  private addDate(text: string): void {
    if (SIXTIETH_SECOND.test(text)) this.sixtiethRows.push(this.times.length);
    const time = parseDateS(text, "day-first");
    this.times.push(time);
    this.otherTimes.push(/^\d{4}/.test(text) ? time : parseDateS(text, "month-first"));
  }

  private dates(order: DateOrder | undefined, lines: readonly number[]): number[] {
    if (order) return order === "day-first" ? this.times : this.otherTimes;
    const [faults, otherFaults] = [this.times, this.otherTimes].map((times) => times.filter(Number.isNaN).length);
    if (faults !== otherFaults) return faults < otherFaults ? this.times : this.otherTimes;
    const shifts = this.times.map((time, row) => time - this.otherTimes[row]);
    const first = shifts.find((shift) => !Number.isNaN(shift)) ?? 0;
    const row = shifts.findIndex((shift) => Math.abs(shift - first) > 1);
    if (row < 0) return this.times;
    const reason = "this date could have its day or its month first: say which with --date-order";
    throw new SlantwiseError("bad-input", reason, { file: this.file, line: lines[row] });
  }
}
