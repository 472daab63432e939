// The scores at the monitor stations, which are withheld from the image.
import { type ChartPoint, lineChart } from "../chart.ts";
import { html, table } from "../dom.ts";
import type { MonitorsAnswer, RegionAnswer, Score, Scores } from "../status-answer.ts";
import { duration, listed, regionName } from "../words.ts";

const MODELS = [
  { model: "slantwise", name: "Slantwise", kind: "ours" },
  { model: "map", name: "Predicted map", kind: "map" },
  { model: "klobuchar", name: "Klobuchar", kind: "klobuchar" },
] as const;

const MEASURES: readonly { field: keyof Score; title: string; scale: number; decimals: number; top?: number }[] = [
  { field: "slantTecu", title: "Slant TEC error, TECU", scale: 1, decimals: 2 },
  { field: "clockNs", title: "Clock error, ns", scale: 1, decimals: 2 },
  { field: "positionMeters", title: "Position error, m", scale: 1, decimals: 2 },
  { field: "within2Sigma", title: "Errors within 2σ, %", scale: 100, decimals: 0, top: 100 },
];
const HOUR_MS = 3_600_000;

function scoreOf(scores: Scores, model: keyof Scores, { field, scale }: (typeof MEASURES)[number]): number | null {
  const value = scores[model]?.[field] ?? null;
  return value === null ? null : scale * value;
}

/** With a gap wherever an hour has no score. */
function pointsOf({ history }: MonitorsAnswer, value: (scores: Scores) => number | null): ChartPoint[] {
  return history.flatMap(({ time, scores }, index) => {
    const unixMs = Date.parse(time);
    const isAfterGap = index > 0 && unixMs - Date.parse(history[index - 1].time) > 1.5 * HOUR_MS;
    return [...(isAfterGap ? [{ unixMs, value: null }] : []), { unixMs, value: value(scores) }];
  });
}

/** Nothing for a region that has no monitors. */
export function monitorSection({ region, monitors }: RegionAnswer): HTMLElement[] {
  if (!monitors) return [];
  const { stations, scores, ageSeconds } = monitors;
  const rows = MODELS.filter(({ model }) => scores[model]).map(({ model, name }) => [
    name,
    ...MEASURES.map((measure) => scoreOf(scores, model, measure)?.toFixed(measure.decimals) ?? "–"),
  ]);
  const charts = MEASURES.map((measure) => {
    const lines = MODELS.map(({ model, ...line }) => ({
      ...line,
      points: pointsOf(monitors, (each) => scoreOf(each, model, measure)),
    }));
    return lineChart(`${measure.title}, by the hour (UTC)`, lines, measure.top);
  });
  const where = stations.length > 0 ? listed(stations.map(({ id }) => id)) : "stations withheld from the image";
  return [
    html("h3", {}, regionName(region)),
    html(
      "p",
      { class: "note" },
      `Scored at ${where}, with images ${duration(ageSeconds)} old on average. The errors are those of the ionosphere alone, as RMS on GPS L1.`,
    ),
    html("div", { class: "scroll" }, table(["Last 24 hours", ...MEASURES.map(({ title }) => title)], rows)),
    html("div", { class: "charts" }, ...charts),
  ];
}
