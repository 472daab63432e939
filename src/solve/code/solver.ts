import type { UtcOffset } from "../../formats/rinex/navigation-utc.ts";
import { NS_PER_METER } from "../../gnss/constants.ts";
import type { Dop } from "../../gnss/dop.ts";
import { type Ecef, type Enu, Site } from "../../gnss/frames.ts";
import type { IonosphereModel } from "../../gnss/model/ionosphere.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { type GpsTime, WEEK_S } from "../../gnss/time.ts";
import { type GapCause, type ModelledEpoch, type PreprocessOptions, Preprocessor } from "../ranging/preprocessor.ts";
import type { TimingProducts } from "../ranging/products.ts";
import type { Ionosphere } from "../ranging/rays.ts";
import { ClockMonitor } from "./clock-monitor.ts";
import { solveEpoch } from "./epoch.ts";
import { EpochPriors } from "./epoch-priors.ts";
import { isGalileo } from "./integrity.ts";
import { remainderNs } from "./remainder.ts";
import type { SolveOptions } from "./solution.ts";
import { SurveyIn } from "./survey-in.ts";

export interface TimingOptions extends PreprocessOptions, Pick<SolveOptions, "maskDeg" | "weighting" | "exclusion"> {
  /** Subtracted from the clock: the delays of antenna, cable and receiver, less that of the reference signal. */
  readonly delayNs?: number;
  /** The model that the receiver applies to its own clock, for `correctionNs`. Not for two frequencies. */
  readonly applied?: IonosphereModel | "none";
}

export interface ClockEpoch {
  /** The receiver's time tag. */
  readonly time: GpsTime;
  /** Receiver clock minus GPS time, or minus Galileo's where no GPS is used. */
  readonly clockNs: number;
  /** Receiver clock minus UTC as broadcast, leap seconds aside. Null without a navigation file that gives it. */
  readonly clockUtcNs: number | null;
  readonly sigmaNs: number;
  /** Galileo minus GPS, with the receiver's own share. Null unless both were used. */
  readonly systemBiasNs: number | null;
  readonly markerM: Ecef;
  /** The satellites used, each with the clock that it alone gives. */
  readonly satellites: readonly { readonly id: SatelliteId; readonly elevationRad: number; readonly clockNs: number }[];
  readonly excluded: readonly SatelliteId[];
  readonly maskDeg: number;
  /** Do not trust the clock: the satellites disagree, or are too few to check it. */
  readonly alarm: boolean;
  /** The satellites to spare that agree with the solution, those below the mask included. */
  readonly checks: number;
  /** With `applied`: what a clock solved with that model alone has left of the ionosphere. Subtract it. */
  readonly correctionNs: number | null;
  readonly dop: Dop;
}

/** Counts of the epochs so far. */
export interface Tally {
  epochs: number;
  /** Alarms among them. */
  solved: number;
  alarms: number;
  /** Of the alarms, those where no fault was seen, and too few satellites could have shown one. */
  unchecked: number;
  readonly gaps: Record<GapCause, number>;
  /** Epochs, by satellite. */
  readonly exclusions: Map<SatelliteId, number>;
  /** Rays used, by ionosphere model. */
  readonly sources: Map<string, number>;
}

const SURVEY_MASK_DEG = 10;

const countOne = (counts: Map<string, number>, key: string): unknown => counts.set(key, (counts.get(key) ?? 0) + 1);
const markerOf = (centre: Site, { east, north, up }: Enu): Ecef =>
  centre.pointAt({ east: -east, north: -north, up: -up });

/** System time minus UTC, leap seconds aside, by the nearest broadcast polynomial (IS-GPS-200 20.3.3.5.2.4). */
function utcOffsetNs(offsets: readonly UtcOffset[], system: string, time: GpsTime): number | null {
  let nearest: UtcOffset | null = null;
  for (const offset of offsets) {
    const reachS = nearest ? Math.abs(nearest.time - time) : WEEK_S;
    if (offset.system === system && Math.abs(offset.time - time) <= reachS) nearest = offset;
  }
  return nearest && 1e9 * (nearest.biasS + nearest.driftSPerS * (time - nearest.time));
}

/**
 * Solves a receiver's clock, epoch after epoch, from nothing later than each.
 * @example
 * const solver = new ClockSolver(products, { mode: "fixed", maskDeg: 15, systems: ["G"], dual: false });
 * for (const epoch of epochs) console.log(solver.solve(epoch, ionosphere)?.clockNs);
 */
