// How far a station's phases stray from the image, and how far its neighbours would excuse.
import { distanceM, type Ecef } from "../../gnss/frames.ts";
import { mix } from "../../gnss/series.ts";
import { median } from "../../gnss/statistics.ts";
import type { Passage, Station } from "./station.ts";

/** One station's showing in one step. The measures are typical of its arcs, and NaN with too few. */
export interface Evidence {
  readonly station: Station;
  readonly passages: readonly Passage[];
  /** The change of vertical TEC that the model did not foresee. */
  readonly misfitTecu: number;
  /** The same, averaged along each arc first. Waves then cancel, and a slow fault does not. */
  readonly driftTecu: number;
  /** The part of that drift which its arcs have in common, as the receiver's own would be. */
  readonly creepTecu: number;
  /** How far code minus phase has lately moved. No ionosphere moves it. */
  readonly divergenceTecu: number;
  /** How far its phases have moved from both the image and the code. Waves explain only one, and multipath the other. */
  readonly slideTecu: number;
}

/** A ray, and the unforeseen change of its vertical TEC since the last step. NaN at its first. */
export interface Change {
  readonly ray: Passage;
  readonly tecu: number;
  readonly obliquity: number;
}

export type Measure = "misfitTecu" | "driftTecu" | "creepTecu" | "divergenceTecu" | "slideTecu";

const LEAST_ARCS = 3;
const DRIFT_MEMORY_S = 1800;
/** A slip that went unseen is one large change, and must not count for half an hour. */
const LARGEST_DRIFT_TECU = 1;
const GAP_MEMORY_S = { recent: 600, lasting: 5400 };
/** A younger arc has not had time to slide, and fewer arcs agree by chance too often. */
const SLIDE_LEAST = { steps: 4, arcs: 4 };
/** A slip in more doubt may have moved code minus phase. */
const LARGEST_DOUBT_TECU2 = 1;
/** A station is judged against so many of the nearest others. */
const NEIGHBOURS = 5;
const FAR_M = 2e6;
/**
 * What counts as bad: a measure past both this size and this multiple of the neighbours'. Close neighbours share a
 * station's weather, and far ones do not: a sound station alone under an equatorial crest has a misfit of 2.5 TECU.
 */
const BAD = {
  misfitTecu: { near: { tecu: 0.1, ratio: 2 }, far: { tecu: 3.5, ratio: 7 } },
  driftTecu: { near: { tecu: 0.04, ratio: 2.4 }, far: { tecu: 1.5, ratio: 7 } },
  creepTecu: { near: { tecu: 0.05, ratio: 3 }, far: { tecu: 1.5, ratio: 7 } },
  // A sound receiver's code bias can move by 4 TECU in an hour. It is left out for that only where others stand in.
  divergenceTecu: { near: { tecu: 2, ratio: 2 }, far: { tecu: 10, ratio: 2 } },
  slideTecu: { near: { tecu: 0.2, ratio: 2 }, far: { tecu: 4, ratio: 7 } },
} as const;

/** The share that the newest value has in a mean that forgets over `memoryS`. */
const shareOfNewest = (elapsedS: number, memoryS: number): number => -Math.expm1(-elapsedS / memoryS);

/** Moves on a track's means of code minus phase, and returns their difference. NaN while they are too young. */
function followGap({ track, codeMinusPhaseTecu: tecu }: Passage, elapsedS: number): number {
  if (track.gap?.codes !== track.codes || track.doubtTecu2 > LARGEST_DOUBT_TECU2) {
    track.gap = { codes: track.codes, steps: 0, recentTecu: tecu, lastingTecu: tecu };
  }
  const { gap } = track;
  const share = (memoryS: number): number => Math.max(1 / gap.steps, shareOfNewest(elapsedS, memoryS));
  gap.steps++;
  gap.recentTecu = mix(gap.recentTecu, tecu, share(GAP_MEMORY_S.recent));
  gap.lastingTecu = mix(gap.lastingTecu, tecu, share(GAP_MEMORY_S.lasting));
  return gap.steps * elapsedS > 2 * GAP_MEMORY_S.recent ? gap.recentTecu - gap.lastingTecu : Number.NaN;
}

