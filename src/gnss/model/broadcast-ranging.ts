import type { Ephemeris } from "../ephemeris.ts";
import type { BroadcastOrbits } from "../orbits/broadcast-orbits.ts";
import { keplerState } from "../orbits/kepler.ts";
import type { GpsTime } from "../time.ts";
import type { RangingOrbits, RangingState } from "./satellite.ts";

/** Real range errors run at about this share of the broadcast accuracy, which is a cautious bound. */
const ACCURACY_SHARE = { G: 0.4, E: 0.15 };
const LEAST_ACCURACY_M = 2;
/** GPS broadcasts 6144 m, and Galileo a negative number, where there is no prediction. */
const WORST_ACCURACY_M = 100;

/** Null for an ephemeris that must not be used for ranging. */
export function rangingState(ephemeris: Ephemeris | null, time: GpsTime): RangingState | null {
  if (ephemeris?.kind !== "kepler" || !ephemeris.healthy) return null;
  if (ephemeris.accuracyM < 0 || ephemeris.accuracyM > WORST_ACCURACY_M) return null;
  const { positionM, clockS } = keplerState(ephemeris, time);
  const share = ephemeris.id[0] === "E" ? ACCURACY_SHARE.E : ACCURACY_SHARE.G;
  const sigmaM = share * Math.max(LEAST_ACCURACY_M, ephemeris.accuracyM);
  return clockS === null ? null : { positionM, clockS, sigmaM, issue: ephemeris.issue };
}

/** Ranging on one ephemeris, whatever the satellite and time asked for. */
export function ephemerisRanging(ephemeris: Ephemeris | null): RangingOrbits {
  return { stateAt: (_, time) => rangingState(ephemeris, time) };
}

/** Broadcast orbits already refer to the antenna. */
export function broadcastRanging(orbits: BroadcastOrbits): RangingOrbits {
  return { stateAt: (id, time) => rangingState(orbits.ephemerisAt(id, time), time) };
}
