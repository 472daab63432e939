// Decides, from a file's first lines, which of its cells are times, readings and the names of sources.

import { SlantwiseError } from "../../errors.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { LEAST_TRACK_S } from "../cggtts/model.ts";
import type { ProblemHandler } from "../io/source.ts";
import { type ClockLog, recogniseLog, startsLikeRecord } from "./clock-logs.ts";
import { findLabels, type Label } from "./series-sources.ts";
import { findTimes, type TimeColumns } from "./series-times.ts";
import {
  columnKey,
  detectLayout,
  findColumn,
  type TableLayout,
  type TableOptions,
  type TableRow,
  tableRows,
} from "./table.ts";
import { cellNumber, cellReading } from "./table-cells.ts";
import { parseUnit } from "./units.ts";

export interface PlanOptions extends TableOptions {
  /** The column of values, by name or counted from 1. */
  readonly column?: string;
  /** The peer, reference clock, channel or link to read, where the file has several. */
  readonly source?: string;
  /** Which column to prefer, where there is one of each. */
  readonly kind?: "phase" | "frequency";
}

export interface SeriesPlan {
  readonly layout: TableLayout;
  /** The program that wrote the file, if it is known. */
  readonly log: ClockLog | null;
  readonly times: TimeColumns | null;
  readonly column: number;
  readonly columnName: string | null;
  /** The next cell holds the reading's unit. */
  readonly hasUnitCell: boolean;
  readonly labels: readonly Label[];
  /** `source` named the column, and so no label. */
  readonly sourceIsColumn: boolean;
  /** For rows that are averaged where they share a time. A weight of 0 leaves the row out. */
  readonly weightOf: ((cells: readonly string[]) => number) | null;
  rows(lines: readonly string[], firstLine: number, onProblem: ProblemHandler): TableRow[];
}

