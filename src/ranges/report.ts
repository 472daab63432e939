import type { Ecef, Enu } from "../gnss/frames.ts";
import type { GpsTime } from "../gnss/time.ts";
import type { RangeCorrections, RangeSource } from "./corrections.ts";

/** One station's part in the range filter. */
export interface RangeStationReport {
  readonly station: string;
  /**
   * `used` in this step; on `standby` because enough others are; `unusable` for want of a position, of ephemerides,
   * or of the carrier phase that batches of version 1 lack.
   */
  readonly state: "used" | "standby" | "unusable";
  /** The antenna's surveyed phase centre, in the frame of the orbits (ITRF). Null until it has been surveyed. */
  readonly positionM: Ecef | null;
  /** `positionM` minus the stated marker and antenna height. Null if either position is missing. */
  readonly offsetM: Enu | null;
  /** Of `positionM`, in three dimensions. */
  readonly sigmaM: number | null;
  /** RMS of this step's ionosphere-free residuals. Null unless it was used. */
  readonly codeResidualM: number | null;
  readonly phaseResidualM: number | null;
}

/** What one system's corrections rest on. */
export interface RangeSystemReport {
  readonly system: "G" | "E";
  readonly source: RangeSource;
  /** Those that the source observes now. */
  readonly satellites: number;
  /** Of those satellites' corrections, straight below them. */
  readonly medianSigmaM: number;
  /** Added to the source's clocks to keep them on broadcast time. */
  readonly levelM: number;
}

/** The result of one step. All but `corrections` is small, and survives JSON. */
export interface RangeReport {
  readonly epoch: GpsTime;
  /** For `Grid.ranges`. Null if neither source has any. */
  readonly corrections: RangeCorrections | null;
  readonly systems: readonly RangeSystemReport[];
  readonly stations: readonly RangeStationReport[];
}
