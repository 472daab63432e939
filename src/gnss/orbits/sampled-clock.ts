import { countUpTo } from "../series.ts";
import type { GpsTime } from "../time.ts";

/** The step of the sparsest clock products. Across anything longer, a clock is unknown. */
const MAX_STEP_S = 300;
/** Lets the first epoch of a run through, whose signal left a little before it. */
const MARGIN_S = 1;

/** One satellite's or station's clock minus the product's time scale, without the relativistic term. */
export class SampledClock {
  /** On the GPS scale, ascending. */
  readonly times: Float64Array;
  readonly biasesS: Float64Array;

  /** Takes the values in any order. Of two at one time, the later in the list wins. */
  constructor(times: ArrayLike<number>, biasesS: ArrayLike<number>) {
    const order = Array.from(times, (_, i) => i).sort((a, b) => times[a] - times[b]);
    const kept = order.filter((at, i) => times[at] !== times[order[i + 1]]);
    this.times = new Float64Array(kept.map((at) => times[at]));
    this.biasesS = new Float64Array(kept.map((at) => biasesS[at]));
  }

  /** One series from those of several files. */
  static join(parts: readonly SampledClock[]): SampledClock {
    return new SampledClock(
      parts.flatMap(({ times }) => [...times]),
      parts.flatMap(({ biasesS }) => [...biasesS]),
    );
  }

  /** How many seconds of random walk the interpolated value is uncertain by (a Brownian bridge). */
  bridgeS(time: GpsTime): number {
    const next = countUpTo(this.times, time, (each) => each);
    const [sinceS, untilS] = [time - this.times[next - 1], this.times[next] - time];
    return sinceS + untilS <= MAX_STEP_S ? (sinceS * untilS) / (sinceS + untilS) : 0;
  }

  /** Linear between neighbouring values. Null in a gap of over five minutes, and beyond the ends. */
  biasAtS(time: GpsTime): number | null {
    const { times, biasesS } = this;
    const next = countUpTo(times, time, (each) => each);
    if (times[next] - times[next - 1] <= MAX_STEP_S) {
      const share = (time - times[next - 1]) / (times[next] - times[next - 1]);
      return biasesS[next - 1] + share * (biasesS[next] - biasesS[next - 1]);
    }
    if (time - times[next - 1] <= MARGIN_S) return biasesS[next - 1];
    return times[next] - time <= MARGIN_S ? biasesS[next] : null;
  }
}
