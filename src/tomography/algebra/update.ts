import { eliminateRow, invertLower } from "./cholesky.ts";
import { addScaled, dot, type Matrix } from "./matrix.ts";
import type { KalmanState } from "./state.ts";

/** Measurements go in by blocks, which gives the same result as all at once without their joint covariance. */
const BLOCK = 64;

/** value = (its row of the design matrix) · fields + Σ sign · offset + noise. */
export interface Measurement {
  readonly value: number;
  readonly variance: number;
  readonly offsets: readonly (readonly [name: string, sign: 1 | -1])[];
  /** The offset that absorbs an outlier, as a lasting jump. Without one, an outlier counts as noise. */
  readonly jumpOffset?: string;
}

/** What a measurement added to all before it. */
export interface Innovation {
  readonly value: number;
  /** As predicted, before any allowance for an outlier. */
  readonly variance: number;
}

/** Past this many sigmas, a measurement gets the extra variance that brings it back to this many. */
export interface OutlierRule {
  readonly noiseSigmas: number;
  /** Past this many, the extra variance goes to the measurement's `jumpOffset`. */
  readonly jumpSigmas: number;
}

/** The measurement update. `design` has a row for each measurement, or is null if they involve offsets alone. */
export function update(
  state: KalmanState,
  measurements: readonly Measurement[],
  design: Matrix | null,
  rule: OutlierRule,
): Innovation[] {
  const innovations: Innovation[] = [];
  for (let first = 0; first < measurements.length; first += BLOCK) {
    const block = measurements.slice(first, first + BLOCK);
    const rows = design?.rowRange(first, block.length) ?? null;
    innovations.push(...state.workspace.scoped(() => updateBlock(state, block, rows, rule)));
  }
  return innovations;
}

/** With S = H P Hᵀ + R = L Lᵀ and W = L⁻¹ H P: x += Wᵀ L⁻¹ ν and P −= Wᵀ W. */
function updateBlock(state: KalmanState, block: Measurement[], design: Matrix | null, rule: OutlierRule): Innovation[] {
  const { workspace, fieldMean, offsetMean } = state;
  const fields = fieldMean.length;
  const projected = projectCovariance(state, block, design);
  const factor = innovationCovariance(state, block, design, projected);
  const whitened = new Float64Array(block.length);

  const innovations = block.map((measurement, i): Innovation => {
    const variance = eliminateRow(factor, i);
    let value = measurement.value - (design ? dot(design.row(i), fieldMean) : 0);
    for (const [name, sign] of measurement.offsets) value -= sign * state.meanOf(name);
    value -= dot(whitened.subarray(0, i), factor.row(i));
    const excess = Math.max(0, (value / rule.noiseSigmas) ** 2 - variance);
    if (measurement.jumpOffset && value * value > rule.jumpSigmas ** 2 * variance) {
      state.addVariance(measurement.jumpOffset, excess);
      projected.add(i, fields + state.slotOf(measurement.jumpOffset), excess);
    }
    factor.set(i, i, Math.sqrt(variance + excess));
    whitened[i] = value / factor.get(i, i);
    return { value, variance };
  });

  invertLower(factor);
  const gain = workspace.product(factor, projected);
  const fieldGain = gain.columnRange(0, fields);
  const offsetGain = gain.columnRange(fields, gain.columns - fields);
  for (let i = 0; i < block.length; i++) {
    addScaled(fieldMean, whitened[i], fieldGain.row(i));
    addScaled(offsetMean.subarray(0, offsetGain.columns), whitened[i], offsetGain.row(i));
  }
  state.fieldCovariance.subtractGram(fieldGain);
  state.offsetCovariance.subtractGram(offsetGain);
  workspace.addProduct(state.crossCovariance, offsetGain.transposed, fieldGain, -1);
  return innovations;
}

/** H P, with the fields' columns first. */
function projectCovariance(state: KalmanState, block: Measurement[], design: Matrix | null): Matrix {
  const cross = state.crossCovariance;
  const projected = state.workspace.zeros(block.length, cross.columns + cross.rows);
  const ontoFields = projected.columnRange(0, cross.columns);
  const ontoOffsets = projected.columnRange(cross.columns, cross.rows);
  if (design) {
    state.fieldCovariance.addLeftProduct(ontoFields, design);
    state.workspace.addProduct(ontoOffsets, design, cross.transposed);
  }
  for (const [i, { offsets }] of block.entries()) {
    for (const [name, sign] of offsets) {
      addScaled(ontoFields.row(i), sign, cross.row(state.slotOf(name)));
      state.offsetCovariance.addRowTo(ontoOffsets.row(i), state.slotOf(name), sign);
    }
  }
  return projected;
}

/** H P Hᵀ + R. */
function innovationCovariance(
  state: KalmanState,
  block: Measurement[],
  design: Matrix | null,
  projected: Matrix,
): Matrix {
  const fields = state.fieldMean.length;
  const covariance = state.workspace.zeros(block.length, block.length);
  if (design) state.workspace.addProduct(covariance, design, projected.columnRange(0, fields).transposed);
  for (const [i, { offsets, variance }] of block.entries()) {
    for (const [name, sign] of offsets) {
      const column = fields + state.slotOf(name);
      for (let j = 0; j <= i; j++) covariance.add(i, j, sign * projected.get(j, column));
    }
    covariance.add(i, i, variance);
  }
  return covariance;
}
