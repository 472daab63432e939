// A logger can gain or lose a column as it runs. Whether the readings then keep their place has to be checked.
import { SlantwiseError } from "../../errors.ts";
import { median } from "../../gnss/statistics.ts";
import type { ProblemHandler } from "../io/source.ts";
import type { SeriesPlan } from "./series-plan.ts";
import { columnKey, type TableRow } from "./table.ts";
import { isValue } from "./table-cells.ts";

/** So many rows of another width, running or in all, mean that the table has changed. */
const LEAST_RUN = 3;
const LEAST_SCATTERED = { rows: 20, share: 0.02 };
/** The readings compared on each side of a change, and the factor by which another quantity differs. */
const COMPARED_ROWS = 20;
const UNLIKE = 20;

/** Whether the readings before `row` and those from it on differ so much in level or scatter that they are not one clock's. */
function breaksAt(values: readonly number[], row: number): boolean {
  const sides = [values.slice(Math.max(0, row - COMPARED_ROWS), row), values.slice(row, row + COMPARED_ROWS)];
  const [before, after] = sides.map((side) => side.filter((value) => !Number.isNaN(value)));
  if (Math.min(before.length, after.length) < LEAST_RUN) return false;
  const steps = [before, after].map((side) => side.slice(1).map((value, at) => Math.abs(value - side[at])));
  const [least, most] = steps.map(median).sort((a, b) => a - b);
  const isFlat = (side: readonly number[]): boolean => side.every((step) => step === 0);
  const scatterDiffers = least > 0 ? most > UNLIKE * least : most > 0 && steps.some(isFlat);
  return scatterDiffers || (most > 0 && Math.abs(median(after) - median(before)) > UNLIKE * COMPARED_ROWS * most);
}

/** Follows the number of cells from row to row, and any titles among them. */
export class SeriesWidths {
  private usual: number;
  /** With the columns that have a name and, at the start, no cell. */
  most: number;
  private rows = 0;
  private readonly wider = { run: 0, runLine: 0, count: 0, firstLine: 0, width: 0 };
  private readonly narrower = { run: 0, row: 0, line: 0, isSettled: false };
  /** Held back until the end, since a refusal would make them untrue. */
  private readonly gaps: { line: number; width: number }[] = [];

  constructor(
    private readonly file: string,
    private readonly plan: SeriesPlan,
    /** The user named the column, so it is read from rows of any width. */
    private readonly isVouched: boolean,
  ) {
    this.usual = plan.layout.width;
    this.most = Math.max(plan.layout.width, plan.layout.header?.length ?? 0);
  }

  /** Takes in a row of new titles, as where two logs were joined. False for any other row. */
  takesTitles({ line, cells }: TableRow): boolean {
    const { column, layout } = this.plan;
    const titles = layout.header;
    if (!titles || titles.length < 2 || cells[0] !== titles[0] || cells.some(isValue) || !cells[0]) return false;
    // Among blanks, one title can be several cells.
    const keys = cells.map((_, at) => columnKey(cells.slice(0, at + 1).join("")));
    if (!keys.includes(columnKey(titles.slice(0, column + 1).join("")))) {
      const reason = `the titles change here, and column ${column + 1} is no longer "${titles[column]}": cut the file in two at this line`;
      throw new SlantwiseError("bad-input", reason, { file: this.file, line });
    }
    [this.usual, this.most] = [cells.length, cells.length];
    return true;
  }

  /** Whether the row's reading can be taken from its usual place. */
  fits({ line, cells }: TableRow): boolean {
    const { column, layout } = this.plan;
    const { wider, narrower } = this;
    if (!narrower.isSettled) {
      const isNarrower = cells.length < this.usual && isValue(cells[column] ?? "");
      if (narrower.run === 0) [narrower.row, narrower.line] = [this.rows, line];
      narrower.run = isNarrower ? narrower.run + 1 : 0;
      narrower.isSettled = narrower.run === LEAST_RUN;
    }
    this.rows++;
    // A row with digits to spare may have been split in the wrong place, as "1,5" is among commas.
    const isWider = cells.length > this.most && /^[^#%]*\d/.test(cells.slice(this.most).join());
    const maySplit =
      isWider && layout.delimiter === "," && /^[+-]?\d+,\d+$/.test(cells.slice(column, column + 2).join());
    if (!isWider || (this.isVouched && !maySplit)) {
      wider.run = 0;
      return true;
    }
    this.gaps.push({ line, width: cells.length });
    // An instrument's message, such as "error 37", is damage however often it comes.
    if (!isValue(cells[column]) && !/\d[.,e]-?\d/i.test(cells[cells.length - 1])) return false;
    if (wider.run++ === 0) wider.runLine = line;
    if (!maySplit && wider.count++ === 0) [wider.firstLine, wider.width] = [line, cells.length];
    if (wider.run < LEAST_RUN) return false;
    throw this.refusal(wider.runLine, `the rows have ${cells.length} cells, not ${this.most}`, maySplit);
  }

  /** `values` are the readings of all the rows. */
  finish(values: readonly number[], onProblem: ProblemHandler): void {
    const { file, wider, narrower } = this;
    if (wider.count >= Math.max(LEAST_SCATTERED.rows, LEAST_SCATTERED.share * this.rows)) {
      throw this.refusal(wider.firstLine, `${wider.count} rows have ${wider.width} cells, not ${this.most}`);
    }
    if (narrower.isSettled && !this.isVouched) {
      if (breaksAt(values, narrower.row))
        throw this.refusal(narrower.line, "the rows lack a cell, and the readings are unlike those before");
      const reason = `the rows lose a cell here; column ${this.plan.column + 1} is still read`;
      onProblem({ file, line: narrower.line, reason });
    }
    for (const { line, width } of this.gaps) {
      onProblem({ file, line, reason: `the row has ${width} cells, not ${this.most}; it counts as a gap` });
    }
  }

  private refusal(line: number, fault: string, maySplit = false): SlantwiseError {
    const column = this.plan.column + 1;
    const cure = maySplit
      ? "their commas may be decimal marks"
      : `if the readings are still column ${column}, say so with --column ${column}`;
    return new SlantwiseError("bad-input", `from line ${line} on, ${fault}: ${cure}`, { file: this.file, line });
  }
}
