import type { KeplerEphemeris } from "../gnss/ephemeris.ts";
import type { Ecef } from "../gnss/frames.ts";
import { keplerState } from "../gnss/orbits/kepler.ts";
import { addSeconds, type GpsTime } from "../gnss/time.ts";
import { cross, dot, minus, plus, unit } from "../gnss/vectors.ts";
import type { OrbitVector } from "./corrections.ts";

/** Unit vectors, in the order of `OrbitVector`. */
export type OrbitAxes = readonly [radial: Ecef, along: Ecef, cross: Ecef];

/** A broadcast orbit and clock at one instant, with the axes of RTCM SSR. */
export interface BroadcastState {
  readonly positionM: Ecef;
  readonly clockS: number;
  readonly axes: OrbitAxes;
}

export function broadcastState(ephemeris: KeplerEphemeris, time: GpsTime): BroadcastState {
  const { positionM, clockS } = keplerState(ephemeris, time);
  const along = unit(minus(keplerState(ephemeris, addSeconds(time, 0.5)).positionM, positionM));
  const normal = unit(cross(positionM, along));
  return { positionM, clockS: clockS as number, axes: [cross(along, normal), along, normal] };
}

export function toAxes(axes: OrbitAxes, vector: Ecef): OrbitVector {
  return [dot(axes[0], vector), dot(axes[1], vector), dot(axes[2], vector)];
}

export function displaced({ positionM, axes }: BroadcastState, byM: readonly number[]): Ecef {
  return axes.reduce((sum, axis, i) => plus(sum, axis, byM[i]), positionM);
}
