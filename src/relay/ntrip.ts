// The client side of NTRIP 1 and 2. Node's HTTP client cannot serve: it rejects NTRIP 1's "ICY 200 OK".
import { connect as connectTcp, isIP, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { SlantwiseError } from "../errors.ts";
import { printable } from "../formats/io/source.ts";
import { type ReplyHead, ReplyReader } from "../formats/rtcm/reply.ts";
import { hostSuffix, type Login, type Source } from "../ntrip/sources.ts";
import { backOffMs, pause, type RelayTiming } from "./timing.ts";

export type NtripVersion = 1 | 2;

export interface ClientOptions {
  readonly login?: Login;
  /** By default version 2 is tried first, then version 1 if the caster does not understand it. */
  readonly version?: NtripVersion;
  readonly timing: RelayTiming;
}

/** A caster's "no", which trying again soon will not change. */
export class Refusal extends SlantwiseError {
  constructor(
    readonly kind: "login" | "mount",
    reason: string,
  ) {
    super("unavailable", reason);
  }
}

/** One refusal may be a restricted stream. This many, with nothing flowing, mean a wrong login. */
const REFUSALS_BEFORE_PAUSE = 3;
const MAX_HEAD_BYTES = 65_536;
const NOT_UNDERSTOOD: ReadonlySet<number> = new Set([400, 501, 505]);

/** All connections to one caster or receiver. They share its login, its NTRIP version and its patience. */
export class NtripClient {
  private version: NtripVersion;
  private nextConnectMs = 0;
  private flowing = 0;
  private refusedLogins = 0;
  private pauses = 0;

  constructor(private readonly options: ClientOptions) {
    this.version = options.version ?? 2;
  }

  /** The bytes of a stream, or of the source table, until the other side ends them or `signal` aborts. */
  async *receive(source: Source, signal: AbortSignal): AsyncGenerator<Uint8Array> {
    await this.awaitTurn(signal);
    if (signal.aborted) return;
    const socket = this.connect(source);
    const stop = (): void => void socket.destroy(new Error("stopped"));
    signal.addEventListener("abort", stop);
    try {
      yield* source.protocol === "tcp" ? socket : this.exchange(socket, source);
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      signal.removeEventListener("abort", stop);
      socket.destroy();
    }
  }

  private async awaitTurn(signal: AbortSignal): Promise<void> {
    while (!signal.aborted && performance.now() < this.nextConnectMs) {
      await pause(this.nextConnectMs - performance.now(), signal);
    }
    this.nextConnectMs = Math.max(this.nextConnectMs, performance.now() + this.options.timing.connectSpacingMs);
  }

  private connect({ protocol, host: written, port }: Source): Socket {
    const { replyTimeoutMs, silenceTimeoutMs } = this.options.timing;
    const host = written.replace(/^\[|\]$/g, "");
    const servername = isIP(host) ? undefined : host;
    const socket = protocol === "ntrips" ? connectTls({ host, port, servername }) : connectTcp({ host, port });
    socket.setTimeout(replyTimeoutMs);
    if (protocol === "tcp") socket.once("connect", () => socket.setTimeout(silenceTimeoutMs));
    return socket.on("timeout", () => socket.destroy(new Error(`nothing came for ${(socket.timeout ?? 0) / 1000} s`)));
  }

  private async *exchange(socket: Socket, source: Source): AsyncGenerator<Uint8Array> {
    const { version } = this;
    const reply = new ReplyReader();
    let accepted = false;
    let connected = false;
    socket.once("connect", () => {
      connected = true;
    });
    socket.write(this.request(source, version));
    try {
      for await (const chunk of socket) {
        const body = reply.push(chunk);
        if (!accepted && reply.head) {
          this.judge(reply.head, source);
          accepted = true;
          this.flowing++;
          this.refusedLogins = this.pauses = 0;
          socket.setTimeout(this.options.timing.silenceTimeoutMs);
        }
        if (accepted) yield* body;
        else if (body.length > 0 || socket.bytesRead > MAX_HEAD_BYTES) {
          throw new SlantwiseError(
            "unavailable",
            "the answer is not NTRIP; check the port, or try ntrips:// or tcp://",
          );
        }
        if (reply.finished) return;
      }
      if (!accepted) throw new SlantwiseError("unavailable", `the caster hung up on an NTRIP ${version} request`);
    } finally {
      if (accepted) this.flowing--;
      // Some NTRIP 1 casters drop or reject a request in HTTP/1.1.
      const misunderstood = reply.head ? NOT_UNDERSTOOD.has(reply.head.status) : connected;
      if (misunderstood && this.flowing === 0) this.version = this.options.version ?? (version === 2 ? 1 : 2);
    }
  }

  private request({ host, port, mount }: Source, version: NtripVersion): string {
    const { login } = this.options;
    const lines = [`GET /${mount} HTTP/1.${version - 1}`, `Host: ${host}:${port}`, "User-Agent: NTRIP Slantwise/1"];
    if (version === 2) lines.push("Ntrip-Version: Ntrip/2.0", "Connection: close");
    if (login) lines.push(`Authorization: Basic ${Buffer.from(`${login.user}:${login.password}`).toString("base64")}`);
    return `${lines.join("\r\n")}\r\n\r\n`;
  }

  /** Throws unless the reply is the stream or table that was asked for. */
  private judge({ protocol, status, statusLine, headers }: ReplyHead, source: Source): void {
    const contentType = headers.get("content-type") ?? "";
    // A caster's own words could echo the request, login included.
    const answer = protocol === "ERROR" ? "ERROR" : printable(statusLine).replace(/(?<= \d{3}).*/, "");
    if (status === 401 || status === 403 || (protocol === "ERROR" && /password/i.test(statusLine))) {
      throw this.refuseLogin(source, answer);
    }
    const isTable = protocol === "SOURCETABLE" || /^gnss\/sourcetable/i.test(contentType);
    if (source.mount && (isTable || status === 404 || (protocol === "ERROR" && /mount/i.test(statusLine)))) {
      throw new Refusal("mount", `the caster has no mount point ${source.mount}, or it is off the air (${answer})`);
    }
    if (status !== 200) throw new SlantwiseError("unavailable", `the caster answered ${answer}`);
    if (/^text\/html/i.test(contentType) && !isTable) {
      throw new SlantwiseError("unavailable", "the answer is a web page, not NTRIP; check the host and port");
    }
  }

  private refuseLogin({ host }: Source, answer: string): Refusal {
    if (++this.refusedLogins >= REFUSALS_BEFORE_PAUSE && this.flowing === 0) {
      this.refusedLogins = 0;
      this.nextConnectMs = performance.now() + backOffMs(this.options.timing.refusal, ++this.pauses);
    }
    const variables = `NTRIP_USER and NTRIP_PASSWORD (or the same ending in ${hostSuffix(host)})`;
    const fault = this.options.login ? `refused the login (${answer}); check` : `wants a login (${answer}); set`;
    return new Refusal("login", `the caster ${fault} ${variables}`);
  }
}
