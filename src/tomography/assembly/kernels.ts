// AssemblyScript: the matrix product that does nearly all of the filter's arithmetic, in 128-bit SIMD.
// It follows Goto and van de Geijn's scheme: pack blocks of A and B to fit the caches, then work in 4 × 4 tiles.

const DEPTH: i32 = 256;
const ROWS: i32 = 64;
const COLUMNS: i32 = 256;
const PACKED_A: usize = memory.data(ROWS * DEPTH * 8, 16);
const PACKED_B: usize = memory.data(COLUMNS * DEPTH * 8, 16);
const EDGE_TILE: usize = memory.data(4 * 4 * 8, 16);

/** The first byte that the caller may use. */
export function heapStart(): usize {
  return (__heap_base + 63) & ~63;
}

/** Copies `count` lines of `depth` values into strips of four interleaved lines, padded with zeros. */
function pack(target: usize, source: usize, count: i32, depth: i32, lineBytes: usize, stepBytes: usize): void {
  for (let line = 0; line < count; line += 4) {
    let from = source + <usize>line * lineBytes;
    const left = count - line;
    const end = target + <usize>depth * 32;
    if (left >= 4 && lineBytes === 8) {
      for (; target < end; target += 32, from += stepBytes) {
        v128.store(target, v128.load(from));
        v128.store(target, v128.load(from, 16), 16);
      }
    } else {
      for (; target < end; target += 32, from += stepBytes) {
        store<f64>(target, load<f64>(from));
        store<f64>(target, left > 1 ? load<f64>(from + lineBytes) : 0, 8);
        store<f64>(target, left > 2 ? load<f64>(from + 2 * lineBytes) : 0, 16);
        store<f64>(target, left > 3 ? load<f64>(from + 3 * lineBytes) : 0, 24);
      }
    }
  }
}

function addRow(c: usize, left: v128, right: v128, scale: v128): void {
  v128.store(c, f64x2.add(v128.load(c), f64x2.mul(left, scale)));
  v128.store(c, f64x2.add(v128.load(c, 16), f64x2.mul(right, scale)), 16);
}

/** Adds the product of one strip of A and one of B to a 4 × 4 tile. Eight sums stay in registers throughout. */
function addTile(c: usize, rowBytes: usize, a: usize, b: usize, depth: i32, scale: f64): void {
  let c00 = f64x2.splat(0);
  let c01 = c00;
  let c10 = c00;
  let c11 = c00;
  let c20 = c00;
  let c21 = c00;
  let c30 = c00;
  let c31 = c00;
  const end = a + <usize>depth * 32;
  do {
    const b0 = v128.load(b);
    const b1 = v128.load(b, 16);
    const a0 = v128.load64_splat(a);
    c00 = f64x2.add(c00, f64x2.mul(a0, b0));
    c01 = f64x2.add(c01, f64x2.mul(a0, b1));
    const a1 = v128.load64_splat(a, 8);
    c10 = f64x2.add(c10, f64x2.mul(a1, b0));
    c11 = f64x2.add(c11, f64x2.mul(a1, b1));
    const a2 = v128.load64_splat(a, 16);
    c20 = f64x2.add(c20, f64x2.mul(a2, b0));
    c21 = f64x2.add(c21, f64x2.mul(a2, b1));
    const a3 = v128.load64_splat(a, 24);
    c30 = f64x2.add(c30, f64x2.mul(a3, b0));
    c31 = f64x2.add(c31, f64x2.mul(a3, b1));
    a += 32;
    b += 32;
  } while (a < end);
  const factor = f64x2.splat(scale);
  addRow(c, c00, c01, factor);
  addRow(c + rowBytes, c10, c11, factor);
  addRow(c + 2 * rowBytes, c20, c21, factor);
  addRow(c + 3 * rowBytes, c30, c31, factor);
}

function addPackedBlock(c: usize, rowBytes: usize, rows: i32, columns: i32, depth: i32, scale: f64): void {
  for (let i = 0; i < rows; i += 4) {
    const a = PACKED_A + <usize>(i * depth * 8);
    for (let j = 0; j < columns; j += 4) {
      const b = PACKED_B + <usize>(j * depth * 8);
      const tile = c + <usize>i * rowBytes + <usize>j * 8;
      if (i + 4 <= rows && j + 4 <= columns) {
        addTile(tile, rowBytes, a, b, depth, scale);
        continue;
      }
      memory.fill(EDGE_TILE, 0, 128);
      addTile(EDGE_TILE, 32, a, b, depth, scale);
      for (let row = 0; row < min(4, rows - i); row++) {
        for (let column = 0; column < min(4, columns - j); column++) {
          const cell = tile + <usize>row * rowBytes + <usize>column * 8;
          store<f64>(cell, load<f64>(cell) + load<f64>(EDGE_TILE + <usize>(row * 32 + column * 8)));
        }
      }
    }
  }
}

/** C += scale · A · B, where C is rows × columns. Addresses and strides are in bytes. */
export function addProduct(
  rows: i32,
  columns: i32,
  depth: i32,
  scale: f64,
  c: usize,
  cRow: usize,
  a: usize,
  aRow: usize,
  aColumn: usize,
  b: usize,
  bRow: usize,
  bColumn: usize,
): void {
  for (let k = 0; k < depth; k += DEPTH) {
    const blockDepth = min(DEPTH, depth - k);
    for (let j = 0; j < columns; j += COLUMNS) {
      const blockColumns = min(COLUMNS, columns - j);
      pack(PACKED_B, b + <usize>k * bRow + <usize>j * bColumn, blockColumns, blockDepth, bColumn, bRow);
      for (let i = 0; i < rows; i += ROWS) {
        const blockRows = min(ROWS, rows - i);
        pack(PACKED_A, a + <usize>i * aRow + <usize>k * aColumn, blockRows, blockDepth, aRow, aColumn);
        addPackedBlock(c + <usize>i * cRow + <usize>j * 8, cRow, blockRows, blockColumns, blockDepth, scale);
      }
    }
  }
}
