import type { GpsTime } from "../../gnss/time.ts";
import type { FieldModel } from "./field-model.ts";

/** What a checkpoint keeps of the trend. */
export interface TrendRecord {
  /** The first and the last of an unbroken run of images. */
  readonly since: GpsTime;
  readonly time: GpsTime;
  readonly verticalTecu: readonly number[];
  readonly ratesTecuPerS: readonly number[];
}

const SMOOTHING_S = 100;
const MAX_GAP_S = 900;
/** Until then the image changes mostly because its level settles. */
const SETTLING_S = 2 * 3600;

/** How fast the image's vertical TEC has lately changed at each node. The fields' own rates lag behind it. */
export class Trend {
  record: TrendRecord | null;
  private readonly model: FieldModel;

  constructor(model: FieldModel, record: TrendRecord | null = null) {
    this.model = model;
    this.record = record;
  }

  note(now: GpsTime, tecu: Float64Array): void {
    const last = this.record && now - this.record.time <= MAX_GAP_S ? this.record : null;
    const ratesTecuPerS = Array.from(tecu, (latest, node) => {
      if (!last) return 0;
      const [elapsedS, earlier] = [now - last.time, last.ratesTecuPerS[node]];
      return earlier - Math.expm1(-elapsedS / SMOOTHING_S) * ((latest - last.verticalTecu[node]) / elapsedS - earlier);
    });
    this.record = { since: last?.since ?? now, time: now, verticalTecu: [...tecu], ratesTecuPerS };
  }

  /** Moves a forecast that changes vertical TEC by `changeTecu` part of the way towards a straight line. */
  blendInto(forecastTecu: Float64Array, changeTecu: Float64Array, epoch: GpsTime, leadS: number): void {
    const { record, model } = this;
    if (record?.time !== epoch || epoch - record.since < SETTLING_S) return;
    const { trendWeight, trendHalvedS, trendReachM } = model.tuning.forecast;
    const weight = trendWeight / (1 + (leadS / trendHalvedS) ** 2);
    for (const [node, rate] of record.ratesTecuPerS.entries()) {
      forecastTecu[node] +=
        (weight * (rate * leadS - changeTecu[node])) / (1 + (model.stationDistancesM[node] / trendReachM) ** 4);
    }
  }
}
