import { DEG_PER_RAD } from "./constants.ts";

/** Earth-centred, Earth-fixed coordinates on WGS 84, in metres. */
export interface Ecef {
  readonly x: number;
  readonly y: number;
  readonly z: number;
}

/** A place on the WGS 84 ellipsoid. */
export interface Geodetic {
  readonly latRad: number;
  readonly lonRad: number;
  readonly heightM: number;
}

/** A point on the map, as people give it. */
export interface Place {
  readonly latDeg: number;
  readonly lonDeg: number;
}

/** A line of sight. Azimuth runs clockwise from north, 0 to 2π. */
export interface Direction {
  readonly azimuthRad: number;
  readonly elevationRad: number;
}

/** A vector in a place's east, north and up axes. */
export interface Enu {
  readonly east: number;
  readonly north: number;
  readonly up: number;
}

const SEMI_MAJOR_AXIS_M = 6_378_137;
const FLATTENING = 1 / 298.257223563;
const ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING);

export function distanceM(a: Ecef, b: Ecef): number {
  return Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2 + (a.z - b.z) ** 2);
}

export function geodeticToEcef({ latRad, lonRad, heightM }: Geodetic): Ecef {
  const sinLat = Math.sin(latRad);
  const normalM = SEMI_MAJOR_AXIS_M / Math.sqrt(1 - ECCENTRICITY_SQUARED * sinLat * sinLat);
  const axisDistanceM = (normalM + heightM) * Math.cos(latRad);
  return {
    x: axisDistanceM * Math.cos(lonRad),
    y: axisDistanceM * Math.sin(lonRad),
    z: (normalM * (1 - ECCENTRICITY_SQUARED) + heightM) * sinLat,
  };
}

export function placeOf(positionM: Ecef): Place {
  const { latRad, lonRad } = ecefToGeodetic(positionM);
  return { latDeg: latRad * DEG_PER_RAD, lonDeg: lonRad * DEG_PER_RAD };
}

/** Fixed-point iteration on the latitude; each pass gains a factor of about 150, and it holds at the poles. */
export function ecefToGeodetic({ x, y, z }: Ecef): Geodetic {
  const axisDistanceM = Math.hypot(x, y);
  let latRad = Math.atan2(z, axisDistanceM * (1 - ECCENTRICITY_SQUARED));
  let normalM = SEMI_MAJOR_AXIS_M;
  for (let pass = 0; pass < 5; pass++) {
    const sinLat = Math.sin(latRad);
    normalM = SEMI_MAJOR_AXIS_M / Math.sqrt(1 - ECCENTRICITY_SQUARED * sinLat * sinLat);
    latRad = Math.atan2(z + ECCENTRICITY_SQUARED * normalM * sinLat, axisDistanceM);
  }
  const heightM = axisDistanceM * Math.cos(latRad) + z * Math.sin(latRad) - SEMI_MAJOR_AXIS_M ** 2 / normalM;
  return { latRad, lonRad: Math.atan2(y, x), heightM };
}

/** A place with its local axes worked out once, for looking at many satellites. */
export class Site implements Geodetic {
  readonly latRad: number;
  readonly lonRad: number;
  readonly heightM: number;
  readonly positionM: Ecef;
  /** Unit vectors of the local axes. */
  readonly east: Ecef;
  readonly north: Ecef;
  readonly up: Ecef;

  constructor(place: Geodetic) {
    this.latRad = place.latRad;
    this.lonRad = place.lonRad;
    this.heightM = place.heightM;
    this.positionM = geodeticToEcef(place);
    const sinLat = Math.sin(place.latRad);
    const cosLat = Math.cos(place.latRad);
    const sinLon = Math.sin(place.lonRad);
    const cosLon = Math.cos(place.lonRad);
    this.east = { x: -sinLon, y: cosLon, z: 0 };
    this.north = { x: -sinLat * cosLon, y: -sinLat * sinLon, z: cosLat };
    this.up = { x: cosLat * cosLon, y: cosLat * sinLon, z: sinLat };
  }

  static fromEcef(positionM: Ecef): Site {
    return new Site(ecefToGeodetic(positionM));
  }

  /** The vector from here to `targetM`, in metres. */
  offsetTo(targetM: Ecef): Enu {
    const x = targetM.x - this.positionM.x;
    const y = targetM.y - this.positionM.y;
    const z = targetM.z - this.positionM.z;
    return {
      east: x * this.east.x + y * this.east.y,
      north: x * this.north.x + y * this.north.y + z * this.north.z,
      up: x * this.up.x + y * this.up.y + z * this.up.z,
    };
  }

  /** The point at `offsetM` from here. */
  pointAt({ east, north, up }: Enu): Ecef {
    return {
      x: this.positionM.x + east * this.east.x + north * this.north.x + up * this.up.x,
      y: this.positionM.y + east * this.east.y + north * this.north.y + up * this.up.y,
      z: this.positionM.z + north * this.north.z + up * this.up.z,
    };
  }

  directionTo(targetM: Ecef): Direction {
    const { east, north, up } = this.offsetTo(targetM);
    const azimuthRad = Math.atan2(east, north);
    return {
      azimuthRad: azimuthRad < 0 ? azimuthRad + 2 * Math.PI : azimuthRad,
      elevationRad: Math.atan2(up, Math.sqrt(east * east + north * north)),
    };
  }
}
