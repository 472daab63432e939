// Node's sockets and timer for an NTRIP service.
import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { floorTime, type GpsTime, gpsNow } from "../../gnss/time.ts";
import { type NtripService, Session, type Transport } from "../../ntrip/server/session.ts";
import { describeFailure } from "../failure.ts";

export interface ListenerOptions {
  readonly maxClients: number;
  /** Gets a line for each event of a client. */
  readonly log: (line: string) => void;
  readonly tls?: { readonly key: string; readonly cert: string };
}

/** Connections past the limit that get a 503 at one time. Any more are closed unanswered. */
const MAX_REFUSING = 16;
const SOCKET_OPTIONS = { allowHalfOpen: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
const LINGER_MS = 2000;
/** Timers may fire a little early. */
const AFTER_SECOND_MS = 5;

const transportOf = (socket: Socket): Transport => ({
  get isWritable() {
    return socket.writable;
  },
  get queuedBytes() {
    return socket.writableLength;
  },
  write: (bytes) => new Promise((resolve) => socket.write(bytes, () => resolve())),
  end(bytes = new Uint8Array()) {
    if (!socket.writable) return;
    // Destroying the socket at once, with its request unread, could lose the reply.
    const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
    socket.end(bytes).once("close", () => clearTimeout(timer));
  },
  destroy: () => socket.destroy(),
});

export class NtripListener {
  readonly sessions = new Set<Session>();
  /** Also those that never finish a TLS handshake, and so have no session. */
  private readonly sockets = new Set<Socket>();
  private readonly server: Server;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly service: NtripService,
    private readonly options: ListenerOptions,
  ) {
    const accept = (socket: Socket): void => this.accept(socket);
    const { tls, maxClients } = options;
    this.server = tls ? createTlsServer({ ...SOCKET_OPTIONS, ...tls }, accept) : createServer(SOCKET_OPTIONS, accept);
    this.server.maxConnections = maxClients + MAX_REFUSING;
    this.server.on("connection", (socket) => this.sockets.add(socket.on("close", () => this.sockets.delete(socket))));
  }

  async listen(port: number, host: string): Promise<AddressInfo> {
    await once(this.server.listen(port, host), "listening");
    // Such as too many open files, which costs only the client that was connecting.
    this.server.on("error", (error) => this.options.log(`a client could not connect: ${describeFailure(error)}`));
    return this.server.address() as AddressInfo;
  }

  accept(socket: Socket): void {
    const { maxClients, log } = this.options;
    const name = socket.remoteAddress ? `${socket.remoteAddress} port ${socket.remotePort}` : "a client";
    const session = new Session(transportOf(socket), this.service, (event) => log(`${name} ${event}`));
    socket.on("data", (bytes) => isolated(session, () => session.receive(bytes)));
    socket.on("end", () => isolated(session, () => session.halfClosed()));
    // Many clients leave by a reset.
    socket.on("error", () => {});
    socket.on("close", () => this.sessions.delete(session) && session.closed());
    if (this.sessions.size < maxClients) this.sessions.add(session);
    else session.reject({ status: 503, reason: `the caster is full, with ${maxClients} clients` });
  }

  tick(time: GpsTime): void {
    for (const session of this.sessions) isolated(session, () => session.tick(time));
  }

  /** Ticks at every second of the machine's clock, until `close`. */
  run(): void {
    const next = (): void => {
      this.tick(floorTime(gpsNow(), 1));
      this.run();
    };
    this.timer = setTimeout(next, 1000 + AFTER_SECOND_MS - (Date.now() % 1000));
  }

  /** Drops every connection, and resolves once the port is free. */
  async close(): Promise<void> {
    clearTimeout(this.timer);
    for (const session of this.sessions) session.drop("the caster is stopping");
    for (const socket of this.sockets) socket.destroy();
    await new Promise((resolve) => this.server.close(resolve));
  }
}

/** One client's failure must not end the others' streams. */
function isolated(session: Session, action: () => void): void {
  try {
    action();
  } catch (error) {
    session.drop(describeFailure(error));
  }
}
