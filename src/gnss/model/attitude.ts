import type { Ecef, Site } from "../frames.ts";
import { cross, dot, minus, plus, scaled, unit } from "../vectors.ts";

/** A satellite's body axes under nominal yaw steering, as the IGS defines them: z at the Earth, x on the sunlit side. */
export function bodyAxes(satelliteM: Ecef, sunM: Ecef): { x: Ecef; y: Ecef; z: Ecef } {
  const z = unit(scaled(satelliteM, -1));
  const y = unit(cross(z, minus(sunM, satelliteM)));
  return { x: cross(y, z), y, z };
}

/**
 * Carrier-phase wind-up in cycles, for a receiver antenna that is level and points north (Wu et al. 1993). It adds to
 * the modelled phase. Whole cycles are chosen to continue from `previousCycles`.
 */
export function windUpCycles(satelliteM: Ecef, site: Site, sunM: Ecef, previousCycles = 0): number {
  const down = unit(minus(site.positionM, satelliteM));
  const dipole = (x: Ecef, y: Ecef, sign: number): Ecef => plus(plus(x, down, -dot(down, x)), cross(down, y), sign);
  const body = bodyAxes(satelliteM, sunM);
  const sending = dipole(body.x, body.y, -1);
  const receiving = dipole(site.north, scaled(site.east, -1), 1);
  const cycles = Math.atan2(dot(down, cross(sending, receiving)), dot(sending, receiving)) / (2 * Math.PI);
  return cycles + Math.round(previousCycles - cycles);
}
