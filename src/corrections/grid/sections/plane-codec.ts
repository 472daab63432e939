// A plane of smooth values in a few bits each: quantise, predict from neighbours, code the residual.
import type { ByteReader, ByteWriter } from "../../../formats/io/bytes.ts";

/** Quantised values are clamped to this, far beyond any real TEC, so that residuals fit 32-bit arithmetic. */
const MAX_COUNT = 2 ** 22;
const MAX_CODE_BITS = 27;

/** The plane through the west, south and south-west neighbours; those off the edge count as zero. */
function predict(counts: Int32Array | Float64Array, node: number, side: number): number {
  const hasWest = node % side > 0;
  const west = hasWest ? counts[node - 1] : 0;
  return node < side ? west : west + counts[node - side] - (hasWest ? counts[node - side - 1] : 0);
}

const bitLength = (value: number): number => 32 - Math.clz32(value);

function bitsFor(residuals: Int32Array, order: number): number {
  let bits = 0;
  for (let node = 0; node < residuals.length; node++) bits += 2 * bitLength(residuals[node] + (1 << order)) - 1 - order;
  return bits;
}

/**
 * Writes the order k, a length, and each zigzagged residual in the exponential Golomb code of that order.
 * `side` is the length of a row.
 */
export function writePlane(
  writer: ByteWriter,
  values: Float64Array,
  quantum: number,
  side = Math.sqrt(values.length),
): void {
  const counts = new Int32Array(values.length);
  const residuals = new Int32Array(values.length);
  for (let node = 0; node < values.length; node++) {
    if (!Number.isFinite(values[node])) throw new RangeError("a grid holds a value that is not finite");
    counts[node] = Math.round(Math.max(-MAX_COUNT, Math.min(MAX_COUNT, values[node] / quantum)));
    const residual = counts[node] - predict(counts, node, side | 0);
    residuals[node] = (residual << 1) ^ (residual >> 31);
  }
  let order = 0;
  while (order < 16 && bitsFor(residuals, order + 1) < bitsFor(residuals, order)) order++;

  const bytes = new Uint8Array(Math.ceil(bitsFor(residuals, order) / 8));
  let at = 0;
  for (const residual of residuals) {
    const code = residual + (1 << order);
    at += bitLength(code) - 1 - order;
    for (let bit = bitLength(code) - 1; bit >= 0; bit--, at++) bytes[at >> 3] |= ((code >> bit) & 1) << (7 - (at & 7));
  }
  writer.u8(order).varint(bytes.length).bytes(bytes);
}

/** Fills `values`, whose length says how large the plane is. They hold the counts meanwhile, so nothing is allocated. */
export function readPlane(
  reader: ByteReader,
  values: Float64Array,
  quantum: number,
  side = Math.sqrt(values.length),
): Float64Array {
  const order = reader.u8();
  const bytes = reader.bytes(reader.varint());
  let at = 0;
  const nextBit = (): number => (bytes[at >> 3] >> (7 - (at++ & 7))) & 1;
  for (let node = 0; node < values.length; node++) {
    let bits = order;
    while (bits <= MAX_CODE_BITS && !nextBit()) bits++;
    if (bits > MAX_CODE_BITS) throw reader.damaged("a plane's code is too long");
    let code = 1;
    for (; bits > 0; bits--) code = 2 * code + nextBit();
    const residual = code - (1 << order);
    values[node] = (predict(values, node, side | 0) + ((residual >> 1) ^ -(residual & 1))) | 0;
  }
  if (Math.ceil(at / 8) !== bytes.length) throw reader.damaged("a plane has the wrong length");
  for (let node = 0; node < values.length; node++) values[node] *= quantum;
  return values;
}
