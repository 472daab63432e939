import { NS_PER_METER } from "../../gnss/constants.ts";
import { type Ecef, type Enu, Site } from "../../gnss/frames.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { type ModelledEpoch, Preprocessor } from "../ranging/preprocessor.ts";
import type { TimingProducts } from "../ranging/products.ts";
import type { Ionosphere } from "../ranging/rays.ts";
import type { SatelliteSource } from "../ranging/satellite-source.ts";
import { type ClockEpoch, type Solver, type TimingOptions, utcClockNs } from "../solver.ts";
import { countEpoch, countOne, newTally } from "../tally.ts";
import { ClockMonitor } from "./clock-monitor.ts";
import { solveEpoch } from "./epoch.ts";
import { EpochPriors } from "./epoch-priors.ts";
import { isGalileo } from "./integrity.ts";
import { remainderNs } from "./remainder.ts";
import type { SolveOptions } from "./solution.ts";
import { StaticMean } from "./static-mean.ts";
import { SurveyIn } from "./survey-in.ts";

export type { ClockEpoch, TimingOptions };

const SURVEY_MASK_DEG = 10;

const markerOf = (centre: Site, { east, north, up }: Enu): Ecef =>
  centre.pointAt({ east: -east, north: -north, up: -up });

/**
 * Solves a receiver's clock, epoch after epoch, from nothing later than each.
 * @example
 * const solver = new ClockSolver(products, { mode: "fixed", maskDeg: 15, systems: ["G"], dual: false });
 * for (const epoch of epochs) console.log(solver.solve(epoch, ionosphere)?.clockNs);
 */
export class ClockSolver implements Solver {
  readonly preprocessor: Preprocessor;
  readonly tally = newTally();
  private priors = new EpochPriors();
  private mean = new StaticMean();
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

  solve(epoch: ObservationEpoch, ionosphere: Ionosphere, satellites?: SatelliteSource): ClockEpoch | null {
    const model = this.options.dual ? "dual" : ionosphere;
    const modelled = this.preprocessor.trace(epoch, model, satellites);
    if (epoch.powerFailure) this.monitor.forgetClock();
    const solved = typeof modelled === "string" ? null : this.solveModelled(modelled, epoch.time, model);
    countEpoch(this.tally, solved ?? (typeof modelled === "string" ? modelled : "satellites"));
    return solved;
  }

  restart(): void {
    this.preprocessor.restart();
    this.preprocessor.guess = null;
    this.priors = new EpochPriors();
    this.mean = new StaticMean();
  }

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
    const own = { markerM: markerOf(centre, modelled.antennaM), sigmaM: solution.sigmaM };
    const { markerM, sigmaM } = this.options.isStatic && !alarm ? this.mean.add(time, own.markerM, own.sigmaM) : own;
    const biasM = solution.systemBias?.valueM;
    return {
      time,
      clockNs,
      clockUtcNs: utcClockNs(clockNs, this.products.utcOffsets, systems, time),
      sigmaNs: solution.sigmaNs,
      systemBiasNs: biasM === undefined ? null : biasM * NS_PER_METER,
      markerM,
      sigmaM,
      velocityMS: null,
      orbits: this.preprocessor.orbitKind ?? "broadcast",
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
