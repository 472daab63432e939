// Natural Earth's 1:50 million coasts, cut down to what the map can show.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { mesh } from "topojson-client";
import { RAD_PER_DEG } from "../src/gnss/constants.ts";

type Point = readonly number[];

/** Coordinates are stored in these units. */
export const COAST_STEP_DEG = 0.1;
const TOLERANCE_DEG = 0.11;
const SMALLEST_ISLAND_DEG = 0.7;
/** Polar coasts are the most intricate and the least visited, so they are simplified harder. */
const POLAR_LAT_DEG = 71.5;

/** The distance of `point` from the segment, in degrees of a great circle. */
function offsetDeg(point: Point, from: Point, to: Point): number {
  const squeeze = Math.cos(point[1] * RAD_PER_DEG);
  const [x, y] = [(point[0] - from[0]) * squeeze, point[1] - from[1]];
  const [alongX, alongY] = [(to[0] - from[0]) * squeeze, to[1] - from[1]];
  const share = Math.max(0, Math.min(1, (x * alongX + y * alongY) / (alongX ** 2 + alongY ** 2 || 1)));
  return Math.hypot(x - share * alongX, y - share * alongY);
}

/** Douglas and Peucker's simplification. */
function simplify(line: readonly Point[]): Point[] {
  const [first, last] = [line[0], line[line.length - 1]];
  const offsets = line.map((point) => offsetDeg(point, first, last) / (Math.abs(point[1]) > POLAR_LAT_DEG ? 2.5 : 1));
  const furthest = offsets.reduce((best, offset, index) => (offset > offsets[best] ? index : best), 0);
  if (offsets[furthest] < TOLERANCE_DEG) return [first, last];
  return [...simplify(line.slice(0, furthest + 1)).slice(0, -1), ...simplify(line.slice(furthest))];
}

/** Each line as longitude and latitude steps, from 0°N 0°E to its first point and then from point to point. */
export function coastlines(): number[][] {
  const atlas = JSON.parse(readFileSync(createRequire(import.meta.url).resolve("world-atlas/land-50m.json"), "utf8"));
  return mesh(atlas)
    .coordinates.filter((line) => line.some((point) => offsetDeg(point, line[0], line[0]) > SMALLEST_ISLAND_DEG))
    .map((line) => {
      const units = simplify(line).flatMap((point) => point.map((degrees) => Math.round(degrees / COAST_STEP_DEG)));
      return units.map((value, index) => value - (units[index - 2] ?? 0));
    });
}
