import { SlantwiseError } from "../../errors.ts";
import { clockOf, measurementOf, type PhoneClock } from "../../formats/receivers/android/measurements.ts";
import { BadRow, RawRow } from "../../formats/receivers/android/rows.ts";
import { RawEpochs } from "../../formats/receivers/raw-epochs.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";

/** A Java `long`. Past 2^53 it must be text or a bigint: a number would round FullBiasNanos by 77 m. */
export type Long = string | bigint | number;

/** The getters of Android's `GnssClock`. Leave out one whose `has…` is false. */
export interface GnssClock {
  readonly timeNanos: Long;
  readonly fullBiasNanos?: Long | null;
  readonly biasNanos?: number | null;
  readonly hardwareClockDiscontinuityCount?: number;
}

/** The getters of Android's `GnssMeasurement`. Others may be there too. */
export interface GnssMeasurement {
  readonly svid: number;
  readonly constellationType: number;
  readonly state: number;
  readonly receivedSvTimeNanos: Long;
  readonly receivedSvTimeUncertaintyNanos?: Long;
  readonly timeOffsetNanos?: number;
  readonly cn0DbHz?: number;
  readonly pseudorangeRateMetersPerSecond?: number;
  readonly pseudorangeRateUncertaintyMetersPerSecond?: number;
  readonly accumulatedDeltaRangeState?: number;
  readonly accumulatedDeltaRangeMeters?: number;
  readonly accumulatedDeltaRangeUncertaintyMeters?: number;
  readonly carrierFrequencyHz?: number | null;
  readonly codeType?: string | null;
}

export interface GnssMeasurementsEvent {
  readonly clock: GnssClock;
  readonly measurements: readonly GnssMeasurement[];
}

/** GnssLogger's columns have the same names, so its reader serves. */
function rowOf(fields: GnssClock | GnssMeasurement): RawRow {
  const entries = Object.entries(fields);
  return new RawRow(
    entries.map(([, value]) => String(value ?? "")),
    new Map(entries.map(([name], index) => [name.toLowerCase(), index])),
  );
}

/** Turns a phone's events into epochs for a `Positioner`. Keep one for a whole session, since phase runs on. */
export class AndroidEpochs {
  /** How many measurements were left out, by the reason, such as "with no code lock". */
  readonly skipped = new Map<string, number>();
  private readonly epochs = new RawEpochs("phone", "Android", {});
  /** The first clock since the last discontinuity. */
  private start: PhoneClock | null = null;

  /** Null until the phone has GPS time and a usable signal. Throws `bad-input` for a field that cannot be read. */
  epochOf(event: GnssMeasurementsEvent): ObservationEpoch | null {
    for (const field of ["timeNanos", "fullBiasNanos"] as const) {
      const value = event.clock[field];
      if (typeof value === "number" && !Number.isSafeInteger(value)) {
        throw new SlantwiseError("bad-input", `${field} has lost digits as a number: pass it as text or a bigint`, {
          field,
        });
      }
    }
    try {
      return this.read(event);
    } catch (error) {
      throw error instanceof BadRow ? new SlantwiseError("bad-input", error.message) : error;
    }
  }

  private read(event: GnssMeasurementsEvent): ObservationEpoch | null {
    const clock = clockOf(rowOf(event.clock));
    if (!clock) return null;
    const before = this.start;
    const start = clock.discontinuities === before?.discontinuities && clock.ticksNs >= before.ticksNs ? before : clock;
    const measurements = event.measurements.flatMap((fields) => {
      const read = measurementOf(rowOf(fields), clock, start);
      if (typeof read !== "string") return [read];
      this.skipped.set(read, (this.skipped.get(read) ?? 0) + 1);
      return [];
    });
    this.start = start;
    return this.epochs.epochOf({ time: clock.time, measurements, clockRestarted: !!before && start !== before });
  }
}
