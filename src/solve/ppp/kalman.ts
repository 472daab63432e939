// A small Kalman filter whose states come and go, with Baarda's test of each measurement before the update.

/** A handle to one state. Its index changes when another state is removed. */
export interface State {
  index: number;
}

/** A linear measurement: `value = Σ gains[i] · states[i]` + noise. */
export interface Row {
  readonly states: readonly State[];
  readonly gains: readonly number[];
  readonly value: number;
  readonly variance: number;
}

/** An update that has been computed and not yet applied. It is void once the filter changes. */
export interface Update {
  /** For each row, its normalised residual: N(0, 1) without a fault, and largest for the row at fault. */
  readonly statistics: readonly number[];
  valueAfter(state: State): number;
  apply(): void;
}

/** The inverse of the Cholesky factor of a symmetric matrix, in place in its lower triangle. False if it has none. */
function invertFactor(matrix: Float64Array, size: number): boolean {
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = matrix[i * size + j];
      for (let k = 0; k < j; k++) sum -= matrix[i * size + k] * matrix[j * size + k];
      if (i === j && !(sum > 0)) return false;
      matrix[i * size + j] = i === j ? Math.sqrt(sum) : sum / matrix[j * size + j];
    }
  }
  for (let i = 0; i < size; i++) {
    const reciprocal = 1 / matrix[i * size + i];
    for (let j = 0; j < i; j++) {
      let sum = 0;
      for (let k = j; k < i; k++) sum += matrix[i * size + k] * matrix[k * size + j];
      matrix[i * size + j] = -sum * reciprocal;
    }
    matrix[i * size + i] = reciprocal;
  }
  return true;
}

/** Adds to four entries of `target`, `step` apart, `sign` times the dot products of one row with four successive others. */
function addDots(
  target: Float64Array,
  at: number,
  step: number,
  sign: number,
  one: Float64Array,
  oneAt: number,
  four: Float64Array,
  fourAt: number,
  rowStride: number,
  length: number,
): void {
  let first = 0;
  let second = 0;
  let third = 0;
  let fourth = 0;
  for (let k = 0; k < length; k++) {
    const value = one[oneAt + k];
    first += value * four[fourAt + k];
    second += value * four[fourAt + rowStride + k];
    third += value * four[fourAt + 2 * rowStride + k];
    fourth += value * four[fourAt + 3 * rowStride + k];
  }
  target[at] += sign * first;
  target[at + step] += sign * second;
  target[at + 2 * step] += sign * third;
  target[at + 3 * step] += sign * fourth;
}

export class Kalman {
  private readonly states: State[] = [];
  private stride = 0;
  private values = new Float64Array(0);
  private matrix = new Float64Array(0);
  /** Reused from one update to the next. */
  private readonly buffers = new Map<string, Float64Array>();

  add(value: number, variance: number): State {
    if (this.states.length === this.stride) this.grow();
    const state = { index: this.states.length };
    this.states.push(state);
    this.reset(state, value, variance);
    return state;
  }

  remove({ index }: State): void {
    const { states, matrix, stride } = this;
    const last = states.length - 1;
    matrix.copyWithin(index * stride, last * stride, last * stride + last + 1);
    for (let i = 0; i < last; i++) matrix[i * stride + index] = matrix[i * stride + last];
    this.values[index] = this.values[last];
    states[index] = states[last];
    states[index].index = index;
    states.pop();
  }

  value({ index }: State): number {
    return this.values[index];
  }

  covariance(first: State, second: State = first): number {
    return this.matrix[first.index * this.stride + second.index];
  }

  /** Forgets all that is known of a state. */
  reset(state: State, value: number, variance: number): void {
    this.scale(state, 0);
    this.values[state.index] = value;
    this.matrix[state.index * (this.stride + 1)] = variance;
  }

  shift({ index }: State, change: number): void {
    this.values[index] += change;
  }

  /** Process noise. For two different states it adds to their covariance. */
  addNoise(first: State, variance: number, second: State = first): void {
    this.matrix[first.index * this.stride + second.index] += variance;
    if (second !== first) this.matrix[second.index * this.stride + first.index] += variance;
  }

  /** One step of a first-order Gauss-Markov process with this steady sigma. `spans` is the step over its time constant. */
  relax(state: State, sigma: number, spans: number): void {
    const factor = Math.exp(-spans);
    this.scale(state, factor);
    this.addNoise(state, sigma * sigma * (1 - factor * factor));
  }

  /** The measurement less its prediction. */
  innovation({ states, gains, value }: Row): number {
    let innovation = value;
    for (let k = 0; k < states.length; k++) innovation -= gains[k] * this.values[states[k].index];
    return innovation;
  }

