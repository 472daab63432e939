import { addScaled, dot, type Matrix } from "./matrix.ts";
import { SymmetricMatrix } from "./symmetric.ts";
import type { Workspace } from "./workspace.ts";

/** These two set the filter's memory: 20 MB of covariance. */
export const MAX_FIELD_STATES = 768;
export const MAX_OFFSETS = 1408;

/** How one block of field states moves on: z′ = F z, plus noise that keeps the block's variance at `variance`. */
export interface BlockStep {
  readonly fromStart: number;
  readonly fromSize: number;
  readonly size: number;
  /** Row-major, size × fromSize, or a number for that multiple of the identity. */
  readonly transition: Float64Array | number;
  readonly variance: number;
}

/**
 * The Kalman filter's mean and covariance. Field states describe the ionosphere and meet every ray.
 * Offsets (one per phase arc and per code bias) are named, come and go, and meet a measurement a few at a time.
 */
export class KalmanState {
  readonly workspace: Workspace;
  fieldMean: Float64Array = new Float64Array(0);
  readonly offsetMean: Float64Array = new Float64Array(MAX_OFFSETS);
  readonly fieldCovariance: SymmetricMatrix;
  readonly offsetCovariance: SymmetricMatrix;
  private readonly crossStorage: Matrix;
  private readonly names: string[] = [];
  private readonly slots = new Map<string, number>();

  constructor(workspace: Workspace) {
    this.workspace = workspace;
    this.fieldCovariance = new SymmetricMatrix(workspace, MAX_FIELD_STATES);
    this.offsetCovariance = new SymmetricMatrix(workspace, MAX_OFFSETS);
    this.crossStorage = workspace.reserve(MAX_OFFSETS, MAX_FIELD_STATES);
  }

  /** Offsets by fields. */
  get crossCovariance(): Matrix {
    return this.crossStorage.block(0, 0, this.names.length, this.fieldMean.length);
  }

  /** In the order of their slots. */
  get offsetNames(): readonly string[] {
    return this.names;
  }

  has(name: string): boolean {
    return this.slots.has(name);
  }

  slotOf(name: string): number {
    const slot = this.slots.get(name);
    if (slot === undefined) throw new RangeError(`the filter has no offset "${name}"`);
    return slot;
  }

  meanOf(name: string): number {
    return this.offsetMean[this.slotOf(name)];
  }

  addVariance(name: string, variance: number): void {
    const slot = this.slotOf(name);
    this.offsetCovariance.add(slot, slot, variance);
  }

  /** Adds an offset that equals the sum of the `parents` and an independent term with this mean and variance. */
  addOffset(name: string, mean: number, variance: number, parents: readonly string[] = []): void {
    const slot = this.names.length;
    if (slot >= MAX_OFFSETS) throw new RangeError("the filter's offsets are full");
    const row = this.offsetCovariance.lowerRow(slot).fill(0);
    const crossRow = this.crossStorage.block(slot, 0, 1, this.fieldMean.length).row(0).fill(0);
    const parentSlots = parents.map((parent) => this.slotOf(parent));
    for (const parent of parentSlots) {
      this.offsetCovariance.addRowTo(row, parent, 1);
      addScaled(crossRow, 1, this.crossStorage.row(parent));
    }
    row[slot] = parentSlots.reduce((total, parent) => total + row[parent], variance);
    this.offsetMean[slot] = parentSlots.reduce((total, parent) => total + this.offsetMean[parent], mean);
    this.slots.set(name, slot);
    this.offsetCovariance.size = this.names.push(name);
  }

  /** Marginalises an offset out, and moves the last one into its slot. */
  removeOffset(name: string): void {
    const slot = this.slotOf(name);
    const last = this.names.length - 1;
    const covariance = this.offsetCovariance;
    for (let other = 0; other < last; other++) {
      covariance.set(slot, other, covariance.get(last, other === slot ? last : other));
    }
    this.crossStorage.row(slot).set(this.crossStorage.row(last));
    this.offsetMean[slot] = this.offsetMean[last];
    this.names[slot] = this.names[last];
    this.slots.set(this.names[last], slot);
    this.slots.delete(name);
    this.names.pop();
    covariance.size = last;
  }

