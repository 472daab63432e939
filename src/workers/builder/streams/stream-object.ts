import { connect } from "cloudflare:sockets";
import { DurableObject } from "cloudflare:workers";
import { STREAM_TIMING, type StreamTiming } from "../../../ntrip/timing.ts";
import type { Connect } from "./dial.ts";
import { type Setup, type StreamsEnv, setupOf } from "./setup.ts";

/** The period of a reader's alarm, and of the planner's rounds. An idle object is evicted after 70 s. */
const ROUND_MS = 30_000;

/** What the planner and the readers share. Tests pass their own timing and sockets. */
export abstract class StreamObject extends DurableObject<StreamsEnv> {
  protected readonly setup: Setup;

  constructor(
    state: DurableObjectState,
    env: StreamsEnv,
    protected readonly timing: StreamTiming = STREAM_TIMING,
    protected readonly roundMs: number = ROUND_MS,
    protected readonly openSocket: Connect = connect,
  ) {
    super(state, env);
    this.setup = setupOf(env, timing);
  }

  /** Sets the alarm, unless it is already set for sooner. */
  protected async wakeIn(waitMs: number): Promise<void> {
    const [wantedMs, setMs] = [Date.now() + waitMs, await this.ctx.storage.getAlarm()];
    // One that is long overdue has been given up by the platform.
    if (setMs === null || setMs > wantedMs || setMs < Date.now() - this.roundMs)
      await this.ctx.storage.setAlarm(wantedMs);
  }
}
