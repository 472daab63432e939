// A pack is the R2 format of observations: encoded batches, each of one station and one five-minute step.
// An hour of a network is ten times larger decoded, so a rebuild holds packs and decodes a step at a time.
// Bytes: "SWPK", version (u8), entries (varint); for each its station (string), step (u32) and batch (varint length,
// bytes); and a CRC-32 of all that.

import { HISTORY_STEP_S } from "../../../corrections/grid/grid.ts";
import { SlantwiseError } from "../../../errors.ts";
import { ByteReader, ByteWriter } from "../../../formats/io/bytes.ts";
import { crc32 } from "../../../formats/io/crc32.ts";
import { groupBy } from "../../../gnss/statistics.ts";
import { type GpsTime, gpsTime } from "../../../gnss/time.ts";
import type { ObservationBatch } from "../../../observations/batch.ts";
import { encodeBatch } from "../../../observations/batch-codec.ts";

/** "SWPK". */
const MAGIC = 0x4b505753;
const VERSION = 1;
const CHECKSUM_BYTES = 4;

export interface PackEntry {
  readonly station: string;
  /** The step that uses it: its epochs lie in the five minutes up to and including this one. */
  readonly step: GpsTime;
  readonly batch: Uint8Array;
}

export const stepOf = (time: GpsTime): GpsTime => gpsTime(Math.ceil(time / HISTORY_STEP_S) * HISTORY_STEP_S);

export function entriesOf(batch: ObservationBatch): PackEntry[] {
  return [...groupBy(batch.epochs, ({ time }) => stepOf(time))].map(([step, epochs]) => ({
    station: batch.station,
    step,
    batch: encodeBatch({ ...batch, epochs }),
  }));
}

export function encodePack(entries: readonly PackEntry[]): Uint8Array {
  const writer = new ByteWriter();
  writer.u32(MAGIC);
  writer.u8(VERSION);
  writer.varint(entries.length);
  for (const { station, step, batch } of entries) {
    writer.string(station);
    writer.u32(step);
    writer.varint(batch.length);
    writer.bytes(batch);
  }
  return writer.checksum().close();
}

/** The entries are views of `bytes`. */
export function decodePack(bytes: Uint8Array): PackEntry[] {
  const reader = new ByteReader(bytes, "the observation pack");
  if (reader.u32() !== MAGIC) throw new SlantwiseError("bad-input", "not an observation pack");
  const version = reader.u8();
  if (version !== VERSION) throw new SlantwiseError("unsupported", `observation pack of version ${version}`);
  const checksum = new ByteReader(bytes.subarray(-CHECKSUM_BYTES), "the observation pack").u32();
  if (checksum !== crc32(bytes.subarray(0, -CHECKSUM_BYTES))) {
    throw new SlantwiseError("bad-input", "observation pack fails its checksum");
  }
  const entries: PackEntry[] = [];
  for (let left = reader.count(); left > 0; left--) {
    entries.push({ station: reader.string(), step: gpsTime(reader.u32()), batch: reader.bytes(reader.varint()) });
  }
  return entries;
}
