// The column of readings: their numbers, their units, and the rows that have none to be trusted.
import { SlantwiseError } from "../../errors.ts";
import type { ProblemHandler } from "../io/source.ts";
import type { SeriesPlan } from "./series-plan.ts";
import type { TableRow } from "./table.ts";
import { cellReading, isMissing } from "./table-cells.ts";
import { parseUnit, type Unit, unitInName } from "./units.ts";

/** SCPI instruments send 9.9e37 for an overflow, and 9.91e37 for no reading. */
const LEAST_OVERFLOW = 9.9e37;
/** So many rows running with a cell too many are no slips of the pen: the table has changed. */
const LEAST_WIDER_RUN = 3;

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
  private readonly width: number;
  private widerRun = 0;
  private narrowerRun = 0;

  constructor(
    private readonly file: string,
    private readonly plan: SeriesPlan,
    /** The user named the column, and so vouches for its place in rows of any width. */
    private readonly isVouched: boolean,
    private readonly onProblem: ProblemHandler,
  ) {
    this.namedUnit = unitInName(plan.columnName ?? "");
    this.width = Math.max(plan.layout.width, plan.layout.header?.length ?? 0);
  }

  add({ line, cells }: TableRow): void {
    const { column, hasUnitCell, layout, log } = this.plan;
    const cell = cells[column] ?? "";
    const isUnitNext = hasUnitCell || (cells.length > this.width && parseUnit(cells[column + 1]) !== null);
    const text = isUnitNext && !isMissing(cell) ? `${cell} ${cells[column + 1] ?? ""}`.trim() : cell;
    const fits = log !== null || this.fits(line, cells);
    const reading = fits ? cellReading(text, layout.decimalMark) : null;
    if (fits && !reading && !isMissing(cell)) this.gap(line, `"${text}" is not a number`);
    const isOverflow = reading !== null && Math.abs(reading.value) >= LEAST_OVERFLOW;
    if (isOverflow) this.gap(line, `"${text}" is an instrument's mark for no reading`);
    const unit = reading?.unit;
    if (unit && !this.ownUnit) {
      this.ownUnit = unit;
      for (const [row, value] of this.values.entries()) if (!Number.isNaN(value)) this.bareRows.push(row);
    }
    if (unit && unit.quantity !== this.ownUnit?.quantity) {
      const reason = `"${text}" is in ${unit.quantity}, after readings in ${this.ownUnit?.quantity}: cut the file here`;
      throw new SlantwiseError("bad-input", reason, { file: this.file, line });
    }
    if (reading && !unit && this.ownUnit) this.bareRows.push(this.values.length);
    this.lines.push(line);
    this.values.push(reading && !isOverflow ? reading.value * (unit?.scale ?? 1) : Number.NaN);
    this.residues.push(reading?.residue && (unit?.scale ?? 1) === 1 ? reading.residue : 0);
  }

  /** Settles the readings without a unit among those with one. Gives the unit that all `values` are then in. */
  finish(): { unit: Unit | null; isOwn: boolean } {
    const { ownUnit, namedUnit, values } = this;
    if (!ownUnit) return { unit: namedUnit, isOwn: false };
    const scale = namedUnit?.quantity === ownUnit.quantity ? namedUnit.scale : Number.NaN;
    for (const row of this.bareRows) {
      if (values[row] !== 0) values[row] *= scale;
      if (Number.isNaN(values[row])) this.gap(this.lines[row], "the reading has no unit, though others do");
    }
    return { unit: { quantity: ownUnit.quantity, scale: 1 }, isOwn: true };
  }

  /** Whether the reading can be taken from its usual place. */
  private fits(line: number, cells: readonly string[]): boolean {
    const { width, plan } = this;
    const isNarrower = plan.layout.delimiter === " " && cells.length < plan.layout.width && cells.length > plan.column;
    this.narrowerRun = isNarrower ? this.narrowerRun + 1 : 0;
    if (this.narrowerRun === LEAST_WIDER_RUN && !this.isVouched) {
      const reason = `the rows lose a cell here; column ${plan.column + 1} is still read`;
      this.onProblem({ file: this.file, line: this.lines[this.lines.length - LEAST_WIDER_RUN + 1], reason });
    }
    // A row with digits to spare may have been split in the wrong place, as "1,5" is among commas.
    const isWider = cells.length > width && /^[^#%]*\d/.test(cells.slice(width).join());
    this.widerRun = isWider ? this.widerRun + 1 : 0;
    const maySplit =
      plan.layout.delimiter === "," && /^[+-]?\d+,\d+$/.test(cells.slice(plan.column, plan.column + 2).join());
    if (!isWider || (this.isVouched && !maySplit)) return true;
    if (this.widerRun < LEAST_WIDER_RUN) return this.gap(line, `the row has ${cells.length} cells, not ${width}`);
    const first = this.lines[this.lines.length - LEAST_WIDER_RUN + 1];
    const cure = maySplit
      ? "their commas may be decimal marks"
      : `if the readings are still column ${plan.column + 1}, say so with --column ${plan.column + 1}`;
    const reason = `from line ${first} on, the rows have ${cells.length} cells, not ${width}: ${cure}`;
    throw new SlantwiseError("bad-input", reason, { file: this.file, line: first });
  }

  private gap(line: number, fault: string): false {
    this.onProblem({ file: this.file, line, reason: `${fault}; it counts as a gap` });
    return false;
  }
}
