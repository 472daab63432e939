// Power-law noise by the lag 1 autocorrelation (NIST SP 1065, section 5.5).
import { summarise } from "../../gnss/statistics.ts";
import { withoutPolynomial } from "./drift.ts";
import type { ClockSamples } from "./stability.ts";

/** By α, the exponent of the spectrum of frequency. */
export const NOISE_NAMES: Readonly<Record<number, string>> = {
  2: "white PM",
  1: "flicker PM",
  0: "white FM",
  [-1]: "flicker FM",
  [-2]: "random-walk FM",
};

/** Fewer points than this do not tell the types apart. */
const LEAST_POINTS = 30;

/** Every `m`th phase, or the means of `m` frequencies. */
function averaged({ kind, values }: ClockSamples, m: number): Float64Array {
  return Float64Array.from({ length: Math.floor(values.length / m) }, (_, index) => {
    if (kind === "phase") return values[index * m];
    let sum = 0;
    for (let at = index * m; at < (index + 1) * m; at++) sum += values[at];
    return sum / m;
  });
}

/** NaN if too few neighbours are both present. */
function lagOneCorrelation(values: Float64Array): number {
  const { mean } = summarise(values);
  let [products, pairs, squares, count] = [0, 0, 0, 0];
  for (let at = 0; at < values.length; at++) {
    const [here, next] = [values[at] - mean, values[at + 1] - mean];
    if (!Number.isNaN(here)) [squares, count] = [squares + here * here, count + 1];
    if (!Number.isNaN(here * next)) [products, pairs] = [products + here * next, pairs + 1];
  }
  return pairs < LEAST_POINTS - 3 ? Number.NaN : products / (pairs + 1) / (squares / count);
}

/** α at `m` samples, from −2 to 2. Where the series is too short for that, it is α at the longest time that tells. */
export function noiseExponent(samples: ClockSamples, m: number): number {
  const isPhase = samples.kind === "phase";
  let series = withoutPolynomial(averaged(samples, m), isPhase ? 2 : 1).residuals;
  for (let differences = 0; ; differences++) {
    const correlation = lagOneCorrelation(series);
    // With nothing to go by, white FM is the usual assumption.
    if (Number.isNaN(correlation)) return m > 1 ? noiseExponent(samples, Math.floor(m / 2)) : 0;
    const delta = correlation / (1 + correlation);
    if (delta < 0.25 || differences === 2) {
      return Math.max(-2, Math.min(2, (isPhase ? 2 : 0) - Math.round(2 * delta) - 2 * differences));
    }
    const earlier = series;
    series = earlier.subarray(1).map((value, at) => value - earlier[at]);
  }
}
