import type { Place } from "../../gnss/frames.ts";
import { type NtripRequest, type Rejection, sourceTable } from "../../ntrip/server/messages.ts";
import type { Session, Subscription } from "../../ntrip/server/session.ts";
import type { Login } from "../../ntrip/sources.ts";
import { type ListenerOptions, NtripListener } from "./listener.ts";

export interface LoopbackOptions extends Pick<ListenerOptions, "tls"> {
  /** One that needs a GGA sends nothing until it has had one. */
  readonly mounts: readonly (Place & { readonly mount: string; readonly needsGga?: boolean })[];
  /** Default 0, for any free port. */
  readonly port?: number;
  /** Required for streams, not for the source table. */
  readonly login?: Login;
  /** 1 answers every request as NTRIP 1. */
  readonly version?: 1 | 2;
}

/** A caster on loopback that forwards what it is given, for the simulated network and for tests. */
export class LoopbackCaster {
  port = 0;
  /** Requests so far, whatever their answer, and those with a wrong login. */
  requests = 0;
  refusals = 0;
  /** The most clients that one mount point ever had at once. */
  mostListeners = 0;
  private readonly listener: NtripListener;

  private constructor(private readonly options: LoopbackOptions) {
    const service = {
      version: options.version,
      sourceTable: () => this.sourceTable(),
      subscribe: (request: NtripRequest) => this.subscribe(request),
    };
    this.listener = new NtripListener(service, { maxClients: 10_000, log: () => {}, tls: options.tls });
  }

  static async start(options: LoopbackOptions): Promise<LoopbackCaster> {
    const caster = new LoopbackCaster(options);
    caster.port = (await caster.listener.listen(options.port ?? 0, "127.0.0.1")).port;
    caster.listener.run();
    return caster;
  }

  get url(): string {
    return `${this.options.tls ? "ntrips" : "ntrip"}://127.0.0.1:${this.port}`;
  }

  /** The mount points that have a client. */
  get subscribed(): Set<string> {
    return new Set(this.options.mounts.map(({ mount }) => mount).filter((mount) => this.clientsOf(mount).length > 0));
  }

  /** Sends to the present clients, and resolves once the bytes have left. */
  async send(mount: string, bytes: Uint8Array): Promise<void> {
    await Promise.all(this.clientsOf(mount).map((session) => session.send(bytes)));
  }

  /** Drops every connection, as a crash would. */
  close(): Promise<void> {
    return this.listener.close();
  }

  private clientsOf(mount: string): Session[] {
    const needsGga = this.options.mounts.find((listed) => listed.mount === mount)?.needsGga;
    return [...this.listener.sessions].filter(
      ({ request, transport, ggas }) =>
        request?.mount === mount && transport.isWritable && (!needsGga || ggas.length > 0),
    );
  }

  private subscribe({ mount, login: given, version }: NtripRequest): Subscription | Rejection {
    const { mounts, login } = this.options;
    const isListed = mounts.some((listed) => listed.mount === mount);
    // In version 1 the table answers an unknown mount point, and counts the request.
    if (isListed || version === 2) this.requests++;
    if (!isListed) return { status: 404, reason: "there is no such mount point" };
    if (login && (given?.user !== login.user || given.password !== login.password)) {
      this.refusals++;
      return { status: 401, reason: "the login is wrong" };
    }
    this.mostListeners = Math.max(this.mostListeners, this.clientsOf(mount).length + 1);
    return { halfClose: () => false };
  }

  private sourceTable(): string {
    this.requests++;
    return sourceTable(
      this.options.mounts.map(({ mount, latDeg, lonDeg, needsGga = false }) => [
        ...[mount, mount, "RTCM 3.3", "1006,1077,1097", 2, "GPS+GAL", "SLANTWISE", "XXX"],
        ...[latDeg.toFixed(2), lonDeg.toFixed(2), Number(needsGga), 0, "loopback", "none", "B", "N", 0, ""],
      ]),
    );
  }
}
