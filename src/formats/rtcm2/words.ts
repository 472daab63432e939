// RTCM 2.3's transport: the GPS navigation message's 30-bit words, sent six bits to a byte.

/** The data bits, counted from 1, under each of the six parity bits (IS-GPS-200 table 20-XIV). */
const PARITY_BITS: readonly (readonly number[])[] = [
  [1, 2, 3, 5, 6, 10, 11, 12, 13, 14, 17, 18, 20, 23],
  [2, 3, 4, 6, 7, 11, 12, 13, 14, 15, 18, 19, 21, 24],
  [1, 3, 4, 5, 7, 8, 12, 13, 14, 15, 16, 19, 20, 22],
  [2, 4, 5, 6, 8, 9, 13, 14, 15, 16, 17, 20, 21, 23],
  [1, 3, 5, 6, 7, 9, 10, 14, 15, 16, 17, 18, 21, 22, 24],
  [3, 5, 6, 8, 9, 10, 11, 13, 15, 19, 22, 23, 24],
];
const PARITY_MASKS = PARITY_BITS.map((bits) => bits.reduce((mask, bit) => mask | (1 << (24 - bit)), 0));
/** The parity bits that the previous word's bits 29 and 30 enter. */
const AFTER_BIT_29 = 0b101001;
const AFTER_BIT_30 = 0b010110;
const BYTE_MARK = 0x40;

/** Each group of six bits goes out lowest bit first. */
const REVERSED = Uint8Array.from({ length: 64 }, (_, six) => {
  let reversed = 0;
  for (let bit = 0; bit < 6; bit++) reversed |= ((six >> bit) & 1) << (5 - bit);
  return reversed;
});

function isOdd(bits: number): number {
  let folded = bits;
  for (let shift = 16; shift > 0; shift >>= 1) folded ^= folded >> shift;
  return folded & 1;
}

export interface Words {
  readonly bytes: Uint8Array;
  /** Bits 29 and 30 of the last word, on which the next word depends. */
  readonly carry: number;
}

/** Encodes each three bytes of `data` as one word. `carry` is that of the words before, and 0 at the start. */
export function encodeWords(data: Uint8Array, carry: number): Words {
  const bytes = new Uint8Array((data.length / 3) * 5);
  let word = carry;
  for (let from = 0, to = 0; from < data.length; from += 3) {
    const bits = (data[from] << 16) | (data[from + 1] << 8) | data[from + 2];
    let parity = 0;
    for (const mask of PARITY_MASKS) parity = (parity << 1) | isOdd(bits & mask);
    parity ^= (word & 2 ? AFTER_BIT_29 : 0) ^ (word & 1 ? AFTER_BIT_30 : 0);
    word = ((word & 1 ? bits ^ 0xffffff : bits) << 6) | parity;
    for (let shift = 24; shift >= 0; shift -= 6) bytes[to++] = BYTE_MARK | REVERSED[(word >> shift) & 63];
  }
  return { bytes, carry: word & 3 };
}
