// Gives each timed row its place in an evenly spaced series.
import { SlantwiseError } from "../../errors.ts";
import { median } from "../../gnss/statistics.ts";
import { DAY_S, leapSeconds, utcTime } from "../../gnss/time.ts";

/** The rows of one source. */
export interface TimedRows {
  readonly file: string;
  /** NaN where a row's time could not be read. */
  readonly times: readonly number[];
  readonly lines: readonly number[];
  /** `utc` is seconds since 1970 that ignore leap seconds. Of any other column, the unit has to be told. */
  readonly scale: "utc" | "seconds" | { readonly columnKey: string };
  /** A daemon's log, whose interval wanders and changes. */
  readonly isLog: boolean;
}

export interface Placement {
  readonly tau0S: number;
  /** For each row, its index in the series; -1 leaves it out. */
  readonly places: Int32Array;
  readonly length: number;
  /** Where the rows were not evenly spaced: by how many intervals each lies after its place. */
  readonly lateness: Float64Array | null;
}

/** Almost a year at one sample a second. */
export const MAX_SAMPLES = 30_000_000;
/** How far from its place on the grid a sample may lie, in intervals. */
export const JITTER = 0.25;
/** The BIPM's schedule has one longer step each day. */
const TRACK_SPACING_S = 960;
/** A daemon's sample may come this many intervals from its usual moment, as a serial message does. */
const LOG_JITTER = 0.4;

const fault = ({ file }: TimedRows, reason: string, line?: number): SlantwiseError =>
  new SlantwiseError("bad-input", reason, { file, line });

export function checkLength(length: number, file: string): void {
  if (length <= MAX_SAMPLES) return;
  throw new SlantwiseError("too-large", `the times span ${length} samples, over the limit of ${MAX_SAMPLES}`, { file });
}

/** The usual step between neighbours, which gaps and rounding do not move. */
function usualStep(times: readonly number[]): number {
  const steps = times.map((time, index) => Math.abs(time - times[index - 1])).filter((step) => step > 0);
  const middle = median(steps.length % 2 === 0 ? [0, ...steps] : steps);
  const regular = steps.filter((step) => Math.abs(step / middle - 1) < 2 * JITTER);
  return regular.reduce((sum, step) => sum + step, 0) / regular.length;
}

/** The number with the fewest digits that is within a share of `value`. */
export function roundest(value: number, share: number): number {
  const near = [1, 2, 3, 4].map((digits) => Number(value.toPrecision(digits)));
  return near.find((each) => Math.abs(each / value - 1) <= share) ?? near[3];
}

/** Daemons poll at powers of two, which samples that come late by chance can hide from `usualStep`. */
function pollS(times: readonly number[], step: number): number {
  const candidates = [roundest(step, 0.003), 2 ** Math.round(Math.log2(step))];
  return candidates.find((each) => centred(onGrid(times, each).positions)) ?? candidates[0];
}

/** The sampling interval in seconds, and in the column's own unit. */
function intervalOf(rows: TimedRows, givenS: number | undefined): { tau0S: number; step: number } {
  const { times, scale } = rows;
  const step = usualStep(times);
  if (!(step > 0)) throw fault(rows, "the time column does not hold two different times that can be read");
  if (rows.isLog) {
    const tau0S = givenS ?? pollS(times, step);
    return { tau0S, step: tau0S };
  }
  const name = typeof scale === "object" ? scale.columnKey : "seconds";
  const start = times.find((time) => !Number.isNaN(time)) ?? 0;
  const inSeconds = /(?<!day)s$|sec$/.test(name);
  // MJDs and a spreadsheet's dates fall in this range, but so do the seconds of a day.
  const mayBeDays = !inSeconds && start > 15_000 && start < 100_000;
  const inDays =
    !inSeconds && (/mjd|days$|^(t|time)d$/.test(name) || (mayBeDays && (step < 0.09 || /^date/.test(name))));
  const countsSamples = !inDays && !inSeconds && step === 1 && /^(|index|sample|n|epoch)$/.test(name);
  if (givenS === undefined && !inDays && (countsSamples || mayBeDays)) {
    throw fault(rows, "the times could count seconds, days or rows: give the sampling interval with --tau0");
  }
  const unitS = inDays ? DAY_S : 1;
  if (givenS === undefined) return { tau0S: Number((step * unitS).toPrecision(4)), step };
  const units = inSeconds ? [1] : [unitS, 1, DAY_S, 1e-3, ...(countsSamples ? [givenS] : [])];
  const fitting = units.find((unit) => Math.abs((step * unit) / givenS - 1) < 0.02);
  if (fitting !== undefined) return { tau0S: givenS, step: givenS / fitting };
  throw fault(rows, `the rows are ${Number((step * unitS).toPrecision(4))} s apart, but --tau0 is ${givenS}`);
}

