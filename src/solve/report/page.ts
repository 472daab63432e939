import type { TimingMode } from "../../gnss/dop.ts";
import type { Enu } from "../../gnss/frames.ts";
import { type Summary, summarise } from "../../gnss/statistics.ts";
import { DAY_S, floorTime, formatUtc } from "../../gnss/time.ts";
import { phaseSamples, stability } from "../stability/stability.ts";
import { type Axis, chart, type Line } from "./chart.ts";
import { type Comparison, type Fix, MODES } from "./comparison.ts";
import { html, type Markup } from "./markup.ts";
import { decimals, pageOf, section, table, thinned } from "./parts.ts";
import { findingsOf } from "./ranking.ts";

export interface ReportFacts {
  readonly station: string;
  /** What the reader should know: models left out, corrections not applied, simulated data. */
  readonly notes: readonly string[];
}

const MASK_AXIS: Axis = { label: "elevation mask, degrees" };

const label = (model: string): Markup =>
  html`<span class="model"><i style="background:var(--${model})"></i>${model}</span>`;
const horizontalM = ({ east, north }: Enu): number => Math.hypot(east, north);

class Sections {
  private readonly models: readonly string[];
  /** The models other than the reference. */
  private readonly compared: readonly string[];
  private readonly referenceName: string;
  private readonly hoursAxis: Axis;
  private readonly hours: readonly number[];

  constructor(private readonly data: Comparison) {
    const { reference, times } = data;
    const midnight = floorTime(times[0], DAY_S);
    this.models = data.models;
    this.compared = this.models.filter((model) => model !== reference);
    this.referenceName = reference === null ? "the precise station clock" : `the ${reference} solution`;
    this.hours = times.map((time) => (time - midnight) / 3600);
    this.hoursAxis = { label: "hours, GPS time", scale: "hours" };
  }

  overview(): Markup {
    const { data } = this;
    const rows = this.models.map((model): [Markup, ...string[]] => {
      const [fixed, mobile] = MODES.map((mode) => data.errorSummary(model, mode));
      const clock = [fixed.mean, fixed.deviation, fixed.rms, mobile.deviation, mobile.rms];
      const errors = clock.map((value) => (this.compared.includes(model) ? decimals(value) : "–"));
      const position = [horizontalM, ({ up }: Enu) => up].map(
        (part) => summarise(this.positionErrors(model, part)).rms,
      );
      const solved = data.fixes(model, "fixed").filter(Boolean).length;
      return [label(model), String(solved), ...errors, ...position.map((value) => decimals(value))];
    });
    const clockTitles = ["fixed mean", "fixed σ", "fixed RMS", "mobile σ", "mobile RMS"].map((title) => `${title}, ns`);
    return section(
      "Summary",
      `Clocks are compared against ${this.referenceName}, at a ${data.options.maskDeg}° mask. A single-frequency ` +
        "clock carries the receiver's own L1 delay, which no model removes: it is in the mean and the RMS, so rank the models by σ.",
      table("", ["model", "epochs", ...clockTitles, "horizontal, m", "vertical, m"], rows),
    );
  }

  clocks(): Markup {
    const y = { label: "ns" };
    const errors = MODES.map((mode) => {
      const lines = this.compared.map((model) => this.overTime(model, this.data.errorsNs(model, mode)));
      return chart({ title: `Error of the ${mode} clock`, lines, x: this.hoursAxis, y, wide: true });
    });
    const lines = this.models.map((model) =>
      this.overTime(
        model,
        this.values(model, "fixed", (fix) => fix.clockNs),
      ),
    );
    const clock = chart({ title: "Receiver clock minus system time", lines, x: this.hoursAxis, y, wide: true });
    return section("Clock", `Each model's clock, then the same less ${this.referenceName}.`, clock, errors);
  }

  masks(): Markup {
    const { masksDeg } = this.data;
    const panels = (measure: string, pick: (summary: Summary) => number): Markup[] =>
      MODES.map((mode) => {
        const valuesOf = (model: string): number[] =>
          masksDeg.map((mask) => pick(this.data.errorSummary(model, mode, mask)));
        const lines = this.compared.map((name) => ({ name, x: masksDeg, y: valuesOf(name) }));
        const plot = chart({
          title: `${measure}, ${mode}`,
          lines,
          x: MASK_AXIS,
          y: { label: "ns", scale: "from-zero" },
          dots: true,
        });
        const rows = lines.map(({ name, y }): [Markup, ...string[]] => [
          label(name),
          ...y.map((value) => decimals(value)),
        ]);
        return html`<div>${plot}${table("", ["ns", ...masksDeg.map((mask) => `${mask}°`)], rows)}</div>`;
      });
    const text = "Only solved epochs count; the next section shows how many those are.";
    // Folded away, since a receiver's delay can give the worst model the least RMS.
    return html`${section(
      "Elevation mask",
      text,
      panels("Standard deviation", ({ deviation }) => deviation),
    )}
<details><summary>The same as RMS, which includes the receiver's own delay and cannot rank the models</summary>
<div class="panels">${panels("RMS", ({ rms }) => rms)}</div></details>`;
  }

