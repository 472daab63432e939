import { SlantwiseError } from "../../errors.ts";

const POWERS_OF_TWO = Float64Array.from({ length: 46 }, (_, exponent) => 2 ** exponent);

/** Reads big-endian bit fields of up to 45 bits. Arithmetic replaces shifts, which stop at 32. */
export class BitReader {
  constructor(
    private readonly bytes: Uint8Array,
    public position = 0,
  ) {}

  /** Steps over `bits`, and returns where they began. */
  skip(bits: number): number {
    const start = this.position;
    if (start + bits > this.bytes.length * 8) throw new SlantwiseError("bad-input", "the RTCM message is too short");
    this.position += bits;
    return start;
  }

  /** A reader for the next `bits`, which this one steps over. */
  section(bits: number): BitReader {
    return new BitReader(this.bytes, this.skip(bits));
  }

  unsigned(bits: number): number {
    if (bits === 0) return 0;
    const start = this.skip(bits);
    const last = (this.position - 1) >> 3;
    let value = this.bytes[start >> 3] & (0xff >> (start & 7));
    for (let index = (start >> 3) + 1; index <= last; index++) value = value * 256 + this.bytes[index];
    return Math.floor(value / (1 << (-this.position & 7)));
  }

  /** Two's complement. */
  signed(bits: number): number {
    const value = this.unsigned(bits);
    return value < POWERS_OF_TWO[bits - 1] ? value : value - POWERS_OF_TWO[bits];
  }

  /** Two's complement, where the most negative value means "invalid" and reads as NaN. */
  signedOrNaN(bits: number): number {
    const value = this.signed(bits);
    return value === -POWERS_OF_TWO[bits - 1] ? Number.NaN : value;
  }

  /** A sign bit and a magnitude, as GLONASS has them. */
  signMagnitude(bits: number): number {
    const negative = this.unsigned(1) === 1;
    const magnitude = this.unsigned(bits - 1);
    return negative ? 0 - magnitude : magnitude;
  }

  /** The places, counted from 1, of the bits that are set in a mask. */
  mask(bits: number): number[] {
    const start = this.skip(bits);
    const places: number[] = [];
    for (let at = start; at < this.position; at++) {
      if (this.bytes[at >> 3] & (0x80 >> (at & 7))) places.push(at - start + 1);
    }
    return places;
  }

  /** ISO 8859-1 text after a one-byte count. */
  text(): string {
    const codes = Array.from({ length: this.unsigned(8) }, () => this.unsigned(8));
    return String.fromCharCode(...codes.filter((code) => code >= 0x20)).trim();
  }
}

/** The result of `read`, or null if its message is too short or invalid, which a good CRC does not rule out. */
export function unlessMalformed<Result>(read: () => Result): Result | null {
  try {
    return read();
  } catch (error) {
    if (error instanceof SlantwiseError) return null;
    throw error;
  }
}

/** The inverse of `BitReader`. Values are rounded to whole numbers, and must fit their field. */
export class BitWriter {
  private readonly bytes: number[] = [];
  private position = 0;

  unsigned(bits: number, value: number): this {
    const whole = Math.round(value);
    if (!(whole >= 0 && whole < POWERS_OF_TWO[bits])) throw doesNotFit(bits, value);
    for (let left = bits; left > 0; ) {
      const free = 8 - (this.position & 7);
      const count = Math.min(free, left);
      if (free === 8) this.bytes.push(0);
      left -= count;
      this.bytes[this.position >> 3] |=
        (Math.floor(whole / POWERS_OF_TWO[left]) & ((1 << count) - 1)) << (free - count);
      this.position += count;
    }
    return this;
  }

  signed(bits: number, value: number): this {
    const whole = Math.round(value);
    if (!(whole >= -POWERS_OF_TWO[bits - 1] && whole < POWERS_OF_TWO[bits - 1])) throw doesNotFit(bits, value);
    return this.unsigned(bits, whole < 0 ? whole + POWERS_OF_TWO[bits] : whole);
  }

  /** Writes "invalid" for NaN, and for a value out of range. */
  signedOrNaN(bits: number, value: number): this {
    const limit = POWERS_OF_TWO[bits - 1];
    return this.signed(bits, Math.abs(Math.round(value)) < limit ? value : -limit);
  }

  signMagnitude(bits: number, value: number): this {
    return this.unsigned(1, value < 0 ? 1 : 0).unsigned(bits - 1, Math.abs(value));
  }

  /** Sets the bits at `places`, which run from 1 to `bits`. */
  mask(bits: number, places: readonly number[]): this {
    const start = this.position;
    this.position += bits;
    while (this.bytes.length * 8 < this.position) this.bytes.push(0);
    for (const place of places) this.bytes[(start + place - 1) >> 3] |= 0x80 >> ((start + place - 1) & 7);
    return this;
  }

  /** Padded with zeros to whole bytes. */
  finish(): Uint8Array {
    return Uint8Array.from(this.bytes);
  }
}

const doesNotFit = (bits: number, value: number): SlantwiseError =>
  new SlantwiseError("bad-input", `${value} does not fit an RTCM field of ${bits} bits`);
