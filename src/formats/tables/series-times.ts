import { SlantwiseError } from "../../errors.ts";
import { median } from "../../gnss/statistics.ts";
import { DAY_S } from "../../gnss/time.ts";
import type { ProblemHandler } from "../io/source.ts";
import { columnKey, findColumn, type TableLayout, type TableRow } from "./table.ts";
import { cellNumber } from "./table-cells.ts";
import { type DateOrder, parseDateS } from "./table-dates.ts";

const TIME_NAME = /^(t|time|timestamp|datetime|date|epoch|utc|mjd|seconds|elapsed|index|sample|n)(s|sec|utc|d|days)?$/;
const TIME_OF_DAY = /^\d{1,2}:\d\d/;
/** How far from its place on the grid a sample may lie, in intervals. */
const JITTER = 0.25;

const isDate = (cell = ""): boolean =>
  !Number.isNaN(parseDateS(cell, "day-first")) || !Number.isNaN(parseDateS(cell, "month-first"));

/** The usual step between neighbours, which gaps and rounding do not move. */
function usualStep(times: readonly number[]): number {
  const steps = times.map((time, index) => Math.abs(time - times[index - 1])).filter((step) => step > 0);
  const middle = steps.length === 2 ? Math.min(...steps) : median(steps);
  const regular = steps.filter((step) => Math.abs(step / middle - 1) < 2 * JITTER);
  return regular.reduce((sum, step) => sum + step, 0) / regular.length;
}

/** The time column of a clock series: dates, or numbers that count seconds, days or samples. */
export class SeriesTimes {
  private readonly lines: number[] = [];
  private readonly times: number[] = [];
  /** The same dates with the month first. */
  private readonly otherTimes: number[] = [];

  private constructor(
    private readonly file: string,
    private readonly layout: TableLayout,
    /** Two where the date and the time of day are apart. */
    readonly columns: readonly number[],
    private readonly areDates: boolean,
  ) {}

  /** The column of dates; else one named as a time; else an unnamed first column that only rises. */
  static find(file: string, layout: TableLayout, rows: readonly TableRow[], valueColumn?: string): SeriesTimes | null {
    const mostly = (test: (cells: readonly string[], index: number) => boolean): boolean =>
      2 * rows.filter(({ cells }, index) => test(cells, index)).length > rows.length;
    const first = rows[rows.length >> 1]?.cells ?? [];
    const hasClock = (index: number): boolean => mostly((cells) => TIME_OF_DAY.test(cells[index] ?? ""));
    // Eight digits are a date only where a time of day follows.
    const dates = first.findIndex(
      (cell, index) => mostly((cells) => isDate(cells[index])) && (!/^\d+$/.test(cell) || hasClock(index + 1)),
    );
    if (dates >= 0) return new SeriesTimes(file, layout, hasClock(dates + 1) ? [dates, dates + 1] : [dates], true);
    const named = findColumn(layout, TIME_NAME);
    if (named >= 0) return new SeriesTimes(file, layout, [named], false);
    const numbers = rows.map(({ cells }) => cellNumber(cells[0], layout.decimalMark));
    const falls = numbers.some((number, index) => number < numbers[index - 1]);
    const rises = !falls && mostly((_, index) => index === 0 || numbers[index] > numbers[index - 1]);
    return rises && !layout.header && valueColumn !== "1" ? new SeriesTimes(file, layout, [0], false) : null;
  }

  add({ line, cells }: TableRow): void {
    const text = this.columns.map((index) => cells[index] ?? "").join(" ");
    this.lines.push(line);
    if (!this.areDates) this.times.push(cellNumber(text, this.layout.decimalMark));
    else {
      const time = parseDateS(text, "day-first");
      this.times.push(time);
      this.otherTimes.push(/^\d{4}/.test(text) ? time : parseDateS(text, "month-first"));
    }
  }

