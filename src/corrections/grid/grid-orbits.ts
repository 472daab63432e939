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
 * `new BroadcastOrbits(grid.ephemerides)`, which checks how long each ephemeris is valid.
 * A satellite that the stations contradict counts as unhealthy.
 */
export class GridOrbits implements OrbitSource {
  readonly satellites: readonly SatelliteId[];
  private readonly orbits: Map<SatelliteId, KeplerEphemeris | CoarseOrbit>;
  private readonly grid: Grid;

  constructor(grid: Grid) {
    this.orbits = new Map([...grid.coarseOrbits, ...grid.ephemerides].map((orbit) => [orbit.id, orbit]));
    this.satellites = [...this.orbits.keys()].sort();
    this.grid = grid;
  }

  stateAt(id: SatelliteId, time: GpsTime): SatelliteState | null {
    const orbit = this.orbits.get(id);
    const { issued, integrity } = this.grid;
    if (!orbit || Math.abs(time - issued) > REACH_S) return null;
    const positionM = "toe" in orbit ? keplerState(orbit, time).positionM : coarsePositionM(orbit, time);
    return { positionM, clockS: null, healthy: orbit.healthy && !integrity?.contradicted.includes(id) };
  }

  /** A GLONASS satellite's frequency channel. Null if it is unknown. */
  channelOf(id: SatelliteId): number | null {
    const orbit = this.orbits.get(id);
    return orbit && "channel" in orbit ? orbit.channel : null;
  }
}
