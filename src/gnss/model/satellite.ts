// A satellite's orbit and clock at the instant that it sent a signal.
import type { AntennaPattern } from "../antennas.ts";
import { SPEED_OF_LIGHT_M_S } from "../constants.ts";
import type { Ecef } from "../frames.ts";
import type { SatelliteId } from "../satellites.ts";
import { addSeconds, type GpsTime } from "../time.ts";
import { minus, plus, scaled } from "../vectors.ts";

export interface RangingState {
  /** The antenna's phase centre, in the Earth-fixed frame of that instant. */
  readonly positionM: Ecef;
  /** For the ionosphere-free signal, relativistic term included. */
  readonly clockS: number;
  /** Of orbit and clock together, along the range. */
  readonly sigmaM: number;
  /** The issue of data (IODE or IODnav), where the state comes from an ephemeris. */
  readonly issue?: number;
  /** The part of that sigma which is the clock's random walk since, or between, the values that the source has. */
  readonly clockNoiseM?: number;
  /** It is a broadcast orbit and clock with a range correction. */
  readonly isCorrected?: boolean;
  /** The antenna's variation with nadir angle, where it is known. */
  readonly pattern?: AntennaPattern;
}

/** Orbits and clocks that are good for ranging. */
export interface RangingOrbits {
  /** Null where the satellite is unhealthy or not covered. */
  stateAt(id: SatelliteId, time: GpsTime): RangingState | null;
}

export interface MovingState extends RangingState {
  /** Earth-fixed. */
  readonly velocityMS: Ecef;
  readonly clockDriftSPerS: number;
}

type Writable<Value> = { -readonly [Key in keyof Value]: Value[Key] };

/** A power of two, which GPS time holds exactly. Differences over it give the velocity to 2 mm/s. */
const STEP_S = 1 / 128;

/** The state with its rates. Both points of the difference come from one ephemeris. */
export function motionOf(orbits: RangingOrbits, id: SatelliteId, time: GpsTime): MovingState | null {
  const state = orbits.stateAt(id, time);
  if (!state) return null;
  for (const stepS of [-STEP_S, STEP_S]) {
    const other = orbits.stateAt(id, addSeconds(time, stepS));
    if (!other || other.issue !== state.issue) continue;
    const { positionM, clockS, sigmaM, issue, pattern, clockNoiseM, isCorrected } = state;
    const velocityMS = scaled(minus(other.positionM, positionM), 1 / stepS);
    const clockDriftSPerS = (other.clockS - clockS) / stepS;
    return { positionM, clockS, sigmaM, issue, pattern, clockNoiseM, isCorrected, velocityMS, clockDriftSPerS };
  }
  return null;
}

/** The state when a signal left. `time` is the receiver's own tag, so its clock error cancels with the pseudorange's. */
export function transmissionOf(
  orbits: RangingOrbits,
  id: SatelliteId,
  pseudorangeM: number,
  time: GpsTime,
): MovingState | null {
  const state: Writable<MovingState> | null = motionOf(
    orbits,
    id,
    addSeconds(time, -pseudorangeM / SPEED_OF_LIGHT_M_S),
  );
  if (!state) return null;
  const { positionM, velocityMS, clockS, clockDriftSPerS } = state;
  state.positionM = plus(positionM, velocityMS, -clockS);
  state.clockS = clockS * (1 - clockDriftSPerS);
  return state;
}
