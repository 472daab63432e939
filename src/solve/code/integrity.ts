import { designRow, type TimingMode } from "../../gnss/dop.ts";
import { fitLinear, influence } from "../../gnss/least-squares.ts";
import type { Ray } from "../ranging/rays.ts";

/** What is known of Galileo's clock minus GPS's, as the receiver sees them. */
export interface SystemBias {
  readonly valueM: number;
  readonly sigmaM: number;
}

export interface Screening {
  readonly kept: readonly Ray[];
  readonly excluded: readonly Ray[];
  /** The rays disagree and the fault cannot be isolated, or they are too few to check each other. */
  readonly alarm: boolean;
  /** The kept rays' scatter over that which their sigmas predict. Null if they are too few to check each other. */
  readonly misfit: number | null;
  /** How many more rays were kept than the solution needs. With none, nothing has checked it. */
  readonly checks: number;
}

export interface ScreeningOptions {
  readonly mode: TimingMode;
  /** Null where it is unknown; undefined where the rays are of one system. */
  readonly systemBias?: SystemBias | null;
  /** Multiplies every sigma. */
  readonly sigmaScale: number;
}

/** A residual of this many sigmas is a fault. Gaussian noise passes it once in 150,000 rays. */
const FAULT_SIGMAS = 4.5;
/** A satellite is excluded too if its test statistic is within this much chi-square of the largest. */
const AMBIGUITY_CHI2 = 6;
/** Header coordinates are often a metre or two off, which must not look like a satellite's fault. */
const FIXED_POSITION_SIGMA_M = 1.5;
/** Of three wrong ranges, two agree by chance too often to identify the third as the fault. */
const LEAST_KEPT = 3;

export const isGalileo = (ray: Ray): boolean => ray.emission.id[0] === "E";

/**
 * Baarda's w-test: for each ray, how much chi-square falls if it is left out. The unknowns are the clock, the
 * position, the shared ionospheric error and the bias between systems; what is known of them enters as extra rows.
 */
function testRays(
  rays: readonly Ray[],
  { mode, systemBias, sigmaScale }: ScreeningOptions,
): { drops: number[]; chi2: number; freedom: number } | null {
  const hasBias = systemBias !== undefined && rays.some(isGalileo);
  const rows = rays.map((ray) => {
    const row = designRow(ray, "mobile");
    row.push(ray.sharedSigmaM);
    if (hasBias) row.push(isGalileo(ray) ? 1 : 0);
    return row;
  });
  const values = rays.map((ray) => ray.residualM - rays[0].residualM);
  const weights = rays.map((ray) => (sigmaScale * ray.sigmaM) ** -2);
  const constrain = (unknown: number, value: number, sigma: number): void => {
    rows.push(rows[0].map((_, column) => (column === unknown ? 1 : 0)));
    values.push(value);
    weights.push(sigma ** -2);
  };
  if (rays.length === 0) return null;
  if (mode === "fixed") for (const axis of [1, 2, 3]) constrain(axis, 0, FIXED_POSITION_SIGMA_M);
  constrain(4, 0, sigmaScale);
  if (hasBias && systemBias) constrain(5, systemBias.valueM, systemBias.sigmaM);
  const fit = fitLinear(rows, values, weights);
  if (!fit) return null;

  let chi2 = 0;
  const drops = rows.map((row, index) => {
    let residual = values[index];
    let variance = 1 / weights[index];
    for (let unknown = 0; unknown < row.length; unknown++) {
      residual -= row[unknown] * fit.unknowns[unknown];
      variance -= row[unknown] * influence(fit.inverse, unknown, row);
    }
    chi2 += weights[index] * residual * residual;
    // A ray that alone fixes an unknown has no residual to test.
    return variance * weights[index] > 1e-6 ? (residual * residual) / variance : 0;
  });
  return { drops: drops.slice(0, rays.length), chi2, freedom: rows.length - rows[0].length };
}

/** Takes out faulty rays one fault at a time, while more than half remain and the rest can still check each other. */
export function screenRays(rays: readonly Ray[], options: ScreeningOptions): Screening {
  let kept = rays;
  const excluded: Ray[] = [];
  for (;;) {
    const test = testRays(kept, options);
    if (!test || test.freedom < 1) return { kept, excluded, alarm: true, misfit: null, checks: 0 };
    const found = { kept, excluded, misfit: Math.sqrt(test.chi2 / test.freedom), checks: test.freedom };
    const worst = Math.max(...test.drops);
    if (worst <= FAULT_SIGMAS ** 2) return { ...found, alarm: false };
    const isSuspect = (index: number): boolean => test.drops[index] >= worst - AMBIGUITY_CHI2;
    const suspects = kept.filter((_, index) => isSuspect(index));
    const left = kept.length - suspects.length;
    const isResolved = test.freedom > suspects.length && left >= LEAST_KEPT && 2 * left > rays.length;
    if (!isResolved) return { ...found, alarm: true };
    excluded.push(...suspects);
    kept = kept.filter((_, index) => !isSuspect(index));
  }
}
