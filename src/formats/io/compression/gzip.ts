import { ByteReader } from "../bytes.ts";
import { type ChunkReader, startsWith } from "../chunk-reader.ts";
import { CHECKSUM_FAILURE, type DamageHandler, inflate } from "./deflate.ts";

export const GZIP_MAGIC = [0x1f, 0x8b, 0x08];
const HAS_HEADER_CRC = 2;
const HAS_EXTRA = 4;
const HAS_NAME = 8;
const HAS_COMMENT = 16;

/** Skips to the first byte that passes the test, and tells whether there is one. */
async function skipUntil(input: ChunkReader, test: (byte: number) => boolean): Promise<boolean> {
  for await (const chunk of input) {
    const index = chunk.findIndex(test);
    if (index < 0) continue;
    input.putBack(chunk.subarray(index));
    return true;
  }
  return false;
}

async function skipHeader(input: ChunkReader): Promise<void> {
  const flags = (await input.take(10))[3];
  if (flags & HAS_EXTRA) {
    const [low, high] = await input.take(2);
    await input.take(low | (high << 8));
  }
  for (const text of [HAS_NAME, HAS_COMMENT]) {
    if (flags & text && (await skipUntil(input, (byte) => byte === 0))) await input.take(1);
  }
  if (flags & HAS_HEADER_CRC) await input.take(2);
}

/** Unpacks every member of a gzip file (RFC 1952), and checks each one's CRC and length. */
export async function* gunzip(input: ChunkReader, onDamage: DamageHandler): AsyncGenerator<Uint8Array> {
  // Zeros after a member are padding, as tapes and some servers add.
  while (await skipUntil(input, (byte) => byte !== 0)) {
    if (!startsWith(await input.peek(3), GZIP_MAGIC)) return onDamage("what follows the gzip data is not gzip");
    await skipHeader(input);
    const found = yield* inflate(input, onDamage);
    if (!found) return;
    const trailer = new ByteReader(await input.take(8));
    if (trailer.remaining < 8) return onDamage("the compressed data is cut short before its checksum");
    if (trailer.u32() !== found.crc || trailer.u32() !== found.length >>> 0) onDamage(CHECKSUM_FAILURE);
  }
}
