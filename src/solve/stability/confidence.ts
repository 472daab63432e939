// Confidence intervals of stability statistics, from their equivalent degrees of freedom and the chi-squared law.
import type { Estimate, Statistic } from "./stability.ts";

export interface Interval {
  readonly low: number;
  readonly high: number;
}

/** One standard deviation of a normal distribution. */
export const ONE_SIGMA = 0.683;

interface Estimator {
  /** Of the phase difference: 2 for Allan, 3 for Hadamard. */
  readonly order: number;
  readonly isOverlapping: boolean;
  readonly isModified: boolean;
}

const OVERLAPPING_ALLAN: Estimator = { order: 2, isOverlapping: true, isModified: false };
const MODIFIED_ALLAN: Estimator = { ...OVERLAPPING_ALLAN, isModified: true };
const ESTIMATORS: Readonly<Partial<Record<Statistic, Estimator>>> = {
  adev: { ...OVERLAPPING_ALLAN, isOverlapping: false },
  oadev: OVERLAPPING_ALLAN,
  mdev: MODIFIED_ALLAN,
  tdev: MODIFIED_ALLAN,
  hdev: { order: 3, isOverlapping: false, isModified: false },
  ohdev: { order: 3, isOverlapping: true, isModified: false },
  totdev: OVERLAPPING_ALLAN,
};
/** TOTDEV has b · T/τ − c degrees of freedom under white, flicker and random-walk FM (NIST SP 1065). */
const TOTAL: readonly (readonly [b: number, c: number])[] = [
  [1.5, 0],
  [1.17, 0.22],
  [0.93, 0.36],
];
/** Under FM noise a finer filter changes nothing, and costs digits. */
const FINEST_FM_FILTER = 100;
/** A longer sum of correlations is sampled. */
const MAX_LAGS = 20_000;

export const hasInterval = (statistic: Statistic): boolean => statistic in ESTIMATORS;

/** The central difference of `covariance` of twice this order, with that step: the covariance of its differences. */
function differenced(covariance: (lag: number) => number, order: number, step: number): (lag: number) => number {
  if (order === 0) return covariance;
  const inner = differenced(covariance, order - 1, step);
  return (lag) => 2 * inner(lag) - inner(lag - step) - inner(lag + step);
}

/** Greenhall and Riley (2003), "Uncertainty of stability variances based on finite differences". Lags are in units of τ. */
function degreesOfFreedom(
  { order, isOverlapping, isModified }: Estimator,
  alpha: number,
  m: number,
  terms: number,
): number {
  const power = 3 - alpha;
  const ofIntegral = (lag: number): number =>
    Math.abs(lag) ** power * (power % 2 === 0 ? Math.log(Math.abs(lag) || 1) : 1);
  const filter = isModified ? 1 : alpha > 0 ? m : Math.min(m, FINEST_FM_FILTER);
  const ofTerms = differenced(differenced(ofIntegral, 1, 1 / filter), order, 1);
  const stride = isOverlapping ? m : 1;
  const lags = Math.min(terms, (order + 1) * stride);
  // Unmodified PM noise is correlated only near whole multiples of τ, which a sample would miss.
  const step = alpha > 0 && !isModified ? 1 : Math.ceil(lags / MAX_LAGS);
  let sum = 0;
  for (let lag = step; lag < lags; lag += step) sum += step * (1 - lag / terms) * ofTerms(lag / stride) ** 2;
  return terms / (1 + (2 * sum) / ofTerms(0) ** 2);
}

/** The chi-squared quantile, by summing the density of its logarithm, which is smooth for any degrees of freedom. */
export function chiSquaredQuantile(share: number, freedom: number): number {
  const steps = 4000;
  const reach = 9 * Math.sqrt(2 / freedom);
  const [from, to] = [-reach - 40 / freedom, reach];
  const width = (to - from) / steps;
  const densities = Array.from({ length: steps }, (_, index) => {
    const log = from + (index + 0.5) * width;
    return Math.exp((freedom / 2) * (log - Math.expm1(log)));
  });
  let left = share * densities.reduce((sum, density) => sum + density);
  let index = 0;
  for (; index < steps - 1 && left > densities[index]; index++) left -= densities[index];
  return freedom * Math.exp(from + (index + left / densities[index]) * width);
}

/**
 * The interval that holds the true value with probability `level`, for an estimate at `m` samples under noise of
 * exponent `alpha`. Null for the time interval errors, which have no such law, and where there is no estimate.
 */
export function confidenceInterval(
  statistic: Statistic,
  { value, terms }: Estimate,
  m: number,
  alpha: number,
  level = ONE_SIGMA,
): Interval | null {
  const estimator = ESTIMATORS[statistic];
  if (!estimator || terms === 0) return null;
  const total = statistic === "totdev" ? TOTAL[Math.abs(Math.min(0, alpha))] : null;
  const freedom = Math.max(
    1,
    total && alpha <= 0 ? (total[0] * (terms + 1)) / m - total[1] : degreesOfFreedom(estimator, alpha, m, terms),
  );
  const [low, high] = [1 + level, 1 - level].map(
    (twice) => value * Math.sqrt(freedom / chiSquaredQuantile(twice / 2, freedom)),
  );
  return { low, high };
}
