import type { Grid } from "../../corrections/grid/grid.ts";
import { SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import type { Site } from "../../gnss/frames.ts";
import { rangingState } from "../../gnss/model/broadcast-ranging.ts";
import { BroadcastOrbits } from "../../gnss/orbits/broadcast-orbits.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { gridSatellites } from "../ranging/corrected-source.ts";
import { type Emission, emissionsOf, type Pseudorange } from "../ranging/rays.ts";

const CIVIL_CODES = { first: "C1C", second: null, secondShare: 0 };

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
    return emissionsOf([{ ...range, codes: CIVIL_CODES }], time, {
      kind: "broadcast",
      stateAt: (_, at) => rangingState(ephemeris, at),
      biasOf: () => ({ biasM: ephemeris.groupDelayS * SPEED_OF_LIGHT_M_S, sigmaM: 0 }),
    });
  });
}

/** The same with a grid's range corrections, for a receiver near `site`. */
export function correctedEmissions(ranges: readonly Pseudorange[], grid: Grid, site: Site, time: GpsTime): Emission[] {
  const coded = ranges.filter(({ id }) => "GE".includes(id[0])).map((range) => ({ ...range, codes: CIVIL_CODES }));
  return emissionsOf(coded, time, gridSatellites(grid), "", site);
}
