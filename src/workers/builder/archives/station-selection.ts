// Which of the stations that it could read a region does read.

import { RAD_PER_DEG } from "../../../gnss/constants.ts";
import { type Place, Site } from "../../../gnss/frames.ts";
import { RotatedFrame } from "../../../ionosphere/voxels/rotated-grid.ts";
import { groundDistanceM } from "../../../observations/station-identity.ts";
import { farthestFirst } from "../../../observations/thinning.ts";

/** An even spread would choose the far islands first, and leave the middle thin. So it is kept within this… */
const CORE_M = 3_000_000;
/** …but for this share of the stations, and any that the core cannot fill. */
const OUTER_SHARE = 0.2;
/** A second name for one site, or a second antenna on it, adds nothing. */
const LEAST_APART_M = 1000;
/** A station with 15-minute files is preferred, even where it fills a gap of only half the width. */
const FREQUENT_WEIGHT = 2;
/** While stations are being located, a region takes up to this share of its count, as they come… */
const EARLY_SHARE = 0.5;
/** …if they are at least as far apart as a full region's are. */
const EARLY_APART_M = 400_000;

export interface Candidate extends Place {
  readonly station: string;
  readonly isSelected: boolean;
  /** It has files shorter than an hour. */
  readonly isFrequent?: boolean;
}

/** How far a place lies inside the edge of the grid around `centre`; negative outside. */
export function marginDeg(centre: Place, { latDeg, lonDeg }: Place): number {
  const { up } = new Site({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 });
  return new RotatedFrame(centre).marginDeg(up);
}

/** Adds to those `selected`, up to `count` in all, the ones of `others` that lie farthest from the rest. */
function fill(selected: readonly Candidate[], others: readonly Candidate[], count: number): Candidate[] {
  const all = [...selected, ...others.filter((other) => !selected.includes(other))];
  const squaredM2 = (a: number, b: number): number =>
    (groundDistanceM(all[a], all[b]) * (all[a].isFrequent ? FREQUENT_WEIGHT : 1)) ** 2;
  const options = { seeds: selected.map((_, index) => index), leastSquared: (FREQUENT_WEIGHT * LEAST_APART_M) ** 2 };
  return farthestFirst(all.length, count, squaredM2, options).map((index) => all[index]);
}

/** Up to `count` stations spread over the region. Those that are selected stay so. */
export function selectStations(candidates: readonly Candidate[], count: number, centre: Place): string[] {
  const isInside = (candidate: Candidate): boolean => marginDeg(centre, candidate) > 0;
  const namesOf = (list: readonly Candidate[]): string[] => list.map(({ station }) => station).sort();
  const kept = candidates.filter((candidate) => candidate.isSelected && isInside(candidate)).slice(0, count);
  // This runs for every listing, with thousands of candidates.
  if (kept.length === count) return namesOf(kept);
  const inside = candidates.filter(isInside);
  const core = inside.filter((candidate) => groundDistanceM(candidate, centre) <= CORE_M);
  const outer = inside.filter((candidate) => groundDistanceM(candidate, centre) > CORE_M);
  const reserved = Math.floor(count * OUTER_SHARE) - outer.filter(({ isSelected }) => isSelected).length;
  let chosen = fill(kept, core, Math.max(kept.length, count - Math.max(reserved, 0)));
  if (chosen.length < count) chosen = fill(fill(chosen, outer, count), core, count);
  return namesOf(chosen);
}

/** Whether a region should read a station at once, before the others are located. It would then stay selected. */
export function fitsEarly(place: Place, selected: readonly Place[], count: number, centre: Place): boolean {
  const isOuter = (station: Place): boolean => groundDistanceM(station, centre) > CORE_M;
  const room = count * EARLY_SHARE;
  return (
    selected.length + 1 <= room &&
    marginDeg(centre, place) > 0 &&
    (!isOuter(place) || selected.filter(isOuter).length + 1 <= room * OUTER_SHARE) &&
    selected.every((other) => groundDistanceM(other, place) >= EARLY_APART_M)
  );
}
