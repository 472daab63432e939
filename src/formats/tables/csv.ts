export type CsvCell = string | number | boolean | null | undefined;

/** What a spreadsheet would run as a formula. A signed number is not one. */
const FORMULA = /^(?![+-]\d+(\.\d+)?(e[+-]?\d+)?$)[=+\-@\t\r]/i;

function csvCell(cell: CsvCell): string {
  if (typeof cell === "number") return Number.isFinite(cell) ? String(cell) : "";
  const plain = String(cell ?? "");
  const text = FORMULA.test(plain) ? `'${plain}` : plain;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One row of RFC 4180 CSV, without its line end. Text stays text in a spreadsheet; null and NaN are empty. */
export const csvLine = (cells: readonly CsvCell[]): string => cells.map(csvCell).join(",");

/** A cell with so many decimals; empty for null or NaN. */
export const fixed = (value: number | null, decimals: number): string =>
  Number.isFinite(value) ? (value as number).toFixed(decimals) : "";

/** A cell with so many significant digits, such as `2.9223e-1`; empty for NaN. */
export const scientific = (value: number, digits: number): string =>
  Number.isFinite(value) ? value.toExponential(digits - 1) : "";
