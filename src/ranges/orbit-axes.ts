import type { KeplerEphemeris } from "../gnss/ephemeris.ts";
import type { Ecef } from "../gnss/frames.ts";
import { keplerState } from "../gnss/orbits/kepler.ts";
import { addSeconds, type GpsTime } from "../gnss/time.ts";
import type { OrbitVector } from "./corrections.ts";

/** Unit vectors, in the order of `OrbitVector`. */
export type OrbitAxes = readonly [radial: Ecef, along: Ecef, cross: Ecef];

const cross = (a: Ecef, b: Ecef): Ecef => ({
  x: a.y * b.z - a.z * b.y,
  y: a.z * b.x - a.x * b.z,
  z: a.x * b.y - a.y * b.x,
});

function unit({ x, y, z }: Ecef): Ecef {
  const length = Math.sqrt(x * x + y * y + z * z);
  return { x: x / length, y: y / length, z: z / length };
}

/** The axes of RTCM SSR. `positionM` is the ephemeris's own at `time`. */
export function orbitAxes(ephemeris: KeplerEphemeris, time: GpsTime, positionM: Ecef): OrbitAxes {
  const next = keplerState(ephemeris, addSeconds(time, 0.5)).positionM;
  const along = unit({ x: next.x - positionM.x, y: next.y - positionM.y, z: next.z - positionM.z });
  const normal = unit(cross(positionM, along));
  return [cross(along, normal), along, normal];
}

/** The components of `toM` minus `fromM`. */
export function alongAxes(axes: OrbitAxes, fromM: Ecef, toM: Ecef): OrbitVector {
  const along = ({ x, y, z }: Ecef): number => x * (toM.x - fromM.x) + y * (toM.y - fromM.y) + z * (toM.z - fromM.z);
  return [along(axes[0]), along(axes[1]), along(axes[2])];
}

export function displaced(positionM: Ecef, axes: OrbitAxes, byM: readonly number[]): Ecef {
  const moved = (key: keyof Ecef): number => axes.reduce((sum, axis, i) => sum + axis[key] * byM[i], positionM[key]);
  return { x: moved("x"), y: moved("y"), z: moved("z") };
}
