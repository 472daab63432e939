import { readLines } from "../io/lines.ts";
import type { OpenedFile } from "../open.ts";
import { type DecimalMark, type Delimiter, isMissing, isValue, splitCells } from "./table-cells.ts";
import { detectDecimalMark, detectDelimiter } from "./table-marks.ts";
import { parseUnit, unitInName } from "./units.ts";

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
  /** The cells in a row of data, at the table's start. */
  readonly width: number;
}

export interface TableOptions {
  /** Settles a table in which `1,234` could be read two ways. */
  readonly decimalMark?: DecimalMark;
}

/** How many lines `detectLayout` needs, if the file has them. */
const LAYOUT_LINES = 500;

const COMMENT = /^\s*(#(?![A-Z/0]+[!?]|N\/A)|%|\/\/|```|"?sep=."?\s*$)/;
const SUMMARY = /^(totals?|sum|mean|average):?$/i;
const UNIT = /^(-*|[([].*[)\]]|[mµμunp]?s|sec|seconds?|d|days?|k?m|deg|degrees?|°|[kmg]?hz|pp[mbt]|utc|s\/s)$/i;
/** A remark above one column that names it with its unit, such as `phase (ns)` or `Time interval in ps`. */
const NAMING_REMARK =
  /^(phase|offset|freq|period|clock|time ?(interval|error|diff|offset)|tie?|[xy])[\p{L} _,([]*[)\]]?$/iu;
const RULE = /^\s*(={3,}|_{3,}|[-=+|: ]*\|[-=+|: ]*)\s*$/;
/** So many rows alike are data, whatever follows them. */
const LEAST_RUN = 3;

const count = <Item>(items: readonly Item[], test: (item: Item) => boolean): number => items.filter(test).length;

function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

/** The rows of data among `lines`, the first of which is line `line` of the file. */
export function tableRows(
  lines: readonly string[],
  line: number,
  { delimiter, firstLine }: Pick<TableLayout, "delimiter" | "firstLine">,
): TableRow[] {
  const rows: TableRow[] = [];
  for (let index = Math.max(0, firstLine - line); index < lines.length; index++) {
    if (COMMENT.test(lines[index]) || RULE.test(lines[index])) continue;
    const cells = splitCells(lines[index], delimiter);
    // A lone pair of quotes is how a table of one column writes an empty cell.
    const isBlank = cells.every((cell) => /^[,;]*$/.test(cell)) && lines[index] !== '""';
    if (!isBlank && !SUMMARY.test(cells[0])) rows.push({ line: line + index, cells });
  }
  return rows;
}

/** The usual width, unless the data start with another: a logger can gain or lose a column as it runs. */
function startingWidth(rows: readonly TableRow[]): number {
  const withValues = rows.filter(({ cells }) => cells.some(isValue));
  const usual = commonest((withValues.length > 0 ? withValues : rows).map(({ cells }) => cells.length));
  const end = rows.findIndex(({ cells }) => cells.length === usual && cells.some(isValue));
  const width = rows[end - 1]?.cells.length;
  const before = rows.slice(0, Math.max(0, end));
  const above = before.findLastIndex(({ cells }) => cells.length !== width || !cells.every(isValue));
  const run = end - 1 - above;
  const isNamed = width > 1 && rows[above]?.cells.length === width && !rows[above].cells.some(isValue);
  return run >= LEAST_RUN || (run > 0 && isNamed && width === usual - 1) ? width : usual;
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

/** Among blanks, `phase (ns)` is one name, and the `ns` after a reading is a cell with no name. */
function namesAmongBlanks(words: readonly string[], data: readonly string[]): string[] {
  const names = words
    .join("\n")
    .replace(/\n(?=[([].*[)\]]$)/gm, " ")
    .split("\n");
  if (words.length === data.length) return [...words];
  if (names.length === data.length) return names;
  for (const [at, cell] of data.entries()) if (at > 0 && parseUnit(cell)) names.splice(at, 0, "");
  return names;
}

function findHeader(
  above: readonly (readonly string[])[],
  data: readonly string[],
  delimiter: Delimiter,
): string[] | null {
  const [written, before] = [above.at(-1), above.at(-2)];
  if (!written) return null;
  const width = data.length;
  const isUnits = before?.length === written.length && written.every((cell) => UNIT.test(cell));
  if (width === 1) return [isUnits ? `${before.join(" ")} ${written.join(" ")}` : written.join(" ")];
  const own = isUnits ? before.map((name, at) => `${name} ${written[at].replace(/^-+$/, "")}`.trim()) : [...written];
  const names = delimiter === " " ? namesAmongBlanks(own, data) : own;
  return (delimiter === " " ? names.length !== width : names.length < width - 1 || names.length < 2) ? null : names;
}

/** The names in the last comment above the data. One that stands apart from them must state a unit to count. */
function headerInRemark(above: readonly string[], data: readonly string[], delimiter: Delimiter): string[] | null {
  const at = above.findLastIndex((line) => /[\p{L}\d]/u.test(line));
  const remark = /^\s*[#%]+(.*)/.exec(above[at] ?? "")?.[1].trim();
  if (remark === undefined) return null;
  if (data.length === 1) return NAMING_REMARK.test(remark) ? [remark] : null;
  const names = findHeader([splitCells(remark, delimiter)], data, delimiter);
  return at === above.length - 1 || names?.some(unitInName) ? names : null;
}

/** The delimiter, decimal mark and header, from the first `LAYOUT_LINES` lines. A table with no numbers has no header. */
export function detectLayout(lines: readonly string[], file: string, options: TableOptions = {}): TableLayout {
  const content = lines.filter((line) => line.trim() !== "" && !COMMENT.test(line) && !RULE.test(line));
  const delimiter = detectDelimiter(content, file, options.decimalMark);
  const rows = tableRows(lines, 1, { delimiter, firstLine: 1 });
  const width = startingWidth(rows);
  const first = rows.some(({ cells }) => cells.some(isValue)) ? firstDataRow(rows, width) : 0;
  const firstLine = rows[first]?.line ?? lines.length + 1;
  const titles = rows.slice(0, first).map(({ cells }) => cells);
  const data = rows.slice(first).find(({ cells }) => cells.length === width)?.cells ?? Array(width).fill("");
  const header = findHeader(titles, data, delimiter) ?? headerInRemark(lines.slice(0, firstLine - 1), data, delimiter);
  const decimalMark = options.decimalMark ?? detectDecimalMark(rows.slice(first), delimiter, file);
  return { delimiter, decimalMark, header, firstLine, width };
}

/** Streams a long text. `start` gets the lines that tell the layout, and makes what takes the lines, batch by batch. */
export async function streamLines<Sink extends { addLines(lines: string[], firstLine: number): void }>(
  opened: OpenedFile,
  start: (firstLines: string[]) => Sink,
): Promise<Sink> {
  let sink: Sink | undefined;
  let held: string[] = [];
  let line = 1;
  const flush = (): Sink => {
    sink ??= start(held.slice(0, LAYOUT_LINES));
    sink.addLines(held, line);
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
