// When a caster may be tried. All of it is plain data, so the builder can store it and a restart forgets nothing.
import { backOffMs, type StreamTiming } from "./timing.ts";

/** How a try went. `ended` follows `accepted`; `failed` reached the caster, and `unreachable` did not. */
export type Outcome =
  | { readonly kind: "accepted" }
  | { readonly kind: "ended"; readonly reason: string; readonly flowedMs: number }
  | { readonly kind: "login" | "mount" | "failed" | "unreachable"; readonly reason: string };

export interface Wait {
  readonly waitMs: number;
  /** The fault that is being waited out. Null where it is only the spacing of connections. */
  readonly reason: string | null;
  /** Whether every mount point of the caster must wait as long. */
  readonly isForAll: boolean;
}

/** A limiter as a client sees it, which may be in another object. The source table is the mount point "". */
export interface SharedLimiter {
  /** Null admits one try, whose outcome must be recorded. */
  acquire(mount: string): Promise<Wait | null>;
  /** Resolves to the wait before the next try. */
  record(mount: string, outcome: Outcome): Promise<number>;
}

interface BackOff {
  untilMs: number;
  reason: string | null;
}

interface MountState extends BackOff {
  tries: number;
  refusals: number;
  /** The caster has given this stream to this login. */
  isProven: boolean;
}

export interface LimiterState extends BackOff {
  readonly mounts: Map<string, MountState>;
  /** When each try that is under way began. */
  readonly trying: Map<string, number>;
  refusedMs: number[];
  /** Tries whose outcome was never recorded. Until the login is next accepted they count as refusals. */
  untoldMs: number[];
  lastRefusal: string | null;
  /** Counts of faults in a row. */
  refusals: number;
  unreachable: number;
  acceptedMs: number | null;
}

export const newLimiterState = (): LimiterState => ({
  untilMs: 0,
  reason: null,
  mounts: new Map(),
  trying: new Map(),
  refusedMs: [],
  untoldMs: [],
  lastRefusal: null,
  refusals: 0,
  unreachable: 0,
  acceptedMs: null,
});

const HOUR_MS = 3_600_000;
const MAX_REFUSALS_AN_HOUR = 12;
/** Of those, so many are kept for streams that have flowed, which restricted ones must not lock out. */
const KEPT_FOR_PROVEN = 4;
/** One refusal may be a restricted stream. This many in a row mean a wrong login. */
const REFUSALS_BEFORE_PAUSE = 3;
/** Workers allow six connections that await an answer. */
const MAX_TRYING = 4;
/** For this long after an accepted connection, tries may overlap. */
const OVERLAP_MS = 10_000;
/** A caster that has just restarted does not know its mount points yet. These tries take about three minutes. */
const RETRIES_FOR_A_KNOWN_MOUNT = 8;

/** The rules for all connections to one caster with one login. */
export class ReconnectLimiter {
  constructor(
    readonly state: LimiterState,
    private readonly timing: StreamTiming,
  ) {}

  acquire(mount: string, nowMs: number): Wait | null {
    const { state, timing } = this;
    const own = this.stateOf(mount);
    this.expire(mount, nowMs);
    const until = ({ untilMs, reason }: BackOff, isForAll: boolean): Wait => ({
      waitMs: untilMs - nowMs,
      reason,
      isForAll,
    });
    if (own.untilMs > Math.max(nowMs, state.untilMs)) return until(own, false);
    if (state.untilMs > nowMs) return until(state, true);
    const spentMs = [...state.refusedMs, ...state.untoldMs].sort((a, b) => a - b);
    const allowed = MAX_REFUSALS_AN_HOUR - (own.isProven || !this.hasProven ? 0 : KEPT_FOR_PROVEN);
    if (spentMs.length >= allowed) {
      const reason = state.lastRefusal ?? "too many tries of the login were cut short";
      return until({ untilMs: spentMs[spentMs.length - allowed] + HOUR_MS, reason }, false);
    }
    const mayOverlap = state.acceptedMs !== null && nowMs - state.acceptedMs < OVERLAP_MS;
    if (state.trying.size >= Math.min(mayOverlap ? MAX_TRYING : 1, allowed - spentMs.length)) {
      const busyMs = nowMs - Math.max(...state.trying.values());
      return { waitMs: Math.min(Math.max(busyMs / 2, 20), 2000), reason: null, isForAll: true };
    }
    // Counted before the try, in case the client is killed during it.
    if (nowMs - own.untilMs > 5 * timing.retry[1]) own.tries = 0;
    own.untilMs = nowMs + backOffMs(timing.retry, ++own.tries);
    state.trying.set(mount, nowMs);
    Object.assign(state, { untilMs: nowMs + timing.connectSpacingMs, reason: null });
    return null;
  }

