import { type OpenedFile, wrongFormat } from "../../formats/open.ts";
import { detectLayout, streamLines, type TableLayout, tableRows } from "../../formats/tables/table.ts";
import { cellNumber, isValue } from "../../formats/tables/table-cells.ts";
import { Fingerprint, type Summary } from "./summary.ts";

/** Clock series and station lists have no signature. A file is taken for one if most of its first rows hold values. */
function layoutOf(opened: OpenedFile, lines: readonly string[]): TableLayout {
  const refusal = wrongFormat(opened, "a file that Slantwise reads");
  if (lines.some((line) => /[^\P{Cc}\t]/u.test(line))) throw refusal;
  const layout = detectLayout(lines, opened.name);
  const rows = tableRows(lines, 1, layout);
  const fitting = rows.filter(({ cells }) => cells.length === rows[0].cells.length && cells.some(isValue));
  if (rows.length < 2 || fitting.length < 0.9 * rows.length) throw refusal;
  return layout;
}

export async function summariseTable(opened: OpenedFile): Promise<Summary> {
  const fingerprint = new Fingerprint();
  let rows = 0;
  let columns = 0;
  const { layout } = await streamLines(opened, (firstLines) => ({
    layout: layoutOf(opened, firstLines),
    addLines(lines: string[], firstLine: number): void {
      for (const { cells } of tableRows(lines, firstLine, this.layout)) {
        rows++;
        columns = Math.max(columns, cells.length);
        for (const cell of cells) fingerprint.number(cellNumber(cell, this.layout.decimalMark));
      }
    },
  }));
  const { header, delimiter, decimalMark } = layout;
  return { format: "table", header, delimiter, decimalMark, rows, columns, fingerprint: fingerprint.toString() };
}
