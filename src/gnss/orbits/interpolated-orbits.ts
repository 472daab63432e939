import type { OrbitSource } from "../ephemeris.ts";
import type { Direction, Site } from "../frames.ts";
import type { SatelliteId } from "../satellites.ts";
import { addSeconds, floorTime, type GpsTime } from "../time.ts";

/** Over this long, a straight line stays within 100 m of an orbit: 0.0003° as seen from the ground. */
const SEGMENT_S = 30;

/** A unit vector in a site's axes, and its change per second. Callers reuse one, so that a ray allocates nothing. */
export class LineOfSight {
  east = 0.5;
  north = 0.5;
  up = 0.5;
  eastRate = 0.5;
  northRate = 0.5;
  upRate = 0.5;
  /** False where the rates are unknown or not wanted. */
  hasRates = false;

  /** Turns to a direction, keeping the rates of azimuth and elevation. */
  pointAt({ azimuthRad, elevationRad }: Direction): this {
    const { east, north, hasRates } = this;
    const levelSquared = east * east + north * north + 1e-18;
    const azimuthRate = hasRates ? (north * this.eastRate - east * this.northRate) / levelSquared : 0;
    const elevationRate = hasRates ? this.upRate / Math.sqrt(levelSquared) : 0;
    const sin = Math.sin(azimuthRad);
    const cos = Math.cos(azimuthRad);
    const level = Math.cos(elevationRad);
    this.east = sin * level;
    this.north = cos * level;
    this.up = Math.sin(elevationRad);
    this.eastRate = azimuthRate * this.north - elevationRate * this.up * sin;
    this.northRate = -azimuthRate * this.east - elevationRate * this.up * cos;
    this.upRate = elevationRate * level;
    return this;
  }

  /** The direction so many seconds later. The azimuth runs from −π to π. */
  direction(laterS = 0): Direction {
    const east = this.east + laterS * this.eastRate;
    const north = this.north + laterS * this.northRate;
    const elevationRad = Math.atan2(this.up + laterS * this.upRate, Math.sqrt(east * east + north * north));
    return { azimuthRad: Math.atan2(east, north), elevationRad };
  }
}

/**
 * Directions to satellites, by linear interpolation of their orbits. It keeps each one's latest segment, since nearly
 * all queries are about now. Segments start on fixed times, so a result does not depend on earlier calls.
 */
export class InterpolatedOrbits {
  readonly satellites: readonly SatelliteId[];
  readonly indices: ReadonlyMap<SatelliteId, number>;
  /** By index, as of the last `look` at that satellite. */
  readonly healthy: boolean[] = [];
  private readonly orbits: OrbitSource;
  /** Seven numbers for each satellite: the segment's start, position and velocity. The position is NaN if unknown. */
  private readonly segments: Float64Array;

  constructor(orbits: OrbitSource, satellites = orbits.satellites) {
    this.orbits = orbits;
    this.satellites = satellites;
    this.indices = new Map(satellites.map((id, index) => [id, index]));
    this.segments = new Float64Array(7 * satellites.length).fill(Number.NaN);
  }

  /** Writes the direction to `satellites[index]` into `sight`. False where its orbit is unknown. */
  look(index: number, { positionM, east, north, up }: Site, time: GpsTime, sight: LineOfSight): boolean {
    const { segments } = this;
    const at = 7 * index;
    if (!(time >= segments[at] && time < segments[at] + SEGMENT_S)) this.renew(index, floorTime(time, SEGMENT_S));
    const sinceS = time - segments[at];
    const vx = segments[at + 4];
    const vy = segments[at + 5];
    const vz = segments[at + 6];
    const x = segments[at + 1] + sinceS * vx - positionM.x;
    const y = segments[at + 2] + sinceS * vy - positionM.y;
    const z = segments[at + 3] + sinceS * vz - positionM.z;
    const perM = 1 / Math.sqrt(x * x + y * y + z * z);
    const rangeRateMS = perM * (x * vx + y * vy + z * vz);
    sight.east = perM * (x * east.x + y * east.y);
    sight.north = perM * (x * north.x + y * north.y + z * north.z);
    sight.up = perM * (x * up.x + y * up.y + z * up.z);
    sight.eastRate = perM * (vx * east.x + vy * east.y - rangeRateMS * sight.east);
    sight.northRate = perM * (vx * north.x + vy * north.y + vz * north.z - rangeRateMS * sight.north);
    sight.upRate = perM * (vx * up.x + vy * up.y + vz * up.z - rangeRateMS * sight.up);
    sight.hasRates = perM > 0;
    return sight.hasRates;
  }

  private renew(index: number, start: GpsTime): void {
    const id = this.satellites[index];
    const state = this.orbits.stateAt(id, start);
    const [from, to] = [state?.positionM, this.orbits.stateAt(id, addSeconds(start, SEGMENT_S))?.positionM];
    const velocityMS = from && to && [to.x - from.x, to.y - from.y, to.z - from.z].map((m) => m / SEGMENT_S);
    this.segments.set(velocityMS ? [start, from.x, from.y, from.z, ...velocityMS] : [start, Number.NaN], 7 * index);
    this.healthy[index] = state?.healthy ?? true;
  }
}
