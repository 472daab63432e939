// The client side of NTRIP 1 and 2. No HTTP client can serve: they reject NTRIP 1's "ICY 200 OK".
import { SlantwiseError } from "../errors.ts";
import { concatBytes } from "../formats/io/bytes.ts";
import type { Place } from "../gnss/frames.ts";
import { Connection } from "./connection.ts";
import type { Dial } from "./link.ts";
import { reasonOf } from "./logging.ts";
import { type NtripVersion, Refusal } from "./protocol.ts";
import type { Outcome, SharedLimiter, Wait } from "./reconnect-limiter.ts";
import { parseSourceTable, placesAskingGga, type SourceTable, tableText } from "./source-table.ts";
import type { Login, NtripSource } from "./sources.ts";
import { pause, type StreamTiming } from "./timing.ts";

export interface ClientOptions {
  readonly dial: Dial;
  readonly limiter: SharedLimiter;
  readonly timing: StreamTiming;
  readonly login?: Login;
  /** By default version 2 is tried first, then version 1 if the caster does not understand it. */
  readonly version?: NtripVersion;
}

export interface Listener {
  /** The position to send. Null if the caster asks for none, and undefined if that is not known. */
  readonly gga?: Place | null;
  /** Called while the stream sends line ends and nothing else. */
  onBlank?(): void;
  /** Returns true to hang up. */
  onBytes(bytes: Uint8Array): boolean | undefined;
}

type Failure = Exclude<Outcome, { kind: "accepted" }>;
export type Ending = Failure & { readonly retryInMs: number };

/** The largest public casters list a few thousand streams, in under a megabyte. */
const MAX_TABLE_BYTES = 8 * 2 ** 20;
const LIMITER_RETRY_MS = 5000;
/** A stream that is granted, and closed with no data within this, counts as refused. */
const DROP_MS = 2000;

/** All connections to one caster or receiver. They share its login, its NTRIP version and its reconnect limiter. */
export class NtripClient {
  private version: NtripVersion;
  private flowing = 0;
  private queue: Promise<unknown> = Promise.resolve();
  private blocked: { readonly untilMs: number; readonly reason: string } | null = null;
  private ggaPlaces = new Map<string, Place>();
  private ggaLookUp: Promise<void> | null = null;
  private nextGgaLookUpMs = 0;

  constructor(private readonly options: ClientOptions) {
    this.version = options.version ?? 2;
  }

  /** Queues for a try of `mount`. Resolves to null when it may be made, or to a wait that a fault imposes. */
  acquire(mount: string, signal: AbortSignal): Promise<Wait | null> {
    const decision = this.queue.then(() => this.pollLimiter(mount, signal));
    this.queue = decision;
    return decision;
  }

  /** One connection from start to end, after `acquire`. It never rejects. */
  async listen(source: NtripSource, listener: Listener, signal: AbortSignal): Promise<Ending> {
    const outcome = await this.connect(source, listener, signal);
    return { ...outcome, retryInMs: await this.record(source.mount, outcome) };
  }

  /** Rejects with a `Refusal` if the login is refused. */
  async table(caster: NtripSource, signal: AbortSignal): Promise<SourceTable> {
    return parseSourceTable(await this.fetchTable(caster, signal));
  }

  private async pollLimiter(mount: string, signal: AbortSignal): Promise<Wait | null> {
    while (!signal.aborted) {
      const blockedMs = (this.blocked?.untilMs ?? 0) - performance.now();
      if (this.blocked && blockedMs > 0) return { waitMs: blockedMs, reason: this.blocked.reason, isForAll: true };
      const wait = await this.options.limiter
        .acquire(mount)
        .catch((error): Wait => ({ waitMs: LIMITER_RETRY_MS, reason: reasonOf(error), isForAll: true }));
      if (!wait?.isForAll) return wait;
      if (wait.reason === null) await pause(wait.waitMs, signal);
      else this.blocked = { untilMs: performance.now() + wait.waitMs, reason: wait.reason };
    }
    return { waitMs: 0, reason: null, isForAll: false };
  }

  /** The limiter times out a try whose outcome is lost. */
  private record(mount: string, outcome: Outcome): Promise<number> {
    return this.options.limiter.record(mount, outcome).catch(() => LIMITER_RETRY_MS);
  }

