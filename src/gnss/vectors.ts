import type { Ecef } from "./frames.ts";

export const dot = (a: Ecef, b: Ecef): number => a.x * b.x + a.y * b.y + a.z * b.z;
export const norm = (a: Ecef): number => Math.sqrt(dot(a, a));
export const scaled = ({ x, y, z }: Ecef, factor: number): Ecef => ({ x: x * factor, y: y * factor, z: z * factor });
export const unit = (a: Ecef): Ecef => scaled(a, 1 / norm(a));

/** `a + factor · b`. */
export function plus(a: Ecef, b: Ecef, factor = 1): Ecef {
  return { x: a.x + factor * b.x, y: a.y + factor * b.y, z: a.z + factor * b.z };
}

export const minus = (a: Ecef, b: Ecef): Ecef => plus(a, b, -1);

export function cross(a: Ecef, b: Ecef): Ecef {
  return { x: a.y * b.z - a.z * b.y, y: a.z * b.x - a.x * b.z, z: a.x * b.y - a.y * b.x };
}
