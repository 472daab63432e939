import type { Ecef } from "../../gnss/frames.ts";
import { invertCholesky } from "../algebra/cholesky.ts";
import { addScaled, type Matrix } from "../algebra/matrix.ts";
import type { Workspace } from "../algebra/workspace.ts";
import { AXES, embed, matern, type SpatialScale, squaredDistance } from "./correlation.ts";

/** Keeps the anchors' correlation matrix invertible when some lie close together. */
const NUGGET = 1e-6;

/**
 * A smooth random field of unit variance, in few numbers. With K = L Lᵀ the correlation among its anchors, the field
 * at x is k(x, anchors) L⁻ᵀ z, and the modes z are independent with unit variance (the Nyström approximation).
 */
export class Basis {
  readonly anchors: readonly Ecef[];
  readonly scale: SpatialScale;
  /** The anchors, embedded. */
  readonly points: Float64Array;
  private readonly workspace: Workspace;
  private readonly inverseFactor: Float64Array;

  constructor(anchors: readonly Ecef[], scale: SpatialScale, workspace: Workspace) {
    this.anchors = anchors;
    this.scale = scale;
    this.points = embed(anchors, scale);
    this.workspace = workspace;
    this.inverseFactor = workspace.scoped(() => {
      const correlation = this.correlationWith(this.points);
      for (let i = 0; i < anchors.length; i++) correlation.add(i, i, NUGGET);
      invertCholesky(correlation, workspace);
      return correlation.toArray();
    });
  }

  get size(): number {
    return this.anchors.length;
  }

  /** Adds to `target` the modes' loadings, from rows of correlations with the anchors. */
  addLoadings(target: Matrix, correlations: Matrix): Matrix {
    const { workspace, size } = this;
    return workspace.scoped(() =>
      workspace.addProduct(target, correlations, workspace.load(this.inverseFactor, size, size).transposed),
    );
  }

  /** The modes' values at some places, a row for each. It lies in the workspace. */
  modesAt(places: readonly Ecef[], sunShiftS = 0): Matrix {
    const modes = this.workspace.zeros(places.length, this.size);
    return this.workspace.scoped(() =>
      this.addLoadings(modes, this.correlationWith(embed(places, this.scale, sunShiftS))),
    );
  }

  /** The weights L⁻ᵀ z, with which the field is a weighted sum of correlations with the anchors. */
  anchorWeights(modes: Float64Array): Float64Array {
    const weights = new Float64Array(this.size);
    for (let i = 0; i < this.size; i++) addScaled(weights, modes[i], this.inverseFactor, i * this.size);
    return weights;
  }

  /**
   * The correlation of these modes with those of an earlier basis, the field having followed the Sun for `sunShiftS`.
   * It is the Kalman transition, for drift and for a change of anchors alike.
   */
  correlationWithModes(earlier: Basis, sunShiftS: number): Float64Array {
    const { workspace, size } = this;
    return workspace.scoped(() => {
      const atAnchors = earlier.modesAt(this.anchors, sunShiftS);
      return workspace.product(workspace.load(this.inverseFactor, size, size), atAnchors).toArray();
    });
  }

  private correlationWith(points: Float64Array): Matrix {
    const correlation = this.workspace.reserve(points.length / AXES, this.size);
    for (let i = 0; i < correlation.rows; i++) {
      const row = correlation.row(i);
      for (let j = 0; j < row.length; j++) row[j] = matern(squaredDistance(points, i, this.points, j));
    }
    return correlation;
  }
}

/**
 * Picks anchors by pivoted Cholesky: each is the place where most weighted variance is still unrepresented.
 * It stops once that variance is under `tolerance` everywhere, or `scratch`, with a row for each anchor, is full.
 */
export function chooseAnchors(
  places: readonly Ecef[],
  weights: ArrayLike<number>,
  scale: SpatialScale,
  scratch: Matrix,
  tolerance: number,
): Ecef[] {
  const points = embed(places, scale);
  const unrepresented = new Float64Array(places.length).fill(1);
  const columns: Float64Array[] = [];
  const anchors: Ecef[] = [];
  while (anchors.length < scratch.rows) {
    let pivot = 0;
    for (let i = 1; i < places.length; i++) {
      if (weights[i] * unrepresented[i] > weights[pivot] * unrepresented[pivot]) pivot = i;
    }
    if (!(weights[pivot] * unrepresented[pivot] > tolerance)) break;
    const column = scratch.row(anchors.length);
    for (let i = 0; i < column.length; i++) column[i] = matern(squaredDistance(points, i, points, pivot));
    for (const earlier of columns) addScaled(column, -earlier[pivot], earlier);
    const norm = Math.sqrt(unrepresented[pivot]);
    for (let i = 0; i < column.length; i++) {
      column[i] /= norm;
      unrepresented[i] -= column[i] ** 2;
    }
    columns.push(column);
    anchors.push(places[pivot]);
  }
  return anchors;
}
