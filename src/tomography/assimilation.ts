import type { CodeBiases } from "../gnss/code-biases.ts";
import { RAD_PER_DEG } from "../gnss/constants.ts";
import { groupBy, summarise } from "../gnss/statistics.ts";
import type { GpsTime } from "../gnss/time.ts";
import { dot } from "./algebra/matrix.ts";
import type { KalmanState } from "./algebra/state.ts";
import { type Measurement, update } from "./algebra/update.ts";
import { type Arcs, arcName } from "./arcs.ts";
import type { Biases } from "./biases.ts";
import { type Design, keepRows } from "./fields/design.ts";
import { type FieldModel, STEP_S } from "./fields/field-model.ts";
import type { RayInnovation } from "./monitor.ts";
import { forgetCodeGaps, gatherEvidence } from "./network/evidence.ts";
import { quarantine, reviewData } from "./network/quarantine.ts";
import type { Ray } from "./network/rays.ts";
import type { Sighting } from "./residuals/sighting.ts";

/** The parts of the filter that a measurement update works on. */
export interface Estimator {
  readonly state: KalmanState;
  readonly fields: FieldModel;
  readonly biases: Biases;
  readonly arcs: Arcs;
}

/** One step's rays, with a row of the design for each. */
export interface Sounding {
  readonly rays: readonly Ray[];
  readonly design: Design;
  readonly now: GpsTime;
  readonly elapsedS: number;
}

/** What a measurement update found. */
export interface Fit {
  /** How well the arcs that continued were predicted. */
  readonly surprises: readonly RayInnovation[];
  readonly sightings: readonly Sighting[];
}

/** Wilder innovations are outliers, and say nothing more about the noise. */
const LARGEST_NOISE_Z = 4;
/** Below the tuning's `lowDeg`, a ray's noise grows as this power of the inverse of its elevation. */
const LOW_POWER = 4;
/** Lower rays have too much multipath, and slip too often, to judge a station or the filter by. */
const JUDGING_MASK_RAD = 10 * RAD_PER_DEG;

const isTelling = ({ direction }: Ray): boolean => direction.elevationRad >= JUDGING_MASK_RAD;

/** Each ray's phase minus the slant TEC of the fields as they now stand: its arc's offset, if they are right. */
function residualsTecu({ fieldMean }: KalmanState, { rays, design }: Sounding): number[] {
  return rays.map(
    ({ track }, row) => track.phaseTecu - design.backgroundTecu[row] - dot(design.rows.row(row), fieldMean),
  );
}

/** Quarantines stations with bad data or a bias jump, before their rays can do harm, and returns what is left. */
export function screen({ state, fields, biases, arcs }: Estimator, sounding: Sounding): Sounding {
  const { rays, design, now, elapsedS } = sounding;
  const changes = residualsTecu(state, sounding).map((latestTecu, row) => {
    const ray = rays[row];
    const earlierTecu = ray.track.residualTecu ?? Number.NaN;
    ray.track.residualTecu = latestTecu;
    const obliquity = design.obliquity[row];
    return { ray, tecu: (latestTecu - earlierTecu) / obliquity, obliquity };
  });
  const telling = changes.filter(({ ray }) => isTelling(ray));
  const evidence = [...groupBy(telling, ({ ray }) => ray.station)].map(([station, own]) =>
    gatherEvidence(station, own, elapsedS),
  );
  reviewData(evidence, now);

  const isSound = ({ station }: Ray): boolean => !station.quarantine;
  const witnesses = rays.filter((ray) => isSound(ray) && isTelling(ray));
  for (const { name, station, sizeTecu } of arcs.findBiasJumps(witnesses, fields.levelOf(fields.fine))) {
    biases.release(name);
    if (!station) continue;
    quarantine(station, "bias", `its code bias jumped by ${sizeTecu.toFixed(1)} TECU`, now);
    forgetCodeGaps(station);
  }
  return { ...sounding, rays: rays.filter(isSound), design: keepRows(design, rays.map(isSound)) };
}

/** The measurement update: code levels, then phases. */
export function assimilate({ state, fields, arcs }: Estimator, sounding: Sounding, products: CodeBiases): Fit {
  const { rays, design, now, elapsedS } = sounding;
  const { arcWalkTecu, phaseNoiseTecu, outliers, lowDeg = 0 } = fields.tuning;
  const shareOfStep = Math.min(1, elapsedS / STEP_S);
  const continues = rays.map((ray) => arcs.continues(ray));
  const doubtsTecu2 = rays.map(({ track }) => track.doubtTecu2);
  const levels = arcs.advance(rays, products, now);
  const phases = rays.map((ray, row): Measurement => {
    const name = arcName(ray);
    const lowness = Math.max(1, (lowDeg * RAD_PER_DEG) / ray.direction.elevationRad) ** LOW_POWER;
    const roughness = (fields.levelOf(fields.fine) * design.obliquity[row] * lowness) ** 2;
    state.addVariance(name, arcWalkTecu ** 2 * roughness * shareOfStep);
    // What the fields miss lasts for minutes, so more frequent steps must not count as more evidence.
    const variance =
      (fields.noiseGain * (phaseNoiseTecu ** 2 * roughness + design.unrepresentedTecu2[row])) / shareOfStep;
    return { value: ray.track.phaseTecu - design.backgroundTecu[row], variance, offsets: [[name, 1]], suspect: name };
  });
  const missesTecu = residualsTecu(state, sounding).map((tecu, row) => tecu - state.meanOf(arcName(rays[row])));

  const innovations = fields.learnFrom(shareOfStep, () => {
    update(state, levels, null, outliers);
    return update(state, phases, design.rows, outliers);
  });
  const sightings = residualsTecu(state, sounding).map((misfitTecu, row): Sighting => {
    const { station, site, id, direction, track } = rays[row];
    const [offsetTecu, doubtTecu2] = [state.meanOf(arcName(rays[row])), doubtsTecu2[row]];
    track.residualTecu = misfitTecu;
    return { station: station.id, site, id, direction, since: track.since, misfitTecu, offsetTecu, doubtTecu2 };
  });
  const surprises = innovations
    .map(({ value, variance }, row) => ({ missTecu: missesTecu[row], z: value / Math.sqrt(variance) }))
    .filter((_, row) => continues[row] && isTelling(rays[row]));
  fields.adaptNoise(summarise(surprises.map(({ z }) => Math.min(Math.abs(z), LARGEST_NOISE_Z))).rms, shareOfStep);
  return { surprises, sightings };
}
