// The Astronomical Almanac's low-precision series: the Sun to 0.01°, and the Moon to 0.3°, or 2 mm of tide.
import { RAD_PER_DEG } from "../constants.ts";
import type { Ecef } from "../frames.ts";
import { DAY_S, type GpsTime, gpsToUtc } from "../time.ts";

export interface SunAndMoon {
  /** Earth-fixed. */
  readonly sunM: Ecef;
  readonly moonM: Ecef;
  /** Greenwich mean sidereal time. */
  readonly siderealRad: number;
}

export const EQUATORIAL_RADIUS_M = 6_378_136.6;
const ASTRONOMICAL_UNIT_M = 149_597_870_700;
const J2000_UNIX_MS = Date.UTC(2000, 0, 1, 12);

/** Each term is an amplitude, a phase and a rate per century, in degrees. */
type Series = readonly (readonly [number, number, number])[];

// biome-ignore format: a table
const MOON = {
  longitude: [
    [6.29, 135, 477_198.87], [-1.27, 259.3, -413_335.36], [0.66, 235.7, 890_534.22],
    [0.21, 269.9, 954_397.74], [-0.19, 357.5, 35_999.05], [-0.11, 186.5, 966_404.03],
  ],
  latitude: [
    [5.13, 93.3, 483_202.02], [0.28, 228.2, 960_400.89], [-0.28, 318.3, 6003.15], [-0.17, 217.6, -407_332.21],
  ],
  // Cosine terms, as sines that lead by 90°.
  parallax: [
    [0.0518, 225, 477_198.87], [0.0095, 349.3, -413_335.36], [0.0078, 325.7, 890_534.22], [0.0028, 359.9, 954_397.74],
  ],
} satisfies Record<string, Series>;

const sinDeg = (degrees: number): number => Math.sin(degrees * RAD_PER_DEG);
const cosDeg = (degrees: number): number => Math.cos(degrees * RAD_PER_DEG);

/** UTC stands in for UT1, which is within a second of it. */
export function sunAndMoonAt(time: GpsTime): SunAndMoon {
  const days = (gpsToUtc(time) - J2000_UNIX_MS) / (1000 * DAY_S);
  const centuries = days / 36_525;
  const siderealDeg = (280.46061837 + 360.98564736629 * days) % 360;
  const obliquityDeg = 23.439291 - 0.0130042 * centuries;
  const earthFixed = (longitudeDeg: number, latitudeDeg: number, distanceM: number): Ecef => {
    const x = distanceM * cosDeg(latitudeDeg) * cosDeg(longitudeDeg);
    const inPlane = distanceM * cosDeg(latitudeDeg) * sinDeg(longitudeDeg);
    const normal = distanceM * sinDeg(latitudeDeg);
    const y = inPlane * cosDeg(obliquityDeg) - normal * sinDeg(obliquityDeg);
    return {
      x: x * cosDeg(siderealDeg) + y * sinDeg(siderealDeg),
      y: y * cosDeg(siderealDeg) - x * sinDeg(siderealDeg),
      z: inPlane * sinDeg(obliquityDeg) + normal * cosDeg(obliquityDeg),
    };
  };
  const sum = (series: Series): number =>
    series.reduce((total, [amplitude, phase, rate]) => total + amplitude * sinDeg(phase + rate * centuries), 0);
  const anomalyDeg = 357.528 + 0.9856003 * days;
  return {
    sunM: earthFixed(
      280.46 + 0.9856474 * days + 1.915 * sinDeg(anomalyDeg) + 0.02 * sinDeg(2 * anomalyDeg),
      0,
      ASTRONOMICAL_UNIT_M * (1.00014 - 0.01671 * cosDeg(anomalyDeg) - 0.00014 * cosDeg(2 * anomalyDeg)),
    ),
    moonM: earthFixed(
      218.32 + 481_267.881 * centuries + sum(MOON.longitude),
      sum(MOON.latitude),
      EQUATORIAL_RADIUS_M / sinDeg(0.9508 + sum(MOON.parallax)),
    ),
    siderealRad: siderealDeg * RAD_PER_DEG,
  };
}
