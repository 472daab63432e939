import type { GpsTime } from "../../gnss/time.ts";

export const LOCK_LOST = 1;
export const HALF_CYCLE = 2;

/**
 * A new signal continues an arc from an earlier capture or connection only if it has been locked
 * this long. MSM4's indicator stops at 524 s.
 */
const CONTINUED_ARC_S = 500;
/** The fine indicator rounds lock times down by up to 1/32. */
const ROUNDING = 31 / 32;

/** DF402, of MSM4 and MSM5: the least lock time that an indicator stands for. */
export const coarseLockS = (indicator: number): number => (indicator === 0 ? 0 : (16 << indicator) / 1000);

/** DF407, of MSM6 and MSM7: milliseconds up to 64, then 32 steps to each doubling. */
export function fineLockS(indicator: number): number {
  const doublings = Math.max(0, (indicator >> 5) - 1);
  return ((indicator - 32 * doublings) * 2 ** doublings) / 1000;
}

export const coarseLockIndicator = (lockS: number): number =>
  Math.max(0, Math.min(15, Math.floor(Math.log2(lockS * 1000)) - 4));

export function fineLockIndicator(lockS: number): number {
  const lockMs = Math.round(lockS * 1000);
  const doublings = Math.max(0, Math.floor(Math.log2(lockMs)) - 5);
  return Math.min(704, Math.floor(lockMs / 2 ** doublings) + 32 * doublings);
}

/** DF013 and its kin, of the legacy messages: 24 steps to each doubling of the step. */
export function legacyLockS(indicator: number): number {
  const stepS = 2 ** Math.floor(indicator / 24);
  return Math.min(937, 24 * (stepS - 1) + (indicator % 24) * stepS);
}

interface Lock {
  time: number;
  lockS: number;
  halfCycle: boolean;
  lost: boolean;
}

/** Turns lock times into RINEX loss-of-lock bits, and keeps a loss until an epoch that is kept can report it. */
export class LockTracker {
  private readonly locks = new Map<number, Lock>();

  /**
   * Records one valid phase. Lock was lost if its time fell, or does not reach back to the signal's last observation,
   * which also covers outages. A lock time that stands still is no loss: receivers stop counting at various values.
   */
  update(signalKey: number, time: GpsTime, lockS: number, halfCycle: boolean): void {
    let lock = this.locks.get(signalKey);
    if (!lock) {
      lock = { time: time - CONTINUED_ARC_S, lockS: 0, halfCycle, lost: false };
      this.locks.set(signalKey, lock);
    }
    // Resolving the half-cycle ambiguity may move the phase by half a cycle.
    lock.lost ||= lockS < lock.lockS || lockS < ROUNDING * (time - lock.time) || halfCycle !== lock.halfCycle;
    lock.time = time;
    lock.lockS = lockS;
    lock.halfCycle = halfCycle;
  }

  /** The bits for the latest phase. */
  report(signalKey: number): number {
    const lock = this.locks.get(signalKey) as Lock;
    const bits = (lock.lost ? LOCK_LOST : 0) | (lock.halfCycle ? HALF_CYCLE : 0);
    lock.lost = false;
    return bits;
  }
}