  private async connect(source: NtripSource, listener: Listener, signal: AbortSignal): Promise<Failure> {
    const { version, options } = this;
    let connection: Connection | undefined;
    const stop = (): void => connection?.close();
    signal.addEventListener("abort", stop);
    try {
      if (signal.aborted) return { kind: "failed", reason: "stopped" };
      connection = new Connection(options.dial(source), source, options.timing);
      await connection.open(version, options.login, listener.gga ?? this.ggaPlaces.get(source.mount));
      return await this.receive(connection, source, listener, signal);
    } catch (error) {
      if (connection?.isVersionRejected && this.flowing === 0 && !signal.aborted) {
        this.version = options.version ?? (version === 2 ? 1 : 2);
      }
      const kind = connection?.isDropped ? "busy" : connection?.isReached || signal.aborted ? "failed" : "unreachable";
      return { kind: error instanceof Refusal ? error.kind : kind, reason: reasonOf(error) };
    } finally {
      signal.removeEventListener("abort", stop);
      stop();
    }
  }

  private async receive(
    connection: Connection,
    source: NtripSource,
    listener: Listener,
    signal: AbortSignal,
  ): Promise<Failure> {
    const startMs = performance.now();
    const recorded = this.record(source.mount, { kind: "accepted" });
    const mayNeedGga = listener.gga === undefined && source.protocol !== "tcp";
    const sendGgaIfNeeded = async (): Promise<void> => {
      const place =
        mayNeedGga && !connection.hasData && !signal.aborted ? await this.lookUpGga(source, signal) : undefined;
      if (place) connection.sendGga(place);
    };
    const ggaTimer = setTimeout(sendGgaIfNeeded, this.options.timing.ggaWaitMs);
    let reason = "the other side closed the stream";
    this.flowing++;
    try {
      for (let parts = await connection.read(); parts; parts = await connection.read()) {
        if (connection.blankReads > 1) listener.onBlank?.();
        if (parts.some((part) => listener.onBytes(part))) break;
      }
    } catch (error) {
      reason = reasonOf(error);
    }
    this.flowing--;
    clearTimeout(ggaTimer);
    connection.close();
    // For the next try, where the caster would not wait for a position.
    void sendGgaIfNeeded();
    const flowedMs = performance.now() - startMs;
    await recorded;
    const isRefused = source.mount !== "" && connection.isDropped && flowedMs < DROP_MS;
    return isRefused ? { kind: "busy", reason } : { kind: "ended", reason, flowedMs };
  }

  /** Only the source table says whether a named mount point needs a GGA. */
  private async lookUpGga(source: NtripSource, signal: AbortSignal): Promise<Place | undefined> {
    const { sourceTableIntervalMs, retry } = this.options.timing;
    const read = async (): Promise<void> => {
      const text = await this.fetchTable({ ...source, mount: "" }, signal).catch(() => null);
      if (text !== null) this.ggaPlaces = placesAskingGga(text);
      this.nextGgaLookUpMs = performance.now() + (text === null ? 5 * retry[1] : sourceTableIntervalMs);
      this.ggaLookUp = null;
    };
    if (performance.now() >= this.nextGgaLookUpMs) this.ggaLookUp ??= read();
    await this.ggaLookUp;
    return this.ggaPlaces.get(source.mount);
  }

  private async fetchTable(caster: NtripSource, signal: AbortSignal): Promise<string> {
    const { replyTimeoutMs } = this.options.timing;
    for (let isFirst = true; ; isFirst = false) {
      for (let wait = await this.acquire("", signal); wait; wait = await this.acquire("", signal)) {
        if (signal.aborted || wait.waitMs > replyTimeoutMs) {
          throw new SlantwiseError("unavailable", wait.reason ?? "the source table was asked for a moment ago");
        }
        await pause(wait.waitMs, signal);
      }
      const { version } = this;
      const parts: Uint8Array[] = [];
      let [size, tail] = [0, ""];
      const onBytes = (part: Uint8Array): boolean => {
        parts.push(part);
        size += part.length;
        tail = tail.slice(-16) + String.fromCharCode(...part.subarray(-64));
        // Not every caster hangs up after the table.
        return size > MAX_TABLE_BYTES || tail.includes("ENDSOURCETABLE");
      };
      const { kind, reason } = await this.listen(caster, { gga: null, onBytes }, signal);
      if (size > MAX_TABLE_BYTES) throw new SlantwiseError("too-large", "the source table is over 8 MiB");
      if (kind === "ended") return tableText(concatBytes(parts));
      if (isFirst && this.version !== version) continue;
      throw kind === "login" ? new Refusal(kind, reason) : new SlantwiseError("unavailable", reason);
    }
  }
}
