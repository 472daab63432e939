export type DecimalMark = "." | ",";
/** A space stands for any run of blanks. */
export type Delimiter = "\t" | ";" | "," | "|" | " ";

const MISSING = /^(|-+|\?|[+-]?(nan|inf|infinity)|n\/?a|null|none|#.*)$/i;
const WORDS_IN_VALUES = /(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*|utc|gmt|[ap]m|(?<=[\d.])[etdz]/gi;
const POINT_NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const COMMA_NUMBER = /^[+-]?(\d+(,\d*)?|,\d+)(e[+-]?\d+)?$/i;
/** Thousands in groups, by decimal mark: 1,234.5 and 1.234,5, or with spaces or apostrophes. */
const GROUPED: Readonly<Record<DecimalMark, RegExp>> = {
  ".": /^[+-]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?$/,
  ",": /^[+-]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?$/,
};

/** Splits a line into trimmed cells, undoing quotes. */
export function splitCells(line: string, delimiter: Delimiter): string[] {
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

/** The cell looks like a number, a date or a time, and not like a name. */
export function isValue(cell: string): boolean {
  const text = cell.normalize("NFKC");
  return /\d/.test(text) && !/\p{L}/u.test(text.replace(WORDS_IN_VALUES, ""));
}

/** NaN unless the whole cell is a finite number. Takes thousands separators and Fortran's `D` exponent. */
export function cellNumber(cell: string, decimalMark: DecimalMark): number {
  const plain = decimalMark === "." ? POINT_NUMBER : COMMA_NUMBER;
  let text = cell;
  if (!plain.test(text)) {
    text = cell.normalize("NFKC").replaceAll("−", "-").replace(/d/i, "e");
    // Spreadsheets can write a negative number as (1.5) or 1.5-.
    text = text.replace(/^\((\d.*)\)$|^(\d.*)-$/, "-$1$2");
    if (GROUPED[decimalMark].test(text)) text = text.replace(decimalMark === "." ? /[, '’]/g : /[. '’]/g, "");
    if (!plain.test(text)) return Number.NaN;
  }
  const value = Number(decimalMark === "." ? text : text.replace(",", "."));
  return Number.isFinite(value) ? value : Number.NaN;
}
