// From readings as a file has them to phase in seconds, or fractional frequency.
import { SlantwiseError } from "../../errors.ts";
import type { ClockSeries } from "../../formats/tables/clock-series.ts";
import { columnKey } from "../../formats/tables/table.ts";
import { type PhaseUnit, UNITS_S } from "../../formats/tables/units.ts";
import { median, summarise } from "../../gnss/statistics.ts";
import type { ClockSamples } from "./stability.ts";

export interface SampleOptions {
  /** By default frequency where the unit or the column's name says so, and otherwise phase. */
  readonly kind?: ClockSamples["kind"];
  /** Of phase, where the readings have none of their own. */
  readonly unit?: PhaseUnit;
  /** The readings are in hertz, whole or as offsets, and are divided by this. */
  readonly nominalHz?: number;
}

export interface Samples extends ClockSamples {
  readonly values: Float64Array;
  /** What was taken for granted, for the user to check. */
  readonly notes: readonly string[];
}

/** Readings that vary by less than this share of themselves are an oscillator's whole frequency. Mains do, too. */
const STEADY_SHARE = 3e-3;
/** No fractional frequency is so large, and a pulse a second is. */
const LEAST_HZ = 0.5;
const SURELY_HZ = 1e6;
/** A crystal's fractional offset is well under this. */
const MOST_FRACTION = 1e-3;
const OFFSET_NAME = /offset|beat|error|diff|delta|deviation/;

const present = (values: Float64Array): Float64Array => values.filter((value) => !Number.isNaN(value));
const short = (value: number): number => Number(value.toPrecision(12));

/** The middle of readings that barely vary about it. Null for any others. */
function steadyLevel(values: Float64Array): number | null {
  const known = present(values);
  const middle = median(known);
  const near = known.filter((value) => Math.abs(value - middle) < 3 * STEADY_SHARE * Math.abs(middle));
  return near.length > 0.9 * known.length && summarise(near).deviation < STEADY_SHARE * Math.abs(middle)
    ? middle
    : null;
}

/** Whole frequencies or periods over their mean, or over `nominal`. A counter that loses its signal reads 0 or half. */
function relative(
  { values, residues }: ClockSeries,
  level: number,
  nominal: number | undefined,
  notes: string[],
): [Float64Array, number] {
  const offsets = values.map((value, at) =>
    Math.abs(value / level - 1) < 0.25 ? value - level + (residues?.[at] ?? 0) : Number.NaN,
  );
  const lost = present(values).length - present(offsets).length;
  if (lost > 0) notes.push(`${lost} readings are nowhere near the others, and count as gaps`);
  const divisor = nominal ?? level + summarise(offsets).mean;
  return [offsets.map((offset) => offset / divisor), divisor];
}

/** Whether steady readings at this level are a frequency in hertz, and not an offset in some unit of the user's. */
const isWhole = (level: number, name: string): boolean =>
  Math.abs(level) >= SURELY_HZ || (level >= LEAST_HZ && !OFFSET_NAME.test(name));

