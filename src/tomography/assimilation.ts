import type { CodeBiases } from "../gnss/code-biases.ts";
import { RAD_PER_DEG } from "../gnss/constants.ts";
import { groupBy, median, summarise } from "../gnss/statistics.ts";
import type { GpsTime } from "../gnss/time.ts";
import { dot } from "./algebra/matrix.ts";
import type { KalmanState } from "./algebra/state.ts";
import { type Measurement, update } from "./algebra/update.ts";
import { type Arcs, arcName } from "./arcs.ts";
import type { Biases } from "./biases.ts";
import { type Design, keepRows } from "./fields/design.ts";
import { type FieldModel, STEP_S } from "./fields/field-model.ts";
import type { PredictionError } from "./fields/sigma-scale.ts";
import type { RayInnovation } from "./monitor.ts";
import { checkData, quarantine } from "./network/quarantine.ts";
import type { Ray } from "./network/rays.ts";
import { resetCodeMeans, updateStatistics } from "./network/test-statistics.ts";
import type { PostFit } from "./residuals/post-fit.ts";

/** The parts of the filter that a measurement update works on. */
export interface Estimator {
  readonly state: KalmanState;
  readonly fields: FieldModel;
  readonly biases: Biases;
  readonly arcs: Arcs;
}

/** One step's rays, with a row of the design for each. */
export interface StepRays {
  readonly rays: readonly Ray[];
  readonly design: Design;
  readonly now: GpsTime;
  readonly elapsedS: number;
}

/** What a measurement update found. */
export interface Fit {
  /** How well the arcs that continued were predicted. */
  readonly innovations: readonly RayInnovation[];
  readonly postFits: readonly PostFit[];
  readonly stationErrors: readonly PredictionError[];
}

/** Larger innovations are outliers, and are clipped when the noise is estimated. */
const LARGEST_NOISE_Z = 4;
/** Below the tuning's `lowDeg`, a ray's noise grows as this power of the inverse of its elevation. */
const LOW_POWER = 4;
/** Lower rays have too much multipath, and slip too often, for the tests of a station or of the fit. */
const TEST_MASK_RAD = 10 * RAD_PER_DEG;

/** For the absolute values of a normal distribution. */
const SIGMA_PER_MEDIAN = 1.4826;

const isAboveTestMask = ({ direction }: Ray): boolean => direction.elevationRad >= TEST_MASK_RAD;

/** Each ray's phase minus the slant TEC of the fields as they now stand: its arc's offset, if they are right. */
function residualsTecu({ fieldMean }: KalmanState, { rays, design }: StepRays): number[] {
  return rays.map(
    ({ track }, row) => track.phaseTecu - design.backgroundTecu[row] - dot(design.rows.row(row), fieldMean),
  );
}

/** Quarantines stations with bad data or a bias jump, before the update, and returns the other rays. */
export function screen({ state, fields, biases, arcs }: Estimator, step: StepRays): StepRays {
  const { rays, design, now, elapsedS } = step;
  const changes = residualsTecu(state, step).map((latestTecu, row) => {
    const ray = rays[row];
    const earlierTecu = ray.track.residualTecu ?? Number.NaN;
    ray.track.residualTecu = latestTecu;
    const obliquity = design.obliquity[row];
    return { ray, tecu: (latestTecu - earlierTecu) / obliquity, obliquity };
  });
  const testable = changes.filter(({ ray }) => isAboveTestMask(ray));
  const statistics = [...groupBy(testable, ({ ray }) => ray.station)].map(([station, own]) =>
    updateStatistics(station, own, elapsedS),
  );
  checkData(statistics, now);

  const isSound = ({ station }: Ray): boolean => !station.quarantine;
  const sound = rays.filter((ray) => isSound(ray) && isAboveTestMask(ray));
  for (const { name, station, sizeTecu } of arcs.findBiasJumps(sound, fields.levelOf(fields.fine))) {
    biases.release(name);
    if (!station) continue;
    quarantine(station, "bias", `its code bias jumped by ${sizeTecu.toFixed(1)} TECU`, now);
    resetCodeMeans(station);
  }
  return { ...step, rays: rays.filter(isSound), design: keepRows(design, rays.map(isSound)) };
}

