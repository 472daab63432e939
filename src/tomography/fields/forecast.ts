import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { addScaled } from "../algebra/matrix.ts";
import { type KalmanState, propagateMean } from "../algebra/state.ts";
import { type FieldModel, type NodePrior, STEP_S } from "./field-model.ts";
import { PastDays, type PastImage } from "./past-days.ts";
import { Trend, type TrendRecord } from "./trend.ts";

export interface Outlook {
  readonly leadS: number;
  readonly prior: NodePrior;
  readonly fieldsTecu: Float64Array;
  /** How much more vertical TEC the days before gained over this lead than the state does. Null if they do not say. */
  readonly hintTecu: Float64Array | null;
}

/** A half-hour forecast that waits to be checked. */
interface Pending {
  readonly due: GpsTime;
  readonly verticalTecu: readonly number[];
  readonly hintTecu?: readonly number[];
}

/** Running sums of the regression of the forecast's misses on the hints. */
interface HintFit {
  readonly products: number;
  readonly squares: number;
}

/** What a checkpoint keeps of the forecast. Version 1 has only the first two. */
export interface ForecastRecord {
  /** The recent RMS error of a half-hour forecast of vertical TEC, where the background's pattern is 10 TECU. */
  readonly missTecu: number | null;
  readonly pending: Pending | null;
  readonly pastDays?: readonly PastImage[];
  readonly hintFit?: HintFit;
  readonly trend?: TrendRecord | null;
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
/** The hints' weight starts here, as if from several hours of checks, and follows about two days of them. */
const FIRST_HINT_FIT: HintFit = { products: 0.25 * 3, squares: 3 };
const HINT_MEMORY_CHECKS = 96;
/** GPS repeats its tracks daily, so some of what repeats in the image is the image's own error. */
const MOST_HINT_WEIGHT = 0.6;

const sensitivity = (patternTecu: number): number => (patternTecu / 10) ** PATTERN_POWER;

/**
 * Carries the state forward without data, and leans towards the last minutes' trend and the course that the days before took. Every half hour it
 * checks itself against the image then. That gives the weight of those days, and the forecast's error: the prior's
 * time scales are tuned for accuracy, and overstate how fast a smooth day is forgotten.
 */
export class Forecaster {
  private readonly model: FieldModel;
  private readonly state: KalmanState;
  private readonly pastDays: PastDays;
  private readonly trend: Trend;
  private missTecu: number | null;
  private pending: Pending | null;
  private hintFit: HintFit;

  constructor(model: FieldModel, state: KalmanState, record?: ForecastRecord) {
    this.model = model;
    this.state = state;
    this.pastDays = new PastDays(record?.pastDays);
    this.trend = new Trend(model, record?.trend);
    this.missTecu = record?.missTecu ?? null;
    this.pending = record?.pending ?? null;
    this.hintFit = record?.hintFit ?? FIRST_HINT_FIT;
  }

  get record(): ForecastRecord {
    const { missTecu, pending, hintFit } = this;
    return { missTecu, pending, pastDays: this.pastDays.images, hintFit, trend: this.trend.record };
  }

  /** `leadsS` are rising multiples of the step, from 0. */
  forecast(epoch: GpsTime, leadsS: readonly number[]): Outlook[] {
    const { model } = this;
    const steps = model.coarse.map((component) => component.stepInPlace(STEP_S, 0));
    let mean = this.state.fieldMean;
    const means = leadsS.map((leadS, i) => {
      for (let doneS = leadsS[i - 1] ?? 0; doneS < leadS; doneS += STEP_S) mean = propagateMean(mean, steps);
      return mean;
    });
    const priors = leadsS.map((leadS) => model.priorAt(addSeconds(epoch, leadS)));
    const frames = model.fieldsAt(priors, means);
    const presentTecu = model.verticalTecu(frames[0]);
    return frames.map((fieldsTecu, i) => {
      const changeTecu = model.verticalTecu(fieldsTecu).map((tecu, node) => tecu - presentTecu[node]);
      const meanProfileTecu = fieldsTecu.subarray(0, changeTecu.length);
      this.trend.lean(meanProfileTecu, changeTecu, epoch, leadsS[i]);
      const pastChangeTecu = this.pastDays.changeTecu(epoch, addSeconds(epoch, leadsS[i]));
      const hintTecu = pastChangeTecu?.map((tecu, node) => tecu - changeTecu[node]) ?? null;
      if (hintTecu) addScaled(meanProfileTecu, this.hintWeight, hintTecu);
      return { leadS: leadsS[i], prior: priors[i], fieldsTecu, hintTecu };
    });
  }

  /** The error that the lead adds to vertical TEC at a node. */
  errorTecu({ leadS, prior }: Outlook, node: number): number {
    return this.typicalMissTecu * sensitivity(prior.patternTecu[node]) * (leadS / CHECKED_LEAD_S) ** LEAD_POWER;
  }

  /** Call after each step that had rays, with the image's vertical TEC and the background's pattern. */
  learn(now: GpsTime, verticalTecu: Float64Array, patternTecu: Float64Array): void {
    const { pending } = this;
    this.pastDays.note(now, verticalTecu);
    this.trend.note(now, verticalTecu);
    if (pending && now < pending.due) return;
    if (pending && now - pending.due < STEP_S) this.check(pending, verticalTecu, patternTecu);
    const [, { fieldsTecu, hintTecu }] = this.forecast(now, [0, CHECKED_LEAD_S]);
    this.pending = {
      due: addSeconds(now, CHECKED_LEAD_S),
      verticalTecu: [...this.model.verticalTecu(fieldsTecu)],
      hintTecu: hintTecu ? [...hintTecu] : undefined,
    };
  }

  private get typicalMissTecu(): number {
    return this.missTecu ?? TYPICAL_MISS_TECU * this.model.activity;
  }

  private get hintWeight(): number {
    return Math.min(Math.max(this.hintFit.products / this.hintFit.squares, 0), MOST_HINT_WEIGHT);
  }

  private check({ verticalTecu, hintTecu }: Pending, imagedTecu: Float64Array, patternTecu: Float64Array): void {
    const meanProduct = (a: ArrayLike<number>, b: ArrayLike<number>): number =>
      this.model.meanNearStations((node) => (a[node] * b[node]) / sensitivity(patternTecu[node]) ** 2);
    const missesTecu = imagedTecu.map((tecu, node) => tecu - verticalTecu[node]);
    const [earlier, latest] = [this.typicalMissTecu ** 2, meanProduct(missesTecu, missesTecu)];
    this.missTecu = Math.sqrt(earlier + (latest > earlier ? RISING_SHARE : FALLING_SHARE) * (latest - earlier));
    if (!hintTecu) return;
    const square = meanProduct(hintTecu, hintTecu);
    const product = meanProduct(hintTecu, missesTecu) + this.hintWeight * square;
    // Each check counts by the inverse of its own scale, so that a storm's few hours do not outweigh days.
    const scale = square + latest;
    const kept = 1 - 1 / HINT_MEMORY_CHECKS;
    if (!(scale > 0)) return;
    const { products, squares } = this.hintFit;
    this.hintFit = { products: kept * products + product / scale, squares: kept * squares + square / scale };
  }
}
