import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import type { Tuning } from "../tuning/tuning.ts";

/** What a checkpoint keeps. The arrays are by node, in TECU and TECU². */
export interface MapSkillRecord {
  /** A forecast that is yet to be checked, and how much more the map has. */
  readonly pending: { readonly due: GpsTime; readonly forecast: number[]; readonly mapExcess: number[] } | null;
  /** Running sums of the regression of the forecast's errors on that excess. */
  readonly products: readonly number[];
  readonly squares: readonly number[];
}

export const MAP_LEAD_S = 3600;
const LATEST_S = 300;
/** Added to the sum of squares, so that small differences from the map give no weight. */
const PRIOR_TECU2 = 1;

const rounded = (value: number): number => Math.round(value * 1000) / 1000;

/** Compares the hour-ahead forecast and the global map with the later image, to find where the map predicts better. */
export class MapSkill {
  record: MapSkillRecord;
  private readonly tuning: Tuning["map"];

  constructor(tuning: Tuning["map"], record: MapSkillRecord = { pending: null, products: [], squares: [] }) {
    this.tuning = tuning;
    this.record = record;
  }

  /** The map's weight in the hour-ahead forecast: the least-squares one, where that shows the forecast to be losing. */
  weightAt(node: number): number {
    const { products, squares } = this.record;
    const fitted = (products[node] ?? 0) / ((squares[node] ?? 0) + PRIOR_TECU2);
    // At a fitted weight of a half the two are equally good.
    return Math.max(0, Math.min(1, fitted, 2 * fitted - 0.5));
  }

  /** `predict` gives the vertical TEC `MAP_LEAD_S` ahead, of the forecast and of the map; null without a map. */
  update(now: GpsTime, imagedTecu: Float64Array, predict: () => [Float64Array, Float64Array] | null): void {
    const { pending } = this.record;
    if (pending && now < pending.due) return;
    let { products, squares } = this.record;
    if (pending && now - pending.due < LATEST_S) {
      const kept = Math.exp(-MAP_LEAD_S / this.tuning.memoryS);
      const add = (sums: readonly number[], factor: (node: number) => number): number[] =>
        pending.mapExcess.map((excess, node) => rounded(kept * (sums[node] ?? 0) + excess * factor(node)));
      products = add(products, (node) => imagedTecu[node] - pending.forecast[node]);
      squares = add(squares, (node) => pending.mapExcess[node]);
    }
    const [forecastTecu, mapTecu] = predict() ?? [];
    const next = forecastTecu &&
      mapTecu && {
        due: addSeconds(now, MAP_LEAD_S),
        forecast: Array.from(forecastTecu, rounded),
        mapExcess: Array.from(mapTecu, (tecu, node) => rounded(tecu - forecastTecu[node]) || 0),
      };
    this.record = { pending: next ?? null, products, squares };
  }
}
