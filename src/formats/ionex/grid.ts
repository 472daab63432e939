import type { TecMap } from "../../gnss/products.ts";
import { DamagedLine, numberField } from "../products/product-lines.ts";

/** One axis in the file's own order, which may descend. */
export interface Axis {
  readonly firstDeg: number;
  readonly stepDeg: number;
  readonly count: number;
}

const VALUES_PER_LINE = 16;
const VALUE_WIDTH = 5;
const MISSING = 9999;
/** Half of the last digit that the format prints. */
const TOLERANCE_DEG = 0.051;
const MIN_STEP_DEG = 0.01;
const MAX_TECU = 2000;

/** The first, last and step of an axis, from `start` on. */
export function parseAxis(line: string, start: number, limitDeg: number): Axis {
  const [firstDeg, lastDeg, stepDeg] = [0, 6, 12].map((at) => numberField(line, start + at, start + at + 6, "angle"));
  const count = Math.round((lastDeg - firstDeg) / stepDeg) + 1;
  const fits = Math.abs(firstDeg + (count - 1) * stepDeg - lastDeg) < TOLERANCE_DEG;
  if (
    !(
      count >= 2 &&
      fits &&
      Math.abs(stepDeg) >= MIN_STEP_DEG &&
      Math.max(Math.abs(firstDeg), Math.abs(lastDeg)) <= limitDeg
    )
  ) {
    throw new DamagedLine(`no grid runs from ${firstDeg}° to ${lastDeg}° in steps of ${stepDeg}°`);
  }
  return { firstDeg, stepDeg, count };
}

const lowestDeg = ({ firstDeg, stepDeg, count }: Axis): number => Math.min(firstDeg, firstDeg + (count - 1) * stepDeg);

/** Gathers the rows of one map. Memory grows with the values read, whatever the header claims. */
export class MapRows {
  private readonly lat: Axis;
  private readonly lon: Axis;
  private readonly values: number[] = [];
  private rows = 0;

  constructor(lat: Axis, lon: Axis) {
    this.lat = lat;
    this.lon = lon;
  }

  get geometry(): Pick<TecMap, "southDeg" | "westDeg" | "latStepDeg" | "lonStepDeg" | "rows" | "columns"> {
    return {
      southDeg: lowestDeg(this.lat),
      westDeg: lowestDeg(this.lon),
      latStepDeg: Math.abs(this.lat.stepDeg),
      lonStepDeg: Math.abs(this.lon.stepDeg),
      rows: this.lat.count,
      columns: this.lon.count,
    };
  }

  startRow(line: string): void {
    this.expectWholeRows();
    const latDeg = numberField(line, 2, 8, "latitude");
    const { firstDeg, stepDeg, count } = parseAxis(line, 8, 360);
    const isNext = Math.abs(latDeg - this.lat.firstDeg - this.rows * this.lat.stepDeg) < TOLERANCE_DEG;
    const isAligned = firstDeg === this.lon.firstDeg && stepDeg === this.lon.stepDeg && count === this.lon.count;
    if (!isNext || !isAligned || ++this.rows > this.lat.count) {
      throw new DamagedLine(`the row at ${latDeg}° is not the next in the header's grid`);
    }
  }

  /** By column, since values of five digits touch. */
  pushValues(line: string, exponent: number): void {
    const count = Math.min(VALUES_PER_LINE, this.rows * this.lon.count - this.values.length);
    if (line.length > count * VALUE_WIDTH) throw new DamagedLine("a row has too many values");
    const scale = 10 ** exponent;
    for (let start = 0; start < count * VALUE_WIDTH; start += VALUE_WIDTH) {
      const value = numberField(line, start, start + VALUE_WIDTH, "map value");
      const tecu = value === MISSING ? Number.NaN : value * scale;
      if (Math.abs(tecu) > MAX_TECU) throw new DamagedLine(`${tecu} TECU is out of range`);
      this.values.push(tecu);
    }
  }

  /** The values from south to north and from west to east. */
  finish(): Float32Array {
    this.expectWholeRows();
    const { lat, lon } = this;
    if (this.rows < lat.count) throw new DamagedLine(`it has ${this.rows} of its ${lat.count} rows`);
    const ordered = new Float32Array(this.values.length);
    for (let row = 0; row < lat.count; row++) {
      const values = this.values.slice(row * lon.count, (row + 1) * lon.count);
      ordered.set(
        lon.stepDeg > 0 ? values : values.reverse(),
        (lat.stepDeg > 0 ? row : lat.count - 1 - row) * lon.count,
      );
    }
    return ordered;
  }

  private expectWholeRows(): void {
    if (this.values.length < this.rows * this.lon.count) throw new DamagedLine("a row has too few values");
  }
}