/** From the rays that `counts`. It is a median, so slips do not move it; a station needs three rays to have one. */
function predictionErrors(
  { rays, design }: StepRays,
  errorsTecu: readonly number[],
  counts: readonly boolean[],
): PredictionError[] {
  const rows = [...rays.keys()].filter((row) => counts[row]);
  return [...groupBy(rows, (row) => rays[row].station.id)].flatMap(([station, own]) => {
    const verticalTecu = SIGMA_PER_MEDIAN * median(own.map((row) => Math.abs(errorsTecu[row]) / design.obliquity[row]));
    return own.length >= 3 ? [{ station, up: rays[own[0]].site.up, verticalTecu }] : [];
  });
}

/** The measurement update: code levels, then phases. */
export function assimilate({ state, fields, arcs }: Estimator, step: StepRays, products: CodeBiases): Fit {
  const { rays, design, now, elapsedS } = step;
  const { arcWalkTecu, phaseNoiseTecu, outliers, lowDeg, stationError } = fields.tuning;
  const shareOfStep = Math.min(1, elapsedS / STEP_S);
  const isPredicted = rays.map((ray) => arcs.continues(ray) && isAboveTestMask(ray));
  const slipVariancesTecu2 = rays.map(({ track }) => track.slipVarianceTecu2);
  const levels = arcs.advance(rays, products, now);
  const errorsTecu = residualsTecu(state, step).map((tecu, row) => tecu - state.meanOf(arcName(rays[row])));
  const stationErrors = predictionErrors(step, errorsTecu, isPredicted);
  const errorOf = new Map(stationErrors.map(({ station, verticalTecu }) => [station, verticalTecu]));
  const phases = rays.map((ray, row): Measurement => {
    const name = arcName(ray);
    const lowness = Math.max(1, (lowDeg * RAD_PER_DEG) / ray.direction.elevationRad) ** LOW_POWER;
    const roughness = (fields.levelOf(fields.fine) * design.obliquity[row] * lowness) ** 2;
    state.addVariance(name, arcWalkTecu ** 2 * roughness * shareOfStep);
    // Representation error is correlated over minutes, so shorter steps get a larger variance.
    const variance =
      (fields.noiseGain * (phaseNoiseTecu ** 2 * roughness + design.unrepresentedTecu2[row])) / shareOfStep;
    // At a storm's onset all of a station's rays miss at once. Taken for slips, that would corrupt their offsets.
    const usualTecu = Math.max(0, (errorOf.get(ray.station.id) ?? 0) - stationError.calmTecu) * design.obliquity[row];
    return {
      value: ray.track.phaseTecu - design.backgroundTecu[row],
      variance: Math.max(variance, (stationError.noiseShare * usualTecu) ** 2),
      offsets: [[name, 1]],
      jumpOffset: Math.abs(errorsTecu[row]) >= stationError.slipRatio * usualTecu ? name : undefined,
    };
  });

  const sequential = fields.adaptTo(shareOfStep, () => {
    update(state, levels, null, outliers);
    return update(state, phases, design.rows, outliers);
  });
  const postFits = residualsTecu(state, step).map((misfitTecu, row): PostFit => {
    const { station, site, id, direction, track } = rays[row];
    track.residualTecu = misfitTecu;
    return {
      station: station.id,
      site,
      id,
      direction,
      since: track.since,
      misfitTecu,
      slipVarianceTecu2: slipVariancesTecu2[row],
    };
  });
  const innovations = sequential
    .map(({ value, variance }, row) => ({ errorTecu: errorsTecu[row], z: value / Math.sqrt(variance) }))
    .filter((_, row) => isPredicted[row]);
  fields.adaptNoise(summarise(innovations.map(({ z }) => Math.min(Math.abs(z), LARGEST_NOISE_Z))).rms, shareOfStep);
  return { innovations, postFits, stationErrors };
}
