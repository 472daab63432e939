import { SlantwiseError } from "../../errors.ts";
import type { ProblemHandler } from "../io/source.ts";
import { type OpenedFile, wrongFormat } from "../open.ts";
import { SeriesTimes } from "./series-times.ts";
import {
  columnKey,
  detectLayout,
  findColumn,
  streamTable,
  type TableLayout,
  type TableOptions,
  type TableRow,
  tableRows,
} from "./table.ts";
import { cellNumber, isMissing } from "./table-cells.ts";
import type { DateOrder } from "./table-dates.ts";

export const UNITS_S = { s: 1, ms: 1e-3, us: 1e-6, ns: 1e-9, ps: 1e-12 } as const;
export type PhaseUnit = keyof typeof UNITS_S;

export interface ClockSeriesOptions extends TableOptions {
  /** The sampling interval. Without it, the time column gives it. */
  readonly tau0S?: number;
  /** The column of values, by name or counted from 1. */
  readonly column?: string;
  readonly dateOrder?: DateOrder;
}

export interface ClockSeries {
  readonly tau0S: number;
  /** As written, one per interval. NaN marks a gap. */
  readonly values: Float64Array;
  /** The name of the column that was read. */
  readonly column: string | null;
  /** The unit that the name states, as `clockNs` and `phase (ps)` do. */
  readonly unit: PhaseUnit | null;
}

/** Almost a year at one sample a second. */
export const MAX_SAMPLES = 30_000_000;

const VALUE_NAMES = [/^clock([mµμunp]?s)?$/, /^(phase|freq|fractional|[xy]$)/, /clock|offset|diff|error|value|^ti?e$/];

function unitOf(name: string): PhaseUnit | null {
  const text = name.replace(/[µμ]/g, "u").replace(/([a-z])([A-Z])/g, "$1 $2");
  const match = /(?:^|[^a-z]|clock|phase|offset)([munp]?s)(?:ec)?[)\]]?$/i.exec(text);
  return match ? (match[1].toLowerCase() as PhaseUnit) : null;
}

function valueColumn(file: string, layout: TableLayout, candidates: readonly number[], wanted?: string): number {
  const names = candidates.map((index) => layout.header?.[index] || String(index + 1)).join(", ");
  if (wanted !== undefined) {
    const named = layout.header?.findIndex((name) => columnKey(name) === columnKey(wanted)) ?? -1;
    const index = named >= 0 ? named : Number(wanted) - 1;
    if (candidates.includes(index)) return index;
    throw new SlantwiseError("bad-input", `no column "${wanted}" holds numbers; those that do: ${names}`, { file });
  }
  const named = VALUE_NAMES.map((key) => findColumn(layout, key)).find((index) => candidates.includes(index));
  if (named !== undefined || candidates.length === 1) return named ?? candidates[0];
  const reason =
    candidates.length === 0
      ? "no column of numbers was found"
      : `several columns hold numbers (${names}): choose one with --column`;
  throw new SlantwiseError("bad-input", reason, { file });
}

/** Gathers the rows of one table. */
class SeriesBuilder {
  readonly layout: TableLayout;
  private readonly times: SeriesTimes | null;
  private readonly column: number;
  private readonly width: number;
  private readonly values: number[] = [];

  constructor(
    private readonly file: string,
    firstLines: readonly string[],
    private readonly options: ClockSeriesOptions,
    private readonly onProblem: ProblemHandler,
  ) {
    const layout = detectLayout(firstLines, file, options);
    const rows = tableRows(firstLines, 1, layout);
    const numbersIn = (index: number): number =>
      rows.filter(({ cells }) => !Number.isNaN(cellNumber(cells[index] ?? "", layout.decimalMark))).length;
    const widths = rows.map(({ cells }) => cells.length).sort((a, b) => a - b);
    this.width = Math.max(widths[widths.length >> 1] ?? 0, layout.header?.length ?? 0);
    this.layout = layout;
    this.times = this.width > 1 ? SeriesTimes.find(file, layout, rows, options.column) : null;
    const columns = Array.from({ length: this.width }, (_, index) => index);
    const candidates = columns.filter((index) => !this.times?.columns.includes(index) && numbersIn(index) > 0);
    this.column = valueColumn(file, layout, candidates, options.column);
  }

  add(rows: readonly TableRow[]): void {
    for (const row of rows) {
      const cell = row.cells[this.column] ?? "";
      // A row with cells to spare has been split in the wrong place, as "1,5" is among commas.
      const isSplit = row.cells.length > this.width && !row.cells.slice(this.width).every(isMissing);
      const value = isSplit ? Number.NaN : cellNumber(cell, this.layout.decimalMark);
      if (Number.isNaN(value) && (isSplit || !isMissing(cell))) {
        const fault = isSplit
          ? `the row has ${row.cells.length} cells, not ${this.width}`
          : `"${cell}" is not a number`;
        this.onProblem({ file: this.file, line: row.line, reason: `${fault}; it counts as a gap` });
      }
      this.values.push(value);
      this.times?.add(row);
    }
    if (this.values.length > MAX_SAMPLES) {
      throw new SlantwiseError("too-large", `the series is over the limit of ${MAX_SAMPLES} samples`, {
        file: this.file,
      });
    }
  }

  finish(): ClockSeries {
    const column = this.layout.header?.[this.column] ?? null;
    const naming = { column, unit: column === null ? null : unitOf(column) };
    if (this.times) return { ...naming, ...this.times.spread(this.values, this.options, MAX_SAMPLES, this.onProblem) };
    if (this.options.tau0S === undefined) {
      const reason = "there is no time column: give the sampling interval in seconds with --tau0";
      throw new SlantwiseError("missing-data", reason, { file: this.file });
    }
    return { ...naming, tau0S: this.options.tau0S, values: Float64Array.from(this.values) };
  }
}

/**
 * Reads a clock's phase or frequency from a column of numbers, or from a table with dates, MJDs or seconds beside
 * them. Rows that the times show to be missing become gaps.
 */
export async function readClockSeries(
  opened: OpenedFile,
  onProblem: ProblemHandler,
  options: ClockSeriesOptions = {},
): Promise<ClockSeries> {
  if (opened.format !== "unknown") {
    await opened.close();
    throw wrongFormat(opened, "a table of clock readings");
  }
  const builder = await streamTable(opened, (lines) => new SeriesBuilder(opened.name, lines, options, onProblem));
  return builder.finish();
}
