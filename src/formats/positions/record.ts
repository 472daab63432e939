import { DEG_PER_RAD } from "../../gnss/constants.ts";
import type { Dop } from "../../gnss/dop.ts";
import { type Ecef, type Enu, ecefToGeodetic } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";

/** A solved position, as the writers take it. A `PppFix` is one. */
export interface PositionRecord {
  readonly time: GpsTime;
  readonly markerM: Ecef;
  readonly sigmaM: Enu;
  readonly velocityMS: Enu | null;
  readonly satellites: readonly { readonly id: SatelliteId }[];
  readonly dop: Dop;
  readonly alarm: boolean;
  readonly orbits: "broadcast" | "precise" | "corrected";
}

/** The root of the sum of the east and north variances. */
export const sigmaHorizontalM = ({ sigmaM }: Pick<PositionRecord, "sigmaM">): number =>
  Math.hypot(sigmaM.east, sigmaM.north);

/** Degrees on WGS 84, and metres above its ellipsoid. */
export function coordinatesOf(markerM: Ecef): { lat: number; lon: number; height: number } {
  const { latRad, lonRad, heightM } = ecefToGeodetic(markerM);
  return { lat: latRad * DEG_PER_RAD, lon: lonRad * DEG_PER_RAD, height: heightM };
}
