import { groupBy, summarise } from "../../../src/gnss/statistics.ts";

/** The RMS error of the change in slant TEC along each arc, from its highest ray. */
export function dstecTecu(rays, errorOf) {
  const changes = [...groupBy(rays, ({ arc }) => arc).values()].flatMap((arc) => {
    const top = arc.reduce((a, b) => (b.elevation > a.elevation ? b : a));
    return arc.filter((ray) => ray !== top).map((ray) => errorOf(ray) - errorOf(top));
  });
  return summarise(changes).rms;
}
