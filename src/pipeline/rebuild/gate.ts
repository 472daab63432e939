// The publishing gate. Its bounds lie well outside the worst storms on record: it is there to catch a broken filter.
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { VoxelIonosphere } from "../../grid/voxel-ionosphere.ts";
import type { VoxelModel } from "../../grid/voxel-model.ts";
import type { StepReport } from "../../tomography/report.ts";

/** The Halloween storm of 2003 reached about 250 TECU. */
const MAX_VERTICAL_TECU = 400;
/** RMS of innovation over its predicted sigma, which is 1 for a sound filter. */
const MAX_RMS_Z = 10;

export interface Verdict {
  readonly reason: string;
  /** More data cannot mend the filter, so it must start afresh. */
  readonly fatal: boolean;
}

function isAllFinite(value: unknown): boolean {
  if (typeof value === "number") return Number.isFinite(value);
  if (value instanceof Float32Array || value instanceof Float64Array) return value.every(Number.isFinite);
  return typeof value !== "object" || value === null || Object.values(value).every(isAllFinite);
}

/** Why a step's model must not be published; null if it may be. */
export function judge(model: VoxelModel, report: StepReport): Verdict | null {
  if (!isAllFinite(model) || !isAllFinite(report.innovations)) return { reason: "it is not finite", fatal: true };
  const ionosphere = new VoxelIonosphere(model);
  for (const { station, state, place } of report.stations) {
    if (state !== "used" || !place) continue;
    const above = ionosphere.verticalTec(place.latDeg * RAD_PER_DEG, place.lonDeg * RAD_PER_DEG, model.epoch);
    if (above && !(above.tecu >= -3 * above.sigmaTecu && above.tecu <= MAX_VERTICAL_TECU)) {
      return { reason: `it is unphysical, with ${above.tecu.toFixed(0)} TECU above ${station}`, fatal: false };
    }
  }
  const rmsZ = report.innovations?.rmsZ ?? 0;
  return rmsZ > MAX_RMS_Z ? { reason: `it misses the data by ${rmsZ.toFixed(0)} sigma`, fatal: false } : null;
}