function fractional(series: ClockSeries, { unit, nominalHz }: SampleOptions, notes: string[]): Float64Array {
  const stated = series.statedUnit;
  const name = columnKey(series.column ?? "");
  const scale = stated?.quantity === "seconds" && !stated.isCertain ? 1 : (stated?.scale ?? 1);
  const level = stated?.quantity === "ratio" || unit ? null : steadyLevel(series.values);
  if (nominalHz !== undefined) {
    if (stated && stated.quantity !== "hertz") throw refusal(`--nominal is for hertz, and these readings are not`);
    const middle = median(present(series.values));
    const ratio = nominalHz / (middle * scale);
    if (Math.abs(ratio - 1) < 0.01) return relative(series, middle, nominalHz / scale, notes)[0];
    if (!stated && [1e3, 1e6, 1e9].some((prefix) => Math.abs(ratio / prefix - 1) < 1e-4)) {
      notes.push(
        `the readings are taken as hertz; if ${short(middle)} is the whole frequency in a larger unit, drop --nominal`,
      );
    }
    return series.values.map((value) => (value * scale) / nominalHz);
  }
  const isPeriod = name.startsWith("period") || (stated?.quantity === "seconds" && stated.isCertain);
  if (level !== null && (isPeriod || isWhole(level * scale, name))) {
    const [values, mean] = relative(series, level, undefined, notes);
    const what = isPeriod ? "periods" : stated ? "hertz" : "taken as hertz, since they barely vary,";
    const cure = isPeriod ? "" : "; for a beat note or an offset, give --nominal";
    notes.push(`the readings are ${what} and are divided by their mean, ${short(mean * scale)}${cure}`);
    return isPeriod ? values.map((value) => -value) : values;
  }
  if (stated?.quantity === "hertz")
    throw refusal("these are offsets in hertz: give the oscillator's frequency with --nominal");
  if (isPeriod) throw refusal("these readings are in seconds, and too unsteady for periods: give --kind phase");
  const values = series.values.map((value) => value * (unit ? UNITS_S[unit] : scale));
  if (summarise(values).rms > MOST_FRACTION) {
    notes.push(
      "the readings are taken as fractional frequency, though they are large; if they are hertz, give --nominal",
    );
  }
  return values;
}

function phase(series: ClockSeries, { unit, nominalHz }: SampleOptions, notes: string[]): Float64Array {
  const stated = series.statedUnit;
  if (nominalHz !== undefined) throw refusal("--nominal is for frequency, and --kind says phase");
  const isOverruled = unit !== undefined && !stated?.isCertain;
  if (stated && stated.quantity !== "seconds" && !isOverruled) {
    throw refusal(
      `the readings are ${stated.quantity === "hertz" ? "in hertz" : "ratios"}, not phase: give --kind frequency`,
    );
  }
  const scale = isOverruled ? UNITS_S[unit] : (stated?.scale ?? 1);
  const level = steadyLevel(series.values) ?? 0;
  if (!stated && !unit && level > 1000)
    notes.push("the readings are taken as seconds: see --unit, or --kind frequency for hertz");
  const known = present(series.values);
  const isNear = (wholeS: number): boolean => known.some((value) => Math.round(value * scale) === wholeS);
  const hugsSeconds = known.every(
    (value) => Math.abs(value * scale - Math.round(value * scale)) < 1e-3 && Math.abs(value * scale) < 1.5,
  );
  // A counter whose stop pulse drifts ahead of its start reads just under a second.
  if (hugsSeconds && isNear(0) && (isNear(1) || isNear(-1)) && known.some((value) => (value * scale) % 1 !== 0)) {
    notes.push("the readings wrap at a whole second, which is taken off");
    return series.values.map((value) => value * scale - Math.round(value * scale));
  }
  const origin = series.residues && level > 0 ? level : 0;
  return series.values.map((value, at) => (value - origin + (origin ? (series.residues?.[at] ?? 0) : 0)) * scale);
}

const refusal = (reason: string): SlantwiseError => new SlantwiseError("bad-input", reason);

/** What `stability` takes, from what `readClockSeries` gives. Throws where the file and the options disagree. */
export function clockSamples(series: ClockSeries, options: SampleOptions = {}): Samples {
  const quantity = series.statedUnit?.quantity;
  const isNamedFrequency = /^(freq|fractional|period)/.test(columnKey(series.column ?? "")) && !options.unit;
  const saysFrequency = options.nominalHz !== undefined || isNamedFrequency || (quantity && quantity !== "seconds");
  const kind = options.kind ?? (saysFrequency ? "frequency" : "phase");
  const notes: string[] = [];
  const values = (kind === "phase" ? phase : fractional)(series, options, notes);
  return { kind, tau0S: series.tau0S, values, notes };
}
