import { SlantwiseError } from "../../errors.ts";
import { MAX_SAMPLES } from "../../formats/tables/series-grid.ts";
import { median, summarise } from "../../gnss/statistics.ts";

/** Evenly spaced samples of a clock. NaN marks a gap. */
export interface ClockSamples {
  /** Phase is in seconds; frequency is fractional. */
  readonly kind: "phase" | "frequency";
  readonly tau0S: number;
  readonly values: ArrayLike<number>;
}

export interface Estimate {
  /** NaN where the series is too short or too broken for that tau. */
  readonly value: number;
  /** How many terms went into it. */
  readonly terms: number;
}

/** Phase in seconds. Points are comparable only within a run, for a gap in frequency loses the phase. */
interface Phase {
  readonly x: Float64Array;
  readonly run: Uint32Array | null;
}

/** A statistic at `m` samples, which is `tauS` seconds. The formulas are those of NIST SP 1065, section 5.2. */
type Estimator = (phase: Phase, m: number, tauS: number) => Estimate;

/** The share of its second differences that an incomplete MDEV window must have. */
const LEAST_WINDOW_SHARE = 0.5;

/** A clock's readings in time order, each put at the nearest multiple of their usual interval. */
export function phaseSamples(readings: readonly { readonly time: number; readonly clockNs: number }[]): ClockSamples {
  const stepsS = readings.slice(1).map(({ time }, index) => time - readings[index].time);
  const tau0S = Number(median(stepsS).toPrecision(3)) || 1;
  const placeOf = (time: number): number => Math.round((time - readings[0].time) / tau0S);
  const length = readings.length > 0 ? placeOf(readings[readings.length - 1].time) + 1 : 0;
  if (length > MAX_SAMPLES) throw new SlantwiseError("too-large", `the span is over ${MAX_SAMPLES} samples long`);
  const values = new Float64Array(length).fill(Number.NaN);
  for (const { time, clockNs } of readings) values[placeOf(time)] = clockNs * 1e-9;
  return { kind: "phase", tau0S, values };
}

function toPhase({ kind, tau0S, values }: ClockSamples): Phase {
  const samples = Float64Array.from(values);
  if (kind === "phase") return { x: samples, run: null };
  // The mean frequency changes no deviation, and integrating it would cost digits.
  const { mean } = summarise(samples);
  const x = new Float64Array(samples.length + 1);
  const run = new Uint32Array(x.length);
  for (let i = 0; i < samples.length; i++) {
    const missing = Number.isNaN(samples[i]);
    x[i + 1] = missing ? 0 : x[i] + (samples[i] - mean) * tau0S;
    run[i + 1] = run[i] + (missing ? 1 : 0);
  }
  return { x, run };
}

/** The difference of the given order (1 to 3) over steps of `m` from point `i`. NaN if it touches a gap. */
function difference({ x, run }: Phase, order: number, i: number, m: number): number {
  if (run && run[i] !== run[i + order * m]) return Number.NaN;
  const first = x[i + m] - x[i];
  if (order === 1) return first;
  const next = x[i + 2 * m] - x[i + m];
  return order === 2 ? next - first : x[i + 3 * m] - x[i + 2 * m] - 2 * next + first;
}

function rootMean(squares: number, terms: number, divisor: number): Estimate {
  return { value: Math.sqrt(squares / terms) / divisor, terms };
}

function rmsDifference(phase: Phase, order: number, m: number, stride: number, divisor: number): Estimate {
  let squares = 0;
  let terms = 0;
  for (let i = 0; i + order * m < phase.x.length; i += stride) {
    const value = difference(phase, order, i, m);
    if (Number.isNaN(value)) continue;
    squares += value * value;
    terms++;
  }
  return rootMean(squares, terms, divisor);
}

/** One sliding sum. Windows with gaps count, by the mean of what they have, only where whole ones are too few. */
function modifiedAllan(phase: Phase, m: number, tauS: number): Estimate {
  const whole = { squares: 0, terms: 0 };
  const usable = { squares: 0, terms: 0 };
  let sum = 0;
  let present = 0;
  for (let i = 0; i + 2 * m < phase.x.length; i++) {
    const entering = difference(phase, 2, i, m);
    const leaving = i >= m ? difference(phase, 2, i - m, m) : Number.NaN;
    sum += (entering || 0) - (leaving || 0);
    present += Number(!Number.isNaN(entering)) - Number(!Number.isNaN(leaving));
    if (i < m - 1 || present < LEAST_WINDOW_SHARE * m) continue;
    const square = (sum / present) ** 2;
    usable.squares += square;
    usable.terms++;
    if (present < m) continue;
    whole.squares += square;
    whole.terms++;
  }
  const { squares, terms } = whole.terms >= m ? whole : usable;
  return rootMean(squares, terms, Math.SQRT2 * tauS);
}

