// The column of readings: their numbers, their units, and the rows that have none to be trusted.
import { SlantwiseError } from "../../errors.ts";
import type { ProblemHandler } from "../io/source.ts";
import type { SeriesPlan } from "./series-plan.ts";
import { SeriesWidths } from "./series-widths.ts";
import type { TableRow } from "./table.ts";
import { cellReading, isMissing } from "./table-cells.ts";
import { parseUnit, type Unit, unitInName } from "./units.ts";

/** SCPI instruments send 9.9e37 for an overflow, and 9.91e37 for no reading. */
const LEAST_OVERFLOW = 9.9e37;

export class SeriesReadings {
  readonly lines: number[] = [];
  /** NaN for a gap. Readings with units of their own are in seconds, hertz or wholes. */
  readonly values: number[] = [];
  /** What a double could not hold of each. */
  readonly residues: number[] = [];
  /** The unit of the first reading that had one. */
  private ownUnit: Unit | null = null;
  private readonly namedUnit: Unit | null;
  private readonly bareRows: number[] = [];
  private readonly widths: SeriesWidths;

  constructor(
    private readonly file: string,
    private readonly plan: SeriesPlan,
    /** The user named the column, so it is read from rows of any width. */
    isVouched: boolean,
    private readonly onProblem: ProblemHandler,
  ) {
    this.namedUnit = unitInName(plan.columnName ?? "");
    this.widths = new SeriesWidths(file, plan, isVouched);
  }

  /** False for a row of titles, which is no sample. */
  add(row: TableRow): boolean {
    const { line, cells } = row;
    const { column, hasUnitCell, layout, log } = this.plan;
    if (!log && this.widths.takesTitles(row)) return false;
    const cell = cells[column] ?? "";
    const isUnitNext = hasUnitCell || (cells.length > this.widths.most && parseUnit(cells[column + 1]) !== null);
    const text = isUnitNext && !isMissing(cell) ? `${cell} ${cells[column + 1] ?? ""}`.trim() : cell;
    const fits = log !== null || this.widths.fits(row);
    const reading = fits ? cellReading(text, layout.decimalMark) : null;
    if (fits && !reading && !isMissing(cell)) this.gap(line, `"${text}" is not a number`);
    const isOverflow = reading !== null && Math.abs(reading.value) >= LEAST_OVERFLOW;
    if (isOverflow) this.gap(line, `"${text}" is an instrument's mark for no reading`);
    const unit = reading?.unit;
    if (unit && !this.ownUnit) {
      this.ownUnit = unit;
      for (const [at, value] of this.values.entries()) if (!Number.isNaN(value)) this.bareRows.push(at);
    }
    if (unit && unit.quantity !== this.ownUnit?.quantity) {
      const reason = `"${text}" is in ${unit.quantity}, after readings in ${this.ownUnit?.quantity}: cut the file here`;
      throw new SlantwiseError("bad-input", reason, { file: this.file, line });
    }
    if (reading && !unit && this.ownUnit) this.bareRows.push(this.values.length);
    this.lines.push(line);
    this.values.push(reading && !isOverflow ? reading.value * (unit?.scale ?? 1) : Number.NaN);
    this.residues.push(reading?.residue && (unit?.scale ?? 1) === 1 ? reading.residue : 0);
    return true;
  }

  /** Converts the readings without a unit, if others have one. Gives the unit that all `values` are then in. */
  finish(): { unit: Unit | null; isOwn: boolean } {
    const { ownUnit, namedUnit, values } = this;
    this.widths.finish(values, this.onProblem);
    if (!ownUnit) return { unit: namedUnit, isOwn: false };
    const scale = namedUnit?.quantity === ownUnit.quantity ? namedUnit.scale : Number.NaN;
    for (const row of this.bareRows) {
      if (values[row] !== 0) values[row] *= scale;
      if (Number.isNaN(values[row])) this.gap(this.lines[row], "the reading has no unit, though others do");
    }
    return { unit: { quantity: ownUnit.quantity, scale: 1 }, isOwn: true };
  }

  private gap(line: number, fault: string): void {
    this.onProblem({ file: this.file, line, reason: `${fault}; it counts as a gap` });
  }
}
