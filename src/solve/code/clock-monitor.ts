import type { GpsTime } from "../../gnss/time.ts";
import type { RaySolution } from "./solution.ts";

type TestStatistics = Pick<RaySolution, "clockNs" | "sigmaNs" | "alarm" | "misfit" | "checks" | "faults">;

/** With this many more satellites agreeing than were excluded, they do not agree by chance. */
const AMPLE_CHECKS = 3;
/** A misfit this large is not multipath: the receiver has lost its signals, and reports false ranges. */
const GROSS_MISFIT = 10;
/** False ranges drift apart by metres a second, so they do not agree for this long. */
const RECOVERY = { seconds: 60, epochs: 3 };
/** The clock's rate is measured over at least this long, where there is that much. */
const RATE_SPAN_S = 20;
/** How far a crystal's clock may leave its trend: a few parts in 10⁹. */
const WANDER = { floorNs: 100, nsPerS: 3 };
const MILLISECOND_NS = 1e6;

/**
 * Decides whether to accept a clock solved with little redundancy. As a signal fades, a receiver goes on reporting
 * ranges that are kilometres off, and two or three may agree by chance. So a redundancy of two counts only after
 * fault-free epochs, and a redundancy of one only if the clock also follows its trend.
 */
export class ClockMonitor {
  /** Set from a gross error until the receiver has recovered. */
  private recovery: { since: GpsTime; cleanEpochs: number } | null = null;
  /** Accepted clocks, oldest first: the last, and up to two from which to measure its rate. */
  private line: { time: GpsTime; clockNs: number }[] = [];

  /** For a clock that was set anew, as after a power failure. */
  forgetClock(): void {
    this.line = [];
  }

  /** Takes in each epoch's solution, in time order. */
  accepts(time: GpsTime, solution: TestStatistics): boolean {
    const { alarm, misfit, checks, faults, clockNs } = solution;
    const isAmple = !alarm && checks - faults >= AMPLE_CHECKS;
    const isGross =
      (alarm && (misfit ?? GROSS_MISFIT) >= GROSS_MISFIT) || (checks === 1 && this.leavesTrend(time, solution));
    if (isGross || (this.recovery && (alarm || (faults > 0 && !isAmple))))
      this.recovery = { since: time, cleanEpochs: 0 };
    else if (this.recovery) {
      const hasRecovered =
        ++this.recovery.cleanEpochs >= RECOVERY.epochs && time - this.recovery.since >= RECOVERY.seconds;
      if (isAmple || hasRecovered) this.recovery = null;
    }
    if (alarm || this.recovery) return false;
    const { line } = this;
    if (line.length === 3) line.splice(line[2].time - line[1].time < RATE_SPAN_S ? 2 : 0, 1);
    // A receiver that steps its clock by a millisecond has not changed its rate.
    const stepsNs = MILLISECOND_NS * Math.round((clockNs - (this.expectedNs(time) ?? clockNs)) / MILLISECOND_NS);
    for (const point of line) point.clockNs += stepsNs;
    line.push({ time, clockNs });
    return true;
  }

  private expectedNs(time: GpsTime): number | null {
    const [first, last] = [this.line[0], this.line[this.line.length - 1]];
    if (first === last) return null;
    return last.clockNs + ((last.clockNs - first.clockNs) * (time - last.time)) / (last.time - first.time);
  }

  private leavesTrend(time: GpsTime, { clockNs, sigmaNs }: TestStatistics): boolean {
    const expectedNs = this.expectedNs(time);
    if (expectedNs === null) return false;
    const [first, last] = [this.line[0], this.line[this.line.length - 1]];
    const offNs = clockNs - expectedNs - MILLISECOND_NS * Math.round((clockNs - expectedNs) / MILLISECOND_NS);
    const ageS = time - last.time;
    const noiseNs = 5 * sigmaNs * (1 + ageS / (last.time - first.time) / 5);
    return Math.abs(offNs) > WANDER.floorNs + WANDER.nsPerS * ageS + noiseNs;
  }
}
