import { HISTORY_STEP_S } from "../../corrections/grid/grid.ts";
import { countUpTo } from "../../gnss/series.ts";
import { type GpsTime, gpsTime } from "../../gnss/time.ts";

/** Every five-minute mark from the first to the last. */
export type HistoryRun = readonly [first: GpsTime, last: GpsTime];

const FORMAT = "slantwise-history";
const VERSION = 1;

const firstOf = ([first]: HistoryRun): number => first;

/** Sorts runs, and joins those that touch. */
function joined(runs: readonly HistoryRun[]): HistoryRun[] {
  const result: [GpsTime, GpsTime][] = [];
  for (const [first, last] of runs.toSorted((a, b) => a[0] - b[0])) {
    const previous = result.at(-1);
    if (!previous || first > previous[1] + HISTORY_STEP_S) result.push([first, last]);
    else if (last > previous[1]) previous[1] = last;
  }
  return result;
}

const isRun = (run: unknown): run is HistoryRun =>
  Array.isArray(run) && run.length === 2 && run.every(Number.isInteger) && run[0] <= run[1];

/** The times at which a region's history holds a grid. With it, finding a grid takes no listing of the bucket. */
export class HistoryIndex {
  /** In time order, with a gap between each two. */
  readonly runs: readonly HistoryRun[];

  constructor(runs: readonly HistoryRun[] = []) {
    this.runs = joined(runs);
  }

  /** Null if the text is damaged, or of a version that this release does not know. */
  static parse(text: string): HistoryIndex | null {
    try {
      const { format, version, runs } = JSON.parse(text);
      return format === FORMAT && version === VERSION && runs.every(isRun) ? new HistoryIndex(runs) : null;
    } catch {
      return null;
    }
  }

  get oldest(): GpsTime | null {
    return this.runs.at(0)?.[0] ?? null;
  }

  get newest(): GpsTime | null {
    return this.runs.at(-1)?.[1] ?? null;
  }

  /** The time of the newest grid at or before `time`, however old. */
  atOrBefore(time: GpsTime): GpsTime | null {
    const run = time >= 0 ? this.runs[countUpTo(this.runs, time, firstOf) - 1] : undefined;
    if (!run) return null;
    const [first, last] = run;
    return time >= last ? last : gpsTime(first + HISTORY_STEP_S * Math.floor((time - first) / HISTORY_STEP_S));
  }

  with(mark: GpsTime): HistoryIndex {
    return this.atOrBefore(mark) === mark ? this : new HistoryIndex([...this.runs, [mark, mark]]);
  }

  /** Without the grids before `mark`. */
  since(mark: GpsTime): HistoryIndex {
    if ((this.oldest ?? mark) >= mark) return this;
    const kept = this.runs.filter(([, last]) => last >= mark);
    return new HistoryIndex(kept.map(([first, last]) => [gpsTime(Math.max(first, mark)), last]));
  }

  toText(): string {
    return JSON.stringify({ format: FORMAT, version: VERSION, runs: this.runs });
  }
}
