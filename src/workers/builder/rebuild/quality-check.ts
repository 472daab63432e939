// The quality check before a grid is published. Its bounds lie well outside the worst storms on record: it is there to catch a broken filter.
import { GRID_FIELDS, type VoxelModel } from "../../../ionosphere/voxels/voxel-model.ts";
import type { StepReport } from "../../../tomography/report.ts";

/** The Halloween storm of 2003 reached about 250 TECU. */
const MAX_VERTICAL_TECU = 400;
/** A polar night has next to none, so a sound estimate may dip below zero by this and three sigma. */
const MIN_VERTICAL_TECU = -5;
/** RMS of innovation over its predicted sigma, which is 1 for a sound filter. */
const MAX_RMS_Z = 10;

export interface QualityFailure {
  readonly reason: string;
  /** More data cannot repair the filter, so it must start afresh. */
  readonly fatal: boolean;
}

function isAllFinite(value: unknown): boolean {
  if (typeof value === "number") return Number.isFinite(value);
  if (value instanceof Float32Array || value instanceof Float64Array) return value.every(Number.isFinite);
  return typeof value !== "object" || value === null || Object.values(value).every(isAllFinite);
}

/** The vertical TEC of a node that the stations see and that is out of bounds; null if there is none. */
function unphysicalTecu({ basis, frames: [{ fieldsTecu, sigmaTecu }], coverage }: VoxelModel): number | null {
  const nodes = sigmaTecu.length;
  const totals = basis.profiles.slice(0, GRID_FIELDS).map((shares) => shares.reduce((sum, share) => sum + share));
  for (let node = 0; node < nodes; node++) {
    if (coverage[node] < 0.5) continue;
    const tecu = totals.reduce((sum, total, field) => sum + total * fieldsTecu[field * nodes + node], 0);
    if (tecu > MAX_VERTICAL_TECU || tecu < MIN_VERTICAL_TECU - 3 * sigmaTecu[node]) return tecu;
  }
  return null;
}

/** Why a step's model must not be published; null if it may be. */
export function checkQuality(model: VoxelModel, report: StepReport): QualityFailure | null {
  if (!isAllFinite(model) || !isAllFinite(report.innovations)) return { reason: "it is not finite", fatal: true };
  const tecu = unphysicalTecu(model);
  if (tecu !== null) return { reason: `it is unphysical, with ${tecu.toFixed(0)} TECU overhead`, fatal: false };
  const rmsZ = report.innovations?.rmsZ ?? 0;
  return rmsZ > MAX_RMS_Z ? { reason: `it misses the data by ${rmsZ.toFixed(0)} sigma`, fatal: false } : null;
}