  /** The time update of the fields, whose number may change. Offsets keep their values. */
  propagate(blocks: readonly BlockStep[]): void {
    const size = blocks.reduce((total, block) => total + block.size, 0);
    if (size > MAX_FIELD_STATES) throw new RangeError("the filter's field states are full");
    const { workspace } = this;
    workspace.scoped(() => {
      const factors = blocks.map(({ transition, size, fromSize }) =>
        typeof transition === "number" ? transition : workspace.load(transition, size, fromSize),
      );
      workspace.scoped(() => this.propagateFieldCovariance(blocks, factors, size));
      const cross = this.crossCovariance;
      for (let first = 0; first < cross.rows; first += 128) {
        workspace.scoped(() => {
          const rows = cross.rowRange(first, Math.min(128, cross.rows - first));
          this.crossStorage.block(first, 0, rows.rows, size).assign(this.timesTransposed(rows, blocks, factors));
        });
      }
    });
    this.fieldMean = propagateMean(this.fieldMean, blocks);
  }

  /** P′ = F P Fᵀ + Q, one row of blocks at a time and only up to the diagonal. */
  private propagateFieldCovariance(blocks: readonly BlockStep[], factors: (Matrix | number)[], size: number): void {
    const { workspace, fieldCovariance } = this;
    const before = fieldCovariance.unpack();
    let start = 0;
    for (const [index, block] of blocks.entries()) {
      workspace.scoped(() => {
        const leading = blocks.slice(0, index + 1);
        const width = Math.max(...leading.map(({ fromStart, fromSize }) => fromStart + fromSize));
        const source = before.block(block.fromStart, 0, block.fromSize, width);
        const factor = factors[index];
        const half =
          typeof factor === "number"
            ? workspace.reserve(block.size, width).assign(source, factor)
            : workspace.product(factor, source);
        const after = this.timesTransposed(half, leading, factors);
        const diagonal = after.columnRange(start, block.size);
        if (typeof factor !== "number") workspace.addProduct(diagonal, factor, factor.transposed, -block.variance);
        const noise = block.variance * (typeof factor === "number" ? 1 - factor * factor : 1);
        for (let row = 0; row < block.size; row++) {
          diagonal.add(row, row, noise);
          fieldCovariance.lowerRow(start + row).set(after.row(row).subarray(0, start + row + 1));
        }
      });
      start += block.size;
    }
    fieldCovariance.size = size;
  }

  /** rows · Fᵀ, for the block-diagonal F. */
  private timesTransposed(rows: Matrix, blocks: readonly BlockStep[], factors: (Matrix | number)[]): Matrix {
    const result = this.workspace.reserve(
      rows.rows,
      blocks.reduce((total, block) => total + block.size, 0),
    );
    let start = 0;
    for (const [index, { fromStart, fromSize, size }] of blocks.entries()) {
      const [source, target] = [rows.columnRange(fromStart, fromSize), result.columnRange(start, size)];
      const factor = factors[index];
      if (typeof factor === "number") target.assign(source, factor);
      else this.workspace.addProduct(target.clear(), source, factor.transposed);
      start += size;
    }
    return result;
  }
}

export function propagateMean(mean: Float64Array, blocks: readonly BlockStep[]): Float64Array {
  const next = new Float64Array(blocks.reduce((total, block) => total + block.size, 0));
  let at = 0;
  for (const { fromStart, fromSize, size, transition } of blocks) {
    const source = mean.subarray(fromStart, fromStart + fromSize);
    for (let row = 0; row < size; row++) {
      next[at++] = typeof transition === "number" ? transition * source[row] : dot(source, transition, row * fromSize);
    }
  }
  return next;
}
