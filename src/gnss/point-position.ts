// Iterated least squares for a position, from anywhere on Earth and with no ionosphere model.
import { EARTH_RADIUS_M } from "./constants.ts";
import { distanceM, type Ecef, Site } from "./frames.ts";
import { fitLinear, influence } from "./least-squares.ts";
import { modelledRangeM, ObservationModel, pathLengthM } from "./model/observation-model.ts";
import type { SatelliteId } from "./satellites.ts";
import type { GpsTime } from "./time.ts";
import { norm, plus, scaled, unit } from "./vectors.ts";

export interface SatelliteRange {
  readonly id: SatelliteId;
  /** The satellite when the signal left. */
  readonly positionM: Ecef;
  /** The pseudorange plus the satellite's clock. */
  readonly rangeM: number;
  /** With this, the measurement is the change in range since then, and the satellite's clock offset cancels. */
  readonly earlier?: SatelliteRange & { readonly spanS: number };
}

/** Ranges that share one unknown receiver clock, such as one system's at one epoch. */
export type ClockGroup = readonly SatelliteRange[];

export interface PositionFix {
  readonly positionM: Ecef;
  /** The expected distance from the truth (3-D RMS). */
  readonly sigmaM: number;
}

export interface Adjustment extends PositionFix {
  /** Measurements less unknowns. */
  readonly redundancy: number;
  /** The satellite with the largest normalised residual, and that residual. */
  readonly worst: SatelliteId;
  readonly worstSigmas: number;
}

/** A measurement linearised at a position, with its group's clock eliminated. */
interface Equation {
  readonly id: SatelliteId;
  readonly row: readonly number[];
  readonly residualM: number;
  readonly weight: number;
  readonly clockLeverage: number;
}

/** A broadcast orbit and clock, plus code noise, which grows toward the horizon. */
const RANGE_SIGMA_M = 1.5;
/** An orbit without a clock may be kilometres off, and its satellite's clock drifts. */
const RANGE_RATE_SIGMA_M_S = 0.08;
const OUTLIER_SIGMAS = 4;
/** A guess further than this from the ground below the satellites cannot be where they were seen from. */
const GUESS_REACH_M = 4e6;
const ATMOSPHERE_SPREAD_M = 100;
const MAX_ITERATIONS = 12;

/** The partial derivatives by x, y and z, then the residual; and the variance. */
function linearise(range: SatelliteRange, model: ObservationModel): { columns: number[]; varianceM2: number } {
  const terms = model.terms({ positionM: range.positionM, clockS: 0 });
  const { x, y, z } = terms.lineOfSight;
  const columns = [-x, -y, -z, range.rangeM - modelledRangeM(terms)];
  const varianceM2 = (RANGE_SIGMA_M * (0.75 + 0.25 / Math.max(0.03, Math.sin(terms.elevationRad)))) ** 2;
  if (!range.earlier) return { columns, varianceM2 };
  const then = linearise(range.earlier, model);
  return {
    columns: columns.map((value, column) => value - then.columns[column]),
    varianceM2: varianceM2 + then.varianceM2 + (RANGE_RATE_SIGMA_M_S * range.earlier.spanS) ** 2,
  };
}

/** Removing the weighted mean eliminates the clock. */
function equationsOf(group: ClockGroup, model: ObservationModel): Equation[] {
  const raw = group.map((range) => linearise(range, model));
  const total = raw.reduce((sum, { varianceM2 }) => sum + 1 / varianceM2, 0);
  const means = [0, 1, 2, 3].map(
    (column) => raw.reduce((sum, { columns, varianceM2 }) => sum + columns[column] / varianceM2, 0) / total,
  );
  return raw.map(({ columns, varianceM2 }, index) => {
    const [x, y, z, residualM] = columns.map((value, column) => value - means[column]);
    const weight = 1 / varianceM2;
    return { id: group[index].id, row: [x, y, z], residualM, weight, clockLeverage: weight / total };
  });
}

