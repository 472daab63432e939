import { EARTH_RADIUS_M } from "../../gnss/constants.ts";
import { distanceM, type Ecef } from "../../gnss/frames.ts";
import { summarise } from "../../gnss/statistics.ts";
import { tabulate } from "../algebra/matrix.ts";
import type { KalmanState } from "../algebra/state.ts";
import { type FieldModel, type NodePrior, STEP_S } from "./field-model.ts";
import { verticalVariance } from "./uncertainty.ts";

/** How far the filter's prediction missed a station's rays in one step: a robust RMS, as vertical TEC. */
export interface PredictionError {
  readonly station: string;
  readonly up: Ecef;
  readonly verticalTecu: number;
}

/** What a checkpoint keeps of a station's check. `ratio` is the sigma that its errors call for, over the filter's. */
export interface SigmaCheck extends PredictionError {
  readonly ratio: number;
}

/** An error that has decayed to this no longer counts. */
const LEAST_TECU = 0.001;

/**
 * Widens the sigmas where the stations' own prediction errors outgrow them. The prior's gains take an hour to follow
 * a storm's onset, and this takes one step.
 */
export class SigmaScale {
  checks: readonly SigmaCheck[];
  private readonly model: FieldModel;
  private readonly state: KalmanState;

  constructor(model: FieldModel, state: KalmanState, checks: readonly SigmaCheck[] = []) {
    this.model = model;
    this.state = state;
    this.checks = checks;
  }

  /** The RMS of the factor over the stations. */
  get overall(): number {
    return this.checks.length > 0 ? summarise(this.checks.map(({ up }) => this.at(up))).rms : 1;
  }

  /** Call after the measurement update. A station's error rises at once, and decays. */
  update(errors: readonly PredictionError[], prior: NodePrior, elapsedS: number): void {
    const { model } = this;
    const { errorFactor, memoryS } = model.tuning.sigma;
    const kept = Math.exp(-elapsedS / memoryS);
    const held = new Map<string, PredictionError>(
      this.checks.map((check) => [check.station, { ...check, verticalTecu: kept * check.verticalTecu }]),
    );
    // Errors grow with the length of a step, so they are scaled to five minutes.
    const perStep = Math.sqrt(STEP_S / Math.min(elapsedS, 2 * STEP_S));
    for (const { station, up, verticalTecu } of errors) {
      held.set(station, {
        station,
        up,
        verticalTecu: Math.max(perStep * verticalTecu, held.get(station)?.verticalTecu ?? 0),
      });
    }
    const recent = [...held.values()].filter(({ verticalTecu }) => verticalTecu > LEAST_TECU);
    const nodes = recent.map(({ up }) => model.background.nodeNearest(up));
    const wanted = tabulate(model.background.lattice.nodes, (node) => Number(nodes.includes(node)));
    const variance = verticalVariance(model, this.state, prior, wanted);
    this.checks = recent.map((error, i) => ({
      ...error,
      ratio: (errorFactor * error.verticalTecu) / Math.sqrt(variance[nodes[i]]),
    }));
  }

  /** The factor at a unit vector: the stations' RMS ratio, weighted by inverse distance, and at least 1. */
  at(place: Ecef): number {
    let [sum, weights] = [0, 0];
    for (const { up, ratio } of this.checks) {
      const weight = 1 / (1 + ((EARTH_RADIUS_M * distanceM(up, place)) / this.model.tuning.sigma.lengthM) ** 2) ** 2;
      sum += weight * ratio * ratio;
      weights += weight;
    }
    return sum > weights ? Math.sqrt(sum / weights) : 1;
  }
}
