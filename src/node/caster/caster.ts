// An NTRIP 1 and 2 caster whose stations are all computed.
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { floorTime, type GpsTime, gpsNow } from "../../gnss/time.ts";
import { describeFailure } from "../failure.ts";
import { Session, type SessionOptions, type Supply } from "./session.ts";

export interface CasterOptions extends SessionOptions {
  readonly maxClients: number;
}

/** Connections past the limit that are told so at one time. Any more are closed unanswered. */
const MOST_REFUSED = 16;
const KEEP_ALIVE_MS = 60_000;
/** Timers may fire a little early. */
const AFTER_SECOND_MS = 5;

export class Caster {
  private readonly sessions = new Set<Session>();
  private readonly server = createServer(
    { allowHalfOpen: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS },
    (socket) => this.accept(socket),
  );
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly supply: Supply,
    private readonly options: CasterOptions,
  ) {
    this.server.maxConnections = options.maxClients + MOST_REFUSED;
  }

  get clients(): number {
    return this.sessions.size;
  }

  async listen(port: number, host: string): Promise<AddressInfo> {
    await once(this.server.listen(port, host), "listening");
    // Such as too many open files, which costs only the client that was connecting.
    this.server.on("error", (error) => this.options.log(`a client could not connect: ${describeFailure(error)}`));
    return this.server.address() as AddressInfo;
  }

  accept(socket: Socket): void {
    const { maxClients } = this.options;
    const session = new Session(socket, this.supply, this.options);
    if (this.sessions.size >= maxClients) {
      session.refuse(503, `the caster is full, with ${maxClients} clients`);
      return;
    }
    this.sessions.add(session);
    socket.once("close", () => this.sessions.delete(session));
  }

  /** Sends each client its epoch. */
  tick(time: GpsTime): void {
    for (const session of this.sessions) {
      try {
        session.tick(time);
      } catch (error) {
        session.drop(describeFailure(error));
      }
    }
  }

  /** Ticks at every second of the machine's clock, until `close`. */
  run(): void {
    this.timer = setTimeout(
      () => {
        this.tick(floorTime(gpsNow(), 1));
        this.run();
      },
      1000 + AFTER_SECOND_MS - (Date.now() % 1000),
    );
  }

  close(): void {
    clearTimeout(this.timer);
    this.server.close();
    for (const session of this.sessions) session.drop("the caster is stopping");
  }
}
