import { type GpsTime, gpsTime } from "../../gnss/time.ts";
import { mergeBatches, type ObservationBatch } from "../../observations/batch.ts";
import { decodeBatch, encodeBatch } from "../../observations/batch-codec.ts";

interface Part {
  readonly first: GpsTime;
  readonly last: GpsTime;
  readonly bytes: Uint8Array;
}

/** A network's observations in memory, kept encoded: a day of 90 stations takes 80 MB this way, and 1 GB as objects. */
export class Archive {
  private readonly parts = new Map<string, Part[]>();

  get stations(): string[] {
    return [...this.parts.keys()].sort();
  }

  /** The first and last sample. */
  get span(): [GpsTime, GpsTime] {
    const parts = [...this.parts.values()].flat();
    return [
      gpsTime(parts.reduce((least, { first }) => Math.min(least, first), Number.POSITIVE_INFINITY)),
      gpsTime(parts.reduce((most, { last }) => Math.max(most, last), 0)),
    ];
  }

  add(batch: ObservationBatch): void {
    const { station, epochs } = batch;
    if (epochs.length === 0) return;
    const part = { first: epochs[0].time, last: epochs[epochs.length - 1].time, bytes: encodeBatch(batch) };
    this.parts.set(station, [...(this.parts.get(station) ?? []), part]);
  }

  /** At least the station's samples after `after` and up to `until`; null if it has none. */
  read(station: string, after: GpsTime, until: GpsTime): ObservationBatch | null {
    const [first, ...rest] = (this.parts.get(station) ?? [])
      .filter((part) => part.last > after && part.first <= until)
      .map(({ bytes }) => decodeBatch(bytes));
    return first ? mergeBatches([first, ...rest]) : null;
  }
}
