// The server's side of one NTRIP connection. The platform brings the socket, and the service the mount points.
import { latin1Text } from "../../formats/io/encoding.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { NtripVersion } from "../protocol.ts";
import {
  chunked,
  type NtripRequest,
  parseRequest,
  type Rejection,
  type ReplyHeaders,
  rejectionReply,
  streamReply,
  tableReply,
} from "./messages.ts";

export interface Transport {
  readonly isWritable: boolean;
  readonly queuedBytes: number;
  /** Resolves once the bytes have left, or the connection has closed. */
  write(bytes: Uint8Array): Promise<void>;
  /** Sends the last bytes, and closes. */
  end(bytes?: Uint8Array): void;
  destroy(): void;
}

/** What serves one client's stream. */
export interface Subscription {
  tick?(time: GpsTime): void;
  /** The client has closed its half of the connection. Returns whether the stream goes on. */
  halfClose(): boolean;
}

export interface NtripService {
  /** Set to 1 to answer NTRIP 2 requests in version 1. */
  readonly version?: NtripVersion;
  readonly headers?: ReplyHeaders;
  sourceTable(): string;
  subscribe(request: NtripRequest, session: Session): Subscription | Rejection;
}

/** Times are counted in ticks, so a step of the machine's clock drops no client. */
export const SESSION_LIMITS = {
  requestBytes: 4096,
  requestS: 10,
  /** Some clients forward all their receiver's output. This is more than a port at 115,200 baud carries. */
  bytesPerS: 16 * 1024,
  burstBytes: 64 * 1024,
} as const;

/** A read costs about as much as this many bytes do, however short it is. */
const LEAST_READ_BYTES = 16;
/** A sentence ends with its checksum or its line: some clients send only one of the two. */
const GGA = /\$[A-Z]{2}GGA,[^$*\r\n]{0,160}(?:\*[0-9A-Fa-f]{2}|[\r\n])/g;
const LONGEST_GGA = 170;
const MAX_HELD_GGAS = 5;
/** Some clients end a request with no blank line. Two ticks are at least a second. */
const END_OF_REQUEST_TICKS = 2;

export class Session {
  /** Set once a stream has been granted. */
  request: NtripRequest | null = null;
  /** The client's latest GGA sentences, from the header `Ntrip-GGA` or after the request. A reader removes them. */
  readonly ggas: string[] = [];
  private subscription: Subscription | null = null;
  /** The request so far, and after it the end of the input, which may be half a sentence. */
  private text = "";
  private allowanceBytes: number = SESSION_LIMITS.burstBytes;
  private ageS = 0;
  private idleS = 0;
  private closeEvent = "left";

  constructor(
    readonly transport: Transport,
    private readonly service: NtripService,
    /** No event holds a position or a login. */
    readonly log: (event: string) => void,
  ) {}

  receive(bytes: Uint8Array): void {
    this.allowanceBytes -= Math.max(LEAST_READ_BYTES, bytes.length);
    if (this.allowanceBytes < 0) this.drop(`it sends over ${SESSION_LIMITS.bytesPerS} bytes a second`);
    if (!this.transport.isWritable) return;
    this.text += latin1Text(bytes);
    this.idleS = 0;
    if (!this.request) this.readRequest();
    this.readGgas();
  }

  /** `nc` and its like close their half of the connection once they have sent the request. */
  halfClosed(): void {
    if (!this.request && this.text !== "" && this.transport.isWritable) this.answer(`${this.text}\n`);
    if (!this.subscription?.halfClose()) this.transport.end();
  }

  closed(): void {
    if (this.request) this.log(this.closeEvent);
  }

  /** Call it once a second. */
  tick(time: GpsTime): void {
    if (!this.transport.isWritable) return;
    const { bytesPerS, burstBytes } = SESSION_LIMITS;
    this.allowanceBytes = Math.min(burstBytes, this.allowanceBytes + bytesPerS);
    if (this.subscription) this.subscription.tick?.(time);
    else this.awaitRequest();
  }

  async send(bytes: Uint8Array): Promise<void> {
    if (bytes.length > 0) await this.transport.write(this.request?.version === 2 ? chunked(bytes) : bytes);
  }

  drop(reason: string): void {
    this.closeEvent = `is dropped: ${reason}`;
    this.transport.destroy();
  }

  reject(rejection: Rejection, reply = rejectionReply(rejection)): void {
    this.log(`is refused: ${rejection.reason}`);
    this.transport.end(reply);
  }

  private awaitRequest(): void {
    const { requestS } = SESSION_LIMITS;
    this.ageS++;
    this.idleS++;
    // A client that goes on to send GGA is never idle.
    const waitedS = /^\$[A-Z]{2}GGA,/m.test(this.text) ? this.ageS : this.text.endsWith("\n") ? this.idleS : 0;
    if (waitedS >= END_OF_REQUEST_TICKS) this.answer(this.text);
    else if (this.ageS > requestS) this.reject({ status: 408, reason: `no whole request came in ${requestS} s` });
  }

  private readGgas(): void {
    if (!this.request) return;
    const last = [...this.text.matchAll(GGA)].slice(-MAX_HELD_GGAS);
    this.ggas.push(...last.map(([sentence]) => sentence));
    this.ggas.splice(0, this.ggas.length - MAX_HELD_GGAS);
    const end = last.map((match) => match.index + match[0].length).at(-1) ?? 0;
    this.text = this.text.slice(end).slice(-LONGEST_GGA);
  }

  private readRequest(): void {
    const { requestBytes } = SESSION_LIMITS;
    const head = /^.*?\n\r?\n/s.exec(this.text.slice(0, requestBytes))?.[0];
    if (head) this.answer(head);
    else if (this.text.length >= requestBytes) {
      this.reject({ status: 400, reason: `the request is over ${requestBytes} bytes` });
    }
  }

  private answer(head: string): void {
    const { service, transport } = this;
    const parsed = parseRequest(head);
    if (!parsed) {
      this.reject({ status: 400, reason: "this caster takes only GET requests" });
      return;
    }
    const request = service.version === 1 ? { ...parsed, version: service.version } : parsed;
    const { version, mount } = request;
    const table = (): Uint8Array => tableReply(version, service.sourceTable(), service.headers ?? {});
    const granted = mount === "" ? null : service.subscribe(request, this);
    if (!granted) transport.end(table());
    // NTRIP 1 answers an unknown mount point with the table.
    else if ("status" in granted) this.reject(granted, granted.status === 404 && version === 1 ? table() : undefined);
    else {
      [this.request, this.subscription] = [request, granted];
      void transport.write(streamReply(version, service.headers ?? {}));
      this.readGgas();
    }
  }
}
