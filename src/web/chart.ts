// A line chart against time, for the series at a place and the monitor stations' scores.
import { html, svg } from "./dom.ts";
import { roundTop, shortNumber } from "./scales.ts";

export interface ChartPoint {
  readonly unixMs: number;
  /** Null breaks the line. */
  readonly value: number | null;
  /** The half-width of a band about the line. */
  readonly sigma?: number;
}

export interface ChartLine {
  readonly name: string;
  /** The CSS class that colours it. */
  readonly kind: "ours" | "klobuchar" | "map";
  readonly points: readonly ChartPoint[];
}

const BOX = { width: 400, height: 150, left: 34, right: 392, top: 8, bottom: 130 };
const HOUR_MS = 3_600_000;
const TICK_HOURS = [1, 2, 3, 6, 12, 24, 48, 120, 240];
const MOST_TICKS = 6;

/** Whole hours or days of UTC. */
function timeTicks(fromMs: number, toMs: number): { unixMs: number; text: string }[] {
  const stepMs = HOUR_MS * (TICK_HOURS.find((hours) => (toMs - fromMs) / (hours * HOUR_MS) < MOST_TICKS) ?? 24 * 365);
  const first = Math.ceil(fromMs / stepMs);
  return Array.from({ length: Math.floor(toMs / stepMs) - first + 1 }, (_, index) => {
    const date = new Date((first + index) * stepMs);
    const text = date.getUTCHours() === 0 ? date.toUTCString().slice(5, 11) : date.toISOString().slice(11, 16);
    return { unixMs: date.getTime(), text };
  });
}

/** The stretches between gaps. */
function runsOf(points: readonly ChartPoint[]): (ChartPoint & { value: number })[][] {
  const runs: (ChartPoint & { value: number })[][] = [[]];
  for (const { value, ...point } of points) {
    if (value === null) runs.push([]);
    else runs[runs.length - 1].push({ ...point, value });
  }
  return runs.filter((run) => run.length > 0);
}

/** A figure with a caption and a key. The axis of values includes zero, and ends at `top` if that is given. */
export function lineChart(caption: string, allLines: readonly ChartLine[], top?: number): HTMLElement {
  const lines = allLines.map((line) => ({ ...line, runs: runsOf(line.points) })).filter(({ runs }) => runs.length > 0);
  const points = lines.flatMap(({ runs }) => runs.flat());
  if (points.length === 0) return html("figure", { class: "chart" }, html("figcaption", {}, `${caption}: no values`));
  const times = lines.flatMap((line) => line.points.map(({ unixMs }) => unixMs));
  const [fromMs, toMs] = [Math.min(...times), Math.max(...times, Math.min(...times) + HOUR_MS)];
  const lowest = Math.min(...points.map(({ value }) => value));
  const least = lowest < 0 ? -roundTop(-lowest) : 0;
  const most = top ?? roundTop(Math.max(...points.map(({ value, sigma = 0 }) => value + sigma)));
  const xOf = (unixMs: number): number => BOX.left + ((BOX.right - BOX.left) * (unixMs - fromMs)) / (toMs - fromMs);
  const yOf = (value: number): number =>
    BOX.bottom - ((BOX.bottom - BOX.top) * Math.max(0, value - least)) / (most - least);
  const along = (run: typeof points, sigmas: number): string[] =>
    run.map(({ unixMs, value, sigma = 0 }) => `${xOf(unixMs).toFixed(1)} ${yOf(value + sigmas * sigma).toFixed(1)}`);
  const drawn = lines.toReversed().flatMap(({ kind, runs }) =>
    runs.flatMap((run) => [
      svg("path", { class: `band ${kind}`, d: `M${[...along(run, 1), ...along(run, -1).reverse()].join("L")}` }),
      // A step of no length draws a lone point as a dot.
      svg("path", { class: `line ${kind}${run.length === 1 ? " dot" : ""}`, d: `M${along(run, 0).join("L")}h0` }),
    ]),
  );
  const axes = [
    ...[least, (least + most) / 2, most].flatMap((value) => [
      svg("path", { class: "rule", d: `M${BOX.left} ${yOf(value)}H${BOX.right}` }),
      svg("text", { x: BOX.left - 5, y: yOf(value) + 4, "text-anchor": "end" }, shortNumber(value)),
    ]),
    ...timeTicks(fromMs, toMs).map(({ unixMs, text }) =>
      svg("text", { x: Math.min(xOf(unixMs), BOX.width - 18), y: BOX.bottom + 15 }, text),
    ),
  ];
  const ends = lines.map(({ name, runs }) => {
    const values = runs.flat().map(({ value }) => shortNumber(value));
    return `${name} from ${values[0]} to ${values.at(-1)}`;
  });
  const picture = {
    viewBox: `0 0 ${BOX.width} ${BOX.height}`,
    role: "img",
    "aria-label": `${caption}. ${ends.join(", ")}.`,
  };
  return html(
    "figure",
    { class: "chart" },
    html("figcaption", {}, caption),
    svg("svg", picture, ...axes, ...drawn),
    html("ul", {}, ...lines.map(({ name, kind }) => html("li", { class: kind }, name))),
  );
}
