import { type Ecef, type Enu, Site } from "../../gnss/frames.ts";
import type { GpsTime } from "../../gnss/time.ts";

/** Errors of orbits, clocks and the ionosphere stay alike for about this long, so averaging gains little sooner. */
const CORRELATION_S = 4 * 3600;
const AXES = ["east", "north", "up"] as const;

/** The running weighted mean of a static receiver's code positions. */
export class StaticMean {
  private origin: { site: Site; time: GpsTime } | null = null;
  private count = 0;
  private readonly weights = { east: 0, north: 0, up: 0 };
  private readonly sumsM = { east: 0, north: 0, up: 0 };

  /** Takes in one epoch's position, and gives the mean so far. */
  add(time: GpsTime, markerM: Ecef, sigmaM: Enu): { markerM: Ecef; sigmaM: Enu } {
    this.origin ??= { site: Site.fromEcef(markerM), time };
    const offsetM = this.origin.site.offsetTo(markerM);
    const independent = Math.min(++this.count, 1 + (time - this.origin.time) / CORRELATION_S);
    const [meanM, meanSigmaM] = [{ ...offsetM }, { ...sigmaM }];
    for (const axis of AXES) {
      this.weights[axis] += sigmaM[axis] ** -2;
      this.sumsM[axis] += offsetM[axis] / sigmaM[axis] ** 2;
      meanM[axis] = this.sumsM[axis] / this.weights[axis];
      meanSigmaM[axis] = Math.sqrt(this.count / this.weights[axis] / independent);
    }
    return { markerM: this.origin.site.pointAt(meanM), sigmaM: meanSigmaM };
  }
}
