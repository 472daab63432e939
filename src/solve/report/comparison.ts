import { SlantwiseError } from "../../errors.ts";
import type { TimingMode } from "../../gnss/dop.ts";
import type { Enu } from "../../gnss/frames.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";
import type { SampledClock } from "../../gnss/orbits/sampled-clock.ts";
import { type Summary, summarise } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { ClockMonitor } from "../code/clock-monitor.ts";
import { EpochPriors } from "../code/epoch-priors.ts";
import { screenEpoch, solveRays } from "../code/solution.ts";
import { PppSolver } from "../ppp/solver.ts";
import { fixedMarker } from "../ranging/mounting.ts";
import { Preprocessor } from "../ranging/preprocessor.ts";
import type { TimingProducts } from "../ranging/products.ts";
import type { Ionosphere } from "../ranging/rays.ts";
import type { SatelliteSource } from "../ranging/satellite-source.ts";
import type { Solver, TimingOptions } from "../solver.ts";

export const MODES = ["fixed", "mobile"] as const;
/** PPP needs a filter for each mask, so it takes fewer. */
const COMPARED_MASKS_DEG = { code: [5, 10, 15, 20, 25, 30, 35, 40], ppp: [10, 30] };

/** One epoch's solution, as far as a comparison keeps it. */
export interface Fix {
  readonly clockNs: number;
  readonly satellites: number;
  readonly tdop: number;
  /** From the known position. */
  readonly errorM: Enu;
}

export interface ComparisonOptions extends Omit<TimingOptions, "mode" | "dual" | "delayNs"> {
  /** The receiver's delay on one frequency beyond that on two, which is taken off the single-frequency clocks. */
  readonly singleDelayNs?: number;
}

/** From the best reference to the worst. */
const RANKING = ["dual", "tomography", "ionex", "ntcm", "iri", "klobuchar", "none"];

/** One model's solutions, in both modes and at every mask. */
interface ModelSolutions {
  readonly preprocessor: Solver["preprocessor"];
  /** By `mode maskDeg`, one for each epoch; null for a gap or an alarm. */
  readonly fixes: ReadonlyMap<string, readonly (Fix | null)[]>;
  add(epoch: ObservationEpoch, ionosphere: Ionosphere, satellites?: SatelliteSource): void;
}

/** Each epoch is modelled once, and screened once a mode. */
class CodeSolutions implements ModelSolutions {
  readonly preprocessor: Preprocessor;
  readonly fixes = new Map<string, (Fix | null)[]>();
  private readonly priors = { fixed: new EpochPriors(), mobile: new EpochPriors() };
  private readonly monitors = { fixed: new ClockMonitor(), mobile: new ClockMonitor() };
  private readonly delayNs: number;

  constructor(
    products: TimingProducts,
    private readonly options: ComparisonOptions,
    private readonly masksDeg: readonly number[],
    dual: boolean,
  ) {
    this.preprocessor = new Preprocessor(products, { ...options, mode: "fixed", dual });
    this.delayNs = dual ? 0 : (options.singleDelayNs ?? 0);
    for (const mode of MODES) for (const maskDeg of masksDeg) this.fixes.set(`${mode} ${maskDeg}`, []);
  }

  add(epoch: ObservationEpoch, ionosphere: Ionosphere, satellites?: SatelliteSource): void {
    const modelled = this.preprocessor.trace(epoch, ionosphere, satellites);
    const { weighting, exclusion } = this.options;
    for (const mode of MODES) {
      const priors = this.priors[mode];
      const options = priors.optionsAt(epoch.time, { mode, maskDeg: this.masksDeg[0], weighting, exclusion });
      const screening = screenEpoch(typeof modelled === "string" ? [] : modelled.rays, options);
      const widest = solveRays(screening, options);
      if (epoch.powerFailure) this.monitors[mode].forgetClock();
      const isTrusted = widest !== null && (exclusion === false || this.monitors[mode].accepts(epoch.time, widest));
      for (const maskDeg of this.masksDeg) {
        const solution = !isTrusted
          ? null
          : maskDeg === options.maskDeg
            ? widest
            : solveRays(screening, { ...options, maskDeg });
        if (solution && maskDeg === this.options.maskDeg) priors.update(epoch.time, solution);
        this.fixes.get(`${mode} ${maskDeg}`)?.push(
          solution && {
            clockNs: solution.clockNs - this.delayNs,
            satellites: solution.used.length,
            tdop: solution.dop.tdop,
            errorM: solution.shiftM,
          },
        );
      }
    }
  }
}

