import type { Ecef } from "../frames.ts";
import { dot, norm, plus, scaled, unit } from "../vectors.ts";
import { EQUATORIAL_RADIUS_M, type SunAndMoon } from "./sun-moon.ts";

const SUN_EARTH_MASSES = 332_946.0482;
const MOON_EARTH_MASSES = 0.0123000371;
const LOVE_H3 = 0.292;
const SHIDA_L3 = 0.015;
/** Love's number is smaller at the frequency of the K1 tide (IERS Conventions 2010, table 7.3a). */
const K1_CORRECTION_M = -0.012;

/**
 * How far the solid Earth tide moves a point from its ITRF position, to about 2 mm (IERS Conventions 2010, equations
 * 7.5 and 7.6). The permanent tide is included, as ITRF requires.
 */
export function solidTideM(positionM: Ecef, { sunM, moonM, siderealRad }: SunAndMoon): Ecef {
  const up = unit(positionM);
  const legendre = (3 * up.z * up.z - 1) / 2;
  const loveH2 = 0.6078 - 0.0006 * legendre;
  const shidaL2 = 0.0847 + 0.0002 * legendre;
  const raisedBy = (bodyM: Ecef, earthMasses: number): Ecef => {
    const toBody = unit(bodyM);
    const cosine = dot(toBody, up);
    const parallax = EQUATORIAL_RADIUS_M / norm(bodyM);
    const radial = loveH2 * (1.5 * cosine ** 2 - 0.5) + parallax * LOVE_H3 * (2.5 * cosine ** 3 - 1.5 * cosine);
    const transverse = 3 * shidaL2 * cosine + parallax * SHIDA_L3 * (7.5 * cosine ** 2 - 1.5);
    const shape = plus(scaled(up, radial - transverse * cosine), toBody, transverse);
    return scaled(shape, earthMasses * EQUATORIAL_RADIUS_M * parallax ** 3);
  };
  // sin 2φ · sin(θ + λ), from the components of the vertical.
  const diurnal = 2 * up.z * (up.x * Math.sin(siderealRad) + up.y * Math.cos(siderealRad));
  const bothM = plus(raisedBy(sunM, SUN_EARTH_MASSES), raisedBy(moonM, MOON_EARTH_MASSES));
  return plus(bothM, up, K1_CORRECTION_M * diurnal);
}
