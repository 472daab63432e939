import { splitCells } from "../../../formats/tables/table-cells.ts";
import { API_LIMITS } from "../limits.ts";
import { Problem } from "../problem.ts";
import type { Fields, TextBody } from "../request.ts";

/** Names between commas, semicolons or tabs. */
const HEADER = /^"?[A-Za-z]+"?(?: *([,;\t]) *"?[A-Za-z]+"?)*$/;
const MAX_LINE_CHARACTERS = 8192;

/** Stands for a row that cannot be read, so that a partial batch can answer the others. */
export class UnreadableRow {
  constructor(readonly reason: string) {}
}

function queryOf(line: string, names: readonly string[], delimiter: "," | ";" | "\t"): Fields | UnreadableRow {
  if (line.length > MAX_LINE_CHARACTERS) return new UnreadableRow(`is over ${MAX_LINE_CHARACTERS} characters long`);
  const cells = splitCells(line, delimiter);
  if (cells.length !== names.length)
    return new UnreadableRow(`has ${cells.length} cells, and the header ${names.length}`);
  return Object.fromEntries(names.map((name, column) => [name, cells[column] || undefined]));
}

/** A table of queries as the body of a batch. */
export const queriesCsv: TextBody = {
  description: "CSV with a header of field names, and a query in each row",
  type: "text/csv",
  async read(text, _, meter): Promise<Fields | null> {
    const [header, ...lines] = text.split(/(?:\r\n?|\n)+/, API_LIMITS.batchQueries + 2);
    const match = header.length < MAX_LINE_CHARACTERS && lines.length > 0 && HEADER.exec(header.trim());
    if (!match) return null;
    const delimiter = (match[1] ?? ",") as "," | ";" | "\t";
    const names = splitCells(header, delimiter);
    const repeated = names.find((name, column) => names.indexOf(name) < column);
    if (repeated) throw Problem.at("body", `the header has ${repeated.slice(0, 40)} twice`, 400, "repeated-field");
    // The body has been trimmed, which takes the empty cells off the end of a last row with tabs.
    const lostTabs = delimiter === "\t" ? names.length - lines[lines.length - 1].split("\t", names.length).length : 0;
    lines[lines.length - 1] += "\t".repeat(lostTabs);
    const queries: unknown[] = [];
    for (const line of lines) {
      queries.push(queryOf(line, names, delimiter));
      await meter.work((line.length + 20 * names.length) * 2e-5);
    }
    return { queries };
  },
};
