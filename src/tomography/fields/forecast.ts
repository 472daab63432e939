import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { type KalmanState, propagateMean } from "../algebra/state.ts";
import { type FieldModel, type NodePrior, STEP_S } from "./field-model.ts";

export interface Outlook {
  readonly leadS: number;
  readonly prior: NodePrior;
  readonly fieldsTecu: Float64Array;
}

/** What a checkpoint keeps of the forecast's check on itself. */
export interface ForecastRecord {
  /** The recent RMS error of a half-hour forecast of vertical TEC, where the background's pattern is 10 TECU. */
  missTecu: number | null;
  pending: { readonly due: GpsTime; readonly verticalTecu: readonly number[] } | null;
}

const CHECKED_LEAD_S = 1800;
/** Until the first check, for an activity of 1. */
const TYPICAL_MISS_TECU = 0.8;
/** On real days the error grows almost in proportion to the lead, and less than in proportion to the TEC. */
const LEAD_POWER = 0.85;
const PATTERN_POWER = 0.7;
/** The share that a new check has in the mean. A storm must raise it faster than calm lowers it. */
const RISING_SHARE = 0.4;
const FALLING_SHARE = 0.3;

const sensitivity = (patternTecu: number): number => (patternTecu / 10) ** PATTERN_POWER;

/**
 * Carries the state forward without data. The prior's time scales are tuned for accuracy, and overstate how fast a
 * smooth day is forgotten. So the forecast's error is measured instead: every half hour, against the image then.
 */
export class Forecaster {
  readonly record: ForecastRecord;
  private readonly model: FieldModel;
  private readonly state: KalmanState;

  constructor(model: FieldModel, state: KalmanState, record: ForecastRecord = { missTecu: null, pending: null }) {
    this.model = model;
    this.state = state;
    this.record = record;
  }

  /** `leadsS` are rising multiples of the step. */
  forecast(epoch: GpsTime, leadsS: readonly number[]): Outlook[] {
    const steps = this.model.coarse.map((component) => component.stepInPlace(STEP_S, 0));
    let mean = this.state.fieldMean;
    const means = leadsS.map((leadS, i) => {
      for (let doneS = leadsS[i - 1] ?? 0; doneS < leadS; doneS += STEP_S) mean = propagateMean(mean, steps);
      return mean;
    });
    const priors = leadsS.map((leadS) => this.model.priorAt(addSeconds(epoch, leadS)));
    return this.model
      .fieldsAt(priors, means)
      .map((fieldsTecu, i) => ({ leadS: leadsS[i], prior: priors[i], fieldsTecu }));
  }

  /** The error that the lead adds to vertical TEC at a node. */
  errorTecu({ leadS, prior }: Outlook, node: number): number {
    const missTecu = this.record.missTecu ?? TYPICAL_MISS_TECU * this.model.activity;
    return missTecu * sensitivity(prior.patternTecu[node]) * (leadS / CHECKED_LEAD_S) ** LEAD_POWER;
  }

  /** Call after each step that had rays. */
  check(now: GpsTime): void {
    const { model, record } = this;
    const { pending } = record;
    if (pending && now < pending.due) return;
    const [present, next] = this.forecast(now, [0, CHECKED_LEAD_S]);
    if (pending && now - pending.due < STEP_S) {
      const missesTecu = model.verticalTecu(present.fieldsTecu).map((tecu, node) => tecu - pending.verticalTecu[node]);
      const latest = model.meanNearStations(
        (node) => (missesTecu[node] / sensitivity(present.prior.patternTecu[node])) ** 2,
      );
      const earlier = (record.missTecu ?? TYPICAL_MISS_TECU * model.activity) ** 2;
      record.missTecu = Math.sqrt(earlier + (latest > earlier ? RISING_SHARE : FALLING_SHARE) * (latest - earlier));
    }
    record.pending = { due: addSeconds(now, CHECKED_LEAD_S), verticalTecu: [...model.verticalTecu(next.fieldsTecu)] };
  }
}
