import { MESSAGE_FAULTS, type MessageFault } from "../formats/rtcm/faults.ts";
import type { GpsTime } from "../gnss/time.ts";
import type { NtripClient } from "./client.ts";
import type { Logger } from "./logging.ts";
import { describeSource, type StreamSource, ssrFault } from "./sources.ts";
import { type ReductionCounters, StreamReduction, type StreamSink } from "./stream-reduction.ts";
import { pause, type StreamTiming } from "./timing.ts";

export interface StreamContext extends StreamSink {
  /** The clock, or for a recording a time near its start. */
  readonly near: GpsTime | (() => GpsTime);
  readonly timing: StreamTiming;
  readonly log: Logger;
}

export interface StreamCounters extends ReductionCounters {
  readonly connects: number;
  readonly failures: number;
}

/** Times are as `Date.now()` counts. */
export interface StreamCondition {
  readonly state: "connecting" | "flowing" | "down";
  readonly reason: string | null;
  readonly sinceMs: number;
  readonly retryAtMs: number | null;
}

/** Faults that cost a stream its data for as long as they last, and so are logged once. */
const LASTING_FAULTS: readonly MessageFault[] = ["offClock", "noChannel", "regionalSsr"];
/** A long wait is slept in parts, since a new login can shorten it. */
const LONGEST_SLEEP_MS = 300_000;
/** Observations come every 30 s, and a map every quarter of an hour. */
const IDLE_LIMIT_MS = { observations: 120_000, map: 1_200_000 };
const ONLY_LINE_ENDS = "the stream sends only line ends, as a caster does whose base is off the air";

/** Keeps one stream connected until it is closed. */
export class StationStream {
  readonly reduction: StreamReduction;
  private present: StreamCondition = { state: "connecting", reason: null, sinceMs: Date.now(), retryAtMs: null };
  private readonly counts = { connects: 0, failures: 0 };
  private readonly logged = new Set<string>();
  private readonly stopper = new AbortController();
  private readonly startMs = performance.now();
  private readonly running: Promise<void>;

  constructor(
    readonly source: StreamSource,
    private readonly client: NtripClient,
    private readonly context: StreamContext,
  ) {
    this.reduction = new StreamReduction(source.station, context.near, context.timing.epochQuietMs, context);
    this.running = this.run();
  }

  get counters(): StreamCounters {
    return { ...this.counts, ...this.reduction.counters };
  }

  /** How long it has given nothing of use. */
  get idleMs(): number {
    return performance.now() - (this.reduction.lastUseMs ?? this.startMs);
  }

  get condition(): StreamCondition {
    const { present } = this;
    if (present.state !== "flowing") return present;
    const { messages, maps, ssrEpochs } = this.reduction.counters;
    const limitMs =
      messages === 0 ? this.context.timing.replyTimeoutMs : IDLE_LIMIT_MS[maps > 0 ? "map" : "observations"];
    const isIdle = Math.min(this.idleMs, Date.now() - present.sinceMs) > limitMs;
    return { ...present, reason: isIdle ? this.idleReason : ssrEpochs > 0 ? ssrFault(this.source) : null };
  }

  /** Why a stream that sends bytes gives no data. */
  get idleReason(): string {
    const { messages, offClock, regionalSsr } = this.reduction.counters;
    if (messages === 0) return "what comes is not RTCM 3";
    if (offClock > 0) return `messages are ${MESSAGE_FAULTS.offClock}`;
    if (regionalSsr > 0) return `messages are ${MESSAGE_FAULTS.regionalSsr}`;
    return "messages come, but no SSR, no map and no observations on two frequencies";
  }

  async close(): Promise<void> {
    this.stopper.abort();
    await this.running;
  }

  private async run(): Promise<void> {
    const { signal } = this.stopper;
    while (!signal.aborted) {
      const wait = await this.client.acquire(this.source.mount, signal);
      if (wait?.reason) this.enter("down", wait.reason, wait.waitMs);
      await pause(Math.min(wait?.waitMs ?? (await this.listen(signal)), LONGEST_SLEEP_MS), signal);
    }
  }

  /** One connection. Returns the wait before the next. */
  private async listen(signal: AbortSignal): Promise<number> {
    const { log } = this.context;
    const identity = { station: this.source.station, source: describeSource(this.source) };
    const logOnce = (reason: string | null): void => {
      if (reason && !this.logged.has(reason)) log("warn", "stream-fault", { ...identity, reason });
      if (reason) this.logged.add(reason);
    };
    const onBlank = (): void => {
      // A frame that arrives byte by byte can hold a few line ends.
      if (this.present.state === "flowing") return;
      this.enter(this.present.state, ONLY_LINE_ENDS, null);
      logOnce(ONLY_LINE_ENDS);
    };
    const onBytes = (bytes: Uint8Array): undefined => {
      if (this.present.state !== "flowing") {
        this.enter("flowing", null, null);
        this.counts.connects++;
        log("info", "stream-flowing", identity);
        logOnce(ssrFault(this.source));
      }
      this.reduction.push(bytes);
      for (const fault of LASTING_FAULTS)
        if (this.reduction.faults[fault] > 0) logOnce(`messages ${MESSAGE_FAULTS[fault]}`);
    };
    const { kind, reason, retryInMs } = await this.client.listen(
      this.source,
      { gga: this.source.gga, onBlank, onBytes },
      signal,
    );
    this.reduction.end();
    this.enter("down", reason, retryInMs);
    if (signal.aborted) return 0;
    this.counts.failures++;
    const fields = { ...identity, reason, retryInS: Math.round(retryInMs / 1000) };
    if (kind === "login" || kind === "mount") log("error", `${kind}-refused`, fields);
    else log("warn", "stream-lost", fields);
    return retryInMs;
  }

  private enter(state: StreamCondition["state"], reason: string | null, retryInMs: number | null): void {
    const sinceMs = state === this.present.state ? this.present.sinceMs : Date.now();
    this.present = { state, reason, sinceMs, retryAtMs: retryInMs === null ? null : Date.now() + retryInMs };
  }
}
