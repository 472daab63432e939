import type { Place } from "../gnss/frames.ts";
import type { GpsTime } from "../gnss/time.ts";

export type StationState = "used" | "quarantined" | "thinned" | "outside" | "silent";

export interface StationReport {
  readonly station: string;
  readonly state: StationState;
  /** Why it is not used; null while it is. */
  readonly reason: string | null;
  /** Null until its position is known. */
  readonly place: Place | null;
  readonly lastObservation: GpsTime;
  readonly rays: number;
  /** Its rate of TEC index over the last five minutes; null unless it is used. Reports of earlier releases lack it. */
  readonly rotiTecuPerMin?: number | null;
}

/** How well the filter predicted rays before it saw them. */
export interface InnovationFigures {
  readonly rmsTecu: number;
  /** RMS of innovation over its predicted sigma, with none counted as over 25; 1 is ideal. */
  readonly rmsZ: number;
  readonly within2Sigma: number;
}

/** What one step of the filter did. */
export interface StepReport {
  readonly epoch: GpsTime;
  readonly rays: number;
  /** Arcs that ended in a cycle slip during the step. */
  readonly slips: number;
  /** This step alone; null if no arc continued into it. */
  readonly innovations: InnovationFigures | null;
  /** The same, averaged over about the last hour. */
  readonly recentInnovations: InnovationFigures | null;
  /** Rate-of-TEC index of the network. */
  readonly rotiTecuPerMin: number;
  readonly disturbed: boolean;
  /** The factor, 1 or more, by which the stations' own prediction errors have widened the sigmas. Absent as above. */
  readonly sigmaScale?: number;
  readonly stations: readonly StationReport[];
}
