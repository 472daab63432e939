import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { csvLine } from "../../src/formats/tables/csv.ts";
import { detectLayout, findColumn, tableRows } from "../../src/formats/tables/table.ts";
import { cellNumber, splitCells } from "../../src/formats/tables/table-cells.ts";
import { parseDateS } from "../../src/formats/tables/table-dates.ts";

function read(text, options) {
  const layout = detectLayout(text.split("\n"), "t.csv", options);
  return { ...layout, rows: tableRows(text.split("\n"), 1, layout) };
}
const column = (table, index) => table.rows.map(({ cells }) => cellNumber(cells[index], table.decimalMark));

describe("tables", () => {
  test.each([
    ["commas", "id,lat\nBRUX,50.8\nBOR1,1252.25"],
    ["semicolons and decimal commas", "id;lat\nBRUX;50,8\nBOR1;1.252,25"],
    ["tabs", "id\tlat\nBRUX\t50,8\nBOR1\t1\u00a0252,25"],
    ["blanks", "  id   lat\nBRUX   50.8\nBOR1 1252.25"],
    ["blanks and decimal commas", "id lat\nBRUX 50,8\nBOR1 1252,25"],
    ["quotes", '"id","lat"\n"BRUX","50.8"\n"BOR1","1,252.25"'],
    ["titles, units and totals", "sep=,\nMy list\nRows,2\n\nID, Lat\n-,deg\nBRUX,5.08e1\n,\nBOR1,1252.25\nTotal,1303"],
    ["names in a comment", "# Two stations\n# id lat\nBRUX 50.8\nBOR1 1.25225D3"],
  ])("with %s", (_, text) => {
    const table = read(text);
    expect(table.rows.map(({ cells }) => cells[0])).toEqual(["BRUX", "BOR1"]);
    expect(column(table, findColumn(table, /^lat/))).toEqual([50.8, 1252.25]);
  });

  test("one column of decimal commas is not two columns", () => {
    expect(column(read("0,25\n-1,5e-3\n0,75"), 0)).toEqual([0.25, -0.0015, 0.75]);
    expect(column(read("0,25\n30,-15\n60,75"), 1)).toEqual([25, -15, 75]);
  });

  test("what could be read two ways is named, and an option settles it", () => {
    expect(() => read("0,25\n30,15\n60,75")).toThrow(/"30,15" could be one number or two columns/);
    expect(column(read("0,25\n30,15\n60,75", { decimalMark: "." }), 1)).toEqual([25, 15, 75]);
    expect(() => read("a\tb\n1\t1,234\n2\t5,678")).toThrow(/t.csv:2: the comma in "1,234"/);
  });

  test("a spreadsheet's negative numbers", () => {
    expect(column(read("t;x\n0;(1,5)\n1;2,5-\n2;\u22123"), 1)).toEqual([-1.5, -2.5, -3]);
  });

  test("a gap in the first row is data", () => {
    expect(column(read("NaN\n1.5\n2.5"), 0)).toEqual([Number.NaN, 1.5, 2.5]);
    expect(column(read("t,x\n0,\n1,2.5\n2,3.5"), 1)).toEqual([Number.NaN, 2.5, 3.5]);
  });
});

describe("dates", () => {
  test.each([
    "2020-10-29T13:05:00Z",
    "2020-10-29 18:35:00+05:30",
    "2020-10-29T08:05-0500",
    "2020/10/29 13:05:00.000 UTC",
    "20201029T130500Z",
    "29.10.2020 13:05",
    "29.10.20 13:05",
    "10/29/2020 1:05:00 PM",
    "29-Oct-2020 13:05:00",
    "October 29, 2020 13:05",
  ])("%s", (text) => {
    expect(parseDateS(text, "month-first")).toBe(Date.UTC(2020, 9, 29, 13, 5) / 1000);
  });

  test.each(["2020-02-30", "29/10/2020", "2020-10-29 25:00", "1.5", "59151.5", "1.234.567"])("%s is none", (text) => {
    expect(parseDateS(text, "month-first")).toBeNaN();
  });
});

describe("CSV output", () => {
  test("text that a spreadsheet would run stays text", () => {
    expect(csvLine(["=1+1", "@A1", "-1.50", -2, null, Number.NaN, 'a,"b"'])).toBe(`'=1+1,'@A1,-1.50,-2,,,"a,""b"""`);
  });

  test("cells come back as they went", () => {
    const cells = fc.array(fc.stringMatching(/^[a-z",;][a-z",; ]{0,6}[a-z",;]$/), { minLength: 1 });
    fc.assert(
      fc.property(cells, (row) => void expect(splitCells(csvLine(row), ",")).toEqual(row)),
      { seed: 4 },
    );
  });
});
