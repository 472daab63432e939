// A sigma-tau plot, as one HTML page that loads nothing else.
import { chart, type Line } from "../report/chart.ts";
import { html, type Markup } from "../report/markup.ts";
import { STYLE } from "../report/style.ts";
import type { Interval } from "./confidence.ts";
import type { Statistic } from "./stability.ts";

export interface Curve {
  readonly statistic: Statistic;
  readonly points: readonly { readonly tauS: number; readonly value: number; readonly interval: Interval | null }[];
}

const IN_SECONDS: readonly Statistic[] = ["tdev", "mtie", "tierms"];
/** The report's colours, which go by these names. */
const COLOURS = ["dual", "tomography", "ionex", "iri", "klobuchar", "ntcm"];

function linesOf({ statistic: name, points }: Curve): Line[] {
  const bars = points.flatMap(({ tauS, interval }) => (interval ? [{ tauS, ...interval }] : []));
  return [
    { name, x: points.map(({ tauS }) => tauS), y: points.map(({ value }) => value) },
    {
      name,
      x: bars.flatMap(({ tauS }) => [tauS, tauS, tauS]),
      y: bars.flatMap(({ low, high }) => [low, high, Number.NaN]),
    },
  ];
}

function panel(title: string, unit: string, curves: readonly Curve[]): Markup | string {
  if (curves.length === 0) return "";
  const colours = curves.map(({ statistic }, at) => `--${statistic}:var(--${COLOURS[at]});`);
  const legend = curves.map(
    ({ statistic }) =>
      html`<span class="model"><i style="background:var(--${statistic})"></i>${statistic.toUpperCase()}</span> `,
  );
  const [x, y] = [
    { label: "averaging time τ (s)", scale: "log" },
    { label: unit, scale: "log" },
  ] as const;
  return html`<div style="${colours}">${chart({ title, lines: curves.flatMap(linesOf), x, y })}${legend}</div>`;
}

/** `notes` are sentences that say what the series is. */
export function stabilityPage(title: string, curves: readonly Curve[], notes: readonly string[]): string {
  const ofTime = curves.filter(({ statistic }) => IN_SECONDS.includes(statistic));
  const ofFrequency = curves.filter((curve) => !ofTime.includes(curve));
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><title>${title}: stability</title><style>${STYLE} .plot > svg { height: 380px; }</style></head>
<body><h1>${title}: stability</h1><ul>${notes.map((note) => html`<li>${note}</li>`)}</ul>
<div class="panels">${panel("Frequency stability", "", ofFrequency)}${panel("Time stability", "s", ofTime)}</div>
</body></html>
`.text;
}
