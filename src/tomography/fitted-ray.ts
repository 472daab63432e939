import type { Ray } from "./network/rays.ts";

/** A ray that a step used, and what the image left of it. */
export interface FittedRay {
  readonly ray: Ray;
  /** Phase TEC minus the image's slant TEC after the update. It still holds the arc's offset. */
  readonly residualTecu: number;
  /** The filter's estimate of that offset, which it lets wander. */
  readonly offsetTecu: number;
  /** False for the first ray of an arc. */
  readonly continues: boolean;
  /** The variance that slips have added to the offset since the arc's last ray. */
  readonly doubtTecu2: number;
  /** The receiver's and the satellite's code bias together, as estimated. Null where the code is not used. */
  readonly codeBiasTecu: number | null;
  /** In the F layer. */
  readonly obliquity: number;
}
