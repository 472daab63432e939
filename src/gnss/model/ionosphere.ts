import type { Direction, Site } from "../frames.ts";
import type { GpsTime } from "../time.ts";

/** Electron content along a ray from a receiver to a GNSS satellite. */
export interface SlantTec {
  readonly tecu: number;
  /** One standard deviation. */
  readonly sigmaTecu: number;
  /** The model that answered: `tomography`, `ionex`, `ntcm`, `klobuchar` and so on. */
  readonly source: string;
}

/** The one interface of every ionosphere model. */
export interface IonosphereModel {
  readonly name: string;
  /** Null where the model does not cover that ray or time. The elevation is zero or more. */
  slant(site: Site, direction: Direction, time: GpsTime): SlantTec | null;
}
