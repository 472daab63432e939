import { Inflate } from "fflate";
import type { ChunkReader } from "../chunk-reader.ts";
import { crc32 } from "../crc32.ts";

/** Reports damage to the compressed stream. What was unpacked before it has already gone out. */
export type DamageHandler = (reason: string) => void;

/** Deflate expands 1032 times at most, so one step yields 8 MiB at most. */
const STEP_BYTES = 8192;

/** fflate has no public way to tell where a stream ended, which the checksum behind it needs. A test checks these fields. */
interface InflateInternals {
  /** `f`: in the final block. `l`: the code table, set while inside a block. `p`: bits used of the first unread byte. */
  readonly s: { readonly f?: number; readonly l?: unknown; readonly p?: number };
  /** The unread input. */
  readonly p: Uint8Array;
}

export interface Checksum {
  readonly crc: number;
  readonly length: number;
}

/** Unpacks one raw deflate stream (RFC 1951) and leaves `input` just past it. Returns null after reporting damage. */
export async function* inflate(
  input: ChunkReader,
  onDamage: DamageHandler,
): AsyncGenerator<Uint8Array, Checksum | null> {
  let output: Uint8Array = new Uint8Array(0);
  const inflater = new Inflate((chunk) => {
    output = chunk;
  });
  const internals = inflater as unknown as InflateInternals;
  let crc = 0;
  let length = 0;
  while (!internals.s.f || internals.s.l) {
    const packed = await input.next(STEP_BYTES);
    if (!packed) {
      onDamage("the compressed data is cut short");
      return null;
    }
    try {
      inflater.push(packed);
    } catch (error) {
      onDamage(`the compressed data is damaged (${(error as Error).message}), and the rest cannot be unpacked`);
      return null;
    }
    crc = crc32(output, crc);
    length += output.length;
    yield output;
  }
  input.putBack(internals.p.subarray(internals.s.p ? 1 : 0));
  return { crc, length };
}

export const CHECKSUM_FAILURE = "the compressed data fails its checksum, so some of what was read from it is wrong";