export class ClockSolver {
  readonly preprocessor: Preprocessor;
  readonly tally: Tally = {
    epochs: 0,
    solved: 0,
    alarms: 0,
    unchecked: 0,
    gaps: { signals: 0, orbits: 0, ionosphere: 0, satellites: 0 },
    exclusions: new Map(),
    sources: new Map(),
  };
  private readonly priors = new EpochPriors();
  private readonly monitor = new ClockMonitor();
  private readonly survey = new SurveyIn();

  constructor(
    private readonly products: TimingProducts,
    readonly options: TimingOptions,
  ) {
    this.preprocessor = new Preprocessor(products, options);
  }

  /** @deprecated Use `preprocessor`. */
  get tracer(): Preprocessor {
    return this.preprocessor;
  }

  /** Null for a gap, which `tally` counts by its cause. `ionosphere` is ignored on two frequencies. */
  solve(epoch: ObservationEpoch, ionosphere: Ionosphere): ClockEpoch | null {
    const model = this.options.dual ? "dual" : ionosphere;
    const modelled = this.preprocessor.trace(epoch, model);
    if (epoch.powerFailure) this.monitor.forgetClock();
    const solved = typeof modelled === "string" ? null : this.solveModelled(modelled, epoch.time, model);
    this.tally.epochs++;
    if (!solved) this.tally.gaps[typeof modelled === "string" ? modelled : "satellites"]++;
    else {
      this.tally.solved++;
      if (solved.alarm) this.tally.alarms++;
      for (const id of solved.excluded) countOne(this.tally.exclusions, id);
    }
    return solved;
  }

  /** The surveyed position of the marker, in either mode. */
  surveyedMarkerM(): Ecef | null {
    return this.survey.markerM();
  }

  private solveModelled(modelled: ModelledEpoch, time: GpsTime, ionosphere: Ionosphere): ClockEpoch | null {
    const { mode, delayNs = 0, systems, applied } = this.options;
    const options = this.priors.optionsAt(time, this.options);
    this.surveyFrom(modelled, time, ionosphere, options);
    const solution = solveEpoch(modelled.rays, modelled.site, time, ionosphere, options);
    // Until the bias between systems is known, Galileo alone cannot give GPS time.
    if (!solution || (systems.includes("G") && !options.systemBias && solution.used.every(isGalileo))) return null;
    this.priors.update(time, solution);
    const alarm = this.options.exclusion !== false && !this.monitor.accepts(time, solution);
    if (alarm && (solution.checks === 0 || !solution.alarm)) this.tally.unchecked++;
    const centre = mode === "fixed" ? modelled.site : Site.fromEcef(solution.positionM);
    this.preprocessor.guess = solution.alarm && solution.checks > 0 ? null : centre;
    for (const ray of solution.used) countOne(this.tally.sources, ray.source);

    const clockNs = solution.clockNs - delayNs;
    const offsetNs = utcOffsetNs(this.products.utcOffsets, systems.includes("G") ? "G" : "E", time);
    const biasM = solution.systemBias?.valueM;
    return {
      time,
      clockNs,
      clockUtcNs: offsetNs === null ? null : clockNs + offsetNs,
      sigmaNs: solution.sigmaNs,
      systemBiasNs: biasM === undefined ? null : biasM * NS_PER_METER,
      markerM: markerOf(centre, modelled.antennaM),
      satellites: solution.used.map((ray) => ({
        id: ray.emission.id,
        elevationRad: ray.elevationRad,
        clockNs: (ray.residualM - (isGalileo(ray) ? (biasM ?? 0) : 0)) * NS_PER_METER - delayNs,
      })),
      excluded: solution.excluded,
      maskDeg: solution.maskDeg,
      alarm,
      checks: solution.checks,
      correctionNs: applied ? remainderNs(solution.used, centre, time, applied, this.options) : null,
      dop: solution.dop,
    };
  }

  private surveyFrom(modelled: ModelledEpoch, time: GpsTime, ionosphere: Ionosphere, options: SolveOptions): void {
    if (!this.survey.wants(time)) return;
    const free: SolveOptions = { ...options, mode: "mobile", maskDeg: SURVEY_MASK_DEG };
    const solution = solveEpoch(modelled.rays, modelled.site, time, ionosphere, free);
    if (!solution || (solution.alarm && solution.checks > 0)) return;
    const isChecked = !solution.alarm && (solution.checks > solution.faults || solution.misfit === null);
    this.survey.add(time, isChecked, markerOf(Site.fromEcef(solution.positionM), modelled.antennaM));
  }
}
