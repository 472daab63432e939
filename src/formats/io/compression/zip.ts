import { ByteReader } from "../bytes.ts";
import { type ChunkReader, startsWith } from "../chunk-reader.ts";
import { crc32 } from "../crc32.ts";
import { CHECKSUM_FAILURE, type Checksum, type DamageHandler, inflate } from "./deflate.ts";

export const ZIP_MAGIC = [0x50, 0x4b, 0x03, 0x04];
const DESCRIPTOR_MAGIC = [0x50, 0x4b, 0x07, 0x08];
const HEADER_BYTES = 30;
const ENCRYPTED = 1;
const SIZES_FOLLOW = 8;
const STORED = 0;
const DEFLATED = 8;
const ZIP64_FIELD = 1;
/** Folders, hidden files, macOS resource forks and read-me files: never the data. */
const PACKAGING = /\/$|(^|\/)(\.[^./]|__MACOSX\/|(readme|licen[cs]e)[^/]*$)/i;

interface Entry {
  readonly name: string;
  readonly flags: number;
  readonly method: number;
  readonly crc: number;
  readonly packedBytes: number;
  readonly isZip64: boolean;
}

/** The unpacked size from the Zip64 field, which for a stored entry is also the packed one. */
function zip64Size(extra: ByteReader): number | null {
  while (extra.remaining >= 4) {
    const id = extra.u16();
    const field = new ByteReader(extra.bytes(Math.min(extra.u16(), extra.remaining)));
    if (id === ZIP64_FIELD && field.remaining >= 8) return field.u32() + field.u32() * 2 ** 32;
  }
  return null;
}

/** The local file header (APPNOTE 4.3.7), or null where the entries end. */
async function readEntry(input: ChunkReader): Promise<Entry | null> {
  const bytes = await input.take(HEADER_BYTES);
  if (bytes.length < HEADER_BYTES || !startsWith(bytes, ZIP_MAGIC)) return null;
  const header = new DataView(bytes.buffer);
  const name = new TextDecoder().decode(await input.take(header.getUint16(26, true)));
  const longSize = zip64Size(new ByteReader(await input.take(header.getUint16(28, true))));
  return {
    name,
    flags: header.getUint16(6, true),
    method: header.getUint16(8, true),
    crc: header.getUint32(14, true),
    packedBytes: longSize ?? header.getUint32(18, true),
    isZip64: longSize !== null,
  };
}

/** How many of these bytes precede the data descriptor that gives the length of the entry so far, or −1. */
function findDescriptor(bytes: Uint8Array, lengthBefore: number): number {
  const view = new DataView(bytes.buffer);
  for (let at = bytes.indexOf(0x50); at >= 0 && at + 12 <= bytes.length; at = bytes.indexOf(0x50, at + 1)) {
    const isMarked = startsWith(bytes.subarray(at), DESCRIPTOR_MAGIC);
    if (isMarked && view.getUint32(at + 8, true) === (lengthBefore + at) >>> 0) return at;
  }
  return -1;
}

async function* copyStored(entry: Entry, input: ChunkReader): AsyncGenerator<Uint8Array, Checksum> {
  const STEP_BYTES = 65_536;
  let total = entry.flags & SIZES_FOLLOW ? Number.POSITIVE_INFINITY : entry.packedBytes;
  let crc = 0;
  let length = 0;
  while (length < total) {
    const descriptorAt = Number.isFinite(total) ? -1 : findDescriptor(await input.peek(STEP_BYTES + 12), length);
    if (descriptorAt >= 0) total = length + descriptorAt;
    const chunk = await input.take(Math.min(STEP_BYTES, total - length));
    if (chunk.length === 0) break;
    crc = crc32(chunk, crc);
    length += chunk.length;
    yield chunk;
  }
  return { crc, length };
}

/** Unpacks one entry, and tells whether `input` then stands at the next. */
async function* unpackEntry(
  entry: Entry,
  input: ChunkReader,
  onDamage: DamageHandler,
): AsyncGenerator<Uint8Array, boolean> {
  if (entry.flags & ENCRYPTED || (entry.method !== STORED && entry.method !== DEFLATED)) {
    const cause = entry.flags & ENCRYPTED ? "is encrypted" : `uses compression method ${entry.method}`;
    onDamage(`"${entry.name}" in the zip ${cause}: unzip it first`);
    return false;
  }
  const found = yield* entry.method === STORED ? copyStored(entry, input) : inflate(input, onDamage);
  if (!found) return false;
  let { crc } = entry;
  if (entry.flags & SIZES_FOLLOW) {
    if (startsWith(await input.peek(4), DESCRIPTOR_MAGIC)) await input.take(4);
    const descriptor = new ByteReader(await input.take(entry.isZip64 ? 20 : 12));
    crc = descriptor.remaining >= 4 ? descriptor.u32() : Number.NaN;
  }
  if (crc !== found.crc) onDamage(CHECKSUM_FAILURE);
  return true;
}

/** Unpacks the first data file of a zip, front to back without its directory. A second one is reported, not read. */
export async function* unzip(
  input: ChunkReader,
  onDamage: DamageHandler,
  onSkipped: (bytes: number) => void,
): AsyncGenerator<Uint8Array> {
  let first: Entry | null = null;
  for (let entry = await readEntry(input); entry; entry = await readEntry(input)) {
    const isData = !PACKAGING.test(entry.name);
    if (isData && first) {
      return onDamage(`only "${first.name}" was read, but the zip also holds "${entry.name}": unzip it first`);
    }
    if (isData) first = entry;
    const chunks = unpackEntry(entry, input, onDamage);
    let step = await chunks.next();
    for (; !step.done; step = await chunks.next()) {
      if (isData) yield step.value;
      else onSkipped(step.value.length);
    }
    if (!step.value) return;
  }
  if (!first) onDamage("the zip holds no data file");
}
