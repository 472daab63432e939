// Which ephemeris a satellite is broadcasting, and so which one receivers hold.
import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import { BroadcastOrbits } from "../../gnss/orbits/broadcast-orbits.ts";
import { type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";

export interface BroadcastIssues {
  /** The one that most receivers hold. */
  readonly current: KeplerEphemeris;
  /** While the ephemeris changes, those that the rest may hold. */
  readonly others: readonly KeplerEphemeris[];
  /** The one replaced, while its toe is still the nearest and it is not in `others`. RTKLIB goes on with it. */
  readonly nearest: readonly KeplerEphemeris[];
  /** False from the moment that a warning may be broadcast. */
  readonly healthy: boolean;
}

const HOUR_S = 3600;
/** A GPS ephemeris is good for this long on each side of its toe, and is broadcast during the first half. */
const HALF_FIT_S = 2 * HOUR_S;
/** Three frames of the navigation message, after which a receiver with a clear view has the new ephemeris. */
const PICK_UP_S = 90;
/** Time for a receiver with a poor view. */
const OVERLAP_S = 600;

/** The hour at which a GPS ephemeris is first broadcast, unless it is an upload's first, which may come at any time after. */
const dueAt = ({ toe }: KeplerEphemeris): number => Math.round(toe / HOUR_S) * HOUR_S - HALF_FIT_S;

/** An upload is marked by a toe just short of the hour (IS-GPS-200 20.3.4.5), and replaces the one on the hour. */
const inBroadcastOrder = (a: KeplerEphemeris, b: KeplerEphemeris): number => dueAt(a) - dueAt(b) || b.toe - a.toe;

export class Issues {
  private readonly gps = new Map<SatelliteId, KeplerEphemeris[]>();
  private readonly rest: BroadcastOrbits;

  constructor(ephemerides: readonly KeplerEphemeris[]) {
    for (const ephemeris of ephemerides.toSorted(inBroadcastOrder)) {
      const { id } = ephemeris;
      if (systemOf(id) === "G") this.gps.set(id, [...(this.gps.get(id) ?? []), ephemeris]);
    }
    this.rest = new BroadcastOrbits(ephemerides.filter(({ id }) => systemOf(id) !== "G"));
  }

  /** Null where no ephemeris is good for ranging at that time. */
  at(id: SatelliteId, time: GpsTime): BroadcastIssues | null {
    if (systemOf(id) !== "G") {
      // Only RTCM 2 names the issue, and it has no other system.
      const current = this.rest.ephemerisAt(id, time);
      return current?.kind === "kepler" ? { current, others: [], nearest: [], healthy: current.healthy } : null;
    }
    const valid = this.gps.get(id)?.filter((each) => dueAt(each) <= time && time <= each.toe + HALF_FIT_S) ?? [];
    const newest = valid.at(-1);
    if (!newest) return null;
    // Nothing tells when in its two hours an upload came, so all the issues of those hours count as broadcast.
    const previous = valid.findLast((each) => dueAt(each) < dueAt(newest));
    const sinceS = time - dueAt(newest);
    const oldest = previous && sinceS < OVERLAP_S ? previous : newest;
    const held = valid.filter((each) => dueAt(each) >= dueAt(oldest));
    const current = previous && sinceS < PICK_UP_S ? previous : newest;
    const others = held.filter((each) => each !== current && each.healthy);
    const isNearest = previous?.healthy && !held.includes(previous) && time - previous.toe <= newest.toe - time;
    return { current, others, nearest: isNearest ? [previous] : [], healthy: current.healthy && newest.healthy };
  }
}
