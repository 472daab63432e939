import { SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import { ephemerisRanging } from "../../gnss/model/broadcast-ranging.ts";
import { BroadcastOrbits } from "../../gnss/orbits/broadcast-orbits.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { type Emission, emissionOf, type Pseudorange } from "../ranging/rays.ts";

/**
 * One epoch's L1 and E1 pseudoranges, corrected for the satellites' broadcast clocks and group delays, as a plain
 * receiver does it. Satellites with no valid, healthy ephemeris are left out.
 */
export function broadcastEmissions(
  ranges: readonly Pseudorange[],
  ephemerides: readonly KeplerEphemeris[],
  time: GpsTime,
): Emission[] {
  const orbits = new BroadcastOrbits(ephemerides);
  return ranges.flatMap((range) => {
    const ephemeris = orbits.ephemerisAt(range.id, time);
    if (ephemeris?.kind !== "kepler") return [];
    const rangeM = range.rangeM - ephemeris.groupDelayS * SPEED_OF_LIGHT_M_S;
    return emissionOf({ ...range, rangeM }, time, ephemerisRanging(ephemeris)) ?? [];
  });
}
