import type { Ephemeris } from "../../gnss/ephemeris.ts";
import { parseTime } from "../../gnss/parse.ts";
import { gpsNow } from "../../gnss/time.ts";
import { NtripClient } from "../../ntrip/client.ts";
import type { Dial } from "../../ntrip/link.ts";
import { Outbox } from "../../ntrip/outbox.ts";
import { casterOf, type Login } from "../../ntrip/sources.ts";
import { StationStream } from "../../ntrip/station-stream.ts";
import { pause, type StreamTiming } from "../../ntrip/timing.ts";
import { log } from "../../service/log.ts";
import { PostQueue } from "./post-queue.ts";
import type { Planner, ReaderReport, Seat } from "./seats.ts";
import { SocketCensus } from "./socket-census.ts";

export interface ReadingOptions {
  readonly sql: SqlStorage;
  readonly dial: Dial;
  readonly timing: StreamTiming;
  readonly logins: ReadonlyMap<string, Login>;
  planner(): Planner;
}

/** A socket closes at once. This is for telling the gate, which a stream in a queue may take long to do. */
const CLOSING_MS = 2000;

const identityOf = ({ source, ntripVersion, captureDate }: Seat): string =>
  JSON.stringify([source, ntripVersion, captureDate]);

/** The streams of one object, from their sockets to its queue of posts. */
export class Reading {
  readonly posts: PostQueue;
  private readonly census: SocketCensus;
  private readonly held = new Map<string, { seat: Seat; readonly stream: StationStream }>();
  private readonly clients = new Map<string, NtripClient>();
  private readonly outboxes = new Map<string, Outbox>();
  private readonly glonass = new Map<string, Ephemeris>();

  constructor(private readonly options: ReadingOptions) {
    const { sql, dial, timing, planner } = options;
    this.posts = new PostQueue(sql, (...post) => planner().deliver(...post), timing.retry);
    this.census = new SocketCensus(dial, timing.replyTimeoutMs / 5);
  }

  get report(): ReaderReport {
    const seats = [...this.held].map(
      ([address, { stream }]) => [address, { ...stream.condition, idleMs: stream.idleMs }] as const,
    );
    return { seats: new Map(seats), isCapped: this.census.isCapped, backlog: this.posts.backlog };
  }

  async hold(seats: readonly Seat[]): Promise<void> {
    const wanted = new Map(seats.map((seat) => [seat.address, seat]));
    const closing: Promise<void>[] = [];
    for (const [address, held] of this.held) {
      const seat = wanted.get(address);
      if (seat && identityOf(seat) === identityOf(held.seat)) held.seat = seat;
      else {
        closing.push(held.stream.close());
        this.held.delete(address);
      }
    }
    for (const seat of seats) if (!this.held.has(seat.address)) this.start(seat);
    this.census.retest();
    if (closing.length > 0) await Promise.race([Promise.all(closing), pause(CLOSING_MS)]);
    if (seats.length === 0) for (const outbox of this.outboxes.values()) outbox.flush();
  }

  private start(first: Seat): void {
    const { address, source, captureDate } = first;
    const seat = (): Seat => this.held.get(address)?.seat ?? first;
    const outboxes = (regions: readonly string[]): Outbox[] => regions.map((region) => this.outboxOf(region));
    const stream = new StationStream(source, this.clientOf(first), {
      near: (captureDate && parseTime(captureDate)) || gpsNow,
      timing: this.options.timing,
      log,
      onBatch: (batch) => {
        for (const outbox of outboxes(seat().regions)) outbox.addBatch(address, batch);
      },
      onEphemeris: (ephemeris) => {
        const isNew = outboxes(seat().regions).map((outbox) => outbox.addEphemeris(ephemeris));
        if (ephemeris.kind !== "glonass" || !isNew.includes(true)) return;
        this.glonass.set(ephemeris.id, ephemeris);
        for (const other of this.held.values()) other.stream.reduction.learnFrom(ephemeris);
      },
      onMap: (map) => {
        for (const outbox of outboxes(seat().mapRegions)) outbox.addMap(map);
      },
    });
    for (const ephemeris of this.glonass.values()) stream.reduction.learnFrom(ephemeris);
    this.held.set(address, { seat: first, stream });
  }

  private outboxOf(region: string): Outbox {
    const outbox =
      this.outboxes.get(region) ??
      new Outbox(this.options.timing, (route, body) => this.posts.add(region, route, body));
    this.outboxes.set(region, outbox);
    return outbox;
  }

  private clientOf({ source, ntripVersion: version }: Seat): NtripClient {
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
