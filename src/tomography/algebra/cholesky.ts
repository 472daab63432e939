import type { Matrix } from "./matrix.ts";
import type { Workspace } from "./workspace.ts";

const SCALAR_SIZE = 24;

/** Finishes row `i` of a Cholesky factor up to its diagonal, and returns the variance left for that diagonal. */
export function eliminateRow(matrix: Matrix, i: number): number {
  const { heap } = matrix;
  const row = matrix.index(i, 0);
  let remainder = heap[row + i];
  for (let j = 0; j < i; j++) {
    const above = matrix.index(j, 0);
    let sum = heap[row + j];
    for (let k = 0; k < j; k++) sum -= heap[row + k] * heap[above + k];
    heap[row + j] = sum / heap[above + j];
    remainder -= heap[row + j] ** 2;
  }
  return remainder;
}

/** Inverts the lower triangle in place and clears the upper one. */
export function invertLower(matrix: Matrix): void {
  const { heap, rows, rowStride } = matrix;
  for (let i = 0; i < rows; i++) {
    const row = matrix.index(i, 0);
    const reciprocal = 1 / heap[row + i];
    for (let j = 0; j < i; j++) {
      let sum = 0;
      for (let k = j, at = matrix.index(j, j); k < i; k++, at += rowStride) sum += heap[row + k] * heap[at];
      heap[row + j] = -sum * reciprocal;
    }
    heap[row + i] = reciprocal;
    heap.fill(0, row + i + 1, row + rows);
  }
}

/** Replaces a positive definite K = L Lᵀ by L⁻¹, halving it recursively so that the kernels do the work. */
export function invertCholesky(matrix: Matrix, workspace: Workspace): void {
  if (matrix.rows <= SCALAR_SIZE) {
    for (let i = 0; i < matrix.rows; i++) matrix.set(i, i, Math.sqrt(eliminateRow(matrix, i)));
    invertLower(matrix);
    return;
  }
  const half = matrix.rows >> 1;
  const rest = matrix.rows - half;
  const first = matrix.block(0, 0, half, half);
  const corner = matrix.block(half, 0, rest, half);
  const second = matrix.block(half, half, rest, rest);
  invertCholesky(first, workspace);
  workspace.scoped(() => {
    const factor = workspace.product(corner, first.transposed);
    workspace.addProduct(second, factor, factor.transposed, -1);
    invertCholesky(second, workspace);
    workspace.addProduct(corner.clear(), second, workspace.product(factor, first), -1);
  });
  matrix.block(0, half, half, rest).clear();
}
