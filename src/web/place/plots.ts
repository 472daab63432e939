import type { SatelliteCorrection } from "../../corrections/answer.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import type { DensitySample } from "../../ionosphere/voxels/voxel-ionosphere.ts";
import { svg } from "../dom.ts";
import { colourAt, roundTop, shortNumber } from "../scales.ts";

interface Point {
  x: number;
  y: number;
}

const SKY_RADIUS = 142;
const MARK_RADIUS = 15;
const PROFILE = { left: 34, right: 148, top: 22, bottom: 282, topKm: 1000 };
const DENSITY_UNIT = 1e11;

/** Seen from above: north is up and east is right, as on the map. */
function skyPoint(azimuthDeg: number, elevationDeg: number): Point {
  const radius = SKY_RADIUS * (1 - elevationDeg / 90);
  return { x: radius * Math.sin(azimuthDeg * RAD_PER_DEG), y: -radius * Math.cos(azimuthDeg * RAD_PER_DEG) };
}

/** Nudges marks apart until none hides another. */
function spreadOut(points: readonly Point[], radius: number): Point[] {
  // Marks that coincide need some direction to part in.
  const placed = points.map(({ x, y }, index) => ({ x: x + 1e-3 * index, y }));
  for (let pass = 0; pass < 40; pass++) {
    for (const a of placed) {
      for (const b of placed) {
        const apart = Math.hypot(a.x - b.x, a.y - b.y);
        const push = a === b ? 0 : Math.max(0, (2 * radius + 1) / apart - 1) / 2;
        [a.x, a.y] = [a.x + push * (a.x - b.x), a.y + push * (a.y - b.y)];
      }
      const excess = Math.max(1, Math.hypot(a.x, a.y) / SKY_RADIUS);
      [a.x, a.y] = [a.x / excess, a.y / excess];
    }
  }
  return placed;
}

export function skyPlot(satellites: readonly SatelliteCorrection[]): SVGElement[] {
  const seen = satellites.flatMap(({ id, azimuth, elevation, delayMeters: delayM, status }) =>
    azimuth === null || elevation === null || delayM === null
      ? []
      : { id, status, delayM, ...skyPoint(azimuth, elevation) },
  );
  const topM = Math.max(...seen.map(({ delayM }) => delayM));
  const places = spreadOut(seen, MARK_RADIUS);
  const leaders = seen.map(({ x, y }, index) => `M${x} ${y}L${places[index].x} ${places[index].y}`).join("");
  const marks = seen.map(({ id, status, delayM }, index) => {
    const { x, y } = places[index];
    const share = delayM / topM;
    const fill = share > 0.46 ? "#06101f" : "#fff";
    return svg(
      "g",
      { class: "satellite", transform: `translate(${x} ${y})`, fill, opacity: status === "ok" ? 1 : 0.4 },
      svg("circle", { r: MARK_RADIUS, fill: `rgb(${colourAt(share)})` }),
      svg("text", { class: "name", y: -3.5 }, id ?? ""),
      svg("text", { class: "delay", y: 8 }, delayM.toFixed(delayM < 9.95 ? 1 : 0)),
    );
  });
  return [
    svg("circle", { class: "dome", r: SKY_RADIUS }),
    svg("path", { class: "rule", d: `M${-SKY_RADIUS} 0H${SKY_RADIUS}M0 ${-SKY_RADIUS}V${SKY_RADIUS}` }),
    ...[30, 60].flatMap((elevationDeg) => {
      const { y } = skyPoint(0, elevationDeg);
      return [svg("circle", { class: "rule", r: -y }), svg("text", { x: 12, y: y - 3 }, `${elevationDeg}°`)];
    }),
    ...[..."NESW"].map((letter, quarter) => svg("text", { ...skyPoint(90 * quarter, -6), dy: 4 }, letter)),
    svg("path", { class: "leader", d: leaders }),
    ...marks,
  ];
}

/** Null stands for a place or time that only the fallback models cover: they have no heights. */
export function profilePlot(samples: readonly DensitySample[] | null): SVGElement[] {
  const { left, right, top, bottom, topKm } = PROFILE;
  if (!samples)
    return ["No profile", "outside coverage"].map((line, i) => svg("text", { x: 80, y: 150 + 16 * i }, line));
  const shown = samples.filter(({ heightM }) => heightM <= topKm * 1000);
  const most = roundTop(Math.max(...shown.map(({ electronsPerM3 }) => electronsPerM3)) / DENSITY_UNIT);
  const xOf = (density: number): number => left + ((right - left) * density) / most;
  const yOf = (heightKm: number): number => bottom - ((bottom - top) * heightKm) / topKm;
  const points = shown.map(({ heightM, electronsPerM3 }) => [xOf(electronsPerM3 / DENSITY_UNIT), yOf(heightM / 1000)]);
  return [
    ...[0, 200, 400, 600, 800, 1000].flatMap((heightKm) => [
      svg("path", { class: "rule", d: `M${left} ${yOf(heightKm)}H${right}` }),
      svg("text", { x: left - 5, y: yOf(heightKm) + 4, "text-anchor": "end" }, String(heightKm)),
    ]),
    ...[0, most / 2, most].map((density) => svg("text", { x: xOf(density), y: bottom + 15 }, shortNumber(density))),
    svg("text", { x: left - 5, y: top - 11, "text-anchor": "end" }, "km"),
    svg("text", { x: (left + right) / 2, y: bottom + 32 }, "10¹¹ per m³"),
    svg("path", { class: "density", d: `M${left} ${points[0][1]}L${points.join(" ")}H${left}` }),
  ];
}
