import type { OrbitSource, SatelliteState } from "../ephemeris.ts";
import type { Products } from "../products.ts";
import type { SatelliteId } from "../satellites.ts";
import { DAY_S, type GpsTime } from "../time.ts";
import { BroadcastOrbits, ephemerisState } from "./broadcast-orbits.ts";
import { PreciseOrbits } from "./precise-orbits.ts";

/** How far from its data an orbit still gives directions, so that yesterday's products carry through an outage. */
export const ORBIT_REACH_S = DAY_S;

/**
 * Orbits for directions, from whichever product covers: a valid ephemeris, else a precise orbit, else either one
 * carried on for up to `ORBIT_REACH_S`, with no clock. Health is that of the nearest ephemeris.
 */
export function orbitsOf(products: Pick<Products, "ephemerides" | "orbitSamples">): OrbitSource {
  const broadcast = new BroadcastOrbits(products.ephemerides);
  const precise = new PreciseOrbits(products.orbitSamples);
  return {
    satellites: [...new Set([...broadcast.satellites, ...precise.satellites])].sort(),
    stateAt(id: SatelliteId, time: GpsTime): SatelliteState | null {
      const valid = broadcast.stateAt(id, time);
      if (valid) return valid;
      const stale = broadcast.ephemerisNear(id, time, ORBIT_REACH_S);
      const healthy = stale?.healthy ?? true;
      const sampled = precise.stateAt(id, time);
      if (sampled) return { positionM: sampled.positionM, clockS: sampled.clockS, healthy };
      const positionM = stale ? ephemerisState(stale, time).positionM : precise.coastTo(id, time, ORBIT_REACH_S);
      return positionM && { positionM, clockS: null, healthy };
    },
  };
}
