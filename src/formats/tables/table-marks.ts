// Tells which marks part a table's cells, and which belong to its numbers.
import { SlantwiseError } from "../../errors.ts";
import {
  cellNumber,
  cellReading,
  type DecimalMark,
  type Delimiter,
  isValue,
  splitCells,
  withoutUnit,
} from "./table-cells.ts";

const CURE = "write a header row, or state the decimal mark (--decimal point or comma)";

const count = <Item>(items: readonly Item[], test: (item: Item) => boolean): number => items.filter(test).length;
const isNumberWith = (mark: DecimalMark, cell: string): boolean => !Number.isNaN(cellNumber(cell, mark));
const hasValue = (text: string): boolean => text.split(/[\s,;|"]+/).some(isValue);
const wordsOf = (lines: readonly string[]): string[] => lines.flatMap((line) => line.trim().split(/\s+/));

/** Whether the numbers that these start with rise throughout, as a column of times does. */
function startsRise(texts: readonly string[]): boolean {
  const wholes = texts.map((text) => Number.parseInt(text, 10));
  return texts.length > 2 && wholes.every((whole, index) => index === 0 || whole > wholes[index - 1]);
}

/** Whether nearly all of these are single readings with their digits in groups, and not a time beside a reading. */
function areGrouped(texts: readonly string[], grouping: RegExp): boolean {
  const isReading = (text: string): boolean => (cellReading(text, ".") ?? cellReading(text, ",")) !== null;
  const grouped = texts.filter((text) => grouping.test(text) && isReading(text));
  const starts = new Set(grouped.map((text) => /\d+/.exec(text)?.[0]));
  // An oscillator's readings share their first group, but for a carry such as that from 9,999,999 to 10,000,000.
  const areAlike = starts.size <= 2 || grouped.some((text) => withoutUnit(text) !== text);
  return grouped.length > 0.9 * texts.length && areAlike && !startsRise(grouped);
}

/** Tells `0,25` and `10,000,000.1` from `30,5`: whether the commas of a table with no other delimiter are in numbers. */
function commasAreInNumbers(lines: readonly string[], file: string, decimalMark: DecimalMark | undefined): boolean {
  if (decimalMark === ",") return !lines.some((line) => line.includes('"'));
  const firstData = lines.findIndex(hasValue);
  if (firstData < 0) return false;
  const words = wordsOf(lines.slice(firstData));
  const pairs = words.filter((word) => word.includes(","));
  const names = /,\S/.test(lines[firstData - 1] ?? "") ? lines[firstData - 1].split(",").length : 0;
  const numbers = pairs.filter((word) => /\d/.test(word));
  const isNamed = names === numbers[0]?.split(",").length && !lines[firstData - 1].endsWith(",,");
  if (!isNamed && areGrouped(numbers, /\d,\d{3}[,.]|\.\d{3},[\d*]/)) return true;
  if (decimalMark || names > 0) return false;
  if (!pairs.every((word) => /^[+-]?\d+,\d+([ed][+-]?\d+)?$/i.test(withoutUnit(word)))) return false;
  if (!startsRise(pairs) || pairs.length < count(words, isValue) || pairs.some((word) => /,0\d/.test(word)))
    return true;
  throw new SlantwiseError("bad-input", `"${pairs[1]}" could be one number or two columns: ${CURE}`, { file });
}

/** Whether these are lines such as `12:00:01,10,000,000.012 Hz`, under no more than two names. */
function areTimesAndGroups(lines: readonly string[]): boolean {
  const firstData = lines.findIndex(hasValue);
  const rests = lines.slice(firstData).map((line) => splitCells(line, "first comma")[1] ?? "");
  return (lines[firstData - 1] ?? "").split(",").length <= 2 && areGrouped(rests, /\d,\d{3},\d{3}\.\d+ ?\w?Hz$/i);
}

/** `lines` are the table's first, without comments and blank ones. */
export function detectDelimiter(lines: readonly string[], file: string, decimalMark?: DecimalMark): Delimiter {
  const data = lines.some(hasValue) ? lines.filter(hasValue) : lines;
  for (const delimiter of [";", "\t", "|", ","] as const) {
    if (2 * count(data, (line) => splitCells(line, delimiter).length > 1) <= data.length) continue;
    // Tabs that only pad a table, or sit beside its spaces, are blanks.
    if (delimiter === "\t" && data.every((line) => /^\t|\t\t|,\t/.test(line))) continue;
    if (delimiter !== ",") return delimiter;
    if (!commasAreInNumbers(lines, file, decimalMark)) return areTimesAndGroups(lines) ? "first comma" : delimiter;
  }
  const texts = data.map((line) => line.trim());
  const isOneColumn =
    areGrouped(texts, /^[+-]?\d{1,3}( \d{3})+[.,]|[.,](\d{3} )+\d{1,3} ?\p{L}/u) ||
    count(texts, (text) => withoutUnit(text) !== text && !/\d +[-+\d]/.test(text) && isValue(text)) > data.length / 2;
  return isOneColumn ? "\n" : " ";
}

export function detectDecimalMark(
  rows: readonly { readonly line: number; readonly cells: readonly string[] }[],
  delimiter: Delimiter,
  file: string,
): DecimalMark {
  const cells = rows.flatMap((row) => row.cells.map(withoutUnit)).filter((cell) => /[.,]/.test(cell));
  // Both 1.234,567 and 1,234.567 can be read either way, but few numbers have groups after their decimal mark.
  const fits = (mark: DecimalMark, cell: string): boolean =>
    isNumberWith(mark, cell) && !(mark === "." && isNumberWith(",", cell) && /\..*,/.test(cell));
  const pointsOnly = count(cells, (cell) => fits(".", cell) && !fits(",", cell));
  const commasOnly = count(cells, (cell) => fits(",", cell) && !fits(".", cell));
  if (pointsOnly + commasOnly > 0) return commasOnly > pointsOnly ? "," : ".";
  const unsure = cells.find((cell) => cell.includes(",") && isNumberWith(",", cell));
  if (unsure === undefined) return ".";
  // Semicolons are what a spreadsheet writes where the comma is the decimal mark.
  if (delimiter === ";") return ",";
  const reason = `the comma in "${unsure}" could mark decimals or thousands: state the decimal mark (--decimal)`;
  const line = rows.find((row) => row.cells.some((cell) => cell.startsWith(unsure)))?.line;
  throw new SlantwiseError("bad-input", reason, { file, line });
}