  /** Puts each row's value at its place in an evenly spaced series. */
  spread(
    rowValues: readonly number[],
    options: { readonly tau0S?: number; readonly dateOrder?: DateOrder },
    maxSamples: number,
    onProblem: ProblemHandler,
  ): { tau0S: number; values: Float64Array } {
    const times = this.areDates ? this.dates(options.dateOrder) : this.times;
    const { tau0S, step } = this.interval(times, options.tau0S);
    const known = times.filter((time) => !Number.isNaN(time));
    const start = known.reduce((a, b) => Math.min(a, b));
    const length = Math.round((known.reduce((a, b) => Math.max(a, b)) - start) / step) + 1;
    if (!(length <= maxSamples)) {
      throw this.error(`the times span ${length} samples, over the limit of ${maxSamples}`, "too-large");
    }
    const values = new Float64Array(length).fill(Number.NaN);
    for (const [row, time] of times.entries()) {
      const place = (time - start) / step;
      const index = Math.round(place);
      const line = this.lines[row];
      if (Number.isNaN(time)) onProblem({ file: this.file, line, reason: "the time is unreadable; row left out" });
      else if (Math.abs(place - index) > JITTER) {
        throw this.error(`this time is no whole number of ${tau0S} s intervals after the first`, "bad-input", line);
      } else if (Number.isNaN(values[index])) values[index] = rowValues[row];
      else if (values[index] !== rowValues[row]) {
        throw this.error("this time has come before, with another value", "bad-input", line);
      }
    }
    return { tau0S, values };
  }

  private dates(order: DateOrder | undefined): number[] {
    if (order) return order === "day-first" ? this.times : this.otherTimes;
    const [faults, otherFaults] = [this.times, this.otherTimes].map((times) => times.filter(Number.isNaN).length);
    if (faults !== otherFaults) return faults < otherFaults ? this.times : this.otherTimes;
    const shifts = this.times.map((time, row) => time - this.otherTimes[row]);
    const first = shifts.find((shift) => !Number.isNaN(shift)) ?? 0;
    const row = shifts.findIndex((shift) => Math.abs(shift - first) > 1);
    if (row < 0) return this.times;
    const reason = "this date could have its day or its month first: say which with --date-order";
    throw this.error(reason, "bad-input", this.lines[row]);
  }

  /** The sampling interval in seconds, and in the column's own unit. */
  private interval(times: readonly number[], givenS: number | undefined): { tau0S: number; step: number } {
    const step = usualStep(times);
    if (!(step > 0)) throw this.error("the time column does not hold two different times that can be read");
    const name = columnKey(this.layout.header?.[this.columns[0]] ?? "");
    const start = times.find((time) => !Number.isNaN(time)) ?? 0;
    const inSeconds = this.areDates || /(?<!day)s$|sec$/.test(name);
    // MJDs and a spreadsheet's dates fall in this range, but so do the seconds of a day.
    const mayBeDays = !inSeconds && start > 15_000 && start < 100_000;
    const inDays =
      !inSeconds && (/mjd|days$|^(t|time)d$/.test(name) || (mayBeDays && (step < 0.09 || /^date/.test(name))));
    const countsSamples = !inDays && !inSeconds && step === 1 && /^(|index|sample|n|epoch)$/.test(name);
    if (givenS === undefined && !inDays && (countsSamples || mayBeDays)) {
      throw this.error("the times could count seconds, days or rows: give the sampling interval with --tau0");
    }
    const unitS = inDays ? DAY_S : 1;
    if (givenS === undefined) return { tau0S: Number((step * unitS).toPrecision(4)), step };
    const units = inSeconds ? [1] : [unitS, 1, DAY_S, 1e-3, ...(countsSamples ? [givenS] : [])];
    const fitting = units.find((unit) => Math.abs((step * unit) / givenS - 1) < 0.02);
    if (fitting !== undefined) return { tau0S: givenS, step: givenS / fitting };
    throw this.error(`the rows are ${Number((step * unitS).toPrecision(4))} s apart, but --tau0 is ${givenS}`);
  }

  private error(reason: string, code: "bad-input" | "too-large" = "bad-input", line?: number): SlantwiseError {
    return new SlantwiseError(code, reason, { file: this.file, line });
  }
}
