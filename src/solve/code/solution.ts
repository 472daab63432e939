import { DEG_PER_RAD, NS_PER_METER, RAD_PER_DEG } from "../../gnss/constants.ts";
import { type Dop, designRow, dilution, type TimingMode, type Weighting, weightOf } from "../../gnss/dop.ts";
import type { Enu } from "../../gnss/frames.ts";
import { influence, normalInverse } from "../../gnss/least-squares.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { Ray } from "../ranging/rays.ts";
import { isGalileo, type Screening, type SystemBias, screenRays } from "./integrity.ts";

export interface SolveOptions {
  readonly mode: TimingMode;
  readonly maskDeg: number;
  /** By elevation by default. */
  readonly weighting?: Weighting;
  /** False turns fault exclusion and alarms off. */
  readonly exclusion?: boolean;
  /** Galileo minus GPS, from earlier epochs. Without it, this epoch has to find it. */
  readonly systemBias?: SystemBias | null;
  /** Multiplies every ray's sigma; 1 by default. */
  readonly sigmaScale?: number;
}

export interface RaySolution {
  /** Receiver clock minus system time. */
  readonly clockNs: number;
  readonly sigmaNs: number;
  /** From the place at which the rays were modelled; zero for a fixed receiver. */
  readonly shiftM: Enu;
  /** Of the position; zero for a fixed receiver. */
  readonly sigmaM: Enu;
  /** Null unless both systems were used. */
  readonly systemBias: SystemBias | null;
  readonly used: readonly Ray[];
  readonly excluded: readonly SatelliteId[];
  /** Below the mask asked for where an exclusion left too few satellites above it. */
  readonly maskDeg: number;
  /** Do not trust the clock: the fault could not be isolated, or too few satellites were there to show one. */
  readonly alarm: boolean;
  /** The residuals over their sigmas. Null where no fault could have been seen. */
  readonly misfit: number | null;
  /** The satellites to spare that agree with the solution, those below the mask included. 0 with `exclusion` off. */
  readonly checks: number;
  /** All that the fault test excluded, those below the mask included. */
  readonly faults: number;
  readonly dop: Dop;
}

/** Satellites from here up help to find a fault, even if they are below the mask. */
const SCREENING_MASK_DEG = 5;
/** Past this, geometry dominates the error, and the epoch is a gap. */
const MAX_GDOP = 30;
/** After an exclusion, the mask comes down until the geometry is at least this good. */
const WANTED_GDOP = 6;

const gdopOf = (rays: readonly Ray[], mode: TimingMode): number =>
  dilution(rays, mode)?.gdop ?? Number.POSITIVE_INFINITY;

/** The kept rays above the mask and, if an exclusion has left those too weak, the highest below it. */
function chooseRays({ kept, excluded }: Screening, maskRad: number, mode: TimingMode): Ray[] {
  const used = kept.filter((ray) => ray.elevationRad >= maskRad);
  if (!excluded.some((ray) => ray.elevationRad >= maskRad)) return used;
  const spare = kept.filter((ray) => ray.elevationRad < maskRad).sort((a, b) => b.elevationRad - a.elevationRad);
  const leastCount = mode === "fixed" ? 3 : 5;
  for (const ray of spare) if (used.length < leastCount || gdopOf(used, mode) > WANTED_GDOP) used.push(ray);
  return used;
}

/** By elevation, and less where the receiver reports a noisy range. */
export const rayWeight = ({ elevationRad, emission }: Ray, weighting?: Weighting): number =>
  weightOf(elevationRad, weighting) * (weighting === "equal" ? 1 : (emission.weightScale ?? 1));