/** Each row's distance from the earliest, in intervals, and the first row that is too far from a whole number. */
function onGrid(times: readonly number[], step: number): { positions: number[]; strayRow: number } {
  const start = times.reduce(
    (least, time) => (Number.isNaN(time) ? least : Math.min(least, time)),
    Number.POSITIVE_INFINITY,
  );
  const positions = times.map((time) => (time - start) / step);
  return { positions, strayRow: positions.findIndex((each) => Math.abs(each - Math.round(each)) > JITTER) };
}

/** Counts whole intervals from each row to the next, so that a wandering interval does not add up. */
function stepwise(positions: readonly number[], thins: boolean): Int32Array | null {
  const places = new Int32Array(positions.length).fill(-1);
  const order = [...positions.keys()].filter((row) => !Number.isNaN(positions[row]));
  let [last, place] = [0, -1];
  for (const row of order.sort((a, b) => positions[a] - positions[b])) {
    const apart = place < 0 ? 1 : positions[row] - last;
    const isEven = Math.abs(apart - Math.round(apart)) <= JITTER && (apart === 0 || apart > 0.5);
    if (!isEven && !thins) return null;
    if (apart > 0 && apart < 1 - JITTER - 1e-9) continue;
    place += Math.round(apart);
    places[row] = place;
    last = positions[row];
  }
  return places;
}

function hasTwins(positions: readonly number[]): boolean {
  return positions.some((position, row) => Math.round(position) === Math.round(positions[row - 1]));
}

/** The positions about the moment in each interval at which the rows usually come. Null if they keep to none. */
function centred(positions: readonly number[]): number[] | null {
  const sum = (part: (angle: number) => number): number =>
    positions.reduce((total, position) => total + (part(2 * Math.PI * position) || 0), 0);
  const usual = Math.atan2(sum(Math.sin), sum(Math.cos)) / (2 * Math.PI);
  const moved = positions.map((position) => position - usual);
  return moved.some((each) => Math.abs(each - Math.round(each)) > LOG_JITTER) || hasTwins(moved) ? null : moved;
}

export function placeRows(rows: TimedRows, givenS: number | undefined): Placement {
  const { tau0S, step } = intervalOf(rows, givenS);
  let { positions, strayRow } = onGrid(rows.times, step);
  if (strayRow >= 0 && rows.scale === "utc") {
    // A leap second that fell between two rows shows only in the times after it.
    const even = onGrid(
      rows.times.map((time) => time + leapSeconds(utcTime(time * 1000))),
      step,
    );
    if (even.strayRow < 0) ({ positions, strayRow } = even);
  }
  const steady = strayRow >= 0 && rows.isLog ? centred(positions) : null;
  if (steady) [positions, strayRow] = [steady, -1];
  checkLength(Math.round(positions.reduce((most, each) => Math.max(most, each || 0), 0)) + 1, rows.file);
  const isEven = strayRow < 0 && !(rows.isLog && hasTwins(positions));
  const places = isEven
    ? Int32Array.from(positions, (position) => (Number.isNaN(position) ? -1 : Math.round(position)))
    : stepwise(positions, rows.isLog || Math.abs(tau0S / TRACK_SPACING_S - 1) < 0.01);
  if (!places) {
    throw fault(rows, `this time is no whole number of ${tau0S} s intervals after the first`, rows.lines[strayRow]);
  }
  const lateness = isEven ? null : Float64Array.from(positions, (position, row) => position - places[row]);
  return { tau0S, places, length: places.reduce((most, place) => Math.max(most, place)) + 1, lateness };
}
