import type { Matrix } from "./algebra/matrix.ts";

/** Room for the largest state's covariance (20 MB) and a step's scratch space. */
const HEAP_BYTES = 31 * 2 ** 20;
const PAGE_BYTES = 65_536;

/** The filter's memory, and the one operation that does nearly all of its arithmetic. */
export interface Kernels {
  readonly heap: Float64Array;
  /** c += scale · a · b. All three lie in `heap`; `c` is no transpose and overlaps neither factor. */
  addProduct(c: Matrix, a: Matrix, b: Matrix, scale: number): void;
}

interface KernelExports {
  readonly memory: WebAssembly.Memory;
  heapStart(): number;
  addProduct(...sizesScaleAndLayout: number[]): void;
}

/** The kernels that the builder runs, from the module that `assembly/kernels.ts` compiles to. */
export function simdKernels(module: WebAssembly.Module): Kernels {
  const wasm = new WebAssembly.Instance(module, {}).exports as unknown as KernelExports;
  const base = wasm.heapStart();
  wasm.memory.grow(Math.ceil((base + HEAP_BYTES - wasm.memory.buffer.byteLength) / PAGE_BYTES));
  const layout = (m: Matrix): number[] => [base + 8 * m.start, 8 * m.rowStride, 8 * m.columnStride];
  return {
    heap: new Float64Array(wasm.memory.buffer, base, HEAP_BYTES / 8),
    addProduct(c: Matrix, a: Matrix, b: Matrix, scale: number): void {
      const [target, targetRowBytes] = layout(c);
      wasm.addProduct(c.rows, c.columns, a.columns, scale, target, targetRowBytes, ...layout(a), ...layout(b));
    },
  };
}

/** The same arithmetic in plain TypeScript: the reference that the SIMD kernels are checked and timed against. */
export function plainKernels(): Kernels {
  const heap = new Float64Array(HEAP_BYTES / 8);
  return {
    heap,
    addProduct(c: Matrix, a: Matrix, b: Matrix, scale: number): void {
      // Gathering each column of b once makes the inner loop a dot product with a cached vector.
      const gathered = new Float64Array(a.columns);
      const step = a.columnStride;
      for (let column = 0; column < c.columns; column++) {
        for (let k = 0; k < gathered.length; k++) gathered[k] = b.get(k, column);
        for (let row = 0; row < c.rows; row++) {
          let sum = 0;
          for (let k = 0, at = a.index(row, 0); k < gathered.length; k++, at += step) sum += heap[at] * gathered[k];
          c.add(row, column, scale * sum);
        }
      }
    },
  };
}