/** The guess if it is plausible, else the ground under the satellites, which is within about 3000 km of the receiver. */
function startOf(groups: readonly ClockGroup[], guessM: Ecef | null): Ecef {
  const sumM = groups.flat().reduce((total, { positionM }) => plus(total, positionM), { x: 0, y: 0, z: 0 });
  const belowM = scaled(unit(sumM), EARTH_RADIUS_M);
  return guessM && distanceM(guessM, belowM) < GUESS_REACH_M ? guessM : belowM;
}

/** Whether more than four ranges agree with a position to within what the atmosphere adds. It is far quicker than a fit. */
export function fitsRoughly(ranges: ClockGroup, positionM: Ecef): boolean {
  const clocksM = ranges.map((range) => range.rangeM - pathLengthM(range.positionM, positionM));
  return ranges.length > 4 && Math.max(...clocksM) - Math.min(...clocksM) < ATMOSPHERE_SPREAD_M;
}

/** Gauss-Newton on all the ranges, until a step is under `convergedM`. Null where they fix no position. */
export function adjustPosition(
  groups: readonly ClockGroup[],
  time: GpsTime,
  guessM: Ecef | null,
  convergedM = 1,
): Adjustment | null {
  let positionM = startOf(groups, guessM);
  for (let iteration = 0; iteration < MAX_ITERATIONS && norm(positionM) < 3 * EARTH_RADIUS_M; iteration++) {
    const model = new ObservationModel(Site.fromEcef(positionM), time);
    const equations = groups.flatMap((group) => equationsOf(group, model));
    const redundancy = equations.length - groups.length - 3;
    const fit = fitLinear(
      equations.map(({ row }) => row),
      equations.map(({ residualM }) => residualM),
      equations.map(({ weight }) => weight),
    );
    if (!fit || redundancy < 0) return null;
    const [x, y, z] = fit.unknowns;
    positionM = plus(positionM, { x, y, z });
    if (!(Math.hypot(x, y, z) < convergedM)) continue;
    let [worst, worstSigmas, chiSquared] = [equations[0].id, 0, 0];
    for (const { id, row, residualM, weight, clockLeverage } of equations) {
      const squared = weight * (residualM - row[0] * x - row[1] * y - row[2] * z) ** 2;
      const leverage =
        clockLeverage + weight * row.reduce((sum, term, axis) => sum + term * influence(fit.inverse, axis, row), 0);
      const sigmas = Math.sqrt(squared / Math.max(1e-6, 1 - leverage));
      if (sigmas > worstSigmas) [worst, worstSigmas] = [id, sigmas];
      chiSquared += squared;
    }
    // A satellite's error repeats in each of its equations, so they count as one.
    const repeats = equations.length / new Set(equations.map(({ id }) => id)).size;
    const scale = repeats * Math.max(1, chiSquared / Math.max(1, redundancy));
    const sigmaM = Math.sqrt((fit.inverse[0] + fit.inverse[4] + fit.inverse[8]) * scale);
    return { positionM, sigmaM, redundancy, worst, worstSigmas };
  }
  return null;
}

/** Drops the worst satellite until the rest agree. Null once fewer than five are left to check one another. */
export function pointPosition(all: readonly ClockGroup[], time: GpsTime, guessM: Ecef | null): PositionFix | null {
  let groups = all.filter((group) => group.length > 1);
  while (new Set(groups.flat().map(({ id }) => id)).size >= 5) {
    const fix = adjustPosition(groups, time, guessM);
    if (!fix || fix.redundancy < 1) return null;
    if (fix.worstSigmas <= OUTLIER_SIGMAS) return { positionM: fix.positionM, sigmaM: fix.sigmaM };
    groups = groups.map((group) => group.filter(({ id }) => id !== fix.worst)).filter((group) => group.length > 1);
  }
  return null;
}
