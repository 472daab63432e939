import type { Ephemeris } from "./ephemeris.ts";
import { ephemerisKey, seriesOf } from "./orbits/ephemeris-checks.ts";
import { WINDOW_SAMPLES } from "./orbits/orbit-arc.ts";
import { ORBIT_REACH_S } from "./orbits/orbits.ts";
import { mergeSsr, trimSsr } from "./orbits/ssr.ts";
import type { CodeBias, Dated, OrbitSample, Products, TecMap } from "./products.ts";
import { countUpTo, seriesByKey } from "./series.ts";
import { groupBy } from "./statistics.ts";
import { DAY_S, type GpsTime } from "./time.ts";

export const NO_PRODUCTS: Products = {
  ephemerides: [],
  orbitSamples: [],
  codeBiases: [],
  klobuchar: [],
  galileo: [],
  tecMaps: [],
};

/** Broadcast coefficients follow solar activity, which changes within the Sun's 27-day rotation. */
const COEFFICIENT_REACH_S = 7 * DAY_S;

/** How one kind of product falls into series, and how much of a series around a span is needed within it. */
interface Kind<Item> {
  keyOf(item: Item): string;
  timeOf(item: Item): number;
  readonly neighbours: number;
  readonly reachS: number;
}

const timeOf = ({ time }: { readonly time: GpsTime }): number => time;

const EPHEMERIDES: Kind<Ephemeris> = {
  keyOf: seriesOf,
  timeOf: ({ toe }) => toe,
  neighbours: 1,
  reachS: ORBIT_REACH_S,
};
const SAMPLES: Kind<OrbitSample> = { keyOf: ({ id }) => id, timeOf, neighbours: WINDOW_SAMPLES, reachS: ORBIT_REACH_S };
const BIASES: Kind<CodeBias> = {
  // Daily and monthly values overlap, so each length of period is a series of its own.
  keyOf: ({ id, first, second, from, to }) => `${id} ${first} ${second} ${from !== null && to !== null && to - from}`,
  timeOf: ({ from, to }) => from ?? to ?? 0,
  neighbours: 1,
  reachS: Number.POSITIVE_INFINITY,
};
const COEFFICIENTS: Kind<Dated<unknown>> = { keyOf: () => "", timeOf, neighbours: 1, reachS: COEFFICIENT_REACH_S };
const MAPS: Kind<{ readonly time: GpsTime }> = { keyOf: () => "", timeOf, neighbours: 1, reachS: DAY_S };

/** Builds a set from `pick`'s choice out of each series of the given sets, in order of key. */
function select(
  sets: readonly Products[],
  pick: <Item>(series: Item[], kind: Kind<NoInfer<Item>>) => Item[],
): Products {
  const each = <Item>(listOf: (set: Products) => readonly Item[], kind: Kind<NoInfer<Item>>): Item[] =>
    [...seriesByKey<Item>(sets.flatMap(listOf), kind.keyOf, kind.timeOf)]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .flatMap(([, series]) => pick(series, kind));
  return {
    ephemerides: each((set) => set.ephemerides, EPHEMERIDES),
    orbitSamples: each((set) => set.orbitSamples, SAMPLES),
    codeBiases: each((set) => set.codeBiases, BIASES),
    klobuchar: each((set) => set.klobuchar, COEFFICIENTS),
    galileo: each((set) => set.galileo, COEFFICIENTS),
    tecMaps: each((set) => set.tecMaps, MAPS),
  };
}

/** Joins sets and drops repeats. Where two hold the same thing for the same time, the later in the list wins. */
export function mergeProducts(sets: readonly Products[]): Products {
  const merged = select(sets, (series, kind) =>
    series.filter((item, i) => i + 1 === series.length || kind.timeOf(series[i + 1]) !== kind.timeOf(item)),
  );
  return { ...merged, ...mergeSsr(sets) };
}

/** Enough to tell one sender from several, also after some are quarantined. */
const MAX_SENDERS = 8;
/** Of one ephemeris from one sender. A relay of an earlier release counts as one sender for all its stations. */
const MAX_VERSIONS = 3;

