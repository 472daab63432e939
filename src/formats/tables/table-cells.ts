import { parseUnit, UNIT_PATTERN, type Unit } from "./units.ts";

export type DecimalMark = "." | ",";
/**
 * A space stands for any run of blanks, and a line end for a table of one column whose cells hold blanks or commas.
 * `first comma` parts a time from a reading that has its digits in groups, and no quotes.
 */
export type Delimiter = "\t" | ";" | "," | "|" | " " | "\n" | "first comma";

const MISSING = /^(|-+|\?|[+-]?(nan|inf|infinity)|n\/?a|null|none|#.*)$/i;
const WORDS_IN_VALUES = /(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*|utc|gmt|[ap]m|(?<=[\d.])[etdz]/gi;
const POINT_NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const COMMA_NUMBER = /^[+-]?(\d+(,\d*)?|,\d+)(e[+-]?\d+)?$/i;
/** Digits in threes, by decimal mark: 1,234.5 and 1.234,5, with spaces or apostrophes, or a counter's 10.000,012,3. */
const GROUPED: Readonly<Record<DecimalMark, RegExp>> = {
  ".": /^[+-]?([1-9]\d{0,2}([, '’]\d{3})+|\d+(?=\.))(\.(\d{3}[, ])*\d*)?(e[+-]?\d+)?$/i,
  ",": /^[+-]?([1-9]\d{0,2}([. '’]\d{3})+|\d+(?=,))(,(\d{3} )*\d*)?(e[+-]?\d+)?$/i,
};
/** Counters put a star for each digit that they cannot resolve. */
const WITH_UNIT = new RegExp(`^(.*[\\d.)-])(?:,?\\*[*,]*)?\\s*(${UNIT_PATTERN})[,;]*$`, "iu");
/** A double holds any number of this many digits. */
const EXACT_DIGITS = 15;

/** Splits a line into trimmed cells, undoing quotes. */
export function splitCells(line: string, delimiter: Delimiter): string[] {
  if (delimiter === "first comma") return splitCells(line.replace(",", "\n"), "\n");
  const text = delimiter === " " ? line.trim().replace(/[ \t]+/g, " ") : line;
  if (!text.includes('"')) return text.split(delimiter).map((cell) => cell.trim());
  const cells: string[] = [];
  let cell = "";
  let quoted = false;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (quoted && char === '"' && text[at + 1] === '"') cell += text[at++];
    else if (char === '"' && (quoted || cell.trim() === "")) quoted = !quoted;
    else if (char !== delimiter || quoted) cell += char;
    else {
      cells.push(cell.trim());
      cell = "";
    }
  }
  return [...cells, cell.trim()];
}

/** The cell says that there is no value: empty, `NaN`, `n/a`, `#DIV/0!` and the like. */
export const isMissing = (cell: string): boolean => MISSING.test(cell);

/** The cell without the unit that follows its number, if one does. */
export const withoutUnit = (cell: string): string => WITH_UNIT.exec(cell)?.[1] ?? cell;

/** The cell looks like a number, with or without a unit, a date or a time, and not like a name. */
export function isValue(cell: string): boolean {
  const text = withoutUnit(cell.normalize("NFKC"));
  return /\d/.test(text) && !/\p{L}/u.test(text.replace(WORDS_IN_VALUES, ""));
}

/** The number as JavaScript spells it, or null if the cell is none. */
function numberText(cell: string, decimalMark: DecimalMark): string | null {
  const plain = decimalMark === "." ? POINT_NUMBER : COMMA_NUMBER;
  let text = cell;
  if (!plain.test(text)) {
    text = cell
      .normalize("NFKC")
      .replaceAll("−", "-")
      .replace(/(?<=^[+-]) +/, "")
      .replace(/d/i, "e");
    // Spreadsheets can write a negative number as (1.5) or 1.5-.
    text = text.replace(/^\((\d.*)\)$|^(\d.*)-$/, "-$1$2");
    if (GROUPED[decimalMark].test(text)) text = text.replace(decimalMark === "." ? /[, '’]/g : /[. '’]/g, "");
    if (!plain.test(text)) return null;
  }
  return decimalMark === "." ? text : text.replace(",", ".");
}

/** NaN unless the whole cell is a finite number. Takes thousands separators and Fortran's `D` exponent. */
export function cellNumber(cell: string, decimalMark: DecimalMark): number {
  const value = Number(numberText(cell, decimalMark) ?? Number.NaN);
  return Number.isFinite(value) ? value : Number.NaN;
}

/** An instrument's reading. It is `value + residue`, which holds twice the digits of a double. */
export interface Reading {
  readonly value: number;
  readonly residue: number;
  /** Null if the cell states none. */
  readonly unit: Unit | null;
}

/** What rounding to `value` took from the number, found from its whole part and its fraction, each read alone. */
function residueOf(text: string, value: number): number {
  const size = Math.abs(value);
  if (text.length <= EXACT_DIGITS || size < 1) return 0;
  const [, whole, fraction, exponent = "0"] = /^[+-]?(\d*)\.?(\d*)(?:e(.*))?$/i.exec(text) as RegExpExecArray;
  const point = whole.length + Number(exponent);
  const digits = (whole + fraction).padEnd(point, "0");
  const wholeDigits = digits.slice(0, point);
  const wholeLost =
    size > Number.MAX_SAFE_INTEGER ? Number(BigInt(wholeDigits) - BigInt(size)) : Number(wholeDigits) - size;
  return Math.sign(value) * (wholeLost + Number(`0.${digits.slice(point)}`));
}

/** A number with or without a unit, such as `956 ps` or `10,000,000.012 Hz`. Null if the cell is none. */
export function cellReading(cell: string, decimalMark: DecimalMark): Reading | null {
  const bare = numberText(cell, decimalMark);
  const match = bare === null ? WITH_UNIT.exec(cell) : null;
  const text = match ? numberText(match[1], decimalMark) : bare;
  const value = Number(text ?? Number.NaN);
  if (text === null || !Number.isFinite(value)) return null;
  return { value, residue: residueOf(text, value), unit: match && parseUnit(match[2]) };
}