/** A filter for each mode and mask. */
class PppSolutions implements ModelSolutions {
  readonly fixes = new Map<string, (Fix | null)[]>();
  private readonly solvers = new Map<string, PppSolver>();

  constructor(products: TimingProducts, options: ComparisonOptions, masksDeg: readonly number[], dual: boolean) {
    const delayNs = dual ? 0 : options.singleDelayNs;
    for (const mode of MODES) {
      for (const maskDeg of masksDeg) {
        const key = `${mode} ${maskDeg}`;
        this.fixes.set(key, []);
        this.solvers.set(key, new PppSolver(products, { ...options, mode, maskDeg, dual, delayNs, surveys: false }));
      }
    }
  }

  get preprocessor(): Solver["preprocessor"] {
    return [...this.solvers.values()][0].preprocessor;
  }

  add(epoch: ObservationEpoch, ionosphere: Ionosphere, satellites?: SatelliteSource): void {
    for (const [key, solver] of this.solvers) {
      const solved = solver.solve(epoch, ionosphere, satellites);
      const marker = fixedMarker(solver.options.positionM ?? epoch.station.positionM);
      const fix = solved?.alarm === false && {
        clockNs: solved.clockNs,
        satellites: solved.satellites.length,
        tdop: solved.dop.tdop,
        errorM: marker.offsetTo(solved.markerM),
      };
      this.fixes.get(key)?.push(fix || null);
    }
  }
}

/** One station's clock by several ionosphere models side by side, at several masks. It needs the position. */
export class Comparison {
  readonly times: GpsTime[] = [];
  readonly masksDeg: readonly number[];
  /** The station's precise clock. Set it to compare against that, and not against the best of the models. */
  preciseClock: SampledClock | undefined;
  private readonly solutions: ReadonlyMap<string, ModelSolutions>;

  constructor(
    products: TimingProducts,
    models: readonly string[],
    readonly options: ComparisonOptions,
  ) {
    this.masksDeg = [...new Set([...COMPARED_MASKS_DEG[options.solver ?? "code"], options.maskDeg])].sort(
      (a, b) => a - b,
    );
    this.solutions = new Map(
      models.map((model) => [
        model,
        new (options.solver === "ppp" ? PppSolutions : CodeSolutions)(
          products,
          options,
          this.masksDeg,
          model === "dual",
        ),
      ]),
    );
  }

  /** `ionospheres` has an entry for each model. */
  add(epoch: ObservationEpoch, ionospheres: ReadonlyMap<string, Ionosphere>, satellites?: SatelliteSource): void {
    this.times.push(epoch.time);
    for (const [model, ionosphere] of ionospheres) this.solutions.get(model)?.add(epoch, ionosphere, satellites);
  }

  /** Those that solved any epoch. */
  get models(): string[] {
    return [...this.solutions.keys()].filter((model) => this.fixes(model, "fixed").some(Boolean));
  }

  /** The model that the others are compared against, or null where the precise clock serves. */
  get reference(): string | null {
    if (this.times.some((time) => (this.preciseClock?.biasAtS(time) ?? null) !== null)) return null;
    const { models } = this;
    if (models.length === 0) throw new SlantwiseError("missing-data", "no model solved any epoch");
    return RANKING.find((model) => models.includes(model)) ?? models[0];
  }

  preprocessorOf(model: string): Solver["preprocessor"] | undefined {
    return this.solutions.get(model)?.preprocessor;
  }

  fixes(model: string, mode: TimingMode, maskDeg = this.options.maskDeg): readonly (Fix | null)[] {
    return this.solutions.get(model)?.fixes.get(`${mode} ${maskDeg}`) ?? [];
  }

  /** The precise clock, or the reference model's in the same mode and at the same mask. NaN where it has none. */
  referenceNs(mode: TimingMode, maskDeg?: number): number[] {
    const { reference } = this;
    if (reference) return this.fixes(reference, mode, maskDeg).map((fix) => fix?.clockNs ?? Number.NaN);
    return this.times.map((time) => 1e9 * (this.preciseClock?.biasAtS(time) ?? Number.NaN));
  }

  /** The model's clock minus the reference, at each epoch. */
  errorsNs(model: string, mode: TimingMode, maskDeg?: number): number[] {
    const referenceNs = this.referenceNs(mode, maskDeg);
    return this.fixes(model, mode, maskDeg).map((fix, index) => (fix?.clockNs ?? Number.NaN) - referenceNs[index]);
  }

  errorSummary(model: string, mode: TimingMode, maskDeg?: number): Summary {
    return summarise(this.errorsNs(model, mode, maskDeg));
  }
}
