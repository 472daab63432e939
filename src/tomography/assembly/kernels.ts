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

/** Adds a 2 × 2 block, given as its diagonal and as its lower left and upper right values. */
function addSquare(c: usize, rowBytes: usize, diagonal: v128, crossed: v128, scale: v128): void {
  const upper = f64x2.shuffle(diagonal, crossed, 0, 3);
  const lower = f64x2.shuffle(crossed, diagonal, 0, 3);
  v128.store(c, f64x2.add(v128.load(c), f64x2.mul(upper, scale)));
  v128.store(c + rowBytes, f64x2.add(v128.load(c + rowBytes), f64x2.mul(lower, scale)));
}

/**
 * Adds the product of one strip of A and one of B to a 4 × 4 tile. Eight sums stay in registers throughout.
 * Each pair of A is used as it lies and swapped, which takes fewer loads than spreading each value over a register.
 */
function addTile(c: usize, rowBytes: usize, a: usize, b: usize, depth: i32, scale: f64): void {
  let diagonal00 = f64x2.splat(0);
  let diagonal01 = diagonal00;
  let diagonal10 = diagonal00;
  let diagonal11 = diagonal00;
  let crossed00 = diagonal00;
  let crossed01 = diagonal00;
  let crossed10 = diagonal00;
  let crossed11 = diagonal00;
  const end = a + <usize>depth * 32;
  do {
    const b0 = v128.load(b);
    const b1 = v128.load(b, 16);
    const a0 = v128.load(a);
    const a1 = v128.load(a, 16);
    diagonal00 = f64x2.add(diagonal00, f64x2.mul(a0, b0));
    diagonal01 = f64x2.add(diagonal01, f64x2.mul(a0, b1));
    diagonal10 = f64x2.add(diagonal10, f64x2.mul(a1, b0));
    diagonal11 = f64x2.add(diagonal11, f64x2.mul(a1, b1));
    const swapped0 = f64x2.shuffle(a0, a0, 1, 0);
    const swapped1 = f64x2.shuffle(a1, a1, 1, 0);
    crossed00 = f64x2.add(crossed00, f64x2.mul(swapped0, b0));
    crossed01 = f64x2.add(crossed01, f64x2.mul(swapped0, b1));
    crossed10 = f64x2.add(crossed10, f64x2.mul(swapped1, b0));
    crossed11 = f64x2.add(crossed11, f64x2.mul(swapped1, b1));
    a += 32;
    b += 32;
  } while (a < end);
  const factor = f64x2.splat(scale);
  addSquare(c, rowBytes, diagonal00, crossed00, factor);
  addSquare(c + 16, rowBytes, diagonal01, crossed01, factor);
  addSquare(c + 2 * rowBytes, rowBytes, diagonal10, crossed10, factor);
  addSquare(c + 2 * rowBytes + 16, rowBytes, diagonal11, crossed11, factor);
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
