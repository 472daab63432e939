import { SlantwiseError } from "../../errors.ts";
import { readLines } from "../io/lines.ts";
import type { OpenedFile } from "../open.ts";
import { cellNumber, type DecimalMark, type Delimiter, isMissing, isValue, splitCells } from "./table-cells.ts";

export interface TableRow {
  readonly line: number;
  readonly cells: readonly string[];
}

/** How a table is written, as its first lines show. */
export interface TableLayout {
  readonly delimiter: Delimiter;
  /** For `cellNumber`. */
  readonly decimalMark: DecimalMark;
  /** Column names, each with its unit where a row of units follows. Null if there are none. */
  readonly header: readonly string[] | null;
  /** The line of the first row of data, counted from 1. */
  readonly firstLine: number;
}

export interface Table extends TableLayout {
  readonly rows: readonly TableRow[];
}

export interface TableOptions {
  /** Settles a table in which `1,234` could be read two ways. */
  readonly decimalMark?: DecimalMark;
}

/** How many lines `detectLayout` needs, if the file has them. */
const LAYOUT_LINES = 500;

const COMMENT = /^\s*(#(?![A-Z/0]+[!?]|N\/A)|%|\/\/|```|"?sep=."?\s*$)/;
const SUMMARY = /^(totals?|sum|mean|average):?$/i;
const UNIT = /^(-*|[([].*[)\]]|[mµμunp]?s|sec|seconds?|d|days?|k?m|deg|degrees?|°|hz|utc|s\/s)$/i;
const CURE = "write a header row, or state the decimal mark (--decimal point or comma)";

const count = <Item>(items: readonly Item[], test: (item: Item) => boolean): number => items.filter(test).length;
const isNumberWith = (mark: DecimalMark, cell: string): boolean => !Number.isNaN(cellNumber(cell, mark));
const hasValue = (text: string): boolean => text.split(/[\s,;|"]+/).some(isValue);

function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

/** Tells `0,25` from `30,5`: whether the commas of a table with no other delimiter than blanks are decimal marks. */
function commasAreDecimal(lines: readonly string[], file: string, { decimalMark }: TableOptions): boolean {
  if (decimalMark) return decimalMark === "," && !lines.some((line) => line.includes('"'));
  const firstData = lines.findIndex(hasValue);
  if (firstData < 0 || /,\S/.test(lines[firstData - 1] ?? "")) return false;
  const words = lines.slice(firstData).flatMap((line) => line.trim().split(/\s+/));
  const pairs = words.filter((word) => word.includes(","));
  if (!pairs.every((word) => /^[+-]?\d+,\d+([ed][+-]?\d+)?$/i.test(word))) return false;
  const wholes = pairs.map((word) => Number.parseInt(word, 10));
  const couldBeTimes = pairs.length > 2 && wholes.every((whole, index) => index === 0 || whole > wholes[index - 1]);
  if (!couldBeTimes || pairs.length < words.length || pairs.some((word) => /,0\d/.test(word))) return true;
  throw new SlantwiseError("bad-input", `"${pairs[1]}" could be one number or two columns: ${CURE}`, { file });
}

function detectDelimiter(lines: readonly string[], file: string, options: TableOptions): Delimiter {
  const data = lines.some(hasValue) ? lines.filter(hasValue) : lines;
  for (const delimiter of [";", "\t", "|", ","] as const) {
    if (2 * count(data, (line) => splitCells(line, delimiter).length > 1) <= data.length) continue;
    // Tabs that only pad a table, or sit beside its spaces, are blanks.
    if (delimiter === "\t" && data.every((line) => /^\t|\t\t|,\t/.test(line))) continue;
    if (delimiter !== "," || !commasAreDecimal(lines, file, options)) return delimiter;
  }
  return " ";
}

function detectDecimalMark(rows: readonly TableRow[], delimiter: Delimiter, file: string): DecimalMark {
  const cells = rows.flatMap((row) => row.cells).filter((cell) => /[.,]/.test(cell));
  const pointsOnly = count(cells, (cell) => isNumberWith(".", cell) && !isNumberWith(",", cell));
  const commasOnly = count(cells, (cell) => isNumberWith(",", cell) && !isNumberWith(".", cell));
  if (pointsOnly + commasOnly > 0) return commasOnly > pointsOnly ? "," : ".";
  const unsure = cells.find((cell) => cell.includes(",") && isNumberWith(",", cell));
  if (unsure === undefined) return ".";
  // Semicolons are what a spreadsheet writes where the comma is the decimal mark.
  if (delimiter === ";") return ",";
  const reason = `the comma in "${unsure}" could mark decimals or thousands: state the decimal mark (--decimal)`;
  throw new SlantwiseError("bad-input", reason, { file, line: rows.find((row) => row.cells.includes(unsure))?.line });
}

/** The rows of data among `lines`, the first of which is line `line` of the file. */
export function tableRows(
  lines: readonly string[],
  line: number,
  { delimiter, firstLine }: Pick<TableLayout, "delimiter" | "firstLine">,
): TableRow[] {
  const rows: TableRow[] = [];
  for (let index = Math.max(0, firstLine - line); index < lines.length; index++) {
    if (COMMENT.test(lines[index])) continue;
    const cells = splitCells(lines[index], delimiter);
    // A lone pair of quotes is how a table of one column writes an empty cell.
    const isBlank = cells.every((cell) => cell === "") && lines[index] !== '""';
    if (!isBlank && !SUMMARY.test(cells[0])) rows.push({ line: line + index, cells });
  }
  return rows;
}

/** Where the data begin, after any titles, names and units. */
function firstDataRow(rows: readonly TableRow[], width: number): number {
  const valuesIn = ({ cells }: TableRow): number => count(cells, isValue);
  const usual = commonest(rows.filter(({ cells }) => cells.length === width).map(valuesIn));
  const isFull = (row: TableRow | undefined): boolean => row === undefined || valuesIn(row) >= usual;
  const isNames = (row: TableRow): boolean => valuesIn(row) === 0 && row.cells.length >= width;
  const isGap = ({ cells }: TableRow): boolean => cells.every(isMissing) && !cells.every((cell) => UNIT.test(cell));
  // A line such as "Rows,60" looks like data, but names follow it.
  let first = rows.findIndex((row, at) => isFull(row) && !(width > 1 && rows.slice(at, at + 3).some(isNames)));
  if (first < 0) first = rows.findIndex(isFull);
  const isPartial = (row: TableRow): boolean => row.cells.length === width && (valuesIn(row) > 0 || isGap(row));
  while (first > 0 && isPartial(rows[first - 1])) first--;
  return Math.max(0, first);
}

function findHeader(above: readonly (readonly string[])[], width: number, delimiter: Delimiter): string[] | null {
  const [last, before] = [above.at(-1), above.at(-2)];
  if (!last) return null;
  if (width === 1) return [last.join(" ")];
  if (delimiter === " " ? last.length !== width : last.length < width - 1 || last.length < 2) return null;
  const isUnits = before?.length === last.length && last.every((cell) => UNIT.test(cell));
  return isUnits ? before.map((name, at) => `${name} ${last[at].replace(/^-+$/, "")}`.trim()) : [...last];
}

/** Works out the delimiter, the decimal mark and the header from a table's first `LAYOUT_LINES` lines. */
export function detectLayout(lines: readonly string[], file: string, options: TableOptions = {}): TableLayout {
  const content = lines.filter((line) => line.trim() !== "" && !COMMENT.test(line));
  const delimiter = detectDelimiter(content, file, options);
  const rows = tableRows(lines, 1, { delimiter, firstLine: 1 });
  const withValues = rows.filter(({ cells }) => cells.some(isValue));
  const width = commonest((withValues.length > 0 ? withValues : rows).map(({ cells }) => cells.length));
  const first = withValues.length > 0 ? firstDataRow(rows, width) : 0;
  const firstLine = rows[first]?.line ?? lines.length + 1;
  const titles = rows.slice(0, first).map(({ cells }) => cells);
  const remark = width > 1 ? /^\s*[#%]+(.*)/.exec(lines[firstLine - 2] ?? "") : null;
  const header =
    findHeader(titles, width, delimiter) ??
    (remark && findHeader([splitCells(remark[1], delimiter)], width, delimiter));
  const decimalMark = options.decimalMark ?? detectDecimalMark(rows.slice(first), delimiter, file);
  return { delimiter, decimalMark, header, firstLine };
}

/**
 * Reads a table as people and spreadsheets save one: with commas, semicolons, tabs or blanks, quotes, comments,
 * titles, and either decimal mark. A table with no numbers at all has no header: its first row is data.
 */
export function parseTable(lines: readonly string[], file: string, options: TableOptions = {}): Table {
  const layout = detectLayout(lines.slice(0, LAYOUT_LINES), file, options);
  return { ...layout, rows: tableRows(lines, 1, layout) };
}

/**
 * Streams a long table. `start` gets the lines that tell the layout, and makes what takes the rows, batch by batch.
 */
export async function streamTable<Sink extends { readonly layout: TableLayout; add(rows: TableRow[]): void }>(
  opened: OpenedFile,
  start: (firstLines: string[]) => Sink,
): Promise<Sink> {
  let sink: Sink | undefined;
  let held: string[] = [];
  let line = 1;
  const flush = (): Sink => {
    sink ??= start(held.slice(0, LAYOUT_LINES));
    sink.add(tableRows(held, line, sink.layout));
    line += held.length;
    held = [];
    return sink;
  };
  for await (const lines of readLines(opened)) {
    held = held.concat(lines);
    if (held.length >= LAYOUT_LINES) flush();
  }
  return flush();
}

/** A column's name in lower case, without spaces or punctuation: `Clock (ns)` and `clock_ns` are `clockns`. */
export const columnKey = (name: string): string => name.toLowerCase().replace(/[^\p{L}\d]/gu, "");

/** The first column whose `columnKey` matches, or -1. */
export function findColumn({ header }: Pick<TableLayout, "header">, key: RegExp): number {
  return header?.findIndex((name) => key.test(columnKey(name))) ?? -1;
}