const PHASE_NAMES = [
  /^clock([mµμunp]?s)?$/,
  /^(phase|x$|refsysns$)/,
  /clock|offset|diff|error|value|^ti?e$|^correctionns$/,
];
const FREQUENCY_NAMES = /^(freq|fractional|y$|f([kmg]?hz)?$)/;
const OTHER_NAMES = /^(reading|measurement|result|(time)?interval|period)/;
/** A column that numbers the rows, such as `Reading #`. */
const ROW_NUMBER = /^(seq|count|index|n$)|#|\b(no|nr|num|number)\.?$/i;
const AWAITED_NAME = /^((phase|offset|freq|frequency)([munp]?s|[kmg]?hz)?|clock[munp]s)$/;
/** Control characters, but for a tab, a carriage return and the escape that colours a terminal. */
const BINARY = /(?![\t\r]|.\[)\p{Cc}/u;
const LONG_WAIT_ROWS = 400;
const MAX_LISTED = 12;

function namedColumn({ header }: TableLayout, wanted: string): number {
  const exact = header?.findIndex((name) => columnKey(name) === columnKey(wanted)) ?? -1;
  if (exact >= 0 || /^\d+$/.test(wanted))
    return exact >= 0 && !/^\d+$/.test(header?.[exact] ?? "") ? exact : Number(wanted) - 1;
  // A log's titles are ours, and may have gained a unit.
  return header?.findIndex((name) => columnKey(name.replace(/ (pp[mb]|ns)$/, "")) === columnKey(wanted)) ?? -1;
}

const isRowNumber = ({ header }: TableLayout, index: number): boolean => ROW_NUMBER.test(header?.[index] ?? "");

function valueColumn(file: string, layout: TableLayout, candidates: readonly number[], options: PlanOptions): number {
  const listed = candidates.slice(0, MAX_LISTED).map((index) => layout.header?.[index] || String(index + 1));
  const names =
    listed.join(", ") + (candidates.length > MAX_LISTED ? ` and ${candidates.length - MAX_LISTED} more` : "");
  if (options.column !== undefined) {
    const index = namedColumn(layout, options.column);
    if (candidates.includes(index)) return index;
    const reason = `no column "${options.column}" holds numbers; those that do: ${names}`;
    throw new SlantwiseError("bad-input", reason, { file });
  }
  const keys = options.kind === "frequency" ? [FREQUENCY_NAMES, ...PHASE_NAMES] : [...PHASE_NAMES, FREQUENCY_NAMES];
  const others = candidates.filter((index) => !isRowNumber(layout, index));
  const readings = others.length > 0 ? others : candidates;
  const named = [...keys, OTHER_NAMES]
    .flatMap((key) => readings.filter((index) => key.test(columnKey(layout.header?.[index] ?? ""))))
    .at(0);
  if (named !== undefined || readings.length === 1) return named ?? readings[0];
  const reason =
    candidates.length === 0
      ? "no column of numbers was found"
      : `several columns hold numbers (${names}): choose one with --column`;
  throw new SlantwiseError("bad-input", reason, { file });
}

function logPlan(file: string, log: ClockLog, firstLines: readonly string[], options: PlanOptions): SeriesPlan {
  const { titles } = log;
  const layout: TableLayout = { delimiter: " ", decimalMark: ".", header: titles, firstLine: 1, width: titles.length };
  const rows: SeriesPlan["rows"] = (lines, firstLine, onProblem) =>
    lines.flatMap((text, index) => {
      const [cells, line] = [log.cells(text), firstLine + index];
      if (!cells && (log.hasColumns ? startsLikeRecord(text) : /^\d+\.\d+\s*\w*$/.test(text))) {
        onProblem({ file, line, reason: `this is no whole line of ${log.name}; left out` });
      }
      return cells && !log.skips?.(cells) ? { line, cells } : [];
    });
  const sample = rows(firstLines, 1, () => {});
  const times = findTimes(layout, sample);
  const source = titles.indexOf(log.source ?? "");
  const candidates = numberColumns(layout, sample, times).filter((index) => index !== source);
  const phase = candidates.includes(titles.indexOf(log.phase)) ? log.phase : (log.otherPhase ?? log.phase);
  const usual = titles.indexOf((options.kind === "frequency" && log.frequency) || phase);
  const column = options.column === undefined ? usual : valueColumn(file, layout, candidates, options);
  const labels: Label[] = source < 0 ? [] : [{ column: source, parts: log.isOneClock ? "never" : "always" }];
  // A TICC's periods look like any other reading, but for the comment at the top.
  const isPeriod = log.phase === "reading" && firstLines.some((line) => /^#\s*period \(/i.test(line));
  const columnName = isPeriod ? "period" : titles[column];
  return {
    layout,
    log,
    times,
    column,
    columnName,
    labels,
    rows,
    hasUnitCell: false,
    sourceIsColumn: false,
    weightOf: null,
  };
}

function numberColumns(layout: TableLayout, rows: readonly TableRow[], times: TimeColumns | null): number[] {
  const columns = Array.from({ length: Math.max(layout.width, layout.header?.length ?? 0) }, (_, index) => index);
  const holdsNumbers = (index: number): boolean =>
    rows.some(({ cells }) => cellReading(cells[index] ?? "", layout.decimalMark));
  // An instrument may give no reading for longer than these first rows last.
  const awaitsNumbers = (index: number): boolean =>
    rows.length > LONG_WAIT_ROWS && AWAITED_NAME.test(columnKey(layout.header?.[index] ?? ""));
  return columns.filter((index) => !times?.columns.includes(index) && (holdsNumbers(index) || awaitsNumbers(index)));
}

/** Tracks from `cggtts read --csv` give one clock, as their mean over the satellites by sin² of the elevation. */
function trackWeights(layout: TableLayout): SeriesPlan["weightOf"] {
  const columns = [/^lengths$/, /^elevationdeg$/, /^refsysns$/].map((key) => findColumn(layout, key));
  if (columns.includes(-1)) return null;
  return (cells) => {
    const [lengthS, elevationDeg] = columns.map((index) => cellNumber(cells[index] ?? "", layout.decimalMark));
    return lengthS >= LEAST_TRACK_S && elevationDeg > 0 ? Math.sin(elevationDeg * RAD_PER_DEG) ** 2 : 0;
  };
}

/** Says what is wrong with a table in which no choice of column would help. */
function checkCandidates(
  file: string,
  { header }: TableLayout,
  rows: readonly TableRow[],
  candidates: readonly number[],
): void {
  const row = rows[rows.length >> 1];
  if (!row) return;
  const refuse = (reason: string): never => {
    throw new SlantwiseError("bad-input", reason, { file, line: row.line });
  };
  const cells = row.cells
    .slice(0, 4)
    .map((cell) => `"${cell.slice(0, 40)}"`)
    .join(", ");
  if (candidates.length === 0) refuse(`no column of numbers was found: this row starts with the cells ${cells}`);
  if (rows.length === 1 && candidates.length > MAX_LISTED)
    refuse("the table is a single row: put each reading on a line of its own");
  if (!header && row.cells.length > 2 && /^\S+ (000|999) \d{3}\.\d+ ?\w?Hz$/i.test(row.cells.join(" "))) {
    refuse(`the cells ${cells} look like one reading, split at its thousands marks: use the counter's own file`);
  }
}

function tablePlan(file: string, firstLines: readonly string[], options: PlanOptions): SeriesPlan {
  const layout = detectLayout(firstLines, file, options);
  const titles = layout.header?.filter(Boolean).join(" ");
  // Loggers repeat their titles, and so do files that were joined.
  const rows: SeriesPlan["rows"] = (lines, firstLine) =>
    tableRows(lines, firstLine, layout).filter(
      ({ cells }) => !titles?.startsWith(cells[0]) || cells.join(" ") !== titles,
    );
  const sample = rows(firstLines, 1, () => {});
  const weightOf = trackWeights(layout);
  let times = layout.width > 1 ? findTimes(layout, sample, options.column) : null;
  const labels = findLabels(layout, sample, times?.columns ?? [], weightOf !== null);
  const isLabel = (index: number): boolean =>
    labels.some((label) => label.column === index && label.parts === "always");
  let candidates = numberColumns(layout, sample, times);
  if (options.column === undefined) candidates = candidates.filter((index) => !isLabel(index));
  // With no reading beside them, the times are the readings: those of pulses.
  if (times?.kind === "number" && times.mayBePulses && candidates.every((index) => isRowNumber(layout, index)))
    [candidates, times] = [[...times.columns], null];
  if (options.column === undefined) checkCandidates(file, layout, sample, candidates);
  const sourced = options.source === undefined || options.column ? -1 : namedColumn(layout, options.source);
  const sourceIsColumn = candidates.includes(sourced) && !/^\d+$/.test(options.source ?? "");
  const column = sourceIsColumn ? sourced : valueColumn(file, layout, candidates, options);
  const hasUnitCell = 2 * sample.filter(({ cells }) => parseUnit(cells[column + 1] ?? "")).length > sample.length;
  const columnName = layout.header?.[column] ?? null;
  const others = labels.filter((label) => label.column !== column);
  return { layout, log: null, times, column, columnName, hasUnitCell, labels: others, sourceIsColumn, weightOf, rows };
}

/** A log of numbers alone is a table of the user's own if its columns have names. */
function hasOwnNames(log: ClockLog, firstLines: readonly string[]): boolean {
  const above = firstLines.slice(0, firstLines.findIndex(startsLikeRecord)).findLast((line) => line.trim() !== "");
  const names = above?.replace(/^[\s#%]+/, "").split(/[\s,;]+/) ?? [];
  return log.source === undefined && names.length === log.titles.length && /mjd|day/i.test(names[0]);
}

export function planSeries(file: string, firstLines: readonly string[], options: PlanOptions): SeriesPlan {
  if (firstLines.every((line) => line === "")) throw new SlantwiseError("bad-input", "the file is empty", { file });
  if (firstLines.filter((line) => BINARY.test(line)).length > firstLines.length / 2) {
    throw new SlantwiseError("bad-input", "this is not text: save or export the readings as text or CSV", { file });
  }
  const log = recogniseLog(firstLines);
  // Where a log is no table, a column's number can only mean the line's words.
  const isLog =
    log &&
    (log.hasColumns ? !hasOwnNames(log, firstLines) : !/^\d+$/.test(options.column ?? "") || log.phase === "reading");
  return isLog ? logPlan(file, log, firstLines, options) : tablePlan(file, firstLines, options);
}
