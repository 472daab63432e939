// Counter-based randomness: a value depends on its key alone, so any span can be simulated in any order.

/** Mixes a 32-bit integer into a key, giving a new key. The finaliser is MurmurHash3's. */
export function deriveKey(key: number, salt: number): number {
  let bits = (Math.imul(key, 0x9e3779b1) + Math.imul(salt | 0, 0x7feb352d) + 0x6a09e667) | 0;
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

export function keyOfName(key: number, name: string): number {
  return [...name].reduce((held, letter) => deriveKey(held, letter.charCodeAt(0)), key);
}

/** Uniform from `least` up to `most`. */
export function uniform(key: number, salt: number, least = 0, most = 1): number {
  return least + ((deriveKey(key, salt) >>> 0) / 2 ** 32) * (most - least);
}

const BYTE_SUM_MEAN = 4 * 127.5;
const BYTE_SUM_SIGMA = Math.sqrt((4 * (256 ** 2 - 1)) / 12);

/** Close to a unit normal, cut off at 3.45: the sum of a key's four bytes. */
export function normal(key: number, salt: number): number {
  const bits = deriveKey(key, salt);
  return ((bits & 255) + ((bits >>> 8) & 255) + ((bits >>> 16) & 255) + (bits >>> 24) - BYTE_SUM_MEAN) / BYTE_SUM_SIGMA;
}