/**
 * On each arc, the lesser of the phase's moves against the image and against the code: positive if both go the same way.
 * A sound station's mean of these is zero. High arcs count most, as both kinds of noise are least there.
 */
function slideOf(changes: readonly Change[], elapsedS: number): number {
  let [arcs, weights, sumTecu] = [0, 0, 0];
  for (const { ray, obliquity } of changes) {
    const { gap, driftTecu = 0 } = ray.track;
    if (!gap || gap.steps < SLIDE_LEAST.steps) continue;
    const fromImageTecu = (driftTecu * obliquity) / shareOfNewest(elapsedS, DRIFT_MEMORY_S);
    const fromCodeTecu = gap.lastingTecu - ray.codeMinusPhaseTecu;
    const lesserTecu = Math.min(Math.abs(fromImageTecu), Math.abs(fromCodeTecu));
    sumTecu += (Math.sign(fromImageTecu * fromCodeTecu) * lesserTecu) / obliquity ** 2;
    weights += 1 / obliquity ** 2;
    arcs++;
  }
  return arcs >= SLIDE_LEAST.arcs ? sumTecu / weights : Number.NaN;
}

const typicalSize = (values: readonly number[]): number =>
  values.length >= LEAST_ARCS ? median(values.map(Math.abs)) : Number.NaN;

/** Also moves on each track's running means. */
export function gatherEvidence(station: Station, changes: readonly Change[], elapsedS: number): Evidence {
  const known = changes.filter(({ tecu }) => Number.isFinite(tecu));
  const driftsTecu = known.map(({ ray: { track }, tecu }) => {
    const latestTecu = Math.sign(tecu) * Math.min(Math.abs(tecu), LARGEST_DRIFT_TECU);
    track.driftTecu = mix(track.driftTecu ?? 0, latestTecu, shareOfNewest(elapsedS, DRIFT_MEMORY_S));
    return track.driftTecu;
  });
  const gapsTecu = changes.map(({ ray }) => followGap(ray, elapsedS));
  return {
    station,
    passages: changes.map(({ ray }) => ray),
    misfitTecu: typicalSize(known.map(({ tecu }) => tecu)),
    driftTecu: typicalSize(driftsTecu),
    creepTecu: known.length >= LEAST_ARCS ? Math.abs(median(driftsTecu)) : Number.NaN,
    divergenceTecu: typicalSize(gapsTecu.filter(Number.isFinite)),
    slideTecu: slideOf(known, elapsedS),
  };
}

/** For a station that has moved: how its phases fitted the old place says nothing of the new one. */
export function forgetFit({ tracks }: Station): void {
  for (const track of Object.values(tracks)) [track.residualTecu, track.driftTecu] = [null, undefined];
}

/** For a station whose code bias has jumped, which must not count again as a drift. */
export function forgetCodeGaps({ tracks }: Station): void {
  for (const track of Object.values(tracks)) track.gap = undefined;
}

/**
 * Each measure over what the nearest stations would excuse. NaN with fewer than two of them: a storm cannot then be
 * told from a fault.
 */
export function excessOf(own: Evidence, network: readonly Evidence[]): Record<Measure, number> {
  const nearest = network
    .filter(({ station, misfitTecu }) => station !== own.station && Number.isFinite(misfitTecu))
    .map((other) => ({ other, rangeM: distanceM(other.station.positionM as Ecef, own.station.positionM as Ecef) }))
    .sort((a, b) => a.rangeM - b.rangeM)
    .slice(0, NEIGHBOURS);
  const farness = nearest.length < 2 ? Number.NaN : Math.min(1, median(nearest.map(({ rangeM }) => rangeM)) / FAR_M);
  const excess = (measure: Measure): number => {
    const { near, far } = BAD[measure];
    const ratio = near.ratio + (far.ratio - near.ratio) * farness;
    const leastTecu = near.tecu + (far.tecu - near.tecu) * farness ** 3;
    const usualTecu = median(nearest.map(({ other }) => Math.abs(other[measure] || 0)));
    return own[measure] / Math.max(leastTecu, ratio * usualTecu);
  };
  return {
    misfitTecu: excess("misfitTecu"),
    driftTecu: excess("driftTecu"),
    creepTecu: excess("creepTecu"),
    divergenceTecu: excess("divergenceTecu"),
    slideTecu: excess("slideTecu"),
  };
}