/** A copy from a file needs no senders. */
function joinCopies(copies: readonly Ephemeris[]): Ephemeris {
  const fromFile = copies.findLast(({ senders }) => !senders);
  if (fromFile || copies.length === 1) return fromFile ?? copies[0];
  const senders = [...new Set(copies.flatMap((copy) => copy.senders ?? []))].slice(0, MAX_SENDERS);
  return { ...copies[0], senders };
}

/** The distinct versions of one ephemeris. Of a single sender's, the first ones and the last are kept. */
function versionsOf(ephemerides: readonly Ephemeris[]): readonly Ephemeris[] {
  if (ephemerides.length === 1) return ephemerides;
  const versions = Array.from(groupBy(ephemerides, ephemerisKey).values(), joinCopies);
  const bySender = groupBy(versions, (version) => (version.senders?.length === 1 ? version.senders[0] : version));
  const surplus = new Set([...bySender.values()].flatMap((own) => own.slice(MAX_VERSIONS - 1, -1)));
  return versions.filter((version) => !surplus.has(version));
}

/** As `mergeProducts`, but conflicting ephemerides for one time are all kept, so that measurements can decide. */
export function mergeKeepingConflicts(sets: readonly Products[]): Products {
  const { keyOf, timeOf } = EPHEMERIDES;
  const all = seriesByKey(
    sets.flatMap((set) => set.ephemerides),
    keyOf,
    timeOf,
  );
  const ephemerides = [...all]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([, series]) => [...groupBy(series, timeOf).values()].flatMap(versionsOf));
  return { ...mergeProducts(sets.map((set) => ({ ...set, ephemerides: [] }))), ephemerides };
}

/** Any other map this near to a real-time one is dropped, so the series runs into the predicted maps over this long. */
const REAL_TIME_REACH_S = 3600;

/** Puts maps from a stream in the place of the set's own, which still serve before them, after them and in a gap. */
export function withRealTimeMaps(products: Products, maps: readonly TecMap[]): Products {
  const isClear = ({ time }: TecMap): boolean => maps.every((map) => Math.abs(map.time - time) >= REAL_TIME_REACH_S);
  const tecMaps = [...products.tecMaps.filter(isClear), ...maps.map((map): TecMap => ({ ...map, realTime: true }))];
  return { ...products, tecMaps: tecMaps.sort((a, b) => a.time - b.time) };
}

/** Keeps what it takes to answer from `from` to `to` just as the whole set would. */
export function trimProducts(products: Products, from: GpsTime, to: GpsTime): Products {
  const trimmed = select([products], (series, kind) => {
    const start = countUpTo(series, from, kind.timeOf);
    const end = countUpTo(series, to, kind.timeOf);
    const reachesFromBefore = start > 0 && from - kind.timeOf(series[start - 1]) <= kind.reachS;
    const reachesFromAfter = end < series.length && kind.timeOf(series[end]) - to <= kind.reachS;
    return series.slice(
      reachesFromBefore ? Math.max(0, start - kind.neighbours) : start,
      reachesFromAfter ? end + kind.neighbours : end,
    );
  });
  return { ...trimmed, ...trimSsr(products, from, to) };
}

/** A first cut for `trimProducts` that holds no more than it keeps, if the ephemerides come as `mergeProducts` sorts them. */
export function ephemeridesAround(ephemerides: Iterable<Ephemeris>, from: GpsTime, to: GpsTime): Ephemeris[] {
  const kept: Ephemeris[] = [];
  for (const ephemeris of ephemerides) {
    const last = kept.at(-1);
    const follows = last && last.toe < ephemeris.toe && EPHEMERIDES.keyOf(last) === EPHEMERIDES.keyOf(ephemeris);
    if (follows && ephemeris.toe <= from) kept.pop();
    if (!follows || last.toe <= to) kept.push(ephemeris);
  }
  return kept;
}

/** The latest value dated at or before `time`, or else the first after it. Null if none is within a week. */
export function inForceAt<Value>(dated: readonly Dated<Value>[], time: GpsTime): Value | null {
  let before: Dated<Value> | undefined;
  let after: Dated<Value> | undefined;
  for (const item of dated) {
    if (Math.abs(item.time - time) > COEFFICIENT_REACH_S) continue;
    if (item.time <= time) {
      if (!before || item.time >= before.time) before = item;
    } else if (!after || item.time < after.time) after = item;
  }
  return (before ?? after)?.value ?? null;
}