/** Weighted least squares, with each unknown's sigma carried through from the rays' own. */
function estimate(
  rays: readonly Ray[],
  { mode, weighting, sigmaScale = 1 }: SolveOptions,
  prior: SystemBias | null | undefined,
): { valueM: number; sigmaM: number }[] | null {
  const hasBias = prior !== undefined && rays.some(isGalileo);
  const rows = rays.map((ray) => (hasBias ? [...designRow(ray, mode), isGalileo(ray) ? 1 : 0] : designRow(ray, mode)));
  // The weights do not depend on the model, so that two ionosphere models see the same orbit errors and can be compared.
  const weights = rays.map((ray) => rayWeight(ray, weighting));
  const values = rays.map((ray) => ray.residualM - rays[0].residualM);
  const sigmas = rays.map((ray) => sigmaScale * ray.sigmaM);
  if (hasBias && prior) {
    const unitVariance = sigmas.reduce((sum, sigma, index) => sum + weights[index] * sigma ** 2, 0) / rays.length;
    rows.push(rows[0].map((_, column) => (column === rows[0].length - 1 ? 1 : 0)));
    weights.push(unitVariance / prior.sigmaM ** 2);
    values.push(prior.valueM);
    sigmas.push(prior.sigmaM);
  }
  const inverse = normalInverse(rows, weights);
  if (!inverse) return null;
  return rows[0].map((_, unknown) => {
    let valueM = unknown === 0 ? rays[0].residualM : 0;
    let ownVariance = 0;
    let sharedM = 0;
    for (let index = 0; index < rows.length; index++) {
      const gain = weights[index] * influence(inverse, unknown, rows[index]);
      valueM += gain * values[index];
      ownVariance += (gain * sigmas[index]) ** 2;
      if (index < rays.length) sharedM += gain * sigmaScale * rays[index].sharedSigmaM;
    }
    return { valueM, sigmaM: Math.sqrt(ownVariance + sharedM ** 2) };
  });
}

/** Rays of Galileo alone give a clock on Galileo's time, and have no bias to find. */
const priorFor = (rays: readonly Ray[], { systemBias }: SolveOptions): SystemBias | null | undefined =>
  systemBias ?? (rays.every(isGalileo) ? undefined : null);

/** Looks for faults among one epoch's rays. The result serves every mask from 5° up. */
export function screenEpoch(rays: readonly Ray[], options: SolveOptions): Screening {
  const { mode, maskDeg, sigmaScale = 1 } = options;
  const screened = rays.filter((ray) => ray.elevationRad >= Math.min(maskDeg, SCREENING_MASK_DEG) * RAD_PER_DEG);
  if (options.exclusion === false) return { kept: screened, excluded: [], alarm: false, misfit: null, checks: 0 };
  return screenRays(screened, { mode, sigmaScale, systemBias: priorFor(screened, options) });
}

/** Solves the rays that passed screening. Null where too few are above the mask. */
export function solveRays(screening: Screening, options: SolveOptions): RaySolution | null {
  const { mode, maskDeg } = options;
  const systemBias = priorFor(screening.kept, options);
  const used = chooseRays(screening, maskDeg * RAD_PER_DEG, mode);
  const dop = dilution(used, mode);
  const unknowns = dop && dop.gdop <= MAX_GDOP ? estimate(used, options, systemBias) : null;
  if (!dop || !unknowns) return null;
  const { alarm, misfit, checks } = screening;
  const widening = alarm ? (misfit ?? 1) : 1;
  const local = (pick: (unknown: { valueM: number; sigmaM: number }) => number): Enu => {
    const [east, north, up] = mode === "mobile" ? unknowns.slice(1, 4).map(pick) : [0, 0, 0];
    return { east, north, up };
  };
  const lowestDeg = Math.min(...used.map((ray) => ray.elevationRad)) * DEG_PER_RAD;
  // A ray below the mask that is dropped would not have been used, so it is not reported.
  const excluded = screening.excluded.filter((ray) => ray.elevationRad >= maskDeg * RAD_PER_DEG);
  return {
    clockNs: unknowns[0].valueM * NS_PER_METER,
    sigmaNs: unknowns[0].sigmaM * NS_PER_METER * widening,
    shiftM: local(({ valueM }) => valueM),
    sigmaM: local(({ sigmaM }) => sigmaM * widening),
    systemBias: unknowns[mode === "mobile" ? 4 : 1] ?? null,
    used,
    excluded: excluded.map((ray) => ray.emission.id),
    maskDeg: Math.min(maskDeg, lowestDeg),
    alarm,
    misfit,
    checks,
    faults: screening.excluded.length,
    dop,
  };
}
