import { EARTH_RADIUS_M, EARTH_ROTATION_RAD_S, L1_HZ, metersPerTecu, SPEED_OF_LIGHT_M_S } from "../gnss/constants.ts";
import type { OrbitSource } from "../gnss/ephemeris.ts";
import { distanceM, type Ecef } from "../gnss/frames.ts";
import { fitLinear, influence } from "../gnss/least-squares.ts";
import { type SatelliteId, systemOf } from "../gnss/satellites.ts";
import { addSeconds, type GpsTime } from "../gnss/time.ts";
import type { TecSample } from "./batch.ts";

/** A reduced epoch, or just its ranges. With one frequency, `codeTecu` is 0. */
export interface RangeEpoch {
  readonly time: GpsTime;
  readonly samples: readonly Pick<TecSample, "id" | "rangeM" | "codeTecu">[];
}

export interface PositionFix {
  readonly positionM: Ecef;
  /** The expected distance from the truth (3-D RMS). */
  readonly sigmaM: number;
}

/** A broadcast orbit and clock, plus code noise, which grows toward the horizon. */
const RANGE_SIGMA_M = 1.5;
/** An orbit without a clock may be kilometres off, and its satellite's clock drifts. */
const RANGE_RATE_SIGMA_M_S = 0.08;
/** Errors persist from epoch to epoch, so more of either would add time but little accuracy. */
const EPOCHS_USED = 3;
const LONGEST_CHANGE_S = 1800;
const OUTLIER_SIGMAS = 4;
/** A guess further than this from the ground below the satellites cannot be where they were seen from. */
const GUESS_REACH_M = 4e6;
const CONVERGED_M = 1;
const MAX_ITERATIONS = 12;

/** One ionosphere-free range, with the satellite's clock removed where it is known. */
interface CorrectedRange {
  readonly id: SatelliteId;
  readonly satelliteM: Ecef;
  readonly rangeM: number;
  readonly hasClock: boolean;
}

/** A range, or its change since an earlier one. */
interface Measurement {
  readonly range: CorrectedRange;
  readonly earlier?: CorrectedRange;
  readonly spanS: number;
}

/** Measurements that share one unknown receiver clock term, which makes clock jumps harmless. */
type Group = readonly Measurement[];

/** A measurement linearised at a position. */
interface Equation {
  readonly id: SatelliteId;
  readonly row: readonly number[];
  readonly misfitM: number;
  readonly weight: number;
  /** How much of its own misfit it gave up to the clock term. */
  readonly clockLeverage: number;
}

function rangesOf({ time, samples }: RangeEpoch, orbits: OrbitSource): CorrectedRange[] {
  return samples.flatMap(({ id, rangeM, codeTecu }) => {
    const state = orbits.stateAt(id, addSeconds(time, -rangeM / SPEED_OF_LIGHT_M_S));
    if (!state?.healthy) return [];
    const correctedM = rangeM - codeTecu * metersPerTecu(L1_HZ) + SPEED_OF_LIGHT_M_S * (state.clockS ?? 0);
    return [{ id, satelliteM: state.positionM, rangeM: correctedM, hasClock: state.clockS !== null }];
  });
}

/** Up to `EPOCHS_USED` items, evenly spaced from the first to the last. */
function spread<Item>(items: readonly Item[]): Item[] {
  const count = Math.min(EPOCHS_USED, items.length);
  return Array.from({ length: count }, (_, i) => items[Math.round((i * (items.length - 1)) / Math.max(1, count - 1))]);
}

function rangeGroups(epoch: RangeEpoch, orbits: OrbitSource): Group[] {
  const timed = rangesOf(epoch, orbits).filter(({ hasClock }) => hasClock);
  return [...new Set(timed.map(({ id }) => systemOf(id)))].map((system) =>
    timed.filter(({ id }) => systemOf(id) === system).map((range) => ({ range, spanS: 0 })),
  );
}

/** Changes of range over the longest spans that keep satellites in view. The satellite clock's offset cancels. */
function changeGroups(epochs: readonly RangeEpoch[], orbits: OrbitSource): Group[] {
  const spanS = Math.min(LONGEST_CHANGE_S, 0.75 * (epochs[epochs.length - 1].time - epochs[0].time));
  return spread(epochs.filter(({ time }) => spanS > 0 && time - epochs[0].time >= spanS)).map((last) => {
    const first = epochs.findLast(({ time }) => last.time - time >= spanS) as RangeEpoch;
    const before = rangesOf(first, orbits);
    return rangesOf(last, orbits).flatMap((range) => {
      const earlier = before.find(({ id, hasClock }) => id === range.id && hasClock === range.hasClock);
      return earlier ? [{ range, earlier, spanS: last.time - first.time }] : [];
    });
  });
}

function linearise(
  { satelliteM: s, rangeM }: CorrectedRange,
  at: Ecef,
): { row: number[]; misfitM: number; sigmaM: number } {
  const lengthM = distanceM(s, at);
  const row = [(at.x - s.x) / lengthM, (at.y - s.y) / lengthM, (at.z - s.z) / lengthM];
  const sinElevation = Math.max(0.03, -(row[0] * at.x + row[1] * at.y + row[2] * at.z) / EARTH_RADIUS_M);
  const sagnacM = (EARTH_ROTATION_RAD_S * (s.x * at.y - s.y * at.x)) / SPEED_OF_LIGHT_M_S;
  const troposphereM = 2.4 / (sinElevation + 0.012);
  return {
    row,
    misfitM: rangeM - lengthM - sagnacM - troposphereM,
    sigmaM: RANGE_SIGMA_M * (0.75 + 0.25 / sinElevation),
  };
}

