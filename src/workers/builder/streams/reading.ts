import type { Ephemeris } from "../../../gnss/ephemeris.ts";
import { parseTime } from "../../../gnss/parse.ts";
import { gpsNow } from "../../../gnss/time.ts";
import { NtripClient } from "../../../ntrip/client.ts";
import type { Dial } from "../../../ntrip/link.ts";
import { Outbox } from "../../../ntrip/outbox.ts";
import { casterOf, type Login } from "../../../ntrip/sources.ts";
import { StationStream } from "../../../ntrip/station-stream.ts";
import { pause, type StreamTiming } from "../../../ntrip/timing.ts";
import { log } from "../../shared/log.ts";
import type { Planner, ReaderReport, StreamAssignment } from "./assignments.ts";
import { ConnectionLimitProbe } from "./connection-limit-probe.ts";
import { PostQueue } from "./post-queue.ts";

export interface ReadingOptions {
  readonly sql: SqlStorage;
  readonly dial: Dial;
  readonly timing: StreamTiming;
  readonly logins: ReadonlyMap<string, Login>;
  planner(): Planner;
}

/** A socket closes at once. This is for telling the gate, which a stream in a queue may take long to do. */
const CLOSING_MS = 2000;

const identityOf = (seat: StreamAssignment): string => JSON.stringify({ ...seat, region: null });

/** The streams of one object, from their sockets to its queue of posts. */
export class Reading {
  readonly posts: PostQueue;
  private readonly census: ConnectionLimitProbe;
  private readonly held = new Map<string, { readonly seat: StreamAssignment; readonly stream: StationStream }>();
  private readonly clients = new Map<string, NtripClient>();
  private readonly outbox: Outbox;
  private readonly glonass = new Map<string, Ephemeris>();

  constructor(private readonly options: ReadingOptions) {
    const { sql, dial, timing, planner } = options;
    this.posts = new PostQueue(sql, (...post) => planner().deliver(...post), timing.retry);
    this.outbox = new Outbox(timing, (route, body) => this.posts.add(route, body));
    this.census = new ConnectionLimitProbe(dial, timing.replyTimeoutMs / 5);
  }

  get report(): ReaderReport {
    const seats = [...this.held].map(
      ([address, { stream }]) => [address, { ...stream.condition, idleMs: stream.idleMs }] as const,
    );
    return { seats: new Map(seats), isCapped: this.census.isCapped, backlog: this.posts.backlog };
  }

  async hold(seats: readonly StreamAssignment[]): Promise<void> {
    const wanted = new Map(seats.map((seat) => [seat.address, seat]));
    const closing: Promise<void>[] = [];
    for (const [address, held] of this.held) {
      const seat = wanted.get(address);
      if (seat && identityOf(seat) === identityOf(held.seat)) continue;
      closing.push(held.stream.close());
      this.held.delete(address);
    }
    for (const seat of seats) if (!this.held.has(seat.address)) this.start(seat);
    this.census.retest();
    if (closing.length > 0) await Promise.race([Promise.all(closing), pause(CLOSING_MS)]);
    if (seats.length === 0) this.outbox.flush();
  }

  private start(seat: StreamAssignment): void {
    const { address, source, captureDate, isNamed } = seat;
    const stream = new StationStream(source, this.clientOf(seat), {
      near: (captureDate && parseTime(captureDate)) || gpsNow,
      timing: this.options.timing,
      log,
      onBatch: (batch) => this.outbox.addBatch(address, batch),
      onEphemeris: (ephemeris) => this.takeEphemeris(ephemeris),
      onMap: (map) => void (isNamed && this.outbox.addMap(map)),
    });
    for (const ephemeris of this.glonass.values()) stream.reduction.learnFrom(ephemeris);
    this.held.set(address, { seat, stream });
  }

  private takeEphemeris(ephemeris: Ephemeris): void {
    if (!this.outbox.addEphemeris(ephemeris) || ephemeris.kind !== "glonass") return;
    this.glonass.set(ephemeris.id, ephemeris);
    for (const { stream } of this.held.values()) stream.reduction.learnFrom(ephemeris);
  }

  private clientOf({ source, ntripVersion: version }: StreamAssignment): NtripClient {
    const { timing, logins, planner } = this.options;
    const caster = casterOf(source);
    const key = `${caster} ${version}`;
    const client =
      this.clients.get(key) ??
      new NtripClient({
        dial: this.census.dial,
        turnstile: {
          ask: async (mount) => planner().ask(caster, mount),
          tell: async (mount, outcome) => planner().tell(caster, mount, outcome),
        },
        timing,
        login: logins.get(source.host),
        version,
      });
    this.clients.set(key, client);
    return client;
  }
}
