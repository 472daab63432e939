// Assigns batches to stations, one step at a time. Unrelated stations can share a name, and one antenna can have several.
import { EARTH_RADIUS_M, RAD_PER_DEG } from "../gnss/constants.ts";
import { type Place, placeOf } from "../gnss/frames.ts";
import { median } from "../gnss/statistics.ts";
import { DAY_S, type GpsTime } from "../gnss/time.ts";
import type { ObservationBatch } from "./batch.ts";

/** The name and place in a file's header or a stream. */
export interface StatedIdentity {
  readonly name: string;
  readonly place: Place | null;
}

/** Plain data, so that it can be kept beside a checkpoint. */
export interface KnownStation extends StatedIdentity {
  /** The name, with the place after it if another station had the name first. */
  readonly id: string;
  readonly seenAt: GpsTime;
  /** Quarantined by the filter, so the same name at another place counts as a corrected position. A stored name. */
  readonly isDoubted?: boolean;
}

interface Source extends StatedIdentity {
  readonly batch: ObservationBatch;
}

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
/** As long as the filter keeps a silent station. */
const RETENTION_S = 2 * DAY_S;
const MAX_KNOWN = 400;

/** Along the ground, by the haversine formula. */
export function groundDistanceM(a: Place, b: Place): number {
  const north = Math.sin(((a.latDeg - b.latDeg) * RAD_PER_DEG) / 2);
  const east = Math.sin(((a.lonDeg - b.lonDeg) * RAD_PER_DEG) / 2);
  const share = north * north + Math.cos(a.latDeg * RAD_PER_DEG) * Math.cos(b.latDeg * RAD_PER_DEG) * east * east;
  return 2 * EARTH_RADIUS_M * Math.asin(Math.min(1, Math.sqrt(share)));
}

const isWithin = (a: StatedIdentity, b: StatedIdentity, reachM: number): boolean =>
  a.place !== null && b.place !== null && groundDistanceM(a.place, b.place) <= reachM;

/** The names are equal, and the places do not conflict. */
export const isSameIdentity = (a: StatedIdentity, b: StatedIdentity): boolean =>
  a.name === b.name && (!a.place || !b.place || isWithin(a, b, SAME_NAME_M));

const isAlias = (a: StatedIdentity, b: StatedIdentity): boolean =>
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
export function freeId({ name, place }: StatedIdentity, taken: readonly Pick<KnownStation, "id">[]): string {
  const degrees = (value: number, width: number, sides: string): string =>
    Math.abs(value).toFixed(0).padStart(width, "0") + sides[Number(value < 0)];
  const placed = place ? `${name}-${degrees(place.latDeg, 2, "NS")}${degrees(place.lonDeg, 3, "EW")}` : name;
  const isTaken = (id: string): boolean => taken.some((station) => station.id === id);
  let id = isTaken(name) ? placed : name;
  for (let count = 2; isTaken(id); count++) id = `${placed}-${count}`;
  return id;
}

/** The best match by name and place alone. */
export function bestMatch<Known extends StatedIdentity>(
  known: readonly Known[],
  stated: StatedIdentity,
): Known | undefined {
  return known.find((station) => isSameIdentity(station, stated)) ?? known.find((station) => isAlias(station, stated));
}

function sourceOf(batch: ObservationBatch): Source {
  return { name: batch.station, place: batch.positionM && placeOf(batch.positionM), batch };
}

/** Those that state a place come first. */
function byNameAndPlace(a: StatedIdentity, b: StatedIdentity): number {
  if (!a.place !== !b.place) return a.place ? -1 : 1;
  if (a.name !== b.name) return a.name < b.name ? -1 : 1;
  return a.place && b.place ? b.place.latDeg - a.place.latDeg || b.place.lonDeg - a.place.lonDeg : 0;
}

export interface Identified {
  /** Pass it to the next step. */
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
  const known = before.filter(({ seenAt }) => time - seenAt <= RETENTION_S);
  const sources = batches.map(sourceOf);
  const assigned = new Map<KnownStation, Source[]>();
  const join = (station: KnownStation, source: Source): unknown =>
    assigned.set(station, [...(assigned.get(station) ?? []), source]);
  const rangesMatch = (station: KnownStation, { batch }: Source): boolean | null => {
    const results = assigned.get(station)?.map((other) => isOneReceiver(other.batch, batch));
    return results?.find((result) => result !== null) ?? null;
  };
  const ownStation = (source: Source): KnownStation | undefined =>
    known.find(
      (station) => isSameIdentity(station, source) && (source.place || rangesMatch(station, source) !== false),
    );
  const otherStation = (source: Source): KnownStation | undefined =>
    known.find((station) => {
      if (station.name !== source.name && !isWithin(station, source, SAME_NAME_M)) return false;
      if (station.name === source.name && station.isDoubted && !assigned.has(station)) return true;
      return rangesMatch(station, source) ?? isAlias(station, source);
    });

  // Stations take their own batches first, so that there is something to compare the others with.
  const unassigned = sources.toSorted(byNameAndPlace).filter((source) => {
    const station = ownStation(source);
    if (station) join(station, source);
    return !station;
  });
  for (const source of unassigned) {
    const { name, place } = source;
    const station = ownStation(source) ??
      otherStation(source) ?? { id: freeId(source, known), name, place, seenAt: time };
    if (!known.includes(station)) known.push(station);
    join(station, source);
  }

  // A change of source breaks a station's arcs, so its own name comes first in every step.
  for (const [station, own] of assigned) {
    const rank = ({ name }: Source): string => (name === station.name ? "" : name);
    own.sort((a, b) => (rank(a) === rank(b) ? sources.indexOf(a) - sources.indexOf(b) : rank(a) < rank(b) ? -1 : 1));
  }
  const updated = known.map((station): KnownStation => {
    const own = assigned.get(station)?.filter(({ name }) => name === station.name);
    return own ? { ...station, place: own.find(({ place }) => place)?.place ?? station.place, seenAt: time } : station;
  });
  const stations = Array.from(assigned, ([{ id }, [first, ...rest]]): Identified["stations"][number] => [
    { ...first.batch, station: id },
    ...rest.map(({ batch }) => ({ ...batch, station: id })),
  ]);
  return {
    known: updated.sort((a, b) => b.seenAt - a.seenAt || (a.id < b.id ? -1 : 1)).slice(0, MAX_KNOWN),
    stations: stations.sort(([a], [b]) => (a.station < b.station ? -1 : 1)),
  };
}
