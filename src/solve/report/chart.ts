import { html, type Markup } from "./markup.ts";

export interface Line {
  /** Names the CSS variable of its colour. */
  readonly name: string;
  readonly x: readonly number[];
  /** NaN breaks the line. */
  readonly y: readonly number[];
}

export interface Chart {
  readonly title: string;
  readonly lines: readonly Line[];
  readonly x: Axis;
  readonly y: Axis;
  readonly wide?: boolean;
  /** Both axes have one scale, as on a map. */
  readonly square?: boolean;
  /** Marks each point. */
  readonly dots?: boolean;
}

export interface Axis {
  readonly label: string;
  readonly scale?: "log" | "hours" | "from-zero";
}

interface Scale {
  readonly ticks: readonly { value: number; text: string }[];
  /** From 0 to 1 across the plot. */
  share(value: number): number;
}

/** Lines are drawn in a square of this size, which is stretched over the plot. */
const CANVAS = 1000;
/** A phone has room for this many labels across. */
const FEW_TICKS = 6;
const SQUARE_STEPS = 8;

function logScale(least: number, most: number): Scale {
  const low = Math.floor(Math.log10(least));
  const high = Math.max(low + 1, Math.ceil(Math.log10(most)));
  const ticks = Array.from({ length: high - low + 1 }, (_, index) => low + index).map((power) => ({
    value: 10 ** power,
    text: Math.abs(power) > 4 ? `1e${power}` : String(Number(`1e${power}`)),
  }));
  return { ticks, share: (value) => (Math.log10(value) - low) / (high - low) };
}

function scaleOf(values: readonly number[], { scale }: Axis): Scale {
  const shown = values.filter((value) => Number.isFinite(value) && (scale !== "log" || value > 0));
  const least = shown.reduce((a, b) => Math.min(a, b), scale === "from-zero" ? 0 : (shown[0] ?? 1));
  const most = shown.reduce((a, b) => Math.max(a, b), least + (scale === "log" ? 0 : 1e-3));
  if (scale === "log") return logScale(least, most);
  const roughStep = (most - least) / (scale === "hours" ? 9 : 7);
  const decade = 10 ** Math.floor(Math.log10(roughStep));
  const steps = [
    ...(scale === "hours" && roughStep > 1 ? [2, 3, 6, 12, 24] : []),
    ...[1, 2, 5, 10].map((n) => n * decade),
  ];
  const step = steps.find((each) => each >= roughStep) ?? 1;
  return linearScale(Math.floor(least / step), Math.ceil(most / step), step);
}

/** From `low` to `high` steps. */
function linearScale(low: number, high: number, step: number): Scale {
  const ticks = Array.from({ length: high - low + 1 }, (_, index) => (low + index) * step);
  return {
    ticks: ticks.map((value) => ({ value, text: String(Number(value.toPrecision(10))) })),
    share: (value) => (value / step - low) / (high - low),
  };
}

/** Two scales with the same number of equal steps, each about the middle of its values. */
function squareScales(values: readonly (readonly number[])[]): Scale[] {
  const ranges = values.map((each) => [Math.min(...each), Math.max(...each)]);
  const roughStep = Math.max(0.01, ...ranges.map(([least, most]) => most - least)) / (SQUARE_STEPS - 1);
  const step =
    [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(roughStep))).find((each) => each >= roughStep) ?? 1;
  return ranges.map(([least, most]) => {
    const low = Math.round((least + most) / 2 / step) - SQUARE_STEPS / 2;
    return linearScale(low, low + SQUARE_STEPS, step);
  });
}

/** A line chart as inline SVG. Only the lines stretch with the page: labels keep their size on any screen. */
export function chart({ title, lines, x, y, wide, square, dots }: Chart): Markup {
  const values = [lines.flatMap((line) => line.x), lines.flatMap((line) => line.y)];
  const [across, upward] = square ? squareScales(values) : [scaleOf(values[0], x), scaleOf(values[1], y)];
  const px = (value: number): string => (across.share(value) * CANVAS).toFixed(1);
  const py = (value: number): string => ((1 - upward.share(value)) * CANVAS).toFixed(1);
  const paths = lines.map((line) => {
    const isShown = (index: number): boolean => Number.isFinite(upward.share(line.y[index]));
    const points = line.x.map((value, index) => (isShown(index) ? `${px(value)} ${py(line.y[index])}` : null));
    const path = points.map((point, index) => (point ? (points[index - 1] ? "L" : "M") + point : "")).join("");
    const marks = dots ? html`<path class="dots" d="${points.map((point) => (point ? `M${point}h0` : ""))}"/>` : "";
    return html`<g style="stroke:var(--${line.name})"><title>${line.name}</title><path d="${path}"/>${marks}</g>`;
  });
  const percent = (share: number): string => `${(100 * share).toFixed(2)}%`;
  const columns = across.ticks.map(({ value, text }, index) => {
    const at = percent(across.share(value));
    const kind = across.ticks.length > FEW_TICKS && index % 2 === 1 ? "spare" : "column";
    return html`<line x1="${at}" x2="${at}" y2="100%"/><text class="${kind}" x="${at}" y="100%" dy="17">${text}</text>`;
  });
  const rows = upward.ticks.map(({ value, text }) => {
    const at = percent(1 - upward.share(value));
    return html`<line x2="100%" y1="${at}" y2="${at}"/><text class="row" x="-6" y="${at}">${text}</text>`;
  });
  const labelWidth = Math.max(3, ...upward.ticks.map(({ text }) => text.length));
  return html`<figure class="${wide ? "wide" : square ? "square" : "narrow"}"><figcaption>${title} <span>${y.label && `(${y.label})`}</span></figcaption>
<div class="plot" style="padding-left:${labelWidth + 1}ch"><svg role="img" aria-label="${title}">${columns}${rows}
<text x="50%" y="100%" dy="35">${x.label}</text>
<svg viewBox="0 0 ${CANVAS} ${CANVAS}" preserveAspectRatio="none">${paths}</svg></svg></div></figure>`;
}
