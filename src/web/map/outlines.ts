// The coasts and the graticule, drawn once in the projection's own units.
import { svg } from "../dom.ts";
import { northingDeg, POLE_NORTHING_DEG } from "./projection.ts";

/** Filled in by the build: see scripts/coastlines.ts. */
declare const COASTS: { readonly stepDeg: number; readonly lines: readonly (readonly number[])[] };

const GRATICULE_DEG = 15;

function coastPath(line: readonly number[]): string {
  let [lonDeg, latDeg, path] = [0, 0, ""];
  for (let at = 0; at < line.length; at += 2) {
    const eastDeg = line[at] * COASTS.stepDeg;
    lonDeg += eastDeg;
    latDeg += line[at + 1] * COASTS.stepDeg;
    // A coast that crosses the date line goes on in the next copy of the world.
    path += `${at === 0 || Math.abs(eastDeg) > 180 ? "M" : "L"}${lonDeg.toFixed(1)} ${northingDeg(latDeg).toFixed(2)}`;
  }
  return path;
}

function graticulePath(): string {
  let path = "";
  for (let lat = -90 + GRATICULE_DEG; lat < 90; lat += GRATICULE_DEG) path += `M-180 ${northingDeg(lat)}H180`;
  for (let lon = -180; lon < 180; lon += GRATICULE_DEG) path += `M${lon} ${-POLE_NORTHING_DEG}V${POLE_NORTHING_DEG}`;
  return path;
}

/** Three worlds side by side, so that any view has no seam. */
export function outlines(): SVGElement {
  const coast = COASTS.lines.map(coastPath).join("");
  const world = svg(
    "g",
    { id: "outlines" },
    svg("path", { class: "graticule", d: graticulePath() }),
    svg("path", { class: "coast shade", d: coast }),
    svg("path", { class: "coast", d: coast }),
  );
  return svg("g", {}, world, ...[-360, 360].map((x) => svg("use", { href: "#outlines", x })));
}
