import { concatBytes } from "./bytes.ts";

const CHUNK_BYTES = 65_536;

/** Reads a stream of chunks with look-ahead. However the source cuts its bytes, no chunk comes out over 64 KiB. */
export class ChunkReader implements AsyncIterable<Uint8Array> {
  private readonly source: AsyncIterator<Uint8Array> | Iterator<Uint8Array>;
  /** Bytes read ahead or put back; the next to go out is last. */
  private readonly held: Uint8Array[] = [];

  constructor(source: AsyncIterable<Uint8Array> | Iterable<Uint8Array>) {
    this.source = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  }

  /** From one byte to `most`, or null at the end. */
  async next(most = CHUNK_BYTES): Promise<Uint8Array | null> {
    let chunk = this.held.pop();
    while (!chunk?.length) {
      const result = await this.source.next();
      if (result.done) return null;
      chunk = result.value;
    }
    const length = Math.min(chunk.length, most, CHUNK_BYTES);
    this.putBack(chunk.subarray(length));
    // A plain view even of a Node Buffer, so that hot loops meet one kind of array.
    return new Uint8Array(chunk.buffer, chunk.byteOffset, length);
  }

  putBack(bytes: Uint8Array): void {
    if (bytes.length > 0) this.held.push(bytes);
  }

  /** The next `count` bytes, or fewer if the stream ends first. */
  async take(count: number): Promise<Uint8Array> {
    const parts: Uint8Array[] = [];
    for (let missing = count; missing > 0; ) {
      const part = await this.next(missing);
      if (!part) break;
      // The source may fill the same buffer again.
      parts.push(part.length < missing ? part.slice() : part);
      missing -= part.length;
    }
    return concatBytes(parts);
  }

  async peek(count: number): Promise<Uint8Array> {
    const bytes = await this.take(count);
    this.putBack(bytes);
    return bytes;
  }

  async close(): Promise<void> {
    await this.source.return?.();
  }

  async *pieces(most = CHUNK_BYTES): AsyncGenerator<Uint8Array> {
    for (let chunk = await this.next(most); chunk; chunk = await this.next(most)) yield chunk;
  }

  [Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    return this.pieces();
  }
}

export const startsWith = (bytes: Uint8Array, magic: readonly number[]): boolean =>
  magic.every((byte, index) => bytes[index] === byte);
