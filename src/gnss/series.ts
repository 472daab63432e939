/** Linear interpolation: `from` at a share of 0, and `to` at 1. */
export const mix = (from: number, to: number, share: number): number => from + (to - from) * share;

/** How many items of a series in time order fall at or before `time`: the index of the first one after it. */
export function countUpTo<Item>(series: ArrayLike<Item>, time: number, timeOf: (item: Item) => number): number {
  let low = 0;
  let high = series.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(series[middle]) <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Splits items by key into series in time order. Items of the same time keep their order. */
export function seriesByKey<Item>(
  items: Iterable<Item>,
  keyOf: (item: Item) => string,
  timeOf: (item: Item) => number,
): Map<string, Item[]> {
  const byKey = new Map<string, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const series = byKey.get(key);
    if (series) series.push(item);
    else byKey.set(key, [item]);
  }
  for (const series of byKey.values()) series.sort((a, b) => timeOf(a) - timeOf(b));
  return byKey;
}
