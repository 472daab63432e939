// What /v1/corrections answers, and what the client library works out on a device. Angles are degrees.
import type { RangeCorrection } from "./grid/grid-ranges.ts";
import type { WarningCode } from "./warnings.ts";

export type { RangeCorrection };

/** The order is that of the binary record's codes, so add only at the end. */
export const SATELLITE_STATUSES = [
  "ok",
  "below-mask",
  "unhealthy",
  "below-horizon",
  "unknown",
  "unused",
  "contradicted",
] as const;
export type SatelliteStatus = (typeof SATELLITE_STATUSES)[number];

/** From best to last resort. The order is that of the binary record's codes. */
export const SOURCES = ["tomography", "ionex", "ntcm", "klobuchar"] as const;
export type Source = (typeof SOURCES)[number];

/** The grid that served an answer. */
export interface GridSummary {
  readonly region: string;
  /** The time of its newest observations. */
  readonly epoch: string;
  /** The answer's time minus the epoch. */
  readonly ageSeconds: number;
  readonly simulated: boolean;
  /** The network saw TEC change fast, so errors may be larger than usual. */
  readonly disturbed: boolean;
  /** Only where regions overlap: each one's weight in the answer, the heaviest first. */
  readonly blend?: readonly { readonly region: string; readonly weight: number }[];
}

/**
 * The direction is null for an `unknown` satellite, and for a `contradicted` one that was given without it.
 * The rest is null for these, and for one `below-horizon`.
 */
export interface SatelliteCorrection {
  /** Null for a direction that was given without one. */
  readonly id: string | null;
  readonly status: SatelliteStatus;
  readonly frequencyMhz: number;
  readonly azimuth: number | null;
  readonly elevation: number | null;
  readonly tecu: number | null;
  /** The group delay: subtract it from the pseudorange, and add it to the carrier phase. */
  readonly delayMeters: number | null;
  readonly delayNs: number | null;
  /** Null as well where the satellite's motion is unknown. */
  readonly rateMetersPerSecond: number | null;
  /** One standard deviation of the delay. */
  readonly sigmaMeters: number | null;
  readonly source: Source | null;
  /** Only with `applied`: the delay that the receiver's own model has removed. The fields above hold what remains. */
  readonly appliedMeters?: number;
  /** Only with `ranges`. Null where there is none. */
  readonly range?: RangeCorrection | null;
}

export interface TimingCorrection {
  readonly mode: "fixed" | "mobile";
  /** Subtract it from a clock bias that was solved from the `ok` satellites with no model, or with that `applied`. */
  readonly correctionNs: number;
  readonly sigmaNs: number;
  readonly satellitesUsed: number;
  /** Subtract it from a position solved in the same way. Null for a fixed receiver. */
  readonly positionShiftMeters: { readonly east: number; readonly north: number; readonly up: number } | null;
  /** The RMS error expected of a position from one epoch's code, once corrected. Null for a fixed receiver. */
  readonly expectedErrorMeters: { readonly horizontal: number; readonly vertical: number } | null;
  readonly dop: Readonly<Record<"gdop" | "pdop" | "hdop" | "vdop" | "tdop", number>>;
}

export interface Corrections {
  /** Only in a batch: that of the query. */
  readonly id?: string | number;
  readonly time: string;
  /** Null where no grid served. */
  readonly grid: GridSummary | null;
  /** Empty where only the timing was asked for. */
  readonly satellites: readonly SatelliteCorrection[];
  /** Null where the `ok` satellites fix no solution. */
  readonly timing: TimingCorrection | null;
  /** The rate of TEC index around the place, in TECU a minute. Null where no station measured it lately. */
  readonly disturbance: number | null;
  /** Why something above is missing or not from tomography, in words. Usually empty. */
  readonly warnings: readonly string[];
  /** A stable code for each of `warnings`, in the same order. */
  readonly warningCodes: readonly WarningCode[];
  /** Only where the request names a model: delays and timing are then what remains after it, and may be negative. */
  readonly applied?: "klobuchar";
}

/** Rounds to whole `1 / perUnit`, so that answers print short. Never gives −0. */
export const rounded = (value: number, perUnit: number): number => Math.round(value * perUnit) / perUnit + 0;
