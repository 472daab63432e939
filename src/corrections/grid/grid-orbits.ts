import type { KeplerEphemeris, OrbitSource, SatelliteState } from "../../gnss/ephemeris.ts";
import { keplerState } from "../../gnss/orbits/kepler.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { DAY_S, type GpsTime } from "../../gnss/time.ts";
import { type CoarseOrbit, coarsePositionM } from "./coarse-orbit.ts";
import type { Grid } from "./grid.ts";

/** This far from a grid's issue, a coarse orbit still points to within a few tenths of a degree. */
const REACH_S = DAY_S;

/**
 * Where a grid's satellites are, for directions. It gives no clocks: for ranging, use
 * `new BroadcastOrbits(grid.ephemerides)`, which knows how long each ephemeris is valid.
 */
export class GridOrbits implements OrbitSource {
  readonly satellites: readonly SatelliteId[];
  private readonly orbits: Map<SatelliteId, KeplerEphemeris | CoarseOrbit>;
  private readonly issued: GpsTime;

  constructor(grid: Grid) {
    this.orbits = new Map([...grid.coarseOrbits, ...grid.ephemerides].map((orbit) => [orbit.id, orbit]));
    this.satellites = [...this.orbits.keys()].sort();
    this.issued = grid.issued;
  }

  stateAt(id: SatelliteId, time: GpsTime): SatelliteState | null {
    const orbit = this.orbits.get(id);
    if (!orbit || Math.abs(time - this.issued) > REACH_S) return null;
    const positionM = "toe" in orbit ? keplerState(orbit, time).positionM : coarsePositionM(orbit, time);
    return { positionM, clockS: null, healthy: orbit.healthy };
  }

  /** A GLONASS satellite's frequency channel. Null if it is unknown. */
  channelOf(id: SatelliteId): number | null {
    const orbit = this.orbits.get(id);
    return orbit && "channel" in orbit ? orbit.channel : null;
  }
}
