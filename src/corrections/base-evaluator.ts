import type { Site } from "../gnss/frames.ts";
import { InterpolatedOrbits } from "../gnss/orbits/interpolated-orbits.ts";
import type { SatelliteId } from "../gnss/satellites.ts";
import { DAY_S, formatUtc, type GpsTime } from "../gnss/time.ts";
import { Klobuchar, TYPICAL_KLOBUCHAR } from "../ionosphere/klobuchar.ts";
import { type Corrections, type GridSummary, type RangeCorrection, rounded } from "./answer.ts";
import { combine, type Delay } from "./combination.ts";
import { disturbanceAt } from "./disturbance.ts";
import type { Grid } from "./grid/grid.ts";
import { GridIonosphere } from "./grid/grid-ionosphere.ts";
import { GridOrbits } from "./grid/grid-orbits.ts";
import type { GridRanges } from "./grid/grid-ranges.ts";
import { Mixture, type Share } from "./mixture.ts";
import type { CorrectionsQuery, QueriedSatellite } from "./query.ts";
import { correctSatellite, inView } from "./satellite.ts";
import { DEFAULT_SIGNAL } from "./signals.ts";
import {
  asAsked,
  asFallback,
  fallbackWarning,
  integrityWarnings,
  NO_BROADCAST,
  NO_ORBITS,
  NO_SOLUTION,
  warningFields,
} from "./warnings.ts";

/** GPS renews its coefficients at most daily. */
const BROADCAST_KNOWN_S = DAY_S;

interface Parts {
  /** In a blend, the heaviest region's evaluator. */
  readonly lead?: BaseEvaluator;
  readonly shares?: readonly Share[];
  readonly ranges?: GridRanges | null;
  readonly withTide?: (delays: readonly Delay[], query: CorrectionsQuery) => Delay[];
}

let last = { time: Number.NaN, text: "" };

/** Formatting a date costs as much as a ray, and most queries in a row are for the same second. */
function timeText(time: GpsTime): string {
  if (last.time !== time) last = { time, text: formatUtc(time) };
  return last.text;
}

/** `Evaluator`, less the code that evaluates range corrections and tides, which would not fit in the small client. */
export class BaseEvaluator {
  /** In a blend, that of the leading region, which also gives the orbits. */
  readonly grid: Grid | null;
  readonly ionosphere: GridIonosphere;
  readonly orbits: GridOrbits | null;
  readonly sky: InterpolatedOrbits | null;
  /** The regions that answer, the heaviest first. */
  readonly shares: readonly Share[];
  /** Each region has its own clock reference, so in a blend these are those of the heaviest that has any. */
  readonly ranges: GridRanges | null;
  /** What a GPS receiver applies. */
  readonly klobuchar: Klobuchar;
  private readonly withTide: Parts["withTide"];
  private readonly epochText: string;
  /** Answers for one time share it, and so the edge writes its text once. */
  private lastSummary: GridSummary | undefined;
  private broadcast: BaseEvaluator | undefined;

  constructor(grid: Grid | null, { lead, shares, ranges = null, withTide }: Parts = {}) {
    this.grid = grid;
    this.ionosphere = shares ? new Mixture(shares) : new GridIonosphere(grid);
    this.shares = shares ?? (grid ? [{ grid, ionosphere: this.ionosphere, weight: 1 }] : []);
    this.orbits = lead?.orbits ?? (grid && new GridOrbits(grid));
    this.sky = lead?.sky ?? (this.orbits && new InterpolatedOrbits(this.orbits));
    this.ranges = ranges;
    this.withTide = withTide ?? lead?.withTide;
    this.epochText = lead?.epochText ?? (grid ? formatUtc(grid.epoch) : "");
    this.klobuchar = new Klobuchar(grid?.klobuchar ?? TYPICAL_KLOBUCHAR);
  }

  /** The weighted mean of the evaluators of single regions, of which this is the first. */
  blendedWith(parts: readonly { readonly evaluator: BaseEvaluator; readonly weight: number }[]): BaseEvaluator {
    if (parts.length === 1) return this;
    const shares = parts.map(({ evaluator, weight }) => ({ ...evaluator.shares[0], weight }));
    const ranges = parts.find(({ evaluator }) => evaluator.ranges)?.evaluator.ranges;
    return new BaseEvaluator(this.grid, { lead: this, shares, ranges });
  }

