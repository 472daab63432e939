import { crc32 } from "../../../formats/io/crc32.ts";
import { type LimiterState, newGateState, ReconnectLimiter } from "../../../ntrip/reconnect-limiter.ts";
import type { StreamTiming } from "../../../ntrip/timing.ts";
import type { Setup } from "./setup.ts";

interface StoredGate {
  /** Sixteen bits of the login: enough to see that it has changed, and too few to tell what it is. */
  readonly loginMark: number;
  readonly state: LimiterState;
}

export function loginMarkOf({ logins, wishes }: Setup, caster: string): number {
  const host = wishes.find((wish) => wish.caster === caster)?.source.host ?? "";
  return crc32(new TextEncoder().encode(JSON.stringify(logins.get(host) ?? null))) & 0xffff;
}

/** Every caster's gate, in storage. A new login starts with a clean one. */
export class StoredGates {
  constructor(
    private readonly kv: SyncKvStorage,
    private readonly setup: Setup,
    private readonly timing: StreamTiming,
  ) {}

  timingOf(caster: string): StreamTiming {
    const asked = this.setup.wishes.filter((wish) => wish.caster === caster).map(({ entry }) => entry.retrySeconds);
    const [firstMs, longestMs] = this.timing.retry;
    const factor = asked.length > 0 ? Math.max(...asked) : 1;
    // The entry's figure is a least wait, and a back-off takes up to a quarter off.
    const leastMs = factor === 1 ? firstMs : (1000 * factor) / 0.75;
    return { ...this.timing, retry: [leastMs, Math.max(longestMs, leastMs)] };
  }

  /** What `act` changes is stored before its result can leave the object. */
  with<Result>(caster: string, act: (gate: ReconnectLimiter) => Result): Result {
    const [key, loginMark] = [`gate/1/${caster}`, loginMarkOf(this.setup, caster)];
    const stored = this.kv.get<StoredGate>(key);
    const state = stored?.loginMark === loginMark ? stored.state : newGateState();
    const result = act(new ReconnectLimiter(state, this.timingOf(caster)));
    this.kv.put<StoredGate>(key, { loginMark, state });
    return result;
  }
}
