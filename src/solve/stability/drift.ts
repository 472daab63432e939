import { fitLinear } from "../../gnss/least-squares.ts";
import { DAY_S } from "../../gnss/time.ts";
import type { ClockSamples } from "./stability.ts";

/** A long series is thinned to about so many points for the fit. */
const MAX_FITTED = 50_000;

/** What is left of `values` after the polynomial of least squares, and its leading coefficient per sample. Gaps stay gaps. */
export function withoutPolynomial(
  values: ArrayLike<number>,
  degree: number,
): { residuals: Float64Array; leading: number } {
  const half = Math.max(1, values.length - 1) / 2;
  const termsAt = (at: number): number[] => Array.from({ length: degree + 1 }, (_, power) => (at / half - 1) ** power);
  const present: number[] = [];
  for (let at = 0; at < values.length; at++) if (!Number.isNaN(values[at])) present.push(at);
  const stride = Math.ceil(present.length / MAX_FITTED);
  const fitted = present.filter((_, index) => index % stride === 0);
  const { unknowns = [] } =
    fitLinear(
      fitted.map(termsAt),
      fitted.map((at) => values[at]),
    ) ?? {};
  const polynomial = (at: number): number => unknowns.reduceRight((sum, term) => sum * (at / half - 1) + term, 0);
  return {
    residuals: Float64Array.from(values, (value, at) => value - polynomial(at)),
    leading: (unknowns[degree] ?? 0) / half ** degree,
  };
}

/** Takes out a linear frequency drift: a parabola from phase, or a line from frequency. The drift is fractional. */
export function removeDrift(samples: ClockSamples): { samples: ClockSamples; driftPerDay: number } {
  const { kind, tau0S, values } = samples;
  const { residuals, leading } = withoutPolynomial(values, kind === "phase" ? 2 : 1);
  const driftPerS = kind === "phase" ? (2 * leading) / tau0S ** 2 : leading / tau0S;
  return { samples: { kind, tau0S, values: residuals }, driftPerDay: driftPerS * DAY_S };
}
