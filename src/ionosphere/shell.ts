import { EARTH_RADIUS_M } from "../gnss/constants.ts";
import type { Direction, Site } from "../gnss/frames.ts";

/** Where a ray crosses a spherical shell. The longitude lies within π of the site's, and is not wrapped. */
export interface PiercePoint {
  readonly latRad: number;
  readonly lonRad: number;
}

/** Takes the site to lie on the sphere, as the thin-shell models do. Holds for rays that pass over a pole. */
export function piercePoint(site: Site, { azimuthRad, elevationRad }: Direction, shellHeightM: number): PiercePoint {
  const zenithRad = Math.asin((EARTH_RADIUS_M * Math.cos(elevationRad)) / (EARTH_RADIUS_M + shellHeightM));
  const centralRad = Math.PI / 2 - elevationRad - zenithRad;
  const up = Math.cos(centralRad);
  const across = Math.sin(centralRad);
  const north = across * Math.cos(azimuthRad);
  const sinLat = site.up.z;
  const cosLat = site.north.z;
  return {
    latRad: Math.asin(Math.max(-1, Math.min(1, sinLat * up + cosLat * north))),
    lonRad: site.lonRad + Math.atan2(across * Math.sin(azimuthRad), cosLat * up - sinLat * north),
  };
}

/** Slant over vertical TEC. A `zenithFactor` under 1 gives the modified mapping, which mimics a thick layer. */
export function shellMapping(elevationRad: number, shellHeightM: number, zenithFactor = 1): number {
  const sinZenith =
    (EARTH_RADIUS_M * Math.sin(zenithFactor * (Math.PI / 2 - elevationRad))) / (EARTH_RADIUS_M + shellHeightM);
  return 1 / Math.sqrt(1 - sinZenith * sinZenith);
}