  geometry(): Markup {
    const { masksDeg, times } = this.data;
    const [model] = this.models;
    const overTime = (title: string, mode: TimingMode, pick: (fix: Fix) => number): Markup => {
      const lines = [this.overTime("fixed", this.values(model, mode, pick))];
      return chart({ title, lines, x: this.hoursAxis, y: { label: "", scale: "from-zero" } });
    };
    const row = (title: string, mode: TimingMode, pick: (fix: Fix) => number): [string, ...string[]] => [
      title,
      ...masksDeg.map((mask) => decimals(summarise(this.values(model, mode, pick, mask)).mean)),
    ];
    const solved = (mode: TimingMode): [string, ...string[]] => [
      `epochs solved, ${mode}, %`,
      ...masksDeg.map((mask) =>
        decimals((100 * this.data.fixes(model, mode, mask).filter(Boolean).length) / times.length, 1),
      ),
    ];
    const rows = [
      row("mean satellites", "fixed", (fix) => fix.satellites),
      ...MODES.map((mode) => row(`mean TDOP, ${mode}`, mode, (fix) => fix.tdop)),
      ...MODES.map(solved),
    ];
    return section(
      "Satellites and TDOP",
      "A fixed receiver's TDOP is one over the root of the number of satellites.",
      overTime("Satellites used", "fixed", (fix) => fix.satellites),
      overTime("TDOP, mobile", "mobile", (fix) => fix.tdop),
      html`<div class="wide">${table("", ["mask", ...masksDeg.map((mask) => `${mask}°`)], rows)}</div>`,
    );
  }

  positions(): Markup {
    const panel = (title: string, part: (errorM: Enu) => number): Markup => {
      const lines = this.models.map((model) => this.overTime(model, this.positionErrors(model, part)));
      return chart({ title, lines, x: this.hoursAxis, y: { label: "m" }, wide: true });
    };
    const text = "The mobile solution less the known position. Errors in height and in the clock go together.";
    return section(
      "Position",
      text,
      panel("Vertical error", ({ up }) => up),
      panel("Horizontal error", horizontalM),
    );
  }

  stabilities(): Markup {
    const panel = (title: string, models: readonly string[], clocksNs: (model: string) => number[]): Markup => {
      const lines = models.map((name) => {
        const readings = clocksNs(name).map((clockNs, index) => ({ time: this.data.times[index], clockNs }));
        const points = stability(phaseSamples(readings), ["mdev"]);
        return { name, x: points.map(({ tauS }) => tauS), y: points.map(({ mdev }) => mdev.value) };
      });
      const x: Axis = { label: "averaging time, s", scale: "log" };
      return chart({ title, lines, x, y: { label: "", scale: "log" }, dots: true });
    };
    return section(
      "Stability",
      "Modified Allan deviation of the fixed solutions. The first includes the receiver's own oscillator.",
      panel("MDEV of the clock", this.models, (model) => this.values(model, "fixed", (fix) => fix.clockNs)),
      panel("MDEV of its error", this.compared, (model) => this.data.errorsNs(model, "fixed")),
    );
  }

  private values(model: string, mode: TimingMode, pick: (fix: Fix) => number, maskDeg?: number): number[] {
    return this.data.fixes(model, mode, maskDeg).map((fix) => (fix ? pick(fix) : Number.NaN));
  }

  private positionErrors(model: string, part: (errorM: Enu) => number): number[] {
    return this.values(model, "mobile", (fix) => part(fix.errorM));
  }

  private overTime(name: string, values: readonly number[]): Line {
    return { name, x: thinned(this.hours), y: thinned(values) };
  }
}

function findings(data: Comparison): Markup {
  const { headline, details, ranking } = findingsOf(data);
  const worstNs = Math.max(...ranking.map(({ deviationNs }) => deviationNs)) || 1;
  const rows = ranking.map(
    ({ model, deviationNs }) => html`<tr><th>${label(model)}</th><td>${decimals(deviationNs)} ns</td>
<td><b style="width:${decimals((100 * deviationNs) / worstNs, 1)}%;background:var(--${model})"></b></td></tr>`,
  );
  return html`<section class="findings"><h2>${headline}</h2><table>${rows}</table><p>${details.join(" ")}</p></section>`;
}

/** A comparison as one HTML page, with no script and nothing to fetch. */
export function reportPage(data: Comparison, { station, notes }: ReportFacts): string {
  const sections = new Sections(data);
  const { times, models } = data;
  const span = `${formatUtc(times[0])} to ${formatUtc(times[times.length - 1])}`;
  return pageOf(
    `${station}: timing report`,
    html`<h1>${station}: timing by ionosphere model</h1><p>${span}, ${times.length} epochs. Made by Slantwise.</p>
${findings(data)}
<ul>${notes.map((note) => html`<li>${note}</li>`)}</ul>
<div class="legend">${models.map(label)}</div>
${sections.overview()}${sections.clocks()}${sections.masks()}${sections.geometry()}${sections.positions()}${sections.stabilities()}`,
  );
}