  /** Returns the wait before this mount point's next try. */
  record(mount: string, outcome: Outcome, nowMs: number): number {
    const { state, timing } = this;
    const own = this.stateOf(mount);
    state.trying.delete(mount);
    if (outcome.kind === "accepted") {
      this.accept(mount, own, nowMs);
      return 0;
    }
    if (outcome.kind === "ended" && outcome.flowedMs >= timing.steadyMs) own.tries = 1;
    let waitMs = backOffMs(timing.retry, Math.max(1, own.tries));
    if (outcome.kind === "unreachable") this.block(backOffMs(timing.retry, ++state.unreachable), outcome.reason, nowMs);
    if (outcome.kind === "login") this.refuseLogin(own, outcome.reason, nowMs);
    if (outcome.kind === "login" || outcome.kind === "mount") {
      const refusals = ++own.refusals - (own.isProven ? RETRIES_FOR_A_KNOWN_MOUNT : 0);
      if (refusals > 0) waitMs = Math.max(waitMs, backOffMs(timing.refusal, refusals));
    }
    Object.assign(own, { untilMs: nowMs + waitMs, reason: outcome.reason });
    return Math.max(own.untilMs, state.untilMs) - nowMs;
  }

  /** Forgets the mount points that are no longer wanted. */
  keepOnly(mounts: ReadonlySet<string>): void {
    for (const mount of this.state.mounts.keys()) if (mount && !mounts.has(mount)) this.state.mounts.delete(mount);
  }

  private get hasProven(): boolean {
    return [...this.state.mounts.values()].some(({ isProven }) => isProven);
  }

  private stateOf(mount: string): MountState {
    const own = this.state.mounts.get(mount) ?? { untilMs: 0, reason: null, tries: 0, refusals: 0, isProven: false };
    this.state.mounts.set(mount, own);
    return own;
  }

  /** Times out lost tries. A new request for a mount point shows that its last one is lost. */
  private expire(asked: string, nowMs: number): void {
    const { state } = this;
    for (const [mount, sinceMs] of state.trying) {
      if (mount !== asked && nowMs - sinceMs < 2.5 * this.timing.replyTimeoutMs) continue;
      state.trying.delete(mount);
      state.untoldMs.push(nowMs);
    }
    const isRecent = (timeMs: number): boolean => nowMs - timeMs < HOUR_MS;
    state.refusedMs = state.refusedMs.filter(isRecent);
    state.untoldMs = state.untoldMs.filter(isRecent);
  }

  private accept(mount: string, own: MountState, nowMs: number): void {
    this.state.unreachable = 0;
    Object.assign(own, { refusals: 0, reason: null });
    // Tables are public, so one proves nothing about the login.
    if (mount === "") return;
    own.isProven = true;
    Object.assign(this.state, { refusals: 0, untoldMs: [], acceptedMs: nowMs });
  }

  private refuseLogin(own: MountState, reason: string, nowMs: number): void {
    const { state } = this;
    const isRestricted = !own.isProven && this.hasProven;
    own.isProven = false;
    state.refusedMs.push(nowMs);
    state.lastRefusal = reason;
    if (isRestricted) return;
    state.acceptedMs = null;
    if (++state.refusals % REFUSALS_BEFORE_PAUSE > 0) return;
    this.block(backOffMs(this.timing.refusal, state.refusals / REFUSALS_BEFORE_PAUSE), reason, nowMs);
  }

  private block(forMs: number, reason: string, nowMs: number): void {
    Object.assign(this.state, { untilMs: Math.max(this.state.untilMs, nowMs + forMs), reason, acceptedMs: null });
  }
}

/** A limiter that lasts as long as its process. */
export function localLimiter(timing: StreamTiming): SharedLimiter {
  const limiter = new ReconnectLimiter(newLimiterState(), timing);
  return {
    acquire: async (mount) => limiter.acquire(mount, performance.now()),
    record: async (mount, outcome) => limiter.record(mount, outcome, performance.now()),
  };
}
