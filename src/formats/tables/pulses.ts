// The times of pulses, from a timestamping counter or a kernel. Phase is their distance from an even grid.
import { SlantwiseError } from "../../errors.ts";
import { median } from "../../gnss/statistics.ts";
import type { ProblemHandler } from "../io/source.ts";
import { checkLength, JITTER, roundest } from "./series-grid.ts";

/** Each time in seconds is its value plus its residue, since it has more digits than a double. */
export interface PulseTimes {
  readonly file: string;
  readonly values: readonly number[];
  readonly residues: readonly number[];
  readonly lines: readonly number[];
}

/** An undisciplined computer's clock is off by less. */
const RATE_TOLERANCE = 5e-4;
/** A counter's seconds wrap between two pulses, or within this many lost ones. */
const WRAP_PULSES = 30;

/** The period, if the values rise by one even step nearly throughout, as only the times of pulses do. */
export function pulsePeriodS(values: readonly number[], residues: readonly number[]): number | null {
  const steps = values.map((value, row) => value - values[row - 1] + (residues[row] - residues[row - 1]));
  const moves = steps.filter((step) => Math.abs(step) > 0);
  const period = median(moves.length % 2 === 0 ? [0, ...moves] : moves);
  const isWhole = (step: number): boolean =>
    step > period / 2 && Math.abs(step / period - Math.round(step / period)) < 0.02;
  const rises = period > 0 && moves.filter((step) => step < 0).length < 0.15 * moves.length;
  return rises && moves.length > 1 && moves.filter(isWhole).length > 0.6 * moves.length ? period : null;
}

/** The round period, or the whole number of pulses a second, that a measured period stands for. */
function nominalS(measuredS: number): number {
  const near = [roundest(measuredS, RATE_TOLERANCE), 1 / Math.round(1 / measuredS)];
  return Math.abs(near[1] - measuredS) < Math.abs(near[0] - measuredS) / 10 ? near[1] : near[0];
}

/** Whether pulses are made at this period, so that it needs no `--tau0` to tell their times from a rising phase. */
export function isUsualPeriod(periodS: number): boolean {
  const count = Math.max(periodS, 1 / periodS);
  return Math.abs(count / (count > 100.5 ? 1000 : Math.round(count)) - 1) < RATE_TOLERANCE;
}

/** Times that count a smaller unit, such as nanoseconds since 1970, as seconds and with no digit lost. */
export function inSeconds<Times extends Pick<PulseTimes, "values" | "residues">>(times: Times, unitS: number): Times {
  if (unitS === 1) return times;
  const perSecond = Math.round(1 / unitS);
  const wholes = times.values.map((value) => Math.round((value - (value % perSecond)) / perSecond));
  const fractions = times.values.map((value, row) => ((value % perSecond) + times.residues[row]) / perSecond);
  const values = wholes.map((whole, row) => whole + fractions[row]);
  return { ...times, values, residues: values.map((value, row) => wholes[row] - value + fractions[row]) };
}

/** The phase of each pulse in seconds, positive where it is late. A missed pulse is a gap. */
export function pulsePhases(
  { file, values, residues, lines }: PulseTimes,
  measuredS: number,
  givenS: number | undefined,
  onProblem: ProblemHandler,
): { tau0S: number; values: Float64Array } {
  const tau0S = givenS ?? nominalS(measuredS);
  if (!(Math.abs(measuredS / tau0S - 1) < 0.02)) {
    const reason = `the pulses are ${nominalS(measuredS)} s apart, but --tau0 is ${givenS}`;
    throw new SlantwiseError("bad-input", reason, { file });
  }
  const warn = (row: number, reason: string): void => onProblem({ file, line: lines[row], reason });
  const rows = [...values.keys()].filter((row) => !Number.isNaN(values[row]));
  const [first] = rows;
  const apart = (from: number, to: number): number => {
    const stepS = values[to] - values[from] + (residues[to] - residues[from]);
    const wrapS = 10 ** Math.ceil(Math.log10(values[from]));
    const wraps = stepS < -wrapS / 2 && stepS + wrapS < WRAP_PULSES * measuredS;
    return (wraps ? stepS + wrapS : stepS) / measuredS;
  };
  const offGrid = (periods: number): number => Math.abs(periods - Math.round(periods));
  const phases = [0];
  let [last, place, wrappedS] = [first, 0, 0];
  for (const [at, row] of rows.entries()) {
    const periods = apart(last, row);
    // A pulse is printed again when its other edge comes.
    if (periods === 0) continue;
    const next = apart(last, rows[at + 1]);
    const nextFitsBetter = next > 0.5 && offGrid(next) < offGrid(periods) / 100 && offGrid(periods) > 1e-3;
    const isRival = Math.round(next) === Math.round(periods) && offGrid(next) < offGrid(periods);
    if (
      Math.abs(periods) < 0.5 ||
      isRival ||
      (nextFitsBetter && offGrid(periods) > JITTER / 10) ||
      (periods < 0 && !(next < 0))
    ) {
      warn(row, "this pulse falls between the others; left out");
      continue;
    }
    if (periods < 0) {
      const reason = "the times go back here, as after a restart: cut the file in two at this line";
      throw new SlantwiseError("bad-input", reason, { file, line: lines[row] });
    }
    if (offGrid(periods) > JITTER / 10)
      warn(row, `the pulses step by ${(offGrid(periods) * measuredS).toPrecision(2)} s here`);
    if (values[row] < values[last]) wrappedS += 10 ** Math.ceil(Math.log10(values[last]));
    place += Math.round(periods);
    checkLength(place + 1, file);
    // Whole seconds and whole periods cancel first, which is exact; only then do the fractions come in.
    const [whole, firstWhole] = [Math.trunc(values[row]), Math.trunc(values[first])];
    const fractionS = values[row] - whole + residues[row] - (values[first] - firstWhole + residues[first]);
    while (phases.length < place) phases.push(Number.NaN);
    phases.push(lessPeriods(whole + wrappedS - firstWhole, place, tau0S) + fractionS);
    last = row;
  }
  return { tau0S, values: Float64Array.from(phases) };
}

/** `wholeS − count · periodS`, counted in pulses where a second holds a whole number of them, so that 0.1 s is exact. */
function lessPeriods(wholeS: number, count: number, periodS: number): number {
  const perSecond = Math.round(1 / periodS);
  return Math.abs(perSecond * periodS - 1) < 1e-12
    ? (wholeS * perSecond - count) / perSecond
    : wholeS - count * periodS;
}
