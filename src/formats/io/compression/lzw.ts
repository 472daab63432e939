import type { ChunkReader } from "../chunk-reader.ts";
import type { DamageHandler } from "./deflate.ts";

export const LZW_MAGIC = [0x1f, 0x9d];
const FIRST_WIDTH = 9;
const MAX_WIDTH = 16;
const CLEAR = 256;
const MAX_CODES = 1 << MAX_WIDTH;
/** Room for a chunk and then the longest string that one code can stand for. */
const OUTPUT_BYTES = 2 * MAX_CODES;

/** The string table of Unix `compress`: each code is an earlier code and one more byte. */
class StringTable {
  private readonly prefixes = new Uint16Array(MAX_CODES);
  private readonly suffixes = new Uint8Array(MAX_CODES);
  private readonly lengths = new Uint16Array(MAX_CODES).fill(1, 0, 256);
  private readonly firstFree: number;
  private readonly capacity: number;
  private previous = -1;
  private previousFirstByte = 0;
  size: number;

  constructor(firstFree: number, capacity: number) {
    this.firstFree = firstFree;
    this.capacity = capacity;
    this.size = firstFree;
  }

  clear(): void {
    this.size = this.firstFree;
    this.previous = -1;
  }

  /** Writes the code's string at `at` and adds the next entry. Returns where it ends, or −1 for an impossible code. */
  expand(code: number, output: Uint8Array, at: number): number {
    const { prefixes, suffixes, lengths, previous, size } = this;
    const addsEntry = previous >= 0 && size < this.capacity;
    if (code >= size + (addsEntry ? 1 : 0)) return -1;
    if (addsEntry) {
      // The entry may be the very one in use, whose last byte is then the previous string's first.
      prefixes[size] = previous;
      suffixes[size] = this.previousFirstByte;
      lengths[size] = lengths[previous] + 1;
    }
    const end = at + lengths[code];
    let link = code;
    for (let index = end - 1; index > at; index--, link = prefixes[link]) output[index] = suffixes[link];
    output[at] = link;
    if (addsEntry) suffixes[this.size++] = link;
    this.previous = code;
    this.previousFirstByte = link;
    return end;
  }
}

/** Unpacks a Unix `.Z` file. The format has no checksum and no end mark, so only the reader above can see a cut. */
export async function* uncompress(input: ChunkReader, onDamage: DamageHandler): AsyncGenerator<Uint8Array> {
  const flags = (await input.take(3))[2];
  const maxWidth = flags & 0x1f;
  if (maxWidth < FIRST_WIDTH || maxWidth > MAX_WIDTH) return onDamage("the .Z header is damaged");
  const canClear = (flags & 0x80) !== 0;
  const table = new StringTable(canClear ? CLEAR + 1 : CLEAR, 1 << maxWidth);
  const output = new Uint8Array(OUTPUT_BYTES);
  let width = FIRST_WIDTH;

  // Codes come in groups of eight, `width` bytes long. A change of width drops the rest of its group.
  for (let packed = await input.take(MAX_CODES); packed.length > 0; packed = await input.take(MAX_CODES)) {
    const usable = packed.length === MAX_CODES ? MAX_CODES - MAX_WIDTH : packed.length;
    let group = 0;
    let filled = 0;
    while (group < usable) {
      const endBit = 8 * Math.min(group + width, packed.length);
      let bit = 8 * group;
      group += width;
      for (; bit + width <= endBit; bit += width) {
        const at = bit >> 3;
        const code = ((packed[at] | (packed[at + 1] << 8) | (packed[at + 2] << 16)) >> (bit & 7)) & ((1 << width) - 1);
        if (code === CLEAR && canClear) {
          table.clear();
          width = FIRST_WIDTH;
          break;
        }
        const end = table.expand(code, output, filled);
        if (end < 0 || end >= MAX_CODES) yield output.slice(0, Math.max(end, filled));
        if (end < 0)
          return onDamage("the compressed data is damaged (an unknown code), and the rest cannot be unpacked");
        filled = end >= MAX_CODES ? 0 : end;
        if (table.size >= 1 << width && width < maxWidth) {
          width++;
          break;
        }
      }
    }
    yield output.slice(0, filled);
    input.putBack(packed.subarray(group));
  }
}
