// Corrections to broadcast orbits, clocks and group delays, as plain data. docs/reference/ranges.md has the method.
import type { KeplerEphemeris } from "../gnss/ephemeris.ts";
import type { GpsTime } from "../gnss/time.ts";

export type RangeSource = "network" | "ssr";

/** Radial, along-track and cross-track components. The axes are those of RTCM SSR, from the Earth-fixed velocity. */
export type OrbitVector = readonly [radial: number, along: number, cross: number];

/** One satellite. Every term is the true value minus the broadcast one, so orbit terms have the opposite sign to SSR's. */
export interface SatelliteCorrection {
  /** The satellite, and the issue of data that the terms are added to. */
  readonly ephemeris: KeplerEphemeris;
  /** The same for all satellites of a system in one set, since each source has its own clock reference. */
  readonly source: RangeSource;
  /** The polynomials' origin, and the instant from which the correction ages. */
  readonly time: GpsTime;
  /** Of the antenna's phase centre: coefficients of 1, t, t², in metres and seconds. One to three of them. */
  readonly orbitM: readonly OrbitVector[];
  /** Added to c times `keplerState`'s clock, which for Galileo is that of E1 with E5a. Coefficients as in `orbitM`. */
  readonly clockM: readonly number[];
  /** The polynomials hold for this long, and then keep their last value. */
  readonly spanS: number;
  /**
   * By RINEX 3 code, such as `C1C`: how much longer the satellite makes that pseudorange than the corrected clock
   * implies. It replaces the group delay, and has the opposite sign to an SSR code bias.
   */
  readonly biasesM: Readonly<Record<string, number>>;
  /** Of the biases. It is zero for a receiver that combines the two codes to which the clock refers. */
  readonly biasSigmaM: number;
  /** Of the errors in clock, radial, along and cross at `time`: the lower triangle by rows, 10 numbers. */
  readonly covarianceM2: readonly number[];
  /** The random walk of the clock's error, by which the sigma grows with age. */
  readonly clockWalkMPerRootS: number;
}

/** The corrections of one epoch, for GPS and Galileo. */
export interface RangeCorrections {
  readonly epoch: GpsTime;
  readonly satellites: readonly SatelliteCorrection[];
}

/** Between GPS's rubidium clocks of block IIF, at 0.0005, and its caesium clocks, at 0.007. */
export const TYPICAL_CLOCK_WALK_M_PER_ROOT_S = 0.0025;

/** A `covarianceM2` for errors that are uncorrelated, with the same sigma on each axis of the orbit. */
export function independentErrors(clockSigmaM: number, orbitSigmaM: number): number[] {
  const orbitM2 = orbitSigmaM ** 2;
  return [clockSigmaM ** 2, 0, orbitM2, 0, 0, orbitM2, 0, 0, 0, orbitM2];
}
