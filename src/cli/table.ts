import { printable } from "../formats/io/source.ts";
import { csvLine } from "../formats/tables/csv.ts";

/** Prints rows to standard output, as CSV or in columns. A missing value is an empty cell, or a dash. */
export function printTable(header: readonly string[], rows: readonly (readonly string[])[], csv = false): void {
  const lines = [header, ...rows];
  if (csv) {
    console.log(lines.map(csvLine).join("\n"));
    return;
  }
  const widths = header.map((_, column) => lines.reduce((most, cells) => Math.max(most, cells[column].length), 1));
  const aligned = lines.map((cells) => cells.map((cell, column) => printable(cell || "-").padStart(widths[column])));
  console.log(aligned.map((cells) => cells.join("  ")).join("\n"));
}
