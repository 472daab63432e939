import { EARTH_RADIUS_M, RAD_PER_DEG } from "../../gnss/constants.ts";
import type { Ecef } from "../../gnss/frames.ts";
import { DAY_S } from "../../gnss/time.ts";

/** How a random field correlates over the ground. */
export interface SpatialScale {
  /** The Matérn 5/2 length along magnetic parallels. */
  readonly lengthM: number;
  /** That length over the one across them. The trough and the equatorial crests are long and narrow. */
  readonly aspect: number;
}

/** Coordinates per place in an embedding. */
export const AXES = 4;
/** Past this squared distance the correlation is under 0.002. */
const NEGLIGIBLE_SQUARED = 20;

const POLE_LAT_RAD = 79.74 * RAD_PER_DEG;
const POLE_LON_RAD = -71.78 * RAD_PER_DEG;
/** The dipole that NTCM-G uses. */
const MAGNETIC_POLE: Ecef = {
  x: Math.cos(POLE_LAT_RAD) * Math.cos(POLE_LON_RAD),
  y: Math.cos(POLE_LAT_RAD) * Math.sin(POLE_LON_RAD),
  z: Math.sin(POLE_LAT_RAD),
};

export function magneticLatRad({ x, y, z }: Ecef): number {
  return Math.asin(Math.max(-1, Math.min(1, x * MAGNETIC_POLE.x + y * MAGNETIC_POLE.y + z * MAGNETIC_POLE.z)));
}

/**
 * Maps unit vectors to points whose plain distance is in correlation lengths: the three Earth-fixed axes, and magnetic
 * latitude as a fourth. Any correlation of such a distance is positive definite, however the places lie.
 * With `sunShiftS`, each place is first moved to where the Sun's local time was the same that long before.
 */
export function embed(places: readonly Ecef[], { lengthM, aspect }: SpatialScale, sunShiftS = 0): Float64Array {
  const scale = EARTH_RADIUS_M / lengthM;
  const magneticScale = scale * Math.sqrt(aspect * aspect - 1);
  const cos = Math.cos((2 * Math.PI * sunShiftS) / DAY_S);
  const sin = Math.sin((2 * Math.PI * sunShiftS) / DAY_S);
  const points = new Float64Array(AXES * places.length);
  for (const [i, place] of places.entries()) {
    points[AXES * i] = scale * (cos * place.x - sin * place.y);
    points[AXES * i + 1] = scale * (sin * place.x + cos * place.y);
    points[AXES * i + 2] = scale * place.z;
    points[AXES * i + 3] = magneticScale * magneticLatRad(place);
  }
  return points;
}

export function squaredDistance(a: Float64Array, i: number, b: Float64Array, j: number): number {
  const x = a[AXES * i] - b[AXES * j];
  const y = a[AXES * i + 1] - b[AXES * j + 1];
  const z = a[AXES * i + 2] - b[AXES * j + 2];
  const w = a[AXES * i + 3] - b[AXES * j + 3];
  return x * x + y * y + z * z + w * w;
}

/** Matérn 5/2: (1 + r + r²/3) e⁻ʳ, with r = √5 · distance. */
export function matern(squared: number): number {
  const r = Math.sqrt(5 * squared);
  return (1 + r + (r * r) / 3) * Math.exp(-r);
}

const TABLE_STEPS_PER_UNIT = 100;
const TABLE = Float64Array.from({ length: NEGLIGIBLE_SQUARED * TABLE_STEPS_PER_UNIT + 1 }, (_, i) =>
  matern(i / TABLE_STEPS_PER_UNIT),
);

/** `matern` from a table: good to 3e-5, and zero where negligible. Too coarse for a matrix that is to be inverted. */
export function quickMatern(squared: number): number {
  if (squared >= NEGLIGIBLE_SQUARED) return 0;
  const position = squared * TABLE_STEPS_PER_UNIT;
  const below = position | 0;
  return TABLE[below] + (position - below) * (TABLE[below + 1] - TABLE[below]);
}

/** The indices of the `points` whose correlation can matter to anything within `radius` of `centres[centre]`. */
export function pointsNear(points: Float64Array, centres: Float64Array, centre: number, radius: number): number[] {
  const reachSquared = (Math.sqrt(NEGLIGIBLE_SQUARED) + radius) ** 2;
  const near: number[] = [];
  for (let i = 0; i < points.length / AXES; i++)
    if (squaredDistance(centres, centre, points, i) < reachSquared) near.push(i);
  return near;
}
