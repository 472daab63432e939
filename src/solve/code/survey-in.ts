import type { Ecef } from "../../gnss/frames.ts";
import { median } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";

const INTERVAL_S = 300;
/** The median of fewer is no better than one of them. */
const LEAST_SPACED = 3;
const MAX_EARLY = 600;

/** Where the ranges put a receiver: the median of a solution every five minutes or, in a short log, of all. */
export class SurveyIn {
  private readonly spaced: Ecef[] = [];
  private readonly early: Ecef[] = [];
  /** Those with no redundancy, which serve only where there are no others. */
  private readonly unchecked: Ecef[] = [];
  private spacedAt = Number.NEGATIVE_INFINITY;

  wants(time: GpsTime): boolean {
    return time - this.spacedAt >= INTERVAL_S || (this.spaced.length < LEAST_SPACED && this.early.length < MAX_EARLY);
  }

  add(time: GpsTime, isChecked: boolean, markerM: Ecef): void {
    const all = isChecked ? this.early : this.unchecked;
    if (all.length < MAX_EARLY) all.push(markerM);
    if (!isChecked || time - this.spacedAt < INTERVAL_S) return;
    this.spacedAt = time;
    this.spaced.push(markerM);
  }

  markerM(): Ecef | null {
    const points =
      this.spaced.length >= LEAST_SPACED ? this.spaced : this.early.length > 0 ? this.early : this.unchecked;
    const middle = (axis: keyof Ecef): number => median(points.map((markerM) => markerM[axis]));
    return points.length > 0 ? { x: middle("x"), y: middle("y"), z: middle("z") } : null;
  }
}
