// Statistics of a station's phases against the image, and their limits from its neighbours' statistics.
import { distanceM, type Ecef } from "../../gnss/frames.ts";
import { mix } from "../../gnss/series.ts";
import { median } from "../../gnss/statistics.ts";
import { NEIGHBOUR_LIMITS, NEIGHBOURS } from "../tuning/thresholds.ts";
import type { Station, TrackStep } from "./station.ts";

/** One station's statistics in one step. They are medians over its arcs, and NaN with too few. */
export interface TestStatistics {
  readonly station: Station;
  readonly trackSteps: readonly TrackStep[];
  /** The change of vertical TEC that the model did not predict. */
  readonly misfitTecu: number;
  /** The same, averaged along each arc first. Waves then cancel, and a slow fault does not. */
  readonly driftTecu: number;
  /** The part of that drift which its arcs have in common, as the receiver's own would be. */
  readonly commonDriftTecu: number;
  /** How far code minus phase has lately moved. No ionosphere moves it. */
  readonly divergenceTecu: number;
  /** How far its phases have moved from both the image and the code. Waves explain only one, and multipath the other. */
  readonly phaseBiasTecu: number;
}

/** A ray, and the unpredicted change of its vertical TEC since the last step. NaN at its first. */
export interface Change {
  readonly ray: TrackStep;
  readonly tecu: number;
  readonly obliquity: number;
}

export type Measure = keyof typeof NEIGHBOUR_LIMITS;

const LEAST_ARCS = 3;
const DRIFT_MEMORY_S = 1800;
/** Changes are clipped here, so that an undetected slip does not count as half an hour of drift. */
const LARGEST_DRIFT_TECU = 1;
const CODE_MEMORY_S = { recent: 600, lasting: 5400 };
/** A younger arc has no measurable bias yet, and fewer arcs agree by chance too often. */
const PHASE_BIAS_LEAST = { steps: 4, arcs: 4 };
/** A slip with more variance may have moved code minus phase. */
const LARGEST_SLIP_TECU2 = 1;

/** The share that the newest value has in a mean that forgets over `memoryS`. */
const shareOfNewest = (elapsedS: number, memoryS: number): number => -Math.expm1(-elapsedS / memoryS);

/** Moves on a track's means of code minus phase, and returns their difference. NaN until they have enough steps. */
function updateDivergence({ track, codeMinusPhaseTecu: tecu }: TrackStep, elapsedS: number): number {
  if (track.codeMeans?.codes !== track.codes || track.slipVarianceTecu2 > LARGEST_SLIP_TECU2) {
    track.codeMeans = { codes: track.codes, steps: 0, recentTecu: tecu, lastingTecu: tecu };
  }
  const { codeMeans } = track;
  const share = (memoryS: number): number => Math.max(1 / codeMeans.steps, shareOfNewest(elapsedS, memoryS));
  codeMeans.steps++;
  codeMeans.recentTecu = mix(codeMeans.recentTecu, tecu, share(CODE_MEMORY_S.recent));
  codeMeans.lastingTecu = mix(codeMeans.lastingTecu, tecu, share(CODE_MEMORY_S.lasting));
  return codeMeans.steps * elapsedS > 2 * CODE_MEMORY_S.recent
    ? codeMeans.recentTecu - codeMeans.lastingTecu
    : Number.NaN;
}

/**
 * On each arc, the lesser of the phase's moves against the image and against the code: positive if both go the same way.
 * A sound station's mean of these is zero. High arcs count most, as both kinds of noise are least there.
 */
function phaseBiasOf(changes: readonly Change[], elapsedS: number): number {
  let [arcs, weights, sumTecu] = [0, 0, 0];
  for (const { ray, obliquity } of changes) {
    const { codeMeans, driftTecu = 0 } = ray.track;
    if (!codeMeans || codeMeans.steps < PHASE_BIAS_LEAST.steps) continue;
    const fromImageTecu = (driftTecu * obliquity) / shareOfNewest(elapsedS, DRIFT_MEMORY_S);
    const fromCodeTecu = codeMeans.lastingTecu - ray.codeMinusPhaseTecu;
    const lesserTecu = Math.min(Math.abs(fromImageTecu), Math.abs(fromCodeTecu));
    sumTecu += (Math.sign(fromImageTecu * fromCodeTecu) * lesserTecu) / obliquity ** 2;
    weights += 1 / obliquity ** 2;
    arcs++;
  }
  return arcs >= PHASE_BIAS_LEAST.arcs ? sumTecu / weights : Number.NaN;
}

const typicalSize = (values: readonly number[]): number =>
  values.length >= LEAST_ARCS ? median(values.map(Math.abs)) : Number.NaN;

/** Also moves on each track's running means. */
export function updateStatistics(station: Station, changes: readonly Change[], elapsedS: number): TestStatistics {
  const known = changes.filter(({ tecu }) => Number.isFinite(tecu));
  const driftsTecu = known.map(({ ray: { track }, tecu }) => {
    const latestTecu = Math.sign(tecu) * Math.min(Math.abs(tecu), LARGEST_DRIFT_TECU);
    track.driftTecu = mix(track.driftTecu ?? 0, latestTecu, shareOfNewest(elapsedS, DRIFT_MEMORY_S));
    return track.driftTecu;
  });
  const divergencesTecu = changes.map(({ ray }) => updateDivergence(ray, elapsedS));
  return {
    station,
    trackSteps: changes.map(({ ray }) => ray),
    misfitTecu: typicalSize(known.map(({ tecu }) => tecu)),
    driftTecu: typicalSize(driftsTecu),
    commonDriftTecu: known.length >= LEAST_ARCS ? Math.abs(median(driftsTecu)) : Number.NaN,
    divergenceTecu: typicalSize(divergencesTecu.filter(Number.isFinite)),
    phaseBiasTecu: phaseBiasOf(known, elapsedS),
  };
}

/** For a station that has moved: its misfits at the old place no longer apply. */
export function resetMisfits({ tracks }: Station): void {
  for (const track of Object.values(tracks)) [track.residualTecu, track.driftTecu] = [null, undefined];
}

/** For a station whose code bias has jumped, which must not count again as a drift. */
export function resetCodeMeans({ tracks }: Station): void {
  for (const track of Object.values(tracks)) track.codeMeans = undefined;
}

/**
 * Each statistic over its limit, which the nearest stations set. NaN with fewer than two of them: a storm cannot then be
 * told from a fault.
 */
export function excessOf(own: TestStatistics, network: readonly TestStatistics[]): (measure: Measure) => number {
  const nearest = network
    .filter(({ station, misfitTecu }) => station !== own.station && Number.isFinite(misfitTecu))
    .map((other) => ({ other, rangeM: distanceM(other.station.positionM as Ecef, own.station.positionM as Ecef) }))
    .sort((a, b) => a.rangeM - b.rangeM)
    .slice(0, NEIGHBOURS.count);
  const farness =
    nearest.length < 2 ? Number.NaN : Math.min(1, median(nearest.map(({ rangeM }) => rangeM)) / NEIGHBOURS.farM);
  return (measure) => {
    const { near, far } = NEIGHBOUR_LIMITS[measure];
    const ratio = near.ratio + (far.ratio - near.ratio) * farness;
    const leastTecu = near.tecu + (far.tecu - near.tecu) * farness ** 3;
    const usualTecu = median(nearest.map(({ other }) => Math.abs(other[measure] || 0)));
    return own[measure] / Math.max(leastTecu, ratio * usualTecu);
  };
}
