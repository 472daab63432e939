import { SlantwiseError } from "../../errors.ts";
import { crc32 } from "./crc32.ts";

/** Eight groups of seven bits hold every safe integer. */
const MAX_VARINT_BYTES = 8;
// Made on first use: the client loads this file, and some of its runtimes have neither.
let encoder: InstanceType<typeof TextEncoder> | undefined;
let decoder: InstanceType<typeof TextDecoder> | undefined;

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);

/** The parts, end to end, in a new array. */
export function concatBytes(parts: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

/**
 * Frees the whole buffer behind `bytes` now, where the runtime can. The garbage collector can leave tens of megabytes of
 * dead buffers, and a Worker has only 128.
 */
export function release({ buffer }: ArrayBufferView): void {
  (buffer as { transfer?(length: number): unknown }).transfer?.(0);
}

/** Writes little-endian values to a buffer that grows as needed. */
export class ByteWriter {
  private buffer = new Uint8Array(1024);
  private view = viewOf(this.buffer);
  length = 0;

  u8(value: number): this {
    const at = this.reserve(1);
    this.buffer[at] = value;
    return this;
  }

  u16(value: number): this {
    const at = this.reserve(2);
    this.view.setUint16(at, value, true);
    return this;
  }

  i16(value: number): this {
    return this.u16(value);
  }

  u32(value: number): this {
    const at = this.reserve(4);
    this.view.setUint32(at, value, true);
    return this;
  }

  i32(value: number): this {
    return this.u32(value);
  }

  f32(value: number): this {
    const at = this.reserve(4);
    this.view.setFloat32(at, value, true);
    return this;
  }

  f64(value: number): this {
    const at = this.reserve(8);
    this.view.setFloat64(at, value, true);
    return this;
  }

  /** A whole number from 0 to 2^53 − 1, seven bits a byte, lowest first (LEB128). */
  varint(value: number): this {
    if (!Number.isSafeInteger(value) || value < 0) throw new RangeError(`${value} does not fit a varint`);
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.u8(128 + (rest % 128));
    return this.u8(rest);
  }

  /** A whole number within ±2^52, zigzagged so that small ones of either sign are short. */
  signedVarint(value: number): this {
    if (!Number.isInteger(value)) throw new RangeError(`${value} does not fit a varint`);
    return this.varint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  /** The bytes as they are, with no length. */
  bytes(bytes: Uint8Array): this {
    const at = this.reserve(bytes.length);
    this.buffer.set(bytes, at);
    return this;
  }

  /** UTF-8, after its length in bytes as a varint. */
  string(text: string): this {
    encoder ??= new TextEncoder();
    const bytes = encoder.encode(text);
    return this.varint(bytes.length).bytes(bytes);
  }

  /** Writes the CRC-32 of all that is written so far. */
  checksum(): this {
    return this.u32(crc32(this.buffer.subarray(0, this.length)));
  }

  /** A copy of what has been written so far. */
  finish(): Uint8Array<ArrayBuffer> {
    return this.buffer.slice(0, this.length);
  }

  /** The same, for a writer that is then never used again. */
  close(): Uint8Array<ArrayBuffer> {
    const bytes = this.finish();
    release(this.buffer);
    return bytes;
  }

  private reserve(count: number): number {
    const at = this.length;
    this.length += count;
    if (this.length > this.buffer.length) {
      const grown = new Uint8Array(Math.max(this.length, 2 * this.buffer.length));
      grown.set(this.buffer);
      release(this.buffer);
      this.buffer = grown;
      this.view = viewOf(grown);
    }
    return at;
  }
}

/** Reads what a ByteWriter wrote. Running past the end throws a SlantwiseError that starts with `subject`. */
export class ByteReader {
  private readonly source: Uint8Array;
  private readonly view: DataView;
  private readonly subject: string;
  offset = 0;

  constructor(source: Uint8Array, subject = "the data") {
    this.source = source;
    this.view = viewOf(source);
    this.subject = subject;
  }

  get remaining(): number {
    return this.source.length - this.offset;
  }

  u8(): number {
    return this.source[this.advance(1)];
  }

  u16(): number {
    return this.view.getUint16(this.advance(2), true);
  }

  i16(): number {
    return this.view.getInt16(this.advance(2), true);
  }

  u32(): number {
    return this.view.getUint32(this.advance(4), true);
  }

  i32(): number {
    return this.view.getInt32(this.advance(4), true);
  }

  f32(): number {
    return this.view.getFloat32(this.advance(4), true);
  }

  f64(): number {
    return this.view.getFloat64(this.advance(8), true);
  }

  varint(): number {
    let value = 0;
    for (let group = 0, weight = 1; group < MAX_VARINT_BYTES; group++, weight *= 128) {
      const byte = this.u8();
      value += (byte & 127) * weight;
      if (byte < 128 && value <= Number.MAX_SAFE_INTEGER) return value;
    }
    throw this.damaged("a number is too long");
  }

  signedVarint(): number {
    const zigzag = this.varint();
    return zigzag % 2 === 1 ? -(zigzag + 1) / 2 : zigzag / 2;
  }

  /** A varint that counts items of at least `leastBytesEach`. It is safe to allocate by: the items must fit what is left. */
  count(leastBytesEach = 1): number {
    const count = this.varint();
    if (count * leastBytesEach > this.remaining) throw this.damaged(`${count} items cannot fit in what is left`);
    return count;
  }

  /** A view of the source, not a copy. */
  bytes(length: number): Uint8Array {
    const at = this.advance(length);
    return this.source.subarray(at, at + length);
  }

  string(): string {
    decoder ??= new TextDecoder();
    return decoder.decode(this.bytes(this.varint()));
  }

  /** The error to throw for a value that cannot be right. */
  damaged(reason: string): SlantwiseError {
    return new SlantwiseError("bad-input", `${this.subject} is damaged at byte ${this.offset}: ${reason}`);
  }

  private advance(count: number): number {
    if (!(count >= 0 && count <= this.remaining)) throw this.damaged("it ends too soon");
    this.offset += count;
    return this.offset - count;
  }
}
