/** A strided view of numbers in the kernels' heap. Blocks and transposes share its storage. */
export class Matrix {
  readonly heap: Float64Array;
  readonly start: number;
  readonly rows: number;
  readonly columns: number;
  readonly rowStride: number;
  readonly columnStride: number;

  constructor(heap: Float64Array, start: number, rows: number, columns: number, rowStride: number, columnStride = 1) {
    this.heap = heap;
    this.start = start;
    this.rows = rows;
    this.columns = columns;
    this.rowStride = rowStride;
    this.columnStride = columnStride;
  }

  get transposed(): Matrix {
    return new Matrix(this.heap, this.start, this.columns, this.rows, this.columnStride, this.rowStride);
  }

  block(row: number, column: number, rows: number, columns: number): Matrix {
    return new Matrix(this.heap, this.index(row, column), rows, columns, this.rowStride, this.columnStride);
  }

  rowRange(row: number, rows: number): Matrix {
    return this.block(row, 0, rows, this.columns);
  }

  columnRange(column: number, columns: number): Matrix {
    return this.block(0, column, this.rows, columns);
  }

  index(row: number, column: number): number {
    return this.start + row * this.rowStride + column * this.columnStride;
  }

  get(row: number, column: number): number {
    return this.heap[this.index(row, column)];
  }

  set(row: number, column: number, value: number): void {
    this.heap[this.index(row, column)] = value;
  }

  add(row: number, column: number, value: number): void {
    this.heap[this.index(row, column)] += value;
  }

  /** A live view of one row. The matrix must not be a transpose. */
  row(row: number): Float64Array {
    const first = this.index(row, 0);
    return this.heap.subarray(first, first + this.columns);
  }

  /** The matrix must not be a transpose. */
  clear(): this {
    for (let row = 0, first = this.start; row < this.rows; row++, first += this.rowStride) {
      this.heap.fill(0, first, first + this.columns);
    }
    return this;
  }

  /** Becomes `scale` times `source`, which has the same shape. */
  assign(source: Matrix, scale = 1): this {
    const { heap, columns, columnStride } = this;
    const sourceStride = source.columnStride;
    const isPlainCopy = scale === 1 && columnStride === 1 && sourceStride === 1;
    for (let row = 0; row < this.rows; row++) {
      const to = this.index(row, 0);
      const from = source.index(row, 0);
      if (isPlainCopy) heap.copyWithin(to, from, from + columns);
      else for (let i = 0; i < columns; i++) heap[to + i * columnStride] = scale * heap[from + i * sourceStride];
    }
    return this;
  }

  /** A copy outside the heap, row by row. */
  toArray(): Float64Array {
    const values = new Float64Array(this.rows * this.columns);
    for (let row = 0; row < this.rows; row++) values.set(this.row(row), row * this.columns);
    return values;
  }
}

/** The dot product of `a` with the values of `b` from `bStart` on. */
export function dot(a: Float64Array, b: Float64Array, bStart = 0): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[bStart + i];
  return sum;
}

/** Adds `scale` times the values of `source`, from `sourceStart` on, to all of `target`. */
export function addScaled(target: Float64Array, scale: number, source: Float64Array, sourceStart = 0): void {
  for (let i = 0; i < target.length; i++) target[i] += scale * source[sourceStart + i];
}

/** Like `Float64Array.from`, which is several times slower. */
export function tabulate(length: number, valueAt: (index: number) => number): Float64Array {
  const values = new Float64Array(length);
  for (let i = 0; i < length; i++) values[i] = valueAt(i);
  return values;
}