  /** Null if rounding or a value that is not finite has spoilt the covariance. */
  prepare(rows: readonly Row[]): Update | null {
    const count = rows.length;
    const work = this.project(rows);
    const size = this.states.length;
    const factor = this.zeros("factor", count * count);
    for (let i = 0; i < count; i++) {
      const { states, gains, variance } = rows[i];
      for (let j = 0; j <= i; j++) {
        let sum = i === j ? variance : 0;
        for (let k = 0; k < states.length; k++) sum += gains[k] * work[j * size + states[k].index];
        factor[i * count + j] = sum;
      }
    }
    if (!invertFactor(factor, count)) return null;
    const innovations = rows.map((row) => this.innovation(row));
    // S⁻¹·v and the diagonal of S⁻¹, for the innovations v and their covariance S.
    const weighted = this.zeros("weighted", count);
    const precisions = this.zeros("precisions", count);
    for (let i = 0; i < count; i++) {
      let white = 0;
      for (let j = 0; j <= i; j++) white += factor[i * count + j] * innovations[j];
      for (let j = 0; j <= i; j++) {
        weighted[j] += factor[i * count + j] * white;
        precisions[j] += factor[i * count + j] ** 2;
      }
    }
    const statistics = rows.map((_, i) => weighted[i] / Math.sqrt(precisions[i]));
    if (!statistics.every(Number.isFinite)) return null;
    const valueAfter = ({ index }: State): number => {
      let value = this.values[index];
      for (let i = 0; i < count; i++) value += work[i * size + index] * weighted[i];
      return value;
    };
    return {
      statistics,
      valueAfter,
      apply: (): void => {
        for (const state of this.states) this.values[state.index] = valueAfter(state);
        this.shrink(work, factor, count);
      },
    };
  }

  private zeros(name: string, length: number): Float64Array {
    const held = this.buffers.get(name);
    if (held && held.length >= length) return held.fill(0, 0, length);
    const buffer = new Float64Array(2 * length);
    this.buffers.set(name, buffer);
    return buffer;
  }

  /** H·P, a row for each measurement. */
  private project(rows: readonly Row[]): Float64Array {
    const { matrix, stride } = this;
    const size = this.states.length;
    const work = this.zeros("work", rows.length * size);
    for (let i = 0; i < rows.length; i++) {
      const { states, gains } = rows[i];
      for (let k = 0; k < states.length; k++) {
        const from = states[k].index * stride;
        const gain = gains[k];
        for (let j = 0; j < size; j++) work[i * size + j] += gain * matrix[from + j];
      }
    }
    return work;
  }

  /** P −= BᵀB for B = L⁻¹·H·P. */
  private shrink(work: Float64Array, factor: Float64Array, count: number): void {
    const { matrix, stride } = this;
    const size = this.states.length;
    // Both products are then dot products of rows, four at a time. The padding is zeros, and `stride` has room for it.
    const padded = 4 * Math.ceil(size / 4);
    const [transposed, whitened] = [this.zeros("transposed", padded * count), this.zeros("whitened", padded * count)];
    for (let i = 0; i < count; i++) for (let a = 0; a < size; a++) transposed[a * count + i] = work[i * size + a];
    for (let a = 0; a < size; a += 4) {
      for (let i = 0; i < count; i++) {
        addDots(whitened, a * count + i, count, 1, factor, i * count, transposed, a * count, count, i + 1);
      }
    }
    for (let a = 0; a < size; a++) {
      for (let b = 0; b <= a; b += 4) {
        addDots(matrix, a * stride + b, 1, -1, whitened, a * count, whitened, b * count, count, count);
      }
    }
    for (let a = 0; a < size; a++) for (let b = 0; b < a; b++) matrix[b * stride + a] = matrix[a * stride + b];
  }

  scale({ index }: State, factor: number): void {
    if (factor === 1) return;
    const { matrix, stride } = this;
    this.values[index] *= factor;
    for (let i = 0; i < this.states.length; i++) {
      matrix[index * stride + i] *= factor;
      matrix[i * stride + index] *= factor;
    }
  }

  private grow(): void {
    const { matrix, stride, values } = this;
    this.stride = stride + 32;
    this.values = new Float64Array(this.stride);
    this.values.set(values);
    this.matrix = new Float64Array(this.stride * this.stride);
    for (let i = 0; i < stride; i++) this.matrix.set(matrix.subarray(i * stride, (i + 1) * stride), i * this.stride);
  }
}
