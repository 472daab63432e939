import type { Grid } from "../corrections/grid/grid.ts";
import { DAY_S, type GpsTime, gpsToUtc, utcTime, utcToGps } from "../gnss/time.ts";
import { byId } from "./dom.ts";
import type { RegionAnswer } from "./status-answer.ts";
import { duration, utcText } from "./words.ts";

const MINUTE_MS = 60_000;
const STEP_MS = 5 * MINUTE_MS;
const FRAME_MS = 160;

const dayAndTime = (unixMs: number): string =>
  new Date(unixMs).toUTCString().replace(/^.{5}(.{6}) \d+( .{5}).*/, "$1$2");

/** The slider over a day of history and the forecast. Its positions are five-minute marks of UTC, but one is the present. */
export class Timeline {
  private readonly slider = byId<HTMLInputElement>("slider");
  private readonly playButton = byId("play");
  /** Resolves once the chosen time is drawn. */
  readonly redraw: () => Promise<void>;
  private presentMs = 0;
  private newestMs = 0;
  private isReplay = false;
  private regionCount = 1;
  /** The time that was chosen, or null while it follows the present. A link may choose any second. */
  chosenMs: number | null = null;
  /** Identifies the run of `play` that may go on. */
  private playing: symbol | null = null;

  constructor(
    redraw: () => Promise<void>,
    private readonly onChoice: () => void,
  ) {
    this.redraw = redraw;
    this.slider.addEventListener("input", () => this.jump(this.slider.valueAsNumber));
    byId("present").addEventListener("click", () => this.jump(this.presentMark));
    this.playButton.addEventListener("click", () => (this.playing ? this.pause() : this.play()));
  }

  get time(): GpsTime {
    return utcToGps(utcTime(this.chosenMs ?? this.presentMs));
  }

  /** Whether the time lies ahead of the present, or of a replay's end. */
  isForecast(time: GpsTime): boolean {
    return gpsToUtc(time) > this.presentMs;
  }

  /** A replay's present is the end of its data. Returns a notice if the chosen time had to be moved into the span. */
  setSpan(regions: readonly RegionAnswer[], newest: Grid, nowMs: number): string | null {
    const [{ replay }] = regions;
    const [historyFrom] = regions.flatMap((region) => region.historyFrom ?? []).sort();
    this.regionCount = regions.length;
    this.isReplay = replay;
    this.newestMs = gpsToUtc(newest.epoch);
    this.presentMs = replay ? Math.ceil(this.newestMs / MINUTE_MS) * MINUTE_MS : Math.floor(nowMs / 1000) * 1000;
    // The slider spans a day, or back to an older time that a link has asked for.
    const wantedMs = Math.min(this.newestMs - DAY_S * 1000, this.chosenMs ?? Number.POSITIVE_INFINITY);
    const fromMs = Math.max(historyFrom ? Date.parse(historyFrom) : this.newestMs, wantedMs);
    const toMs = this.newestMs + (newest.voxels?.horizonS ?? 0) * 1000;
    const first = Math.min(this.presentMark, Math.ceil(fromMs / STEP_MS));
    const last = Math.max(this.presentMark, Math.floor(toMs / STEP_MS));
    Object.assign(this.slider, { min: first, max: last });
    this.slider.style.setProperty(
      "--observed",
      `${(100 * (this.newestMs / STEP_MS - first)) / Math.max(1, last - first)}%`,
    );
    byId("first").textContent = `From ${dayAndTime(first * STEP_MS)}`;
    byId("last").textContent = `Forecast to ${dayAndTime(toMs)}`;
    byId("present").textContent = replay ? "Newest" : "Now";
    const askedMs = this.chosenMs;
    const endMs = Math.max(toMs, this.presentMs);
    this.slider.valueAsNumber = askedMs === null ? this.presentMark : Math.round(askedMs / STEP_MS);
    if (askedMs === null || (askedMs >= Math.min(fromMs, first * STEP_MS) && askedMs <= endMs)) return null;
    this.choose(askedMs > endMs ? last : first);
    const [asked, shown] = [askedMs, gpsToUtc(this.time)].map(utcText);
    return `The service holds no data for ${asked}. The page shows the nearest time that it has, ${shown}.`;
  }

  /** Labels the time that has been drawn, from the grid that served it. */
  label(time: GpsTime, grid: Grid): void {
    const unixMs = gpsToUtc(time);
    const isAhead = this.isForecast(time);
    const tense = isAhead ? "Forecast" : unixMs < this.presentMs ? "History" : this.isReplay ? "Newest" : "Now";
    const text = utcText(unixMs);
    byId("time").textContent = text;
    byId("tense").textContent = `${tense}, from data ${duration(time - grid.epoch)} ${isAhead ? "earlier" : "old"}`;
    this.slider.setAttribute("aria-valuetext", `${text}, ${tense}`);
  }

  pause(): void {
    this.playing = null;
    this.playButton.textContent = "Play";
  }

  private get presentMark(): number {
    return Math.floor(this.presentMs / STEP_MS);
  }

  private choose(mark: number): void {
    this.chosenMs = mark === this.presentMark ? null : mark * STEP_MS;
    this.slider.valueAsNumber = mark;
  }

  private jump(mark: number): Promise<void> {
    this.pause();
    this.onChoice();
    this.choose(mark);
    return this.redraw();
  }

  /** From the present or the end it starts over, so that it shows the history and then the forecast. */
  private async play(): Promise<void> {
    const run = Symbol();
    this.playing = run;
    this.playButton.textContent = "Pause";
    this.onChoice();
    const { slider } = this;
    // Each frame downloads a grid of each region, so with more regions there are fewer frames, within the rate limit.
    const stride = this.regionCount;
    const startsOver = this.chosenMs === null || slider.value === slider.max;
    for (let mark = Number(startsOver ? slider.min : slider.value); this.playing === run; mark += stride) {
      if (mark > Number(slider.max)) return this.pause();
      this.choose(mark);
      await Promise.all([this.redraw(), new Promise((resolve) => setTimeout(resolve, stride * FRAME_MS))]);
    }
  }
}
