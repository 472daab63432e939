/** The non-zero terms of one row of a design matrix, by the states' names. */
export type Row = readonly (readonly [name: string, coefficient: number])[];

/** Updates are subtracted from the covariance four at a time, which reads it a quarter as often. */
const BLOCK = 4;
const rowStart = (row: number): number => (row * (row + 1)) / 2;

/** A Kalman filter whose states are named and come and go, and whose measurements each involve a few of them. */
export class SparseKalman {
  private readonly slots: Map<string, number>;
  /** The covariance is `lower` minus the outer product of each of these with itself. */
  private pending: Float64Array[] = [];

  /** `lower` is the covariance's lower triangle by rows. It may have spare room. */
  constructor(
    readonly names: string[] = [],
    readonly means: number[] = [],
    private lower: Float64Array = new Float64Array(0),
  ) {
    this.slots = new Map(names.map((name, slot) => [name, slot]));
  }

  get triangle(): Float64Array {
    this.flush();
    return this.lower.subarray(0, rowStart(this.names.length));
  }

  has(name: string): boolean {
    return this.slots.has(name);
  }

  mean(name: string): number {
    return this.means[this.slotOf(name)];
  }

  shift(name: string, by: number): void {
    this.means[this.slotOf(name)] += by;
  }

  covariance(first: string, second = first): number {
    const [a, b] = [this.slotOf(first), this.slotOf(second)];
    return this.pending.reduce((sum, gain) => sum - gain[a] * gain[b], this.lower[this.indexOf(a, b)]);
  }

  addVariance(name: string, variance: number): void {
    const slot = this.slotOf(name);
    this.lower[this.indexOf(slot, slot)] += variance;
  }

  /** Starts a state, or starts it again, independent of all others. */
  reset(name: string, mean: number, variance: number): void {
    if (!this.has(name)) this.append(name);
    const slot = this.slotOf(name);
    for (let other = 0; other < this.names.length; other++) this.lower[this.indexOf(slot, other)] = 0;
    for (const gain of this.pending) gain[slot] = 0;
    this.means[slot] = mean;
    this.addVariance(name, variance);
  }

  /** Marginalises a state out, and moves the last one into its slot. */
  remove(name: string): void {
    this.flush();
    const { lower, names, means, slots } = this;
    const [slot, last] = [this.slotOf(name), names.length - 1];
    for (let other = 0; other < last; other++) {
      lower[this.indexOf(slot, other)] = lower[this.indexOf(last, other === slot ? last : other)];
    }
    [names[slot], means[slot]] = [names[last], means[last]];
    slots.set(names[last], slot).delete(name);
    names.pop();
    means.pop();
  }

  /** The time update of one state, which becomes `row` times the states, plus noise. */
  propagate(name: string, row: Row, noiseVariance: number): void {
    this.flush();
    const slot = this.slotOf(name);
    const column = this.timesRow(row);
    column[slot] = this.dot(row, column) + noiseVariance;
    this.means[slot] = this.predict(row);
    for (let other = 0; other < column.length; other++) this.lower[this.indexOf(slot, other)] = column[other];
  }

  predict(row: Row): number {
    return this.dot(row, this.means);
  }

  /** The variance of `row` times the states, or its covariance with `other` times them. */
  variance(row: Row, other = row): number {
    let sum = 0;
    for (const [first, a] of row) for (const [second, b] of other) sum += a * b * this.covariance(first, second);
    return sum;
  }

  /** The measurement update for value = row · states + noise. */
  update(row: Row, value: number, noiseVariance: number): void {
    const gain = this.timesRow(row);
    const scale = 1 / Math.sqrt(this.dot(row, gain) + noiseVariance);
    const whitened = (value - this.predict(row)) * scale;
    for (let i = 0; i < gain.length; i++) {
      gain[i] *= scale;
      this.means[i] += gain[i] * whitened;
    }
    if (this.pending.push(gain) === BLOCK) this.flush();
  }

  /** Applies the pending updates. Call it before a checkpoint could be taken, so that taking one changes no rounding. */
  flush(): void {
    if (this.pending.length === 0) return;
    const { lower } = this;
    const size = this.names.length;
    const [a, b, c, d] = Array.from({ length: BLOCK }, (_, i) => this.pending[i] ?? new Float64Array(size));
    for (let row = 0, at = 0; row < size; row++) {
      const aRow = a[row];
      const bRow = b[row];
      const cRow = c[row];
      const dRow = d[row];
      for (let i = 0; i <= row; i++) lower[at++] -= aRow * a[i] + bRow * b[i] + cRow * c[i] + dRow * d[i];
    }
    this.pending = [];
  }

  /** P hᵀ. */
  private timesRow(row: Row): Float64Array {
    const { lower } = this;
    const result = new Float64Array(this.names.length);
    for (const [name, coefficient] of row) {
      const slot = this.slotOf(name);
      let at = rowStart(slot);
      for (let i = 0; i < slot; i++) result[i] += coefficient * lower[at++];
      for (let i = slot; i < result.length; at += ++i) result[i] += coefficient * lower[at];
    }
    for (const gain of this.pending) {
      const share = this.dot(row, gain);
      for (let i = 0; i < result.length; i++) result[i] -= share * gain[i];
    }
    return result;
  }

  private dot(row: Row, vector: ArrayLike<number>): number {
    return row.reduce((sum, [name, coefficient]) => sum + coefficient * vector[this.slotOf(name)], 0);
  }

  private append(name: string): void {
    this.flush();
    this.slots.set(name, this.names.push(name) - 1);
    if (rowStart(this.names.length) <= this.lower.length) return;
    const larger = new Float64Array(rowStart(this.names.length + 64));
    larger.set(this.lower);
    this.lower = larger;
  }

  private indexOf(a: number, b: number): number {
    return a > b ? rowStart(a) + b : rowStart(b) + a;
  }

  private slotOf(name: string): number {
    const slot = this.slots.get(name);
    if (slot === undefined) throw new RangeError(`the range filter has no state "${name}"`);
    return slot;
  }
}
