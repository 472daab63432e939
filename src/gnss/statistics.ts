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
  const sorted = new Float64Array(values).sort();
  return (sorted[sorted.length >> 1] + sorted[(sorted.length - 1) >> 1]) / 2;
}

/** The value below which `share` of the values lie, interpolated. NaN for no values. */
export function quantile(values: ArrayLike<number>, share: number): number {
  const sorted = Float64Array.from(values).sort();
  const position = share * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  return below + (position % 1) * (sorted[Math.ceil(position)] - below);
}

/** Groups keep the order in which their keys first appear. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
