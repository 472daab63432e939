import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { addScaled } from "../algebra/matrix.ts";
import { type KalmanState, propagateMean } from "../algebra/state.ts";
import type { Tuning } from "../tuning/tuning.ts";
import { type FieldModel, type NodePrior, STEP_S } from "./field-model.ts";
import { MAP_LEAD_S, MapSkill, type MapSkillRecord } from "./map-skill.ts";
import { PastDays, type PastImage } from "./past-days.ts";
import { Trend, type TrendRecord } from "./trend.ts";

export interface ForecastFrame {
  readonly leadS: number;
  readonly prior: NodePrior;
  readonly fieldsTecu: Float64Array;
  /** How much more vertical TEC the days before gained over this lead than the state does. Null without their images. */
  readonly pastExcessTecu: Float64Array | null;
}

/** A half-hour forecast that is yet to be checked. */
interface Pending {
  readonly due: GpsTime;
  readonly verticalTecu: readonly number[];
  readonly pastExcessTecu?: readonly number[];
}

/** Running sums of the regression of forecast errors on `pastExcessTecu`. */
interface PastFit {
  readonly products: number;
  readonly squares: number;
}

/** What a checkpoint keeps of the forecast. Version 1 has only the first two. */
export interface ForecastRecord {
  /** The recent RMS error of a half-hour forecast of vertical TEC, where the background's pattern is 10 TECU. */
  readonly rmsErrorTecu: number | null;
  readonly pending: Pending | null;
  readonly pastDays?: readonly PastImage[];
  readonly pastFit?: PastFit;
  readonly trend?: TrendRecord | null;
  /** Absent before version 3. */
  readonly mapSkill?: MapSkillRecord;
}

const CHECKED_LEAD_S = 1800;
/** The past days' first weight counts as several hours of checks, and the fit remembers about two days of them. */
const FIRST_FIT_SQUARES = 3;
const FIT_MEMORY_CHECKS = 96;

/**
 * Propagates the state, and blends in the recent trend and the past days' change. Each half-hour forecast is compared
 * with the later image. That fits the past days' weight, and measures the forecast's error, which the prior overstates.
 */
export class Forecaster {
  private readonly model: FieldModel;
  private readonly tuning: Tuning["forecast"];
  private readonly state: KalmanState;
  private readonly pastDays: PastDays;
  private readonly trend: Trend;
  private readonly mapSkill: MapSkill;
  private rmsErrorTecu: number | null;
  private pending: Pending | null;
  private pastFit: PastFit;

  constructor(model: FieldModel, state: KalmanState, record?: ForecastRecord) {
    this.model = model;
    this.tuning = model.tuning.forecast;
    this.state = state;
    this.pastDays = new PastDays(record?.pastDays);
    this.trend = new Trend(model, record?.trend);
    this.rmsErrorTecu = record?.rmsErrorTecu ?? null;
    this.mapSkill = new MapSkill(model.tuning.map, record?.mapSkill);
    this.pending = record?.pending ?? null;
    this.pastFit = record?.pastFit ?? {
      products: this.tuning.firstPastWeight * FIRST_FIT_SQUARES,
      squares: FIRST_FIT_SQUARES,
    };
  }

  get record(): ForecastRecord {
    const { rmsErrorTecu, pending, pastFit } = this;
    return {
      rmsErrorTecu,
      pending,
      pastDays: this.pastDays.images,
      pastFit,
      trend: this.trend.record,
      mapSkill: this.mapSkill.record,
    };
  }

