import { Antennas } from "../../gnss/antennas.ts";
import type { Ecef } from "../../gnss/frames.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { ProductSources } from "../ranging/product-sources.ts";
import type { TimingProducts } from "../ranging/products.ts";
import type { Ionosphere } from "../ranging/rays.ts";
import type { SatelliteSource } from "../ranging/satellite-source.ts";
import { type ClockEpoch, type Solver, type TimingOptions, utcClockNs } from "../solver.ts";
import { countEpoch, countOne, newTally } from "../tally.ts";
import { PppFilter, type PppOptions } from "./filter.ts";
import type { PppFix } from "./fix.ts";
import type { EpochCorrections, Measurement } from "./measurements.ts";

/** The survey of a fixed receiver, which only checks its position, takes an epoch this often. */
const SURVEY_INTERVAL_S = 119;

/** The PPP filter on a set of products, with the interface of the code solver. */
export class PppSolver implements Solver {
  readonly tally = newTally();
  private readonly filter: PppFilter;
  private orbitKind: SatelliteSource["kind"] | null = null;
  private readonly sources: ProductSources;
  private readonly survey: PppFilter | null;
  private surveyed: PppFix | null = null;
  private surveyedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly products: TimingProducts,
    readonly options: TimingOptions & { /** False saves the check of a fixed position. */ readonly surveys?: boolean },
  ) {
    const antennas = new Antennas(products.antennas);
    const mode = options.mode === "mobile" && options.isStatic ? "static" : options.mode;
    const settings: PppOptions = { civil: false, ...options, antennas, mode };
    this.filter = new PppFilter(settings);
    this.survey = mode === "fixed" && options.surveys !== false ? new PppFilter({ ...settings, mode: "static" }) : null;
    this.sources = new ProductSources(products, antennas, this.filter.omissions, options.orbits);
  }

  get preprocessor(): Solver["preprocessor"] {
    return { omissions: this.filter.omissions, picker: this.filter.picker, orbitKind: this.orbitKind };
  }

  solve(epoch: ObservationEpoch, ionosphere: Ionosphere, satellites?: SatelliteSource): (ClockEpoch & PppFix) | null {
    const corrections = this.correctionsFor(epoch, ionosphere, satellites);
    let fix = typeof corrections === "string" ? corrections : this.filter.update(epoch, corrections);
    const wantsGpsTime = this.options.mode === "fixed" && this.options.systems.includes("G");
    if (wantsGpsTime && typeof fix !== "string" && fix.timeScale !== "GPS") fix = "satellites";
    countEpoch(this.tally, fix);
    if (typeof fix === "string" || typeof corrections === "string") return null;
    this.orbitKind = fix.orbits;
    this.surveyFrom(epoch, corrections, fix);
    if (fix.alarm && fix.checks === 0) this.tally.unchecked++;
    for (const { ionosphereSource } of fix.satellites) countOne(this.tally.sources, ionosphereSource);
    const { delayNs = 0, maskDeg, systems } = this.options;
    const clockNs = fix.clockNs - delayNs;
    const clockUtcNs = utcClockNs(clockNs, this.products.utcOffsets, systems, fix.time);
    const delayed =
      delayNs === 0 ? fix.satellites : fix.satellites.map((each) => ({ ...each, clockNs: each.clockNs - delayNs }));
    return Object.assign(fix, { clockNs, clockUtcNs, satellites: delayed, maskDeg, correctionNs: null });
  }

  restart(): void {
    this.filter.restart();
  }

  /** The last position: in fixed mode, that of a static filter that runs beside it. */
  surveyedMarkerM(): Ecef | null {
    return this.surveyed?.markerM ?? null;
  }

  /** Its 3-D standard deviation. */
  surveySigmaM(): number {
    return this.surveyed ? Math.hypot(...Object.values(this.surveyed.sigmaM)) : Number.POSITIVE_INFINITY;
  }

  /** An epoch's signals less the model at a marker. */
  model(
    epoch: ObservationEpoch,
    ionosphere: Ionosphere,
    satellites: SatelliteSource | undefined,
    markerM: Ecef,
  ): Measurement[] {
    const corrections = this.correctionsFor(epoch, ionosphere, satellites);
    return typeof corrections === "string" ? [] : this.filter.model(epoch, corrections, markerM);
  }

  /** What an epoch is solved with: `satellites`, or else the products' orbits. */
  private correctionsFor(
    epoch: ObservationEpoch,
    ionosphere: Ionosphere,
    satellites?: SatelliteSource,
  ): EpochCorrections | "signals" | "orbits" {
    const source = satellites ?? this.sources.chosen;
    if (source) return { satellites: source, ionosphere };
    const ids = this.filter.picker.pick(epoch).map(({ id }) => id);
    if (ids.length === 0) return "signals";
    const chosen = this.sources.at(ids, epoch.time);
    return chosen ? { satellites: chosen, ionosphere } : "orbits";
  }

  private surveyFrom(epoch: ObservationEpoch, corrections: EpochCorrections, fix: PppFix): void {
    if (this.options.mode === "fixed" && !this.isSurveyDue(epoch.time)) return;
    const surveyed = this.survey?.update(epoch, corrections) ?? fix;
    if (typeof surveyed !== "string" && !(surveyed.alarm && this.surveyed)) this.surveyed = surveyed;
  }

  private isSurveyDue(time: GpsTime): boolean {
    if (!this.survey || time - this.surveyedAt < SURVEY_INTERVAL_S) return false;
    this.surveyedAt = time;
    return true;
  }
}
