export interface Summary {
  readonly count: number;
  readonly mean: number;
  /** About the mean. */
  readonly deviation: number;
  /** About zero. */
  readonly rms: number;
}

/** The moments of the values that are not NaN. With none, they are NaN. */
export function summarise(values: Iterable<number>): Summary {
  let count = 0;
  let mean = 0;
  let squares = 0;
  // Welford's update keeps a small spread accurate beside a large mean.
  for (const value of values) {
    if (Number.isNaN(value)) continue;
    const step = value - mean;
    mean += step / ++count;
    squares += step * (value - mean);
  }
  const deviation = Math.sqrt(squares / count);
  return { count, mean: count > 0 ? mean : Number.NaN, deviation, rms: Math.hypot(mean, deviation) };
}

/** NaN for no values. */
export function median(values: ArrayLike<number>): number {
  const sorted = Float64Array.from(values).sort();
  return (sorted[sorted.length >> 1] + sorted[(sorted.length - 1) >> 1]) / 2;
}
