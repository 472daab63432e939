// A caster's limit on one login's connections: as configured, and as its refusals show it to be.
import type { NtripSource } from "./sources.ts";
import { backOffMs, type StreamTiming } from "./timing.ts";

/** A new account at BKG's casters gets about five streams. Centipede's terms allow one client for each address. */
const KNOWN_LIMITS: readonly (readonly [host: RegExp, connections: number])[] = [
  [/(^|\.)(euref|igs)-ip\.net$/, 5],
  [/(^|\.)(crtk\.net|centipede\.fr)$/, 1],
];

/** The operator's figure, or else the one known for the host, or else infinity. */
export function connectionLimit({ host }: NtripSource, configured?: number): number {
  return configured ?? KNOWN_LIMITS.find(([pattern]) => pattern.test(host))?.[1] ?? Number.POSITIVE_INFINITY;
}

export interface QuotaState {
  /** When each open connection was accepted, by mount point. */
  readonly open: Map<string, number>;
  closedMs: number | null;
  /** The last refusal, and how many connections were open or being opened beside it. */
  refusal: { readonly atMs: number; readonly connections: number } | null;
  learnedLimit: number | null;
  failedProbes: number;
  probeAtMs: number;
}

export const newQuotaState = (): QuotaState => ({
  open: new Map(),
  closedMs: null,
  refusal: null,
  learnedLimit: null,
  failedProbes: 0,
  probeAtMs: 0,
});

export class ConnectionQuota {
  constructor(
    private readonly state: QuotaState,
    readonly configuredLimit: number,
    private readonly timing: StreamTiming,
  ) {}

  get limit(): number {
    return Math.min(this.configuredLimit, this.state.learnedLimit ?? Number.POSITIVE_INFINITY);
  }

  get connections(): number {
    return this.state.open.size;
  }

  isOpen(mount: string): boolean {
    return this.state.open.has(mount);
  }

  /** How many may be open now: the limit, and one more while a learned limit is due to be probed. */
  capacity(nowMs: number): number {
    const { state, timing } = this;
    // Some casters accept a connection and then drop it, so a probe has succeeded only once it has lasted.
    const lasting = [...state.open.values()].filter((sinceMs) => nowMs - sinceMs >= timing.replyTimeoutMs / 3);
    if (lasting.length > this.limit) Object.assign(state, { learnedLimit: null, refusal: null });
    return Math.min(this.configuredLimit, this.limit + Number(nowMs >= state.probeAtMs));
  }

  /** Whether the caster may still be counting a connection that this side has lost or closed. */
  isSettling(nowMs: number): boolean {
    return this.state.closedMs !== null && nowMs - this.state.closedMs < this.timing.steadyMs;
  }

  opened(mount: string, nowMs: number): void {
    this.state.open.set(mount, nowMs);
  }

  /** `nowMs` is null for a connection that the caster dropped at once, and so never counted. */
  closed(mount: string, nowMs: number | null): void {
    if (this.state.open.delete(mount)) this.state.closedMs = nowMs ?? this.state.closedMs;
  }

  /** Closes the accounts of all but these mount points. */
  keepOnly(mounts: ReadonlySet<string>, nowMs: number): void {
    for (const mount of this.state.open.keys()) if (!mounts.has(mount)) this.closed(mount, nowMs);
  }

  /** A connection was refused beside so many others. One refusal may be the mount point's fault; two set the limit. */
  refused(connections: number, nowMs: number): void {
    const { state, timing } = this;
    const last = state.refusal;
    state.refusal = { atMs: nowMs, connections };
    if (!last || nowMs - last.atMs > 2 * timing.refusal[1]) state.failedProbes = 0;
    if (state.learnedLimit === null && !(last && connections <= last.connections)) return;
    state.learnedLimit = Math.min(connections, this.limit);
    if (nowMs < state.probeAtMs) return;
    // The first probe comes soon, in case the caster was overloaded for a moment.
    const waitMs = state.failedProbes === 0 ? timing.replyTimeoutMs : backOffMs(timing.refusal, state.failedProbes);
    state.failedProbes++;
    state.probeAtMs = nowMs + waitMs;
  }

  /** After an outage, in which refusals said nothing about the limit. */
  forget(): void {
    Object.assign(this.state, { learnedLimit: null, refusal: null, probeAtMs: 0 });
  }
}
