import { type SsrEpoch, ssrSatellites, ssrSeriesKey } from "../../../gnss/orbits/ssr.ts";

/** What a capture holds of one solution for one system. */
export interface SsrSummary extends Omit<SsrEpoch, "time" | "rows"> {
  readonly epochs: number;
  /** The most in one epoch. */
  readonly satellites: number;
  /** The shortest between two epochs; null for a single one. */
  readonly intervalS: number | null;
  readonly spanS: number;
  readonly biasCodes: readonly string[];
}

export class SsrTally {
  private readonly series = new Map<string, { summary: SsrSummary; first: number; last: number }>();

  get summaries(): SsrSummary[] {
    return [...this.series.values()].map(({ summary }) => summary);
  }

  add(epoch: SsrEpoch): void {
    const { time, rows: _, ...name } = epoch;
    const { summary, first = time, last = time } = this.series.get(ssrSeriesKey(name)) ?? {};
    const satellites = ssrSatellites(epoch);
    const codes = satellites.flatMap(({ biasesM }) => Object.keys(biasesM));
    const shortestS = summary?.intervalS ?? null;
    const next = {
      ...name,
      epochs: (summary?.epochs ?? 0) + 1,
      satellites: Math.max(summary?.satellites ?? 0, satellites.length),
      intervalS: time > last ? Math.min(shortestS ?? time - last, time - last) : shortestS,
      spanS: Math.max(summary?.spanS ?? 0, time - first),
      biasCodes: [...new Set([...(summary?.biasCodes ?? []), ...codes])].sort(),
    };
    this.series.set(ssrSeriesKey(name), { summary: next, first, last: time });
  }
}
