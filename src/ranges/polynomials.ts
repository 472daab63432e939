import type { GpsTime } from "../gnss/time.ts";
import type { OrbitVector, SatelliteCorrection } from "./corrections.ts";

/** An offset in clock and orbit as a function of time. */
export type Polynomials = Pick<SatelliteCorrection, "time" | "clockM" | "orbitM" | "spanS">;

/** Clock, radial, along and cross, in metres. */
export type Terms = readonly number[];

export function termsAt({ clockM, orbitM, spanS, time: origin }: Polynomials, time: GpsTime): Terms {
  const sinceS = Math.max(-spanS, Math.min(spanS, time - origin));
  const axisM = (axis: number): number => orbitM.reduceRight((sum, vector) => sum * sinceS + vector[axis], 0);
  return [clockM.reduceRight((sum, term) => sum * sinceS + term, 0), axisM(0), axisM(1), axisM(2)];
}

/** The parabolas through the terms at the start, the middle and the end of the span. */
export function polynomialsThrough(time: GpsTime, spanS: number, termsAfter: (sinceS: number) => Terms): Polynomials {
  const [start, middle, end] = [0, spanS / 2, spanS].map(termsAfter);
  const rates = start.map((first, i) => (4 * middle[i] - 3 * first - end[i]) / spanS);
  const curvatures = start.map((first, i) => (2 * (first - 2 * middle[i] + end[i])) / spanS ** 2);
  const coefficients = [start, rates, curvatures];
  return {
    time,
    spanS,
    clockM: coefficients.map(([clock]) => clock),
    orbitM: coefficients.map(([, radial, along, cross]): OrbitVector => [radial, along, cross]),
  };
}
