import type { TimingMode, Weighting } from "../gnss/dop.ts";
import type { Direction, Site } from "../gnss/frames.ts";
import type { SatelliteId } from "../gnss/satellites.ts";
import { floorTime, type GpsTime, gpsNow } from "../gnss/time.ts";
import { COVERED_BEFORE_ISSUE_S, type Grid } from "./grid/grid.ts";
import type { Signal } from "./signals.ts";

/** A satellite to answer for: an id, a direction, or both. */
export interface QueriedSatellite {
  readonly id: SatelliteId | null;
  readonly direction: Direction | null;
  /** Null for the query's own. */
  readonly signal: Signal | null;
  /** False for one that the receiver tracks but leaves out of its solution. */
  readonly used?: boolean;
  /** The IODE or IODnav of the ephemeris that the receiver uses. Default: the one on air. */
  readonly issue?: number;
}

/** What a receiver may have corrected its ranges with already. */
export const APPLIED_MODELS = ["none", "klobuchar"] as const;
export type AppliedModel = (typeof APPLIED_MODELS)[number];

/** A request for corrections, checked and in the library's units. */
export interface CorrectionsQuery {
  readonly site: Site;
  readonly time: GpsTime;
  /** Without any, all in view. */
  readonly rays?: readonly QueriedSatellite[];
  /** The system letters that count as in view. By default, all. */
  readonly systems?: string;
  readonly signal?: Signal;
  readonly mode?: TimingMode;
  readonly maskDeg?: number;
  readonly weighting?: Weighting;
  /** `klobuchar` answers as a plain GPS receiver would. */
  readonly model?: "best" | "klobuchar";
  /** With `klobuchar`, the answer is what remains after the receiver's own model. */
  readonly applied?: AppliedModel;
  /** Also correct each satellite's orbit, clock and bias. */
  readonly ranges?: boolean;
  /** Also take the solid Earth tide out of the timing correction and the position shift. */
  readonly tides?: boolean;
  /** `timing` leaves the list of satellites empty. */
  readonly only?: "timing";
}

/** The least and the most that each number of a request may be, in degrees or metres. */
export const RANGES = {
  lat: [-90, 90],
  lon: [-180, 360],
  height: [-1000, 100_000],
  mask: [0, 90],
  azimuth: [-180, 360],
  elevation: [-90, 90],
  issue: [0, 1023],
} as const;

/** What a time left out means: this whole second, so that its queries share their work. */
export const thisSecond = (): GpsTime => floorTime(gpsNow(), 1);

/** The latest that a grid's observations may be, to serve `time` as of `asOf`. */
export const newestAllowed = (time: GpsTime, asOf: GpsTime = time): GpsTime => (asOf < time ? asOf : time);

/** A fix that is this much older than the range corrections still takes them. */
const RANGES_LEAD_S = 60;

/**
 * Whether a region's newest grid is the one for a query. If not, one from its history is. Range corrections from SSR
 * can be far newer than the image, so their epoch counts too where they are asked for.
 */
export function newestServes(grid: Grid, time: GpsTime, asOf?: GpsTime, ranges?: boolean): boolean {
  if (ranges && grid.ranges && grid.ranges.epoch > Math.min(time + RANGES_LEAD_S, asOf ?? Number.POSITIVE_INFINITY))
    return false;
  return grid.epoch <= newestAllowed(time, asOf) && time >= grid.issued - COVERED_BEFORE_ISSUE_S;
}
