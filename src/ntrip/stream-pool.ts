import type { Ephemeris } from "../gnss/ephemeris.ts";
import { parseTime } from "../gnss/parse.ts";
import { gpsNow } from "../gnss/time.ts";
import type { NtripClient } from "./client.ts";
import type { Logger } from "./logging.ts";
import type { Outbox } from "./outbox.ts";
import type { NtripVersion } from "./protocol.ts";
import { type Content, casterOf, type NtripSource, type StreamSource, ssrFault } from "./sources.ts";
import { StationStream, type StreamCondition, type StreamCounters } from "./station-stream.ts";
import { pause, type StreamTiming } from "./timing.ts";

/** One stream to be read, once, however many regions want it. The builder stores these. */
export interface StreamAssignment {
  readonly address: string;
  readonly source: StreamSource;
  /** The first that wants it. Its observations go to every region whose grid holds the station. */
  readonly region: string;
  /** Whether the operator named it. Only then are its maps and SSR used: any base in a table could send them. */
  readonly isNamed: boolean;
  /** Absent from what release 0.2 stored. */
  readonly content?: Content;
  readonly ntripVersion?: NtripVersion;
  readonly captureDate?: string;
}

export interface StreamReport extends StreamCondition {
  /** Time since its last usable message. */
  readonly idleMs: number;
}

export interface PoolOptions {
  readonly outbox: Outbox;
  readonly timing: StreamTiming;
  readonly log: Logger;
  newClient(source: NtripSource, version?: NtripVersion): NtripClient;
}

/** A socket closes at once, but a stream that is queued at the reconnect limiter may take long to stop. */
const CLOSE_TIMEOUT_MS = 2000;

const identityOf = (assignment: StreamAssignment): string => JSON.stringify({ ...assignment, region: null });

/** The open streams of a relay or of one reader, from their sockets to an outbox. */
export class StreamPool {
  private readonly open = new Map<string, { readonly identity: string; readonly stream: StationStream }>();
  private assigned: readonly StreamAssignment[] = [];
  private closedCounters: Partial<StreamCounters> = {};
  private readonly clients = new Map<string, NtripClient>();
  private readonly glonass = new Map<string, Ephemeris>();

  constructor(private readonly options: PoolOptions) {}

  /** By address. */
  get reports(): Map<string, StreamReport> {
    return new Map(
      [...this.open].map(([address, { stream }]) => [address, { ...stream.condition, idleMs: stream.idleMs }]),
    );
  }

  /** Totals of all streams since the start. */
  get counters(): Partial<StreamCounters> {
    return addUp([this.closedCounters, ...[...this.open.values()].map(({ stream }) => stream.counters)]);
  }

  /** Reads these streams from now on. The others are closed first, since they count towards a caster's limit. */
  async assign(assignments: readonly StreamAssignment[]): Promise<void> {
    this.assigned = assignments;
    const wanted = new Set(assignments.map(identityOf));
    const unwanted = [...this.open].filter(([, { identity }]) => !wanted.has(identity));
    const closing = unwanted.map(async ([address, { stream }]) => {
      this.open.delete(address);
      await stream.close();
      this.closedCounters = addUp([this.closedCounters, stream.counters]);
    });
    const timeout = new AbortController();
    await Promise.race([Promise.all(closing), pause(CLOSE_TIMEOUT_MS, timeout.signal)]);
    timeout.abort();
    for (const assignment of this.assigned) if (!this.open.has(assignment.address)) this.start(assignment);
    if (this.assigned.length === 0) this.options.outbox.flush();
  }

  clientOf(source: NtripSource, version?: NtripVersion): NtripClient {
    const key = `${casterOf(source)} ${version}`;
    const client = this.clients.get(key) ?? this.options.newClient(source, version);
    this.clients.set(key, client);
    return client;
  }

  private start(assignment: StreamAssignment): void {
    const { address, source, ntripVersion, captureDate, isNamed, content = "observations" } = assignment;
    const isProduct = content !== "observations";
    const sender = (isProduct && source.mount.slice(0, 32)) || source.station;
    const { outbox, timing, log } = this.options;
    // A base may be quarantined, and nothing would then withdraw its maps or SSR.
    const isProvider = (): boolean => isNamed && (isProduct || stream.counters.epochs === 0);
    const stream: StationStream = new StationStream(source, this.clientOf(source, ntripVersion), {
      near: (captureDate && parseTime(captureDate)) || gpsNow,
      timing,
      log,
      onBatch: (batch) => outbox.addBatch(address, batch),
      onEphemeris: (ephemeris) => this.takeEphemeris(ephemeris, sender, isProduct),
      onMap: (map) => void (isProvider() && outbox.addMap(map)),
      onSsr: (epoch) => void (isProvider() && !ssrFault(source) && outbox.addSsr(epoch)),
    });
    for (const ephemeris of this.glonass.values()) stream.reduction.learnFrom(ephemeris);
    this.open.set(address, { identity: identityOf(assignment), stream });
  }

  private takeEphemeris(ephemeris: Ephemeris, sender: string, isProduct: boolean): void {
    const senders = this.options.outbox.addEphemeris(ephemeris, sender, isProduct);
    if (senders === 0 || ephemeris.kind !== "glonass") return;
    // One base alone cannot change a channel for all the others.
    if (senders === 1 && !isProduct && this.glonass.has(ephemeris.id)) return;
    this.glonass.set(ephemeris.id, ephemeris);
    for (const { stream } of this.open.values()) stream.reduction.learnFrom(ephemeris);
  }
}

function addUp(list: readonly Partial<StreamCounters>[]): Partial<StreamCounters> {
  const totals: Record<string, number> = {};
  for (const [name, count] of list.flatMap(Object.entries)) totals[name] = (totals[name] ?? 0) + count;
  return totals;
}
