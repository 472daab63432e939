import type { Ecef, Enu } from "../gnss/frames.ts";
import type { SatelliteId } from "../gnss/satellites.ts";
import { type GpsTime, gpsTime } from "../gnss/time.ts";

/** Reduced observations fall on whole multiples of this, in GPS time. */
export const SAMPLE_INTERVAL_S = 30;

/** One satellite's dual-frequency combinations at one epoch. */
export interface TecSample {
  readonly id: SatelliteId;
  /** Band and tracking mode of the two codes: `1C2W` is C1C with C2W. */
  readonly codes: string;
  /** The same for the two phases. */
  readonly phases: string;
  /** Slant TEC from phase, with one unknown offset per arc. */
  readonly phaseTecu: number;
  /** Slant TEC from code, with the satellite's and the receiver's bias. */
  readonly codeTecu: number;
  /** Melbourne-Wübbena combination; NaN for a GLONASS satellite whose channel is unknown. */
  readonly wideLaneCycles: number;
  /** The first pseudorange, for a time tag on the sample instant. A batch of version 1 has it to 1 m. */
  readonly rangeM: number;
  /** The first carrier phase, likewise. Only GPS and Galileo have it, and no batch of version 1. */
  readonly phaseM?: number;
  /** The receiver reported a loss of lock since the previous sample. */
  readonly lockLost: boolean;
}

export interface TecEpoch {
  readonly time: GpsTime;
  readonly samples: readonly TecSample[];
}

/** A longer offset from the marker is a misprint. */
export const MAX_ANTENNA_OFFSET_M = 1000;

export interface StationAntenna {
  /** Model and radome as in a RINEX header. Empty if unknown. */
  readonly type: string;
  /** From the marker to the antenna reference point. */
  readonly offsetM: Enu;
}

/** A span of one station's reduced observations, in time order. */
export interface ObservationBatch {
  readonly station: string;
  /** Null where the source gave none; the filter then solves it from the ranges. */
  readonly positionM: Ecef | null;
  /** Absent where the source gave neither type nor height, and in a batch of version 1. */
  readonly antenna?: StationAntenna;
  readonly epochs: readonly TecEpoch[];
}

/** The epochs in (`after`, `until`]. */
export function sliceBatch(batch: ObservationBatch, after: GpsTime, until: GpsTime): ObservationBatch {
  return { ...batch, epochs: batch.epochs.filter(({ time }) => time > after && time <= until) };
}

/**
 * Joins batches of one station so that each satellite counts once per epoch.
 * Where they overlap, the batch listed first wins, and the others fill its gaps.
 */
export function mergeBatches(batches: readonly [ObservationBatch, ...ObservationBatch[]]): ObservationBatch {
  const byTime = new Map<number, readonly TecSample[]>();
  for (const { time, samples } of batches.flatMap((batch) => batch.epochs)) {
    const held = byTime.get(time);
    byTime.set(time, held ? [...held, ...samples.filter(({ id }) => !held.some((s) => s.id === id))] : samples);
  }
  const antenna = batches.find((batch) => batch.antenna)?.antenna;
  return {
    station: batches[0].station,
    positionM: batches.find((batch) => batch.positionM)?.positionM ?? null,
    ...(antenna && { antenna }),
    epochs: [...byTime].sort(([a], [b]) => a - b).map(([time, samples]) => ({ time: gpsTime(time), samples })),
  };
}
