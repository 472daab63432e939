// Two views of an answer beyond its own figure: the next hours, and what a position would be out by.
import type { Blend } from "../../corrections/blend.ts";
import type { Evaluator } from "../../corrections/evaluator.ts";
import type { CorrectionsQuery } from "../../corrections/query.ts";
import { addSeconds, gpsToUtc } from "../../gnss/time.ts";
import { type ChartPoint, lineChart } from "../chart.ts";
import { html } from "../dom.ts";

const SERIES_S = 3 * 3600;
const STEP_S = 300;

/** The timing correction as forecast from the grids of the query's time. */
export function seriesChart(blend: Blend, query: CorrectionsQuery): HTMLElement {
  const [ours, klobuchar]: ChartPoint[][] = [[], []];
  for (let aheadS = 0; aheadS <= SERIES_S; aheadS += STEP_S) {
    const time = addSeconds(query.time, aheadS);
    const evaluator = blend.at(query.site, time);
    const [best, plain] = (["best", "klobuchar"] as const).map(
      (model) => evaluator.corrections({ ...query, time, model }).timing,
    );
    ours.push({ unixMs: gpsToUtc(time), value: best?.correctionNs ?? null, sigma: best?.sigmaNs });
    klobuchar.push({ unixMs: gpsToUtc(time), value: plain?.correctionNs ?? null });
  }
  return lineChart("Timing correction in ns, forecast for the next three hours (UTC)", [
    { name: "Slantwise, ± 1σ", kind: "ours", points: ours },
    { name: "Klobuchar", kind: "klobuchar", points: klobuchar },
  ]);
}

/** The expected error of a code-only fix, for each correction that a receiver could apply. */
export function positionErrors(evaluator: Evaluator, query: CorrectionsQuery): HTMLElement[] {
  const choices = [
    ["With the ionosphere's correction", false],
    ["With orbit and clock corrections too", true],
  ] as const;
  return choices.flatMap(([title, ranges]) => {
    const { timing, satellites } = evaluator.corrections({ ...query, mode: "mobile", ranges });
    if (ranges && !satellites.some(({ range }) => range)) return [];
    const errorM = timing?.expectedErrorMeters;
    const parts = (["horizontal", "vertical"] as const).map((axis) =>
      html("span", {}, `${errorM?.[axis].toFixed(errorM[axis] < 0.995 ? 2 : 1)} m `, html("small", {}, axis)),
    );
    const value = errorM ? parts : [html("small", {}, "Too few satellites for a position")];
    return html("div", {}, html("dt", {}, title), html("dd", {}, ...value));
  });
}