/** The group's equations with its clock term eliminated, by taking out their weighted mean. */
function equationsOf(group: Group, at: Ecef): Equation[] {
  const raw = group.map(({ range, earlier, spanS }) => {
    const now = linearise(range, at);
    const then = earlier ? linearise(earlier, at) : { row: [0, 0, 0], misfitM: 0, sigmaM: 0 };
    const terms = [...now.row.map((term, axis) => term - then.row[axis]), now.misfitM - then.misfitM];
    return {
      id: range.id,
      terms,
      weight: 1 / (now.sigmaM ** 2 + then.sigmaM ** 2 + (RANGE_RATE_SIGMA_M_S * spanS) ** 2),
    };
  });
  const total = raw.reduce((sum, { weight }) => sum + weight, 0);
  const means = [0, 1, 2, 3].map(
    (column) => raw.reduce((sum, { terms, weight }) => sum + weight * terms[column], 0) / total,
  );
  return raw.map(({ id, terms, weight }) => {
    const centred = terms.map((term, column) => term - means[column]);
    return { id, row: centred.slice(0, 3), misfitM: centred[3], weight, clockLeverage: weight / total };
  });
}

/** Gauss-Newton. Also names the satellite that fits worst, with its misfit in standard deviations. */
function adjust(
  groups: readonly Group[],
  startM: Ecef,
): (PositionFix & { worst: SatelliteId; worstSigmas: number }) | null {
  let positionM = startM;
  for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    const equations = groups.flatMap((group) => equationsOf(group, positionM));
    const fit = fitLinear(
      equations.map(({ row }) => row),
      equations.map(({ misfitM }) => misfitM),
      equations.map(({ weight }) => weight),
    );
    const redundancy = equations.length - groups.length - 3;
    if (!fit || redundancy < 1) return null;
    const [x, y, z] = fit.unknowns;
    positionM = { x: positionM.x + x, y: positionM.y + y, z: positionM.z + z };
    if (!(Math.hypot(x, y, z) < CONVERGED_M)) continue;
    let [worst, worstSigmas, chiSquared] = [equations[0].id, 0, 0];
    for (const { id, row, misfitM, weight, clockLeverage } of equations) {
      const squared = weight * (misfitM - row[0] * x - row[1] * y - row[2] * z) ** 2;
      const leverage =
        clockLeverage + weight * row.reduce((sum, term, axis) => sum + term * influence(fit.inverse, axis, row), 0);
      const sigmas = Math.sqrt(squared / Math.max(1e-6, 1 - leverage));
      if (sigmas > worstSigmas) [worst, worstSigmas] = [id, sigmas];
      chiSquared += squared;
    }
    // A satellite's error repeats in each of its equations, so they count as one.
    const repeats = equations.length / new Set(equations.map(({ id }) => id)).size;
    const varianceM2 =
      (fit.inverse[0] + fit.inverse[4] + fit.inverse[8]) * repeats * Math.max(1, chiSquared / redundancy);
    return { positionM, sigmaM: Math.sqrt(varianceM2), worst, worstSigmas };
  }
  return null;
}

/** The ground under the middle of the satellites seen, which is within about 3000 km of the station. */
function groundBelow(groups: readonly Group[]): Ecef {
  const sum = (axis: keyof Ecef): number =>
    groups.flat().reduce((total, { range }) => total + range.satelliteM[axis], 0);
  const [x, y, z] = [sum("x"), sum("y"), sum("z")];
  const scale = EARTH_RADIUS_M / Math.hypot(x, y, z);
  return { x: x * scale, y: y * scale, z: z * scale };
}

/** Drops the worst satellite until the rest agree. Five are the fewest that check one another. */
function solveGroups(all: readonly Group[], guessM: Ecef | null): PositionFix | null {
  let groups = all.filter((group) => group.length > 1);
  const belowM = groundBelow(groups);
  const startM = guessM && distanceM(guessM, belowM) < GUESS_REACH_M ? guessM : belowM;
  while (new Set(groups.flat().map(({ range }) => range.id)).size >= 5) {
    const fix = adjust(groups, startM);
    if (!fix) return null;
    if (fix.worstSigmas <= OUTLIER_SIGMAS) return { positionM: fix.positionM, sigmaM: fix.sigmaM };
    groups = groups
      .map((group) => group.filter(({ range }) => range.id !== fix.worst))
      .filter((group) => group.length > 1);
  }
  return null;
}

/**
 * A fixed station's antenna position from its ranges: to metres where the orbits have clocks, else to about a
 * kilometre from how the ranges change. Null where too few satellites agree. The guess only saves iterations.
 */
export function solvePosition(
  epochs: readonly RangeEpoch[],
  orbits: OrbitSource,
  guessM: Ecef | null,
): PositionFix | null {
  if (epochs.length === 0) return null;
  const ranges = spread(epochs).flatMap((epoch) => rangeGroups(epoch, orbits));
  return solveGroups(ranges, guessM) ?? solveGroups(changeGroups(epochs, orbits), guessM);
}
