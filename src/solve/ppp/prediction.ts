// What is known of an epoch before its update: where a moving receiver is, and how far the corrections have stepped.
import { SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import { distanceM, type Ecef } from "../../gnss/frames.ts";
import { transmissionOf } from "../../gnss/model/satellite.ts";
import { adjustPosition, fitsRoughly, pointPosition } from "../../gnss/point-position.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { median } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { dot, minus, plus } from "../../gnss/vectors.ts";
import type { SatelliteSource } from "../ranging/satellite-source.ts";
import type { Measurement, Transmission } from "./measurements.ts";
import { displacement, dopplerVelocity, type Velocity } from "./velocity.ts";

export interface Prediction {
  /** Where to model the epoch from. */
  readonly markerM: Ecef;
  readonly velocity: Velocity | null;
  /** From the last position, where Doppler gives it. */
  readonly move?: ReturnType<typeof displacement>;
}

/** Beyond this, Doppler says little of the move between two epochs. */
const MAX_DOPPLER_STEP_S = 10;
/** The ionosphere alone moves a code position by tens of metres, so a last position this near is the better start. */
const NEAR_M = 100;
/** A code position with a residual of this many sigmas has a gross error in it. */
const GROSS_SIGMAS = 30;

/** The last position moved on by Doppler, or else a position from the codes. Null if they fix none. */
export function predictPosition(
  transmissions: readonly Transmission[],
  time: GpsTime,
  lastM: Ecef | null,
  before: Velocity | null,
  stepS: number,
): Prediction | null {
  if (lastM && before && stepS <= MAX_DOPPLER_STEP_S) {
    const velocity = dopplerVelocity(transmissions, plus(lastM, before.velocityMS, stepS));
    const move = velocity && displacement(before, velocity, stepS);
    if (move) return { markerM: plus(lastM, move.moveM), velocity, move };
  }
  const ranges = transmissions.map(({ signal, satellite }) => ({
    id: signal.id,
    positionM: satellite.positionM,
    rangeM: signal.rangeM + SPEED_OF_LIGHT_M_S * satellite.clockS,
  }));
  if (lastM && fitsRoughly(ranges, lastM)) return { markerM: lastM, velocity: dopplerVelocity(transmissions, lastM) };
  const all = adjustPosition([ranges], time, lastM, NEAR_M);
  const rough = all && all.worstSigmas < GROSS_SIGMAS ? all : (pointPosition([ranges], time, lastM) ?? all);
  if (!rough) return null;
  const markerM = lastM && distanceM(lastM, rough.positionM) < NEAR_M ? lastM : rough.positionM;
  return { markerM, velocity: dopplerVelocity(transmissions, markerM) };
}

/** How far new corrections have moved each range, beyond the common part that the clock takes up. */
export function correctionJumpsM(
  measurements: readonly Measurement[],
  before: SatelliteSource,
  time: GpsTime,
): Map<SatelliteId, number> {
  const jumps = measurements.map(({ signal, satellite, terms, rangeSigmaM }): [SatelliteId, number] => {
    const old = transmissionOf(before, signal.id, signal.rangeM, time);
    if (!old) return [signal.id, rangeSigmaM];
    const orbitM = dot(minus(satellite.positionM, old.positionM), terms.lineOfSight);
    return [signal.id, orbitM - SPEED_OF_LIGHT_M_S * (satellite.clockS - old.clockS)];
  });
  const commonM = median(jumps.map(([, jumpM]) => jumpM));
  return new Map(jumps.map(([id, jumpM]) => [id, jumpM - commonM]));
}
