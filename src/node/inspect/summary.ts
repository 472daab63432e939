import { ByteWriter } from "../../formats/io/bytes.ts";
import { crc32 } from "../../formats/io/crc32.ts";
import { type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import { formatUtc, type GpsTime, gpsTime } from "../../gnss/time.ts";

/** What `inspect` reports for one format: plain data that prints as JSON. */
export type Summary = Record<string, unknown>;

/** The earliest and latest of the times, in UTC. */
export function spanOf(times: Iterable<number | null>): { first: string | null; last: string | null } {
  let first = Number.POSITIVE_INFINITY;
  let last = Number.NEGATIVE_INFINITY;
  for (const time of times) {
    first = Math.min(first, time ?? first);
    last = Math.max(last, time ?? last);
  }
  const format = (time: GpsTime): string | null => (Number.isFinite(time) ? formatUtc(time) : null);
  return { first: format(gpsTime(first)), last: format(gpsTime(last)) };
}

/** How many different satellites each system has. */
export function satelliteCounts(ids: Iterable<SatelliteId>): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const id of [...new Set(ids)].sort()) counts[systemOf(id)] = (counts[systemOf(id)] ?? 0) + 1;
  return counts;
}

/** A checksum of the values read, so the same whatever the file's compression, encoding and line ends. */
export class Fingerprint {
  private pending = new ByteWriter();
  private crc = 0;

  add(value: unknown): this {
    if (typeof value === "number") this.number(value);
    else if (typeof value !== "object" || value === null) this.pending.string(String(value));
    else
      for (const item of Symbol.iterator in value ? (value as Iterable<unknown>) : Object.values(value)) this.add(item);
    return this;
  }

  number(value: number): void {
    // NaN has many bit patterns, and zero has two.
    this.pending.f64(Number.isNaN(value) ? Number.POSITIVE_INFINITY : value + 0);
    if (this.pending.length >= 65_536) this.flush();
  }

  toString(): string {
    this.flush();
    return this.crc.toString(16).padStart(8, "0");
  }

  private flush(): void {
    this.crc = crc32(this.pending.finish(), this.crc);
    this.pending = new ByteWriter();
  }
}

export const fingerprintOf = (value: unknown): string => new Fingerprint().add(value).toString();