  /** The same orbits with Klobuchar alone, which is what a plain GPS receiver applies. */
  get klobucharOnly(): BaseEvaluator {
    const { grid, ranges } = this;
    const integrity = grid?.integrity && { ...grid.integrity, sigmaScale: 1 };
    this.broadcast ??= new BaseEvaluator(
      grid && { ...grid, voxels: null, globalMaps: [], fineMaps: [], galileo: null, integrity },
      { ranges },
    );
    return this.broadcast;
  }

  summary(time: GpsTime): GridSummary | null {
    const { grid, shares } = this;
    if (!grid) return null;
    const { region, epoch, simulated, disturbed } = grid;
    const ageSeconds = rounded(time - epoch, 1e3);
    if (this.lastSummary?.ageSeconds === ageSeconds) return this.lastSummary;
    const summary = { region, epoch: this.epochText, ageSeconds, simulated, disturbed };
    if (shares.length === 1) {
      this.lastSummary = Object.freeze(summary);
      return summary;
    }
    return {
      ...summary,
      simulated: shares.some(({ grid }) => grid.simulated),
      disturbed: shares.some(({ grid }) => grid.disturbed),
      blend: shares.map(({ grid, weight }) => ({ region: grid.region, weight: rounded(weight, 1e3) })),
    };
  }

  /** Whether the stations of any region that answers contradict the satellite's orbit or clock. */
  isContradicted(id: SatelliteId): boolean {
    for (const { grid } of this.shares) if (grid.integrity?.contradicted.includes(id)) return true;
    return false;
  }

  /** Whether the grid holds the Klobuchar coefficients that GPS broadcast at that time. */
  hasBroadcastModel(time: GpsTime): boolean {
    return !!this.grid?.klobuchar && Math.abs(time - this.grid.issued) <= BROADCAST_KNOWN_S;
  }

  /** The rate of TEC index around a place, in TECU a minute. Null where no station measured it lately. */
  disturbance(site: Site, time: GpsTime): number | null {
    let [sum, total] = [0, 0];
    for (const { grid, weight } of this.shares) {
      const level = disturbanceAt(grid, site, time);
      if (level !== null) [sum, total] = [sum + weight * level, total + weight];
    }
    return total > 0 ? rounded(sum / total, 100) : null;
  }

  /** One satellite's range correction, rounded as in an answer. By default for L1 and the issue on air. */
  range(
    id: SatelliteId,
    site: Site,
    time: GpsTime,
    { signal = DEFAULT_SIGNAL, issue }: Partial<Pick<QueriedSatellite, "signal" | "issue">> = {},
  ): RangeCorrection | null {
    const frequencyHz = signal?.frequencyHz;
    const range = this.isContradicted(id) ? null : this.ranges?.correction(id, site, time, { frequencyHz, issue });
    if (!range) return null;
    const correctionMeters = rounded(range.correctionMeters, 1e4);
    return { correctionMeters, sigmaMeters: rounded(range.sigmaMeters, 1e4), issue: range.issue, source: range.source };
  }

  corrections(query: CorrectionsQuery): Corrections {
    const { site, time, applied, model } = query;
    const from = model === "klobuchar" ? this.klobucharOnly : this;
    const used: Delay[] = [];
    const rays = query.rays?.length ? query.rays : inView(from, query);
    const satellites = rays.map((ray) => correctSatellite(from, query, ray, used));
    const timing = combine((query.tides && this.withTide?.(used, query)) || used, query, from.ionosphere);

    const contradicted: string[] = [];
    const uncorrected: (string | null)[] = [];
    for (const { id, status, range } of satellites) {
      if (status === "contradicted") contradicted.push(id as string);
      if (status === "ok" && range === null) uncorrected.push(id);
    }
    const list = integrityWarnings(from.shares, contradicted);
    if (!timing)
      list.push(
        ...(from.orbits?.satellites.some((id) => from.orbits?.stateAt(id, time)) ? [] : [NO_ORBITS]),
        NO_SOLUTION,
      );
    const fallback = fallbackWarning(satellites, "satellites", from.grid, time);
    if (fallback) list.push(...asFallback(model === "klobuchar" ? asAsked(model) : fallback));
    if (applied === "klobuchar" && !from.hasBroadcastModel(time)) list.push(NO_BROADCAST);
    if (uncorrected.length > 0) {
      list.push({
        code: "missing-ranges",
        text: `no range correction for ${uncorrected.length} of the satellites that count`,
      });
    }
    const { warnings, warningCodes } = warningFields(list);
    const answer = {
      time: timeText(time),
      grid: from.summary(time),
      satellites: query.only ? [] : satellites,
      timing,
      disturbance: this.disturbance(site, time),
      warnings,
      warningCodes,
    };
    return applied === "klobuchar" ? { ...answer, applied } : answer;
  }
}
