import type { GpsTime } from "../../gnss/time.ts";
import type { Residuals, VoxelModel } from "../../grid/voxel-model.ts";
import type { Sighting } from "./sighting.ts";

/** What a checkpoint keeps of the layer. */
export interface ResidualRecord {
  time: GpsTime | null;
}

/** The filter's side of the residuals for each satellite. The estimator is still to come. */
export class ResidualLayer {
  readonly record: ResidualRecord;

  constructor(record: ResidualRecord = { time: null }) {
    this.record = record;
  }

  update(now: GpsTime, _sightings: readonly Sighting[]): void {
    this.record.time = now;
  }

  field(_voxels: VoxelModel): Residuals | undefined {
    return undefined;
  }
}
