import type { Direction, Site } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";

/** One ray of a step, as the filter's measurement update left it. */
export interface PostFit {
  readonly station: string;
  readonly site: Site;
  readonly id: SatelliteId;
  readonly direction: Direction;
  /** The start of its phase arc. */
  readonly since: GpsTime;
  /** Phase TEC minus the image's slant TEC: the residual plus the arc's offset. */
  readonly misfitTecu: number;
  /** The variance that slips have added to the offset since the last step. */
  readonly slipVarianceTecu2: number;
}
