import { release } from "../../formats/io/bytes.ts";
import type { Kernels } from "../kernels.ts";
import { Matrix } from "./matrix.ts";

const owners = new WeakMap<Kernels, Workspace>();

/** Hands out the kernels' heap as a stack, so that a filter step allocates nothing large. */
export class Workspace {
  private readonly kernels: Kernels;
  private readonly copies = new Map<string, Float64Array>();
  private top = 0;

  /** Takes the heap over from any earlier workspace. */
  constructor(kernels: Kernels) {
    this.kernels = kernels;
    owners.get(kernels)?.copies.forEach(release);
    owners.set(kernels, this);
  }

  get ownsHeap(): boolean {
    return owners.get(this.kernels) === this;
  }

  /** A matrix with whatever the heap last held there. */
  reserve(rows: number, columns: number): Matrix {
    const matrix = new Matrix(this.kernels.heap, this.top, rows, columns, columns);
    this.top += rows * columns;
    if (this.top > this.kernels.heap.length) throw new RangeError("the filter's heap is exhausted");
    return matrix;
  }

  zeros(rows: number, columns: number): Matrix {
    return this.reserve(rows, columns).clear();
  }

  /** Copies row-major values into the heap. */
  load(values: Float64Array, rows: number, columns: number): Matrix {
    const matrix = this.reserve(rows, columns);
    matrix.heap.set(values, matrix.start);
    return matrix;
  }

  /**
   * A copy outside the heap, which lasts until another is kept under its name or the heap is taken over.
   * A live builder restores a filter every minute, and the collector is slow to free what the last one held.
   */
  keep(name: string, matrix: Matrix): Float64Array {
    const [earlier, copy] = [this.copies.get(name), matrix.toArray()];
    if (earlier) release(earlier);
    this.copies.set(name, copy);
    return copy;
  }

  /** Runs `work`, then frees every matrix that it made. */
  scoped<Result>(work: () => Result): Result {
    const top = this.top;
    try {
      return work();
    } finally {
      this.top = top;
    }
  }

  addProduct(target: Matrix, a: Matrix, b: Matrix, scale = 1): Matrix {
    if (a.columns !== b.rows || a.rows !== target.rows || b.columns !== target.columns) {
      throw new RangeError("the shapes of a matrix product disagree");
    }
    this.kernels.addProduct(target, a, b, scale);
    return target;
  }

  product(a: Matrix, b: Matrix): Matrix {
    return this.addProduct(this.zeros(a.rows, b.columns), a, b);
  }
}
