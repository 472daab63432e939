import { RtcmDecoder } from "../formats/rtcm/decoder.ts";
import { type FaultCounts, MESSAGE_FAULTS, type MessageFault } from "../formats/rtcm/faults.ts";
import { FrameScanner } from "../formats/rtcm/frames.ts";
import type { Ephemeris } from "../gnss/ephemeris.ts";
import type { ObservationEpoch } from "../gnss/observations.ts";
import type { GpsTime } from "../gnss/time.ts";
import { describeSource, type Source } from "../ntrip/sources.ts";
import { type ObservationBatch, SAMPLE_INTERVAL_S } from "../tomography/batch.ts";
import { Reducer } from "../tomography/reduce.ts";
import { isImagingType } from "../tomography/signal-choice.ts";
import { type Logger, reasonOf } from "./logging.ts";
import { type NtripClient, Refusal } from "./ntrip.ts";
import { backOffMs, pause, type RelayTiming } from "./timing.ts";

/** What all of a relay's streams share. */
export interface StreamContext {
  readonly near: GpsTime | (() => GpsTime);
  readonly timing: RelayTiming;
  readonly log: Logger;
  onBatch(batch: ObservationBatch): void;
  onEphemeris(ephemeris: Ephemeris): void;
}

export interface StreamCounters extends FaultCounts {
  readonly connects: number;
  readonly failures: number;
  readonly bytes: number;
  readonly messages: number;
  readonly badCrc: number;
  readonly skippedBytes: number;
  /** 30 s epochs that gave slant TEC. */
  readonly epochs: number;
}

/** Faults that cost a stream its data for as long as they last, and so are named once. */
const LASTING_FAULTS: readonly MessageFault[] = ["offClock", "noChannel"];
/** About three minutes. */
const RETRIES_FOR_A_KNOWN_MOUNT = 8;

/** Keeps one station's stream connected, and turns it into batches. */
export class StationStream {
  flowing = false;
  /** When it last gave an epoch or an ephemeris, as `performance.now()` counts. */
  lastUseMs = performance.now();
  private readonly scanner = new FrameScanner();
  private readonly decoder: RtcmDecoder;
  private readonly reducer: Reducer;
  private readonly counts = { connects: 0, failures: 0, bytes: 0, messages: 0, epochs: 0 };
  private readonly named = new Set<MessageFault>();
  private readonly stopper = new AbortController();
  private readonly running: Promise<void>;
  private readonly quiet: NodeJS.Timeout;

  constructor(
    readonly source: Source & { readonly station: string },
    private readonly client: NtripClient,
    private readonly context: StreamContext,
  ) {
    this.decoder = new RtcmDecoder({ near: context.near, wanted: isImagingType, everyS: SAMPLE_INTERVAL_S });
    this.reducer = new Reducer(source.station);
    // Without this, a stream that sends every 30 s would be held back for 30 s.
    this.quiet = setTimeout(() => {
      if (this.decoder.holdsCompleteEpoch) this.reduce(this.decoder.flush());
    }, context.timing.epochQuietMs);
    this.running = this.run();
  }

  get counters(): StreamCounters {
    const { badCrc, skippedBytes } = this.scanner;
    return { ...this.counts, badCrc, skippedBytes, ...this.decoder.faults };
  }

  /** GLONASS phases in MSM4 and MSM6 need a channel, which any other stream's ephemeris can give. */
  learnFrom(ephemeris: Ephemeris): void {
    if (ephemeris.kind === "glonass") this.decoder.station.learnChannel(ephemeris.id, ephemeris.channel);
  }

  async close(): Promise<void> {
    this.stopper.abort();
    await this.running;
    clearTimeout(this.quiet);
  }

  private async run(): Promise<void> {
    const { signal } = this.stopper;
    const { timing, log } = this.context;
    const inARow = { retry: 0, refusal: 0 };
    while (!signal.aborted) {
      const { error, flowedMs } = await this.listen(signal);
      if (signal.aborted) return;
      if (flowedMs >= timing.steadyMs) inARow.retry = inARow.refusal = 0;
      const refused = error instanceof Refusal ? error.kind : null;
      // A caster that has just restarted does not know its mount points yet.
      const mayReturn = refused === "mount" && this.counts.connects > 0 && inARow.retry < RETRIES_FOR_A_KNOWN_MOUNT;
      const kind = refused && !mayReturn ? "refusal" : "retry";
      const waitMs = backOffMs(timing[kind], ++inARow[kind]);
      const fields = { ...this.identity, reason: reasonOf(error), retryInS: Math.round(waitMs / 1000) };
      this.counts.failures++;
      if (refused) log("error", `${refused}-refused`, fields);
      else log("warn", "stream-lost", fields);
      await pause(waitMs, signal);
    }
  }

  /** One connection, from start to end. */
  private async listen(signal: AbortSignal): Promise<{ error: unknown; flowedMs: number }> {
    let startMs: number | null = null;
    let error: unknown = "the other side closed the stream";
    try {
      for await (const chunk of this.client.receive(this.source, signal)) {
        if (startMs === null) {
          startMs = performance.now();
          this.flowing = true;
          this.counts.connects++;
          this.context.log("info", "stream-flowing", this.identity);
        }
        this.counts.bytes += chunk.length;
        this.decode(this.scanner.push(chunk));
      }
    } catch (thrown) {
      error = thrown;
    }
    this.flowing = false;
    this.decode(this.scanner.end());
    this.reduce(this.decoder.flush());
    return { error, flowedMs: startMs === null ? 0 : performance.now() - startMs };
  }

  private decode(payloads: readonly Uint8Array[]): void {
    if (payloads.length === 0) return;
    this.counts.messages += payloads.length;
    this.quiet.refresh();
    const { epochs, ephemerides } = this.decoder.push(payloads);
    this.reduce(epochs);
    for (const ephemeris of ephemerides) this.context.onEphemeris(ephemeris);
    if (ephemerides.length > 0) this.lastUseMs = performance.now();
    for (const fault of LASTING_FAULTS) {
      if (this.decoder.faults[fault] === 0 || this.named.has(fault)) continue;
      this.named.add(fault);
      this.context.log("warn", "stream-fault", { ...this.identity, reason: `messages ${MESSAGE_FAULTS[fault]}` });
    }
  }

  private reduce(epochs: readonly ObservationEpoch[]): void {
    if (epochs.length === 0) return;
    for (const epoch of epochs) this.reducer.push(epoch);
    const batch = this.reducer.take();
    if (batch.epochs.length === 0) return;
    this.counts.epochs += batch.epochs.length;
    this.lastUseMs = performance.now();
    this.context.onBatch(batch);
  }

  private get identity(): { station: string; source: string } {
    return { station: this.source.station, source: describeSource(this.source) };
  }
}
