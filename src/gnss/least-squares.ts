/** A pivot this small beside its diagonal element means that the rows do not determine the unknown. */
const SINGULAR_PIVOT = 1e-10;

/**
 * (Hᵀ W H)⁻¹, row-major, for a design matrix H of a few columns and a diagonal W (all ones by default).
 * Null where the rows do not determine every unknown.
 */
export function normalInverse(rows: readonly (readonly number[])[], weights?: ArrayLike<number>): number[] | null {
  const size = rows[0]?.length ?? 0;
  if (size === 0 || rows.length < size) return null;
  const matrix: number[] = new Array(size * size).fill(0);
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    const weight = weights ? weights[index] : 1;
    for (let i = 0; i < size; i++) for (let j = 0; j <= i; j++) matrix[i * size + j] += weight * row[i] * row[j];
  }
  for (let i = 0; i < size; i++) for (let j = 0; j < i; j++) matrix[j * size + i] = matrix[i * size + j];
  const diagonal = rows[0].map((_, i) => matrix[i * size + i]);
  // Gauss-Jordan in place; a positive definite matrix needs no pivoting.
  for (let k = 0; k < size; k++) {
    const pivot = matrix[k * size + k];
    if (!(pivot > SINGULAR_PIVOT * diagonal[k])) return null;
    matrix[k * size + k] = 1;
    for (let j = 0; j < size; j++) matrix[k * size + j] /= pivot;
    for (let i = 0; i < size; i++) {
      if (i === k) continue;
      const factor = matrix[i * size + k];
      matrix[i * size + k] = 0;
      for (let j = 0; j < size; j++) matrix[i * size + j] -= factor * matrix[k * size + j];
    }
  }
  return matrix;
}

/** Row `unknown` of `inverse` times `row`. Times the row's weight, it is how much that measurement moves the unknown. */
export function influence(inverse: readonly number[], unknown: number, row: readonly number[]): number {
  let sum = 0;
  for (let j = 0; j < row.length; j++) sum += inverse[unknown * row.length + j] * row[j];
  return sum;
}

export interface LinearFit {
  readonly unknowns: number[];
  /** Row-major. It is the covariance of the unknowns when the weights are inverse variances. */
  readonly inverse: number[];
}

/** Weighted least squares for `values ≈ rows · unknowns`. Null where the rows do not determine every unknown. */
export function fitLinear(
  rows: readonly (readonly number[])[],
  values: ArrayLike<number>,
  weights?: ArrayLike<number>,
): LinearFit | null {
  const inverse = normalInverse(rows, weights);
  if (!inverse) return null;
  const projected = rows[0].map(() => 0);
  for (let index = 0; index < rows.length; index++) {
    const weighted = values[index] * (weights ? weights[index] : 1);
    for (let j = 0; j < projected.length; j++) projected[j] += rows[index][j] * weighted;
  }
  return { unknowns: projected.map((_, unknown) => influence(inverse, unknown, projected)), inverse };
}
