import { RAD_PER_DEG } from "../gnss/constants.ts";
import type { Place } from "../gnss/frames.ts";

/**
 * Farthest-point sampling: up to `count` indices, each as far as possible from those before it.
 * It starts from `seeds`, or else from index 0, and stops early once nothing is farther than `leastSquared`.
 */
export function farthestFirst(
  total: number,
  count: number,
  squaredDistance: (a: number, b: number) => number,
  { seeds = [], leastSquared = -1 }: { seeds?: readonly number[]; leastSquared?: number } = {},
): number[] {
  const nearest = new Float64Array(total).fill(Number.POSITIVE_INFINITY);
  const chosen: number[] = [];
  let farthest = 0;
  while (chosen.length < Math.min(count, total)) {
    const isSeed = chosen.length < seeds.length;
    const next = isSeed ? seeds[chosen.length] : farthest;
    if (!isSeed && nearest[next] <= leastSquared) break;
    chosen.push(next);
    nearest[next] = -1;
    for (let i = 0; i < total; i++) nearest[i] = Math.min(nearest[i], squaredDistance(i, next));
    for (let i = 0; i < total; i++) if (nearest[i] > nearest[farthest]) farthest = i;
  }
  return chosen;
}

/** Up to `count` items spread evenly over the ground, in their original order. Those that `keep` names come first. */
export function spreadEvenly<Item>(
  items: readonly Item[],
  count: number,
  placeOf: (item: Item) => Place,
  keep: (item: Item) => boolean = () => false,
): Item[] {
  if (items.length <= count) return [...items];
  const points = items.map((item) => {
    const { latDeg, lonDeg } = placeOf(item);
    const [latRad, lonRad] = [latDeg * RAD_PER_DEG, lonDeg * RAD_PER_DEG];
    return { x: Math.cos(latRad) * Math.cos(lonRad), y: Math.cos(latRad) * Math.sin(lonRad), z: Math.sin(latRad) };
  });
  const squaredChord = (a: number, b: number): number =>
    (points[a].x - points[b].x) ** 2 + (points[a].y - points[b].y) ** 2 + (points[a].z - points[b].z) ** 2;
  const seeds = items.flatMap((item, i) => (keep(item) ? [i] : []));
  const chosen = new Set(farthestFirst(items.length, count, squaredChord, { seeds }));
  return items.filter((_, i) => chosen.has(i));
}