  /** `leadsS` are rising multiples of the step, from 0. */
  forecast(epoch: GpsTime, leadsS: readonly number[]): ForecastFrame[] {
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
      this.trend.blendInto(meanProfileTecu, changeTecu, epoch, leadsS[i]);
      const pastChangeTecu = this.pastDays.changeTecu(epoch, addSeconds(epoch, leadsS[i]));
      const pastExcessTecu = pastChangeTecu?.map((tecu, node) => tecu - changeTecu[node]) ?? null;
      if (pastExcessTecu) addScaled(meanProfileTecu, this.pastWeight, pastExcessTecu);
      return { leadS: leadsS[i], prior: priors[i], fieldsTecu, pastExcessTecu };
    });
  }

  /** Moves a frame towards the map where that has been predicting better, and everywhere by `leastWeight`. */
  blendMap(epoch: GpsTime, { leadS, fieldsTecu }: ForecastFrame, leastWeight: number): void {
    const mapTecu = leadS > 0 && this.model.mapPrior.scaledTecu(addSeconds(epoch, leadS));
    if (!mapTecu) return;
    for (const [node, tecu] of this.model.verticalTecu(fieldsTecu).entries()) {
      const weight = Math.min(1, leadS / MAP_LEAD_S) * Math.max(leastWeight, this.mapSkill.weightAt(node));
      fieldsTecu[node] += weight * (mapTecu[node] - tecu) || 0;
    }
  }

  /** The error that the lead adds to vertical TEC at a node. */
  errorTecu({ leadS, prior }: ForecastFrame, node: number): number {
    return (
      this.typicalErrorTecu *
      this.sensitivity(prior.patternTecu[node]) *
      (leadS / CHECKED_LEAD_S) ** this.tuning.leadPower
    );
  }

  /** Call after each step that had rays, with the image's vertical TEC and the background's pattern. */
  update(now: GpsTime, verticalTecu: Float64Array, patternTecu: Float64Array): void {
    const { pending } = this;
    this.pastDays.note(now, verticalTecu);
    this.trend.note(now, verticalTecu);
    this.mapSkill.update(now, verticalTecu, () => {
      const mapTecu = this.model.mapPrior.scaledTecu(addSeconds(now, MAP_LEAD_S));
      return mapTecu && [this.model.verticalTecu(this.forecast(now, [0, MAP_LEAD_S])[1].fieldsTecu), mapTecu];
    });
    if (pending && now < pending.due) return;
    if (pending && now - pending.due < STEP_S) this.check(pending, verticalTecu, patternTecu);
    const [, { fieldsTecu, pastExcessTecu }] = this.forecast(now, [0, CHECKED_LEAD_S]);
    this.pending = {
      due: addSeconds(now, CHECKED_LEAD_S),
      verticalTecu: [...this.model.verticalTecu(fieldsTecu)],
      pastExcessTecu: pastExcessTecu ? [...pastExcessTecu] : undefined,
    };
  }

  private sensitivity(patternTecu: number): number {
    return (patternTecu / 10) ** this.tuning.patternPower;
  }

  private get typicalErrorTecu(): number {
    return this.rmsErrorTecu ?? this.tuning.firstErrorTecu * this.model.activity;
  }

  private get pastWeight(): number {
    return Math.min(Math.max(this.pastFit.products / this.pastFit.squares, 0), this.tuning.mostPastWeight);
  }

  private check({ verticalTecu, pastExcessTecu }: Pending, imagedTecu: Float64Array, patternTecu: Float64Array): void {
    const meanProduct = (a: ArrayLike<number>, b: ArrayLike<number>): number =>
      this.model.meanNearStations((node) => (a[node] * b[node]) / this.sensitivity(patternTecu[node]) ** 2);
    const errorsTecu = imagedTecu.map((tecu, node) => tecu - verticalTecu[node]);
    const [earlier, latest] = [this.typicalErrorTecu ** 2, meanProduct(errorsTecu, errorsTecu)];
    const share = latest > earlier ? this.tuning.risingShare : this.tuning.fallingShare;
    this.rmsErrorTecu = Math.sqrt(earlier + share * (latest - earlier));
    if (!pastExcessTecu) return;
    const square = meanProduct(pastExcessTecu, pastExcessTecu);
    const product = meanProduct(pastExcessTecu, errorsTecu) + this.pastWeight * square;
    // Each check counts by the inverse of its own scale, so that a storm's few hours do not outweigh days.
    const scale = square + latest;
    const kept = 1 - 1 / FIT_MEMORY_CHECKS;
    if (!(scale > 0)) return;
    const { products, squares } = this.pastFit;
    this.pastFit = { products: kept * products + product / scale, squares: kept * squares + square / scale };
  }
}
