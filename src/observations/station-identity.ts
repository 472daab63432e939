// Which station a batch is from. A name does not say: unrelated stations share one, and one antenna has several.
// The answer is worked out a step at a time, from the observations alone, so it does not depend on when they came.
import { RAD_PER_DEG } from "../gnss/constants.ts";
import { type Place, placeOf } from "../gnss/frames.ts";
import { median } from "../gnss/statistics.ts";
import { DAY_S, type GpsTime } from "../gnss/time.ts";
import type { ObservationBatch } from "./batch.ts";

/** A name, and where its file or stream says that it is. */
export interface Claim {
  readonly name: string;
  readonly place: Place | null;
}

/** Plain data, so that it can be kept beside a checkpoint. */
export interface KnownStation extends Claim {
  /** The name, with the place after it if another station had the name first. */
  readonly id: string;
  readonly seenAt: GpsTime;
  /** The filter does not believe it, so the same name at another place is taken for a correction. */
  readonly isDoubted?: boolean;
}

interface Source extends Claim {
  readonly batch: ObservationBatch;
}

const EARTH_RADIUS_M = 6_371_000;
/** A header's position is only approximate, so one name within this is one station. */
const SAME_NAME_M = 10_000;
/** Names that begin alike, such as APEL and APEL0, are one station within this. */
export const SAME_SITE_M = 200;
/** Any two names are within this, which allows for positions in different reference frames. */
const SAME_ANTENNA_M = 3;
const RANGE_SCATTER_M = 5;
/** Two receivers on one antenna differ by their code biases. */
const CODE_OFFSET_TECU = 2;
const LEAST_SATELLITES = 4;
/** As long as the filter remembers a station. */
const FORGET_S = 2 * DAY_S;
const MAX_KNOWN = 400;

/** Along the ground, by the haversine formula. */
export function groundDistanceM(a: Place, b: Place): number {
  const north = Math.sin(((a.latDeg - b.latDeg) * RAD_PER_DEG) / 2);
  const east = Math.sin(((a.lonDeg - b.lonDeg) * RAD_PER_DEG) / 2);
  const share = north * north + Math.cos(a.latDeg * RAD_PER_DEG) * Math.cos(b.latDeg * RAD_PER_DEG) * east * east;
  return 2 * EARTH_RADIUS_M * Math.asin(Math.min(1, Math.sqrt(share)));
}

const isWithin = (a: Claim, b: Claim, reachM: number): boolean =>
  a.place !== null && b.place !== null && groundDistanceM(a.place, b.place) <= reachM;

/** One name, and nothing that puts it in two places. */
export const isSameClaim = (a: Claim, b: Claim): boolean =>
  a.name === b.name && (!a.place || !b.place || isWithin(a, b, SAME_NAME_M));

const isAlias = (a: Claim, b: Claim): boolean =>
  isWithin(a, b, a.name.slice(0, 4) === b.name.slice(0, 4) ? SAME_SITE_M : SAME_ANTENNA_M);

/**
 * Whether two batches are one receiver's: at a common epoch their ranges differ by a clock alone, and their codes not
 * at all. A base that copies a neighbour's position fails this. Null if they have no epoch to compare.
 */
function isOneReceiver(a: ObservationBatch, b: ObservationBatch): boolean | null {
  for (const { time, samples } of a.epochs) {
    const theirs = b.epochs.find((epoch) => epoch.time === time)?.samples ?? [];
    const pairs = samples.flatMap((ours) => theirs.filter(({ id }) => id === ours.id).map((other) => [ours, other]));
    if (pairs.length < LEAST_SATELLITES) continue;
    const gapsM = pairs.map(([ours, other]) => ours.rangeM - other.rangeM);
    const clockM = median(gapsM);
    const offsetsTecu = pairs.filter(([x, y]) => x.codes === y.codes).map(([x, y]) => x.codeTecu - y.codeTecu);
    const isBiased = offsetsTecu.length > 0 && Math.abs(median(offsetsTecu)) > CODE_OFFSET_TECU;
    return median(gapsM.map((gapM) => Math.abs(gapM - clockM))) <= RANGE_SCATTER_M && !isBiased;
  }
  return null;
}

