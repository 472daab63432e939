import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import { rangingState } from "../../gnss/model/broadcast-ranging.ts";
import type { BroadcastOrbits } from "../../gnss/orbits/broadcast-orbits.ts";
import type { PreciseOrbits } from "../../gnss/orbits/precise-orbits.ts";
import { type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import { summarise } from "../../gnss/statistics.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { minus } from "../../gnss/vectors.ts";
import type { OrbitVector } from "../corrections.ts";
import { isInFitInterval } from "../evaluate.ts";
import { type BroadcastState, broadcastState, displaced, toAxes } from "../orbit-axes.ts";

export interface Orbits {
  readonly broadcast: BroadcastOrbits;
  readonly precise: PreciseOrbits;
}

/** A precise orbit further than this from the broadcast one has missed a manoeuvre, or is not precise. */
const MAX_ORBIT_DIFFERENCE_M = 12;

/** One satellite's a priori orbit and clock during a step. It takes no clock from the precise product. */
export class Apriori {
  readonly radialOffsetM: number | null;

  constructor(
    readonly ephemeris: KeplerEphemeris,
    private readonly precise: PreciseOrbits,
    epoch: GpsTime,
    knownOffsetM: number | null,
  ) {
    const radialM = (sinceS: number): number => this.differenceM(addSeconds(epoch, sinceS))?.[0] ?? Number.NaN;
    const isCovered = Number.isFinite(radialM(0) + radialM(-300));
    this.radialOffsetM = isCovered ? (knownOffsetM ?? -summarise([-1800, 0, 1800, 3600].map(radialM)).mean) : null;
  }

  /** The a priori orbit minus the broadcast one. Null where the precise orbit ends. */
  offsetM(time: GpsTime, state?: BroadcastState): OrbitVector | null {
    if (this.radialOffsetM === null) return [0, 0, 0];
    const differenceM = this.differenceM(time, state);
    return differenceM && [differenceM[0] + this.radialOffsetM, differenceM[1], differenceM[2]];
  }

  stateAt(time: GpsTime): BroadcastState | null {
    const state = broadcastState(this.ephemeris, time);
    const offsetM = this.offsetM(time, state);
    return offsetM && { ...state, positionM: displaced(state, offsetM) };
  }

  private differenceM(time: GpsTime, state = broadcastState(this.ephemeris, time)): OrbitVector | null {
    const precise = this.precise.stateAt(this.ephemeris.id, time);
    const differenceM =
      precise && !precise.extrapolated && toAxes(state.axes, minus(precise.positionM, state.positionM));
    return differenceM && Math.hypot(...differenceM) < MAX_ORBIT_DIFFERENCE_M ? differenceM : null;
  }
}

/** The healthy ephemeris that best fits the coming hour. */
export function ephemerisFor({ broadcast }: Orbits, id: SatelliteId, epoch: GpsTime): KeplerEphemeris | null {
  const now = broadcast.ephemerisAt(id, epoch);
  const later = systemOf(id) === "G" ? broadcast.ephemerisAt(id, addSeconds(epoch, 1800)) : null;
  if (now?.kind !== "kepler" || !rangingState(now, epoch)) return null;
  return later?.kind === "kepler" && isInFitInterval(later, epoch) && rangingState(later, epoch) ? later : now;
}
