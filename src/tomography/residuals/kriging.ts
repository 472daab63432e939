import { EARTH_RADIUS_M } from "../../gnss/constants.ts";
import { distanceM, type Ecef } from "../../gnss/frames.ts";
import { eliminateRow } from "../algebra/cholesky.ts";
import { Matrix } from "../algebra/matrix.ts";

/** Interpolates between places, given as unit vectors, a field whose correlation is exp(−distance / length). */
export class Kriging {
  private readonly places: readonly Ecef[];
  private readonly lengthM: number;
  /** The Cholesky factor of the places' covariance. */
  private readonly factor: Matrix;

  /** `nugget` is the variance of each value's own error, over the field's. It must be positive: places may coincide. */
  constructor(places: readonly Ecef[], lengthM: number, nugget: number) {
    const size = places.length;
    this.places = places;
    this.lengthM = lengthM;
    this.factor = new Matrix(new Float64Array(size * size), 0, size, size, size);
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < i; j++) this.factor.set(i, j, this.correlation(places[i], places[j]));
      this.factor.set(i, i, 1 + nugget);
      this.factor.set(i, i, Math.sqrt(eliminateRow(this.factor, i)));
    }
  }

  /** One for each place. The field anywhere is their sum, each times its place's correlation with there. */
  weightsFor(values: readonly number[]): Float64Array {
    const { factor } = this;
    const weights = Float64Array.from(values);
    for (let i = 0; i < weights.length; i++) {
      for (let j = 0; j < i; j++) weights[i] -= factor.get(i, j) * weights[j];
      weights[i] /= factor.get(i, i);
    }
    for (let i = weights.length - 1; i >= 0; i--) {
      weights[i] /= factor.get(i, i);
      for (let j = 0; j < i; j++) weights[j] -= factor.get(i, j) * weights[i];
    }
    return weights;
  }

  valueAt(place: Ecef, weights: Float64Array): number {
    return this.places.reduce((sum, other, i) => sum + weights[i] * this.correlation(place, other), 0);
  }

  private correlation(a: Ecef, b: Ecef): number {
    return Math.exp((-EARTH_RADIUS_M * distanceM(a, b)) / this.lengthM);
  }
}
