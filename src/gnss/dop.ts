import type { Direction } from "./frames.ts";
import { influence, normalInverse } from "./least-squares.ts";

/** A fixed receiver knows its position and solves only its clock; a mobile one solves both. */
export type TimingMode = "fixed" | "mobile";

/** Dilution of precision, unweighted. A fixed receiver has no position error, and its TDOP is 1/√n. */
export interface Dop {
  readonly gdop: number;
  readonly pdop: number;
  readonly hdop: number;
  readonly vdop: number;
  readonly tdop: number;
}

/** Metres of error in each unknown per metre of error in each satellite's range. */
export interface Projection {
  readonly clock: Float64Array;
  /** Null for a fixed receiver, as are `north` and `up`. */
  readonly east: Float64Array | null;
  readonly north: Float64Array | null;
  readonly up: Float64Array | null;
  readonly dop: Dop;
}

export type Weighting = "elevation" | "equal";

/** Keeps a satellite on the horizon from having no weight at all. */
const LEAST_WEIGHT = 1e-4;

/** A satellite's weight in a solution: sin² of its elevation, or 1. */
export function weightOf(elevationRad: number, weighting: Weighting = "elevation"): number {
  return weighting === "equal" ? 1 : Math.max(LEAST_WEIGHT, Math.sin(elevationRad) ** 2);
}

/** To three decimals, for an answer. */
export function roundedDop({ gdop, pdop, hdop, vdop, tdop }: Dop): Dop {
  const short = (value: number): number => Math.round(value * 1e3) / 1e3;
  return { gdop: short(gdop), pdop: short(pdop), hdop: short(hdop), vdop: short(vdop), tdop: short(tdop) };
}

/** How a pseudorange changes with the receiver's clock and, if mobile, its east, north and up. */
export function designRow({ azimuthRad, elevationRad }: Direction, mode: TimingMode): number[] {
  if (mode === "fixed") return [1];
  const level = Math.cos(elevationRad);
  return [1, -level * Math.sin(azimuthRad), -level * Math.cos(azimuthRad), -Math.sin(elevationRad)];
}

/** Null where the satellites are too few, or so placed that they fix no solution. */
export function dilution(directions: readonly Direction[], mode: TimingMode): Dop | null {
  const inverse = normalInverse(directions.map((direction) => designRow(direction, mode)));
  if (!inverse) return null;
  const [clock, east = 0, north = 0, up = 0] = inverse.filter((_, index) => index % 5 === 0);
  return {
    gdop: Math.sqrt(clock + east + north + up),
    pdop: Math.sqrt(east + north + up),
    hdop: Math.sqrt(east + north),
    vdop: Math.sqrt(up),
    tdop: Math.sqrt(clock),
  };
}

/**
 * The gains (Hᵀ W H)⁻¹ Hᵀ W of a weighted least-squares solution: the error that delays `d` leave in the clock is
 * Σ clock[i] · d[i]. Null where there is no solution.
 */
export function projection(
  directions: readonly Direction[],
  weights: ArrayLike<number>,
  mode: TimingMode,
): Projection | null {
  const rows = directions.map((direction) => designRow(direction, mode));
  const inverse = normalInverse(rows, weights);
  const dop = dilution(directions, mode);
  if (!inverse || !dop) return null;
  const [clock, east = null, north = null, up = null] = rows[0].map((_, unknown) =>
    Float64Array.from(rows, (row, index) => weights[index] * influence(inverse, unknown, row)),
  );
  return { clock, east, north, up, dop };
}
