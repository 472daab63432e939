import { SlantwiseError } from "../../errors.ts";
import type { ProblemHandler } from "../io/source.ts";
import { type OpenedFile, wrongFormat } from "../open.ts";
import { inSeconds, isUsualPeriod, pulsePeriodS, pulsePhases } from "./pulses.ts";
import { MAX_SAMPLES, type Placement, placeRows } from "./series-grid.ts";
import { type PlanOptions, planSeries, type SeriesPlan } from "./series-plan.ts";
import { SeriesReadings } from "./series-readings.ts";
import { SeriesSources } from "./series-sources.ts";
import { SeriesTimes } from "./series-times.ts";
import { columnKey, streamLines } from "./table.ts";
import type { DateOrder } from "./table-dates.ts";
import { type PhaseUnit, UNITS_S, type Unit } from "./units.ts";

export interface ClockSeriesOptions extends PlanOptions {
  /** The sampling interval. Without it, the times give it. */
  readonly tau0S?: number;
  readonly dateOrder?: DateOrder;
  /** The unit that the caller will take the values in. */
  readonly unit?: PhaseUnit;
}

export interface ClockSeries {
  readonly tau0S: number;
  /** One per interval, as written. Those that had units of their own, and pulses, are converted. NaN marks a gap. */
  readonly values: Float64Array;
  /** The digits of each value that a double could not hold. Null if there are none. */
  readonly residues: Float64Array | null;
  /** The name of the column that was read. */
  readonly column: string | null;
  /** The peer, channel or link that was read, where the file names one. */
  readonly source: string | null;
  /** The unit of `values`, where it is one of these and the file states it, as `clockNs` and `phase (ps)` do. */
  readonly unit: PhaseUnit | null;
  /** The same for any unit, hertz and ppm among them. `isCertain` where no option should overrule it. */
  readonly statedUnit: (Unit & { readonly isCertain: boolean }) | null;
  /** How the file was understood, where a user would want to know. */
  readonly notes: readonly string[];
}

type Rows = Readonly<Record<"lines" | "values" | "residues" | "weights" | "times", readonly number[]>>;
type Samples = Pick<ClockSeries, "tau0S" | "values" | "residues">;

const SECOND_NS = 1e9;

/** Gathers the rows of one file. */
class SeriesBuilder {
  private readonly plan: SeriesPlan;
  private readonly times: SeriesTimes | null;
  private readonly readings: SeriesReadings;
  private readonly sources: SeriesSources;
  private readonly weights: number[] = [];
  private readonly notes: string[] = [];

  constructor(
    private readonly file: string,
    firstLines: readonly string[],
    private readonly options: ClockSeriesOptions,
    private readonly onProblem: ProblemHandler,
  ) {
    const plan = planSeries(file, firstLines, options);
    this.plan = plan;
    this.times = plan.times && new SeriesTimes(file, plan.layout, plan.times);
    this.readings = new SeriesReadings(file, plan, options.column !== undefined, onProblem);
    this.sources = new SeriesSources(file, plan.labels, plan.layout.header);
    if (plan.log) this.notes.push(`read as ${plan.log.name}`);
    if (plan.weightOf)
      this.notes.push("each sample is the mean of the whole tracks, weighted by sin² of the elevation");
  }

  addLines(lines: readonly string[], firstLine: number): void {
    for (const row of this.plan.rows(lines, firstLine, this.onProblem)) {
      const weight = this.plan.weightOf?.(row.cells);
      if (weight === 0 || !this.readings.add(row)) continue;
      if (weight) this.weights.push(weight);
      this.sources.add(row);
      this.times?.add(row);
    }
    if (this.readings.values.length > MAX_SAMPLES) {
      throw new SlantwiseError("too-large", `the series is over the limit of ${MAX_SAMPLES} samples`, {
        file: this.file,
      });
    }
  }

  finish(): ClockSeries {
    const { plan, options, readings, notes, file } = this;
    const stated = readings.finish();
    const { times = [], hasLeap = false } = this.times?.finish(options.dateOrder, readings.lines) ?? {};
    const chosen = this.sources.choose(plan.sourceIsColumn ? undefined : options.source, this.times && times);
    const pick = (all: readonly number[]): readonly number[] =>
      (all.length > 0 && chosen.rows?.map((row) => all[row])) || all;
    const [lines, values, residues] = [readings.lines, readings.values, readings.residues].map(pick);
    const rows: Rows = { lines, values, residues, weights: pick(this.weights), times: pick(times) };
    if (lines.length === 0) throw new SlantwiseError("missing-data", "no row holds a reading", { file });
    const unitS = options.unit && !stated.isOwn ? UNITS_S[options.unit] : (stated.unit?.scale ?? 1);
    const mayBePulses = (stated.unit?.quantity ?? "seconds") === "seconds" && options.kind !== "frequency";
    const pulses = inSeconds(rows, mayBePulses ? unitS : 1);
    const periodS = mayBePulses ? this.pulsePeriodS(pulses) : null;
    if (periodS) notes.push("these are the times of pulses: phase is their distance from an even grid");
    const samples = periodS
      ? { ...pulsePhases({ file, ...pulses }, periodS, options.tau0S, this.onProblem), residues: null }
      : this.times
        ? this.timed(rows, hasLeap)
        : this.untimed(rows);
    const unit = periodS ? ({ quantity: "seconds", scale: 1 } as const) : stated.unit;
    const phaseUnit = Object.entries(UNITS_S).find(([, scale]) => unit?.quantity === "seconds" && scale === unit.scale);
    return {
      ...samples,
      column: plan.columnName,
      source: chosen.name,
      unit: (phaseUnit?.[0] as PhaseUnit | undefined) ?? null,
      statedUnit: unit && { ...unit, isCertain: stated.isOwn || periodS !== null },
      notes,
    };
  }

