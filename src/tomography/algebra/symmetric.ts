import { Matrix } from "./matrix.ts";
import type { Workspace } from "./workspace.ts";

const PANEL = 64;

/** Where a panel starts: panel p is PANEL rows of (p + 1) · PANEL values. */
const panelStart = (panel: number): number => (PANEL * PANEL * panel * (panel + 1)) / 2;

/**
 * A symmetric matrix in half the memory. It is stored as panels of rows that end at the diagonal,
 * each an ordinary matrix that the kernels can work on. Only the lower triangle counts.
 */
export class SymmetricMatrix {
  size = 0;
  private readonly workspace: Workspace;
  private readonly storage: Matrix;

  constructor(workspace: Workspace, capacity: number) {
    this.workspace = workspace;
    this.storage = workspace.reserve(1, panelStart(Math.ceil(capacity / PANEL)));
  }

  get(i: number, j: number): number {
    return this.storage.heap[this.index(i, j)];
  }

  set(i: number, j: number, value: number): void {
    this.storage.heap[this.index(i, j)] = value;
  }

  add(i: number, j: number, value: number): void {
    this.storage.heap[this.index(i, j)] += value;
  }

  /** A live view of row `i`, up to and including the diagonal. */
  lowerRow(i: number): Float64Array {
    const first = this.index(i, 0);
    return this.storage.heap.subarray(first, first + i + 1);
  }

  /** Adds `scale` times the whole of row `i` to `target`. */
  addRowTo(target: Float64Array, i: number, scale: number): void {
    const { heap } = this.storage;
    const { size } = this;
    const row = this.index(i, 0);
    for (let j = 0; j < i; j++) target[j] += scale * heap[row + j];
    // From the diagonal on, the row is stored as a column, whose stride changes with each panel.
    for (let j = i; j < size; ) {
      const stride = (Math.floor(j / PANEL) + 1) * PANEL;
      const end = Math.min(stride, size);
      for (let at = this.index(j, i); j < end; j++, at += stride) target[j] += scale * heap[at];
    }
  }

  /** Writes out both triangles. */
  unpack(): Matrix {
    const full = this.workspace.reserve(this.size, this.size);
    for (const [first, panel] of this.panels(this.size)) {
      full.block(first, 0, panel.rows, panel.columns).assign(panel);
      full.block(0, first, first, panel.rows).transposed.assign(panel.columnRange(0, first));
      mirror(full.block(first, first, panel.rows, panel.rows));
    }
    return full;
  }

  /** target += left · this. A `left` with fewer columns multiplies the leading block of that size. */
  addLeftProduct(target: Matrix, left: Matrix): Matrix {
    for (const [first, panel] of this.panels(left.columns)) {
      mirror(panel.columnRange(first, panel.rows));
      this.workspace.addProduct(target.columnRange(0, panel.columns), left.columnRange(first, panel.rows), panel);
      const offDiagonal = panel.columnRange(0, first).transposed;
      this.workspace.addProduct(target.columnRange(first, panel.rows), left.columnRange(0, first), offDiagonal);
    }
    return target;
  }

  /** this −= wᵀ w. */
  subtractGram(w: Matrix): void {
    for (const [first, panel] of this.panels(this.size)) {
      const left = w.columnRange(first, panel.rows).transposed;
      this.workspace.addProduct(panel, left, w.columnRange(0, panel.columns), -1);
    }
  }

  private index(i: number, j: number): number {
    const row = Math.max(i, j);
    const panel = Math.floor(row / PANEL);
    return this.storage.start + panelStart(panel) + (row - panel * PANEL) * (panel + 1) * PANEL + Math.min(i, j);
  }

  /** The panels of the leading `size` rows, each with its first row. */
  private *panels(size: number): Generator<[number, Matrix]> {
    for (let first = 0; first < size; first += PANEL) {
      const rows = Math.min(PANEL, size - first);
      yield [first, new Matrix(this.storage.heap, this.index(first, 0), rows, first + rows, first + PANEL)];
    }
  }
}

function mirror(square: Matrix): void {
  for (let i = 1; i < square.rows; i++) for (let j = 0; j < i; j++) square.set(j, i, square.get(i, j));
}