/** The Allan deviation of the series extended at both ends by its own reflection. */
function total({ x, run }: Phase, m: number, tauS: number): Estimate {
  const last = x.length - 1;
  const at = (i: number): number => (i < 0 ? 2 * x[0] - x[-i] : i > last ? 2 * x[last] - x[2 * last - i] : x[i]);
  let squares = 0;
  let terms = 0;
  for (let i = 1; i < last && 2 * m <= last; i++) {
    const value = at(i - m) - 2 * x[i] + at(i + m);
    if (Number.isNaN(value) || (run && run[Math.max(0, i - m)] !== run[Math.min(last, i + m)])) continue;
    squares += value * value;
    terms++;
  }
  return rootMean(squares, terms, Math.SQRT2 * tauS);
}

/** The greatest of `sign · x` in each window of `m + 1` points, by a monotonic queue. NaN for an empty window. */
function windowPeaks(x: Float64Array, m: number, sign: number): Float64Array {
  const peaks = new Float64Array(Math.max(0, x.length - m));
  const queue = new Uint32Array(x.length);
  let head = 0;
  let tail = 0;
  for (let i = 0; i < x.length; i++) {
    while (tail > head && sign * x[queue[tail - 1]] <= sign * x[i]) tail--;
    if (!Number.isNaN(x[i])) queue[tail++] = i;
    if (tail > head && queue[head] < i - m) head++;
    if (i >= m) peaks[i - m] = tail > head ? sign * x[queue[head]] : Number.NaN;
  }
  return peaks;
}

function maximumTimeIntervalError({ x, run }: Phase, m: number): Estimate {
  const [highs, lows] = [windowPeaks(x, m, 1), windowPeaks(x, m, -1)];
  let value = 0;
  let terms = 0;
  for (let i = 0; i < highs.length; i++) {
    if (Number.isNaN(highs[i]) || (run && run[i] !== run[i + m])) continue;
    value = Math.max(value, highs[i] + lows[i]);
    terms++;
  }
  return { value: terms > 0 ? value : Number.NaN, terms };
}

const ESTIMATORS = {
  adev: (phase, m, tauS) => rmsDifference(phase, 2, m, m, Math.SQRT2 * tauS),
  oadev: (phase, m, tauS) => rmsDifference(phase, 2, m, 1, Math.SQRT2 * tauS),
  mdev: modifiedAllan,
  // TDEV is MDEV · τ / √3.
  tdev: (phase, m) => modifiedAllan(phase, m, Math.sqrt(3)),
  hdev: (phase, m, tauS) => rmsDifference(phase, 3, m, m, Math.sqrt(6) * tauS),
  ohdev: (phase, m, tauS) => rmsDifference(phase, 3, m, 1, Math.sqrt(6) * tauS),
  totdev: total,
  mtie: maximumTimeIntervalError,
  tierms: (phase, m) => rmsDifference(phase, 1, m, 1, 1),
} satisfies Record<string, Estimator>;

export type Statistic = keyof typeof ESTIMATORS;
export const STATISTICS = Object.keys(ESTIMATORS) as readonly Statistic[];

export type StabilityPoint<Name extends Statistic> = { readonly tauS: number } & Readonly<Record<Name, Estimate>>;

/**
 * Stability statistics at each of `factors` times tau0, by default the octaves up to a third of the series.
 * Each takes time in proportion to the length. Terms that touch a gap are left out; nothing is interpolated.
 * @example stability({ kind: "phase", tau0S: 30, values }, ["mdev"])[0].mdev.value
 */
export function stability<Name extends Statistic>(
  samples: ClockSamples,
  statistics: readonly Name[],
  factors?: readonly number[],
): StabilityPoint<Name>[] {
  const phase = toPhase(samples);
  const octaves: number[] = [];
  for (let m = 1; 3 * m <= phase.x.length; m *= 2) octaves.push(m);
  return (factors ?? octaves).map((m) => {
    const tauS = m * samples.tau0S;
    const estimates = statistics.map((name) => [name, ESTIMATORS[name](phase, m, tauS)]);
    return { tauS, ...Object.fromEntries(estimates) };
  });
}