/** An id that none of `taken` has: `LEON`, or else `LEON-43N006W`. */
export function freeId({ name, place }: Claim, taken: readonly Pick<KnownStation, "id">[]): string {
  const degrees = (value: number, width: number, sides: string): string =>
    Math.abs(value).toFixed(0).padStart(width, "0") + sides[Number(value < 0)];
  const placed = place ? `${name}-${degrees(place.latDeg, 2, "NS")}${degrees(place.lonDeg, 3, "EW")}` : name;
  const isTaken = (id: string): boolean => taken.some((station) => station.id === id);
  let id = isTaken(name) ? placed : name;
  for (let count = 2; isTaken(id); count++) id = `${placed}-${count}`;
  return id;
}

/** The station that a claim is most likely to be, with no observations to go by. */
export function likeliest<Known extends Claim>(known: readonly Known[], claim: Claim): Known | undefined {
  return known.find((station) => isSameClaim(station, claim)) ?? known.find((station) => isAlias(station, claim));
}

/** Those that state a place come first, since they say more. */
function byNameAndPlace(a: Claim, b: Claim): number {
  if (!a.place !== !b.place) return a.place ? -1 : 1;
  if (a.name !== b.name) return a.name < b.name ? -1 : 1;
  return a.place && b.place ? b.place.latDeg - a.place.latDeg || b.place.lonDeg - a.place.lonDeg : 0;
}

export interface Identified {
  /** What to pass with the next step. */
  readonly known: readonly KnownStation[];
  /** Each station's batches under its id. Those of its own name come first; otherwise they keep their order. */
  readonly stations: readonly (readonly [ObservationBatch, ...ObservationBatch[]])[];
}

/** Sorts the batches of the step that ends at `time` into stations: those `before` it, and new ones. */
export function identify(
  before: readonly KnownStation[],
  batches: readonly ObservationBatch[],
  time: GpsTime,
): Identified {
  const known = before.filter(({ seenAt }) => time - seenAt <= FORGET_S);
  const sources = batches.map((batch) => ({
    name: batch.station,
    place: batch.positionM && placeOf(batch.positionM),
    batch,
  }));
  const heard = new Map<KnownStation, Source[]>();
  const join = (station: KnownStation, source: Source): unknown =>
    heard.set(station, [...(heard.get(station) ?? []), source]);
  const evidence = (station: KnownStation, { batch }: Source): boolean | null => {
    const verdicts = heard.get(station)?.map((other) => isOneReceiver(other.batch, batch));
    return verdicts?.find((verdict) => verdict !== null) ?? null;
  };
  const ownStation = (source: Source): KnownStation | undefined =>
    known.find((station) => isSameClaim(station, source) && (source.place || evidence(station, source) !== false));
  const otherStation = (source: Source): KnownStation | undefined =>
    known.find((station) => {
      const isNamesake = station.name === source.name;
      if (!isNamesake && !isWithin(station, source, SAME_NAME_M)) return false;
      if (isNamesake && station.isDoubted && !heard.has(station)) return true;
      return evidence(station, source) ?? isAlias(station, source);
    });

  // Stations take their own batches first, so that there is something to compare the others with.
  const strangers = sources.toSorted(byNameAndPlace).filter((source) => {
    const station = ownStation(source);
    if (station) join(station, source);
    return !station;
  });
  for (const source of strangers) {
    const { name, place } = source;
    const station = ownStation(source) ??
      otherStation(source) ?? { id: freeId(source, known), name, place, seenAt: time };
    if (!known.includes(station)) known.push(station);
    join(station, source);
  }

  // A change of source costs a station its arcs, so the same name leads in every step that has it.
  for (const [station, own] of heard) {
    const rank = ({ name }: Source): string => (name === station.name ? "" : name);
    own.sort((a, b) => (rank(a) === rank(b) ? sources.indexOf(a) - sources.indexOf(b) : rank(a) < rank(b) ? -1 : 1));
  }
  const updated = known.map((station): KnownStation => {
    const own = heard.get(station)?.filter(({ name }) => name === station.name);
    return own ? { ...station, place: own.find(({ place }) => place)?.place ?? station.place, seenAt: time } : station;
  });
  const stations = Array.from(heard, ([{ id }, [first, ...rest]]): Identified["stations"][number] => [
    { ...first.batch, station: id },
    ...rest.map(({ batch }) => ({ ...batch, station: id })),
  ]);
  return {
    known: updated.sort((a, b) => b.seenAt - a.seenAt || (a.id < b.id ? -1 : 1)).slice(0, MAX_KNOWN),
    stations: stations.sort(([a], [b]) => (a.station < b.station ? -1 : 1)),
  };
}
