import type { OrbitSource } from "../gnss/ephemeris.ts";
import type { Ecef } from "../gnss/frames.ts";
import type { SatelliteId } from "../gnss/satellites.ts";
import { addSeconds, floorTime, type GpsTime } from "../gnss/time.ts";

/** Over this long, a straight line stays within 100 m of an orbit: 0.0003° as seen from the ground. */
const TRACK_S = 30;

/** A short straight piece of an orbit. */
export interface Track {
  readonly start: GpsTime;
  readonly from: Ecef;
  readonly to: Ecef;
  readonly healthy: boolean;
}

export function positionOn({ start, from, to }: Track, time: GpsTime): Ecef {
  const share = (time - start) / TRACK_S;
  return {
    x: from.x + share * (to.x - from.x),
    y: from.y + share * (to.y - from.y),
    z: from.z + share * (to.z - from.z),
  };
}

/**
 * Keeps each satellite's latest track, since nearly all queries are about now. Tracks start on fixed times,
 * so an answer does not depend on what was asked before.
 */
export class Tracks {
  private readonly orbits: OrbitSource;
  private readonly latest = new Map<SatelliteId, Track>();

  constructor(orbits: OrbitSource) {
    this.orbits = orbits;
  }

  at(id: SatelliteId, time: GpsTime): Track | null {
    const start = floorTime(time, TRACK_S);
    const kept = this.latest.get(id);
    if (kept?.start === start) return kept;
    const from = this.orbits.stateAt(id, start);
    const to = this.orbits.stateAt(id, addSeconds(start, TRACK_S));
    if (!from || !to) return null;
    const track = { start, from: from.positionM, to: to.positionM, healthy: from.healthy };
    this.latest.set(id, track);
    return track;
  }
}
