import type { GpsTime } from "../../gnss/time.ts";
import type { RaySolution } from "./solution.ts";

type Evidence = Pick<RaySolution, "clockNs" | "sigmaNs" | "alarm" | "misfit" | "checks" | "faults">;

/** With this many more satellites agreeing than were thrown out, they do not agree by chance. */
const AMPLE_CHECKS = 3;
/** Scatter of this many sigmas is no multipath: the receiver has lost its signals, and is making ranges up. */
const WILD_MISFIT = 10;
/** Made-up ranges drift apart by metres a second, so they do not agree for this long. */
const RECOVERY = { seconds: 60, epochs: 3 };
/** The clock's rate is measured over at least this long, where there is that much. */
const RATE_SPAN_S = 20;
/** How far a crystal's clock may leave its line: a few parts in 10⁹. */
const WANDER = { floorNs: 100, nsPerS: 3 };
const MILLISECOND_NS = 1e6;

/**
 * Judges whether an epoch's few satellites are enough to vouch for its clock. As a signal fades, a receiver goes on
 * reporting ranges that are kilometres off, and now and then two or three of them agree. So a thin check counts only
 * if the epochs before it were sound, and the thinnest only if the clock also keeps to its line.
 */
export class ClockMonitor {
  /** Null while there is no reason for doubt. */
  private doubt: { since: GpsTime; soundEpochs: number } | null = null;
  /** Trusted clocks, oldest first: the last, and up to two from which to measure its rate. */
  private line: { time: GpsTime; clockNs: number }[] = [];

  /** For a clock that was set anew, as after a power failure. */
  forgetClock(): void {
    this.line = [];
  }

  /** Takes in each epoch's solution, in time order. */
  trusts(time: GpsTime, solution: Evidence): boolean {
    const { alarm, misfit, checks, faults, clockNs } = solution;
    const isAmple = !alarm && checks - faults >= AMPLE_CHECKS;
    const isWild = (alarm && (misfit ?? WILD_MISFIT) >= WILD_MISFIT) || (checks === 1 && this.strays(time, solution));
    if (isWild || (this.doubt && (alarm || (faults > 0 && !isAmple)))) this.doubt = { since: time, soundEpochs: 0 };
    else if (this.doubt) {
      const hasRecovered = ++this.doubt.soundEpochs >= RECOVERY.epochs && time - this.doubt.since >= RECOVERY.seconds;
      if (isAmple || hasRecovered) this.doubt = null;
    }
    if (alarm || this.doubt) return false;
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

  private strays(time: GpsTime, { clockNs, sigmaNs }: Evidence): boolean {
    const expectedNs = this.expectedNs(time);
    if (expectedNs === null) return false;
    const [first, last] = [this.line[0], this.line[this.line.length - 1]];
    const offNs = clockNs - expectedNs - MILLISECOND_NS * Math.round((clockNs - expectedNs) / MILLISECOND_NS);
    const ageS = time - last.time;
    const noiseNs = 5 * sigmaNs * (1 + ageS / (last.time - first.time) / 5);
    return Math.abs(offNs) > WANDER.floorNs + WANDER.nsPerS * ageS + noiseNs;
  }
}