  /** Phase can rise evenly too, but only the times of pulses gain an interval in each interval. */
  private pulsePeriodS({ values, residues, times }: Rows): number | null {
    if (this.plan.columnName === "period") return null;
    const periodS =
      values.some((value, row) => value % 1 > 0 || residues[row]) || this.plan.log
        ? pulsePeriodS(values, residues)
        : null;
    if (periodS === null || (this.plan.log && !this.times)) return periodS;
    const intervalS =
      this.options.tau0S ??
      (this.times
        ? pulsePeriodS(
            times,
            times.map(() => 0),
          )
        : null);
    if (intervalS !== null) return Math.abs(periodS / intervalS - 1) < 1e-3 ? periodS : null;
    return !this.times && isUsualPeriod(periodS) ? periodS : null;
  }

  private untimed({ values, residues }: Rows): Samples {
    const tau0S = this.options.tau0S;
    if (tau0S === undefined) {
      const reason = "there is no time column: give the sampling interval in seconds with --tau0";
      throw new SlantwiseError("missing-data", reason, { file: this.file });
    }
    return {
      tau0S,
      values: Float64Array.from(values),
      residues: residues.some(Boolean) ? Float64Array.from(residues) : null,
    };
  }

  private timed(rows: Rows, hasLeap: boolean): Samples {
    const { file, plan, options } = this;
    const { kind, columns, unitS } = plan.times as NonNullable<SeriesPlan["times"]>;
    const counted = { columnKey: columnKey(plan.layout.header?.[columns[0]] ?? "") };
    const isElapsed = unitS !== undefined || hasLeap || kind === "time-of-day";
    const scale = isElapsed ? "seconds" : kind === "number" ? counted : "utc";
    try {
      return this.spread(rows, placeRows({ file, ...rows, scale, isLog: plan.log !== null }, options.tau0S));
    } catch (error) {
      // A logger's own clock may be coarser than its readings, and then does not give their interval.
      const isLoggers = kind === "time-of-day" || columns.length > 2 || (unitS ?? 1) !== 1;
      if (!isLoggers || options.tau0S === undefined || !(error instanceof SlantwiseError)) throw error;
      this.notes.push(`the times do not fit --tau0, so the rows are taken as evenly spaced`);
      return this.untimed(rows);
    }
  }

  private spread(rows: Rows, { tau0S, places, length, lateness }: Placement): Samples {
    const { file, plan } = this;
    const values = new Float64Array(length).fill(Number.NaN);
    const residues = rows.residues.some(Boolean) ? new Float64Array(length) : null;
    const weights = new Float64Array(plan.weightOf ? length : 0);
    // Some receivers write a negative REFSYS as what is left of the second.
    const own = plan.weightOf ? rows.values.map((ns) => ns - SECOND_NS * Math.round(ns / SECOND_NS)) : rows.values;
    const perInterval = lateness && this.options.kind !== "frequency" ? meanStep(own, places, lateness) : 0;
    for (const [row, place] of places.entries()) {
      const line = rows.lines[row];
      const value = own[row] - perInterval * (lateness?.[row] ?? 0);
      if (Number.isNaN(rows.times[row])) this.onProblem({ file, line, reason: "the time is unreadable; row left out" });
      if (place < 0 || Number.isNaN(value)) continue;
      if (plan.weightOf) weights[place] += rows.weights[row];
      if (Number.isNaN(values[place])) {
        values[place] = value;
        if (residues) residues[place] = rows.residues[row];
      } else if (plan.weightOf) values[place] += (rows.weights[row] / weights[place]) * (value - values[place]);
      else if (values[place] !== value && !plan.log) {
        throw new SlantwiseError("bad-input", "this time has come before, with another value", { file, line });
      }
    }
    const thinned = places.filter((place, row) => place < 0 && !Number.isNaN(rows.times[row])).length;
    if (lateness)
      this.notes.push(`the rows are not evenly spaced: each step counts as the nearest multiple of ${tau0S} s`);
    if (thinned > 0)
      this.notes.push(`${thinned} rows that came sooner than that are left out; --tau0 sets the interval`);
    return { tau0S, values, residues };
  }
}

/** The change over one interval, from the first reading to the last. It carries a reading to its place on the grid. */
function meanStep(values: readonly number[], places: Int32Array, lateness: Float64Array): number {
  const isPlaced = (value: number, row: number): boolean => places[row] >= 0 && !Number.isNaN(value);
  const [first, last] = [values.findIndex(isPlaced), values.findLastIndex(isPlaced)];
  return (values[last] - values[first]) / (places[last] + lateness[last] - places[first] - lateness[first]) || 0;
}

/**
 * Reads a clock's phase or frequency from a column of readings, a table with times beside them, the times of pulses,
 * or the log of ntpd, chrony, linuxptp or gpsd. Rows that the times show to be missing become gaps.
 * @example stability(clockSamples(await readClockSeries(opened, console.warn)), ["oadev"])
 */
export async function readClockSeries(
  opened: OpenedFile,
  onProblem: ProblemHandler,
  options: ClockSeriesOptions = {},
): Promise<ClockSeries> {
  if (opened.format !== "unknown" && opened.format !== "gpsd") {
    await opened.close();
    throw wrongFormat(opened, "a table of clock readings");
  }
  const builder = await streamLines(opened, (lines) => new SeriesBuilder(opened.name, lines, options, onProblem));
  return builder.finish();
}
