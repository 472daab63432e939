// When a caster may be tried. All of it is plain data, so the builder can store it and a restart forgets nothing.
import { ConnectionQuota, newQuotaState, type QuotaState } from "./quota.ts";
import { backOffMs, type StreamTiming, type WaitRange } from "./timing.ts";

/**
 * How a try went. `ended` follows `accepted`; `failed` reached the caster, and `unreachable` did not. `busy` is how
 * casters enforce a quota: a 503, or a hang-up before any data.
 */
export type Outcome =
  | { readonly kind: "accepted" }
  | { readonly kind: "ended"; readonly reason: string; readonly flowedMs: number }
  | { readonly kind: "login" | "mount" | "busy" | "failed" | "unreachable"; readonly reason: string };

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
  /** Absent from what release 0.2 stored. */
  quota?: QuotaState;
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
  readonly quota: ConnectionQuota;

  constructor(
    readonly state: LimiterState,
    private readonly timing: StreamTiming,
    maxConnections: number = Number.POSITIVE_INFINITY,
  ) {
    state.quota ??= newQuotaState();
    this.quota = new ConnectionQuota(state.quota, maxConnections, timing);
  }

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
    const room = mount === "" ? MAX_TRYING : this.quota.capacity(nowMs) - this.quota.connections;
    if (room <= 0) return { waitMs: timing.replyTimeoutMs / 3, reason: null, isForAll: false };
    const spentMs = [...state.refusedMs, ...state.untoldMs].sort((a, b) => a - b);
    const allowed = MAX_REFUSALS_AN_HOUR - (own.isProven || !this.hasProven ? 0 : KEPT_FOR_PROVEN);
    if (spentMs.length >= allowed) {
      const reason = state.lastRefusal ?? "too many tries of the login were cut short";
      return until({ untilMs: spentMs[spentMs.length - allowed] + HOUR_MS, reason }, false);
    }
    const mayOverlap = state.acceptedMs !== null && nowMs - state.acceptedMs < OVERLAP_MS;
    if (state.trying.size >= Math.min(mayOverlap ? MAX_TRYING : 1, allowed - spentMs.length, room)) {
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
    this.quota.closed(mount, outcome.kind === "busy" ? null : nowMs);
    if (outcome.kind === "ended" && outcome.flowedMs >= timing.steadyMs) own.tries = 1;
    let waitMs = backOffMs(timing.retry, Math.max(1, own.tries));
    const isOverQuota = outcome.kind === "busy" && mount !== "" && this.refuseConnection(own, outcome.reason, nowMs);
    if (outcome.kind === "unreachable") {
      if (this.quota.connections === 0) this.quota.forget();
      // Beside open streams this may be a quota that is enforced before the TLS handshake.
      const range = this.quota.connections > 0 ? this.busyWaits : timing.retry;
      this.block(backOffMs(range, ++state.unreachable), outcome.reason, nowMs);
    }
    if (outcome.kind === "login") this.refuseLogin(own, outcome.reason, nowMs);
    if (outcome.kind === "login" || outcome.kind === "mount" || isOverQuota) {
      const refusals = ++own.refusals - (own.isProven ? RETRIES_FOR_A_KNOWN_MOUNT : 0);
      if (refusals > 0) waitMs = Math.max(waitMs, backOffMs(timing.refusal, refusals));
    }
    Object.assign(own, { untilMs: nowMs + waitMs, reason: outcome.reason });
    return Math.max(own.untilMs, state.untilMs) - nowMs;
  }

  /** Forgets the mount points that are no longer wanted, and the connections of those that are no longer assigned. */
  keepOnly(wanted: ReadonlySet<string>, assigned: ReadonlySet<string>, nowMs: number): void {
    for (const mount of this.state.mounts.keys()) if (mount && !wanted.has(mount)) this.state.mounts.delete(mount);
    this.quota.keepOnly(assigned, nowMs);
  }

  /**
   * Zero for a mount point that deserves its place in a quota. One that was refused of late gives way to the others,
   * the more so the later its next try. A stream of products has no substitute, so it gives way only for a long wait.
   */
  demotion(mount: string, isProduct: boolean, nowMs: number): number {
    const { refusals = 0, untilMs = 0 } = this.state.mounts.get(mount) ?? {};
    const graceMs = isProduct ? -this.timing.retry[1] : this.timing.refusal[0];
    return refusals === 0 ? 0 : Math.max(0, untilMs + graceMs - nowMs);
  }

  lastFault(mount: string): string | null {
    return this.state.mounts.get(mount)?.reason ?? null;
  }

  /** Up to a wait that keeps to the hourly number of refusals, even at its shortest. */
  private get busyWaits(): WaitRange {
    return [this.timing.retry[0], Math.max(this.timing.retry[1], this.timing.refusal[0] / 0.75)];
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
    this.quota.closed(asked, nowMs);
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
    if (mount !== "" || this.quota.connections === 0) this.state.unreachable = 0;
    Object.assign(own, { refusals: 0, reason: null });
    // Tables are public, so one proves nothing about the login.
    if (mount === "") return;
    own.isProven = true;
    this.quota.opened(mount, nowMs);
    Object.assign(this.state, { refusals: 0, untoldMs: [], acceptedMs: nowMs });
  }

  /** Returns whether the refusal counts towards a limit. If not, the caster is unwell, and all its streams wait. */
  private refuseConnection(own: MountState, reason: string, nowMs: number): boolean {
    const { state, quota } = this;
    const others = quota.connections + [...state.trying.keys()].filter(Boolean).length;
    const shouldFit = own.isProven || (Number.isFinite(quota.limit) && others < quota.limit);
    if (quota.connections > 0 && !(shouldFit && quota.isSettling(nowMs))) {
      quota.refused(others, nowMs);
      return true;
    }
    if (quota.connections === 0) quota.forget();
    this.block(backOffMs(this.busyWaits, ++state.unreachable), reason, nowMs);
    return false;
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
export function localLimiter(limiter: ReconnectLimiter): SharedLimiter {
  return {
    acquire: async (mount) => limiter.acquire(mount, performance.now()),
    record: async (mount, outcome) => limiter.record(mount, outcome, performance.now()),
  };
}
