import { median } from "../../gnss/statistics.ts";
import type { Screened } from "./screening.ts";
import type { States } from "./states.ts";
import { PPP } from "./tuning.ts";

/** The standard deviation of a normal variable, over the median of its magnitude. */
const MAD_SIGMAS = 1.4826;

/** Moves the variance factors towards normalised residuals of unit variance. */
export function adaptNoise(
  { scales, arcs }: States,
  { codeStatistics, phaseStatistics }: Screened,
  stepS: number,
): void {
  const { adaptation, faultSigmas } = PPP;
  const gain = Math.min(adaptation.mostGain, stepS / adaptation.timeS);
  const adapted = (scale: number, statistic: number, [least, most]: readonly number[]): number =>
    Math.max(least, Math.min(most, scale * (1 + gain * (Math.min(faultSigmas ** 2, statistic ** 2) - 1))));
  // The median keeps a faulty code from widening its own test.
  if (codeStatistics.length > 0) {
    scales.code = adapted(scales.code, MAD_SIGMAS * median(codeStatistics.map(Math.abs)), adaptation.code);
  }
  const walkScales = [...phaseStatistics].flatMap(([id, statistic]) => {
    const arc = arcs.get(id);
    if (!arc) return [];
    arc.walkScale = adapted(arc.walkScale, statistic, adaptation.phase);
    return arc.walkScale;
  });
  if (walkScales.length > 0) scales.phase = median(walkScales);
}
