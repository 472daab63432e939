import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import type { Place } from "../../gnss/frames.ts";
import type { Login } from "../../ntrip/sources.ts";

export interface CasterOptions {
  /** One that needs a GGA sends nothing until it has had one. */
  readonly mounts: readonly (Place & { readonly mount: string; readonly needsGga?: boolean })[];
  /** Default 0, for any free port. */
  readonly port?: number;
  /** Asked of streams, not of the source table. */
  readonly login?: Login;
  /** 1 answers every request as NTRIP 1; by default, NTRIP 2 requests get HTTP with chunks. */
  readonly version?: 1 | 2;
  readonly tls?: { readonly key: string; readonly cert: string };
}

interface Listener {
  readonly socket: Socket;
  readonly mount: string;
  readonly chunked: boolean;
}

const MAX_REQUEST_BYTES = 8192;
const GGA = /\$G.GGA,/;

/** A small NTRIP caster on loopback, for showing and testing streams. */
export class LoopbackCaster {
  /** Requests so far, whatever their answer. */
  requests = 0;
  refusals = 0;
  /** The most that ever listened to one mount point at once. */
  mostListeners = 0;
  private readonly server: Server;
  private readonly sockets = new Set<Socket>();
  private readonly listeners = new Set<Listener>();

  private constructor(private readonly options: CasterOptions) {
    const welcome = (socket: Socket): void => this.readRequest(socket);
    this.server = options.tls ? createTlsServer(options.tls, welcome) : createServer(welcome);
  }

  static async start(options: CasterOptions): Promise<LoopbackCaster> {
    const caster = new LoopbackCaster(options);
    await once(caster.server.listen(options.port ?? 0, "127.0.0.1"), "listening");
    return caster;
  }

  get port(): number {
    return (this.server.address() as AddressInfo).port;
  }

  get url(): string {
    return `${this.options.tls ? "ntrips" : "ntrip"}://127.0.0.1:${this.port}`;
  }

  /** The mount points that someone is listening to. */
  get heard(): Set<string> {
    return new Set([...this.listeners].map(({ mount }) => mount));
  }

  /** Sends to whoever is listening now, as a caster does, and resolves once the bytes have left. */
  async send(mount: string, bytes: Uint8Array): Promise<void> {
    if (bytes.length === 0) return;
    const listeners = [...this.listeners].filter((listener) => listener.mount === mount);
    const writes = listeners.map(({ socket, chunked }) => {
      const sent = chunked ? chunkOf(bytes) : bytes;
      return new Promise((resolve) => socket.write(sent, resolve));
    });
    await Promise.all(writes);
  }

  /** Drops every connection without a goodbye, as a crash would. */
  async close(): Promise<void> {
    for (const socket of this.sockets) socket.destroy();
    await new Promise((resolve) => this.server.close(resolve));
  }

  private readRequest(socket: Socket): void {
    let request = "";
    const collect = (bytes: Buffer): void => {
      request += bytes.toString("latin1");
      if (request.length > MAX_REQUEST_BYTES) socket.destroy();
      else if (request.includes("\r\n\r\n")) this.answer(socket.off("data", collect), request);
    };
    this.sockets.add(socket);
    socket.on("data", collect).on("error", () => socket.destroy());
    socket.on("close", () => this.sockets.delete(socket));
  }

  private answer(socket: Socket, request: string): void {
    this.requests++;
    const { mounts, login, version = 2 } = this.options;
    const mount = /^GET \/(\S*)/.exec(request)?.[1] ?? "";
    const isHttp = version === 2 && /^Ntrip-Version: Ntrip\/2/im.test(request);
    const given = Buffer.from(/^Authorization: Basic (\S+)/im.exec(request)?.[1] ?? "", "base64").toString();
    const head = (status: string, ...headers: string[]): string =>
      [`HTTP/1.${isHttp ? 1 : 0} ${status}`, ...headers, "", ""].join("\r\n");

    const known = mounts.find((listed) => listed.mount === mount);
    if (!known) {
      // NTRIP 1 answers an unknown mount point with the table.
      if (!isHttp) socket.end(`SOURCETABLE 200 OK\r\nContent-Type: text/plain\r\n\r\n${this.table()}`);
      else socket.end(mount ? head("404 Not Found") : head("200 OK", "Content-Type: gnss/sourcetable") + this.table());
    } else if (login && given !== `${login.user}:${login.password}`) {
      this.refusals++;
      socket.end(head("401 Unauthorized", `WWW-Authenticate: Basic realm="/${mount}"`));
    } else {
      socket.write(isHttp ? head("200 OK", "Content-Type: gnss/data", "Transfer-Encoding: chunked") : "ICY 200 OK\r\n");
      const listener = { socket, mount, chunked: isHttp };
      if (!known.needsGga || GGA.test(request)) this.admit(listener);
      else socket.once("data", (bytes) => GGA.test(bytes.toString("latin1")) && this.admit(listener));
    }
  }

  private admit(listener: Listener): void {
    this.listeners.add(listener);
    const leave = (): void => void this.listeners.delete(listener);
    listener.socket.on("end", leave).on("close", leave);
    const company = [...this.listeners].filter(({ mount }) => mount === listener.mount);
    this.mostListeners = Math.max(this.mostListeners, company.length);
  }

  private table(): string {
    const records = this.options.mounts.map(({ mount, latDeg, lonDeg, needsGga = false }) => {
      const stream = `${mount};${mount};RTCM 3.3;1006,1077,1097;2;GPS+GAL;SLANTWISE;XXX`;
      return `STR;${stream};${latDeg.toFixed(2)};${lonDeg.toFixed(2)};${Number(needsGga)};0;loopback;none;B;N;0;\r\n`;
    });
    return `${records.join("")}ENDSOURCETABLE\r\n`;
  }
}

const chunkOf = (bytes: Uint8Array): Buffer =>
  Buffer.concat([Buffer.from(`${bytes.length.toString(16)}\r\n`), bytes, Buffer.from("\r\n")]);
