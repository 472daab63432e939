import { SlantwiseError } from "../errors.ts";
import { ReplyReader } from "../formats/rtcm/reply.ts";
import type { Place } from "../gnss/frames.ts";
import type { Link } from "./link.ts";
import { classifyReply, ggaSentence, type NtripVersion, requestText } from "./protocol.ts";
import type { Login, NtripSource } from "./sources.ts";
import { IdleTimer, type StreamTiming } from "./timing.ts";

const MAX_HEAD_BYTES = 65_536;
const NOT_UNDERSTOOD: ReadonlySet<number> = new Set([400, 501, 505]);
/** Casters that ask for a position drop a client that has sent none for about a minute. */
const GGA_INTERVAL_MS = 15_000;

/** One connection to a caster or a receiver: `open` it, `read` until the end, and `close` it whatever happens. */
export class Connection {
  isReached = false;
  private readonly reply = new ReplyReader();
  private readonly watchdog: IdleTimer;
  private ggaTimer: ReturnType<typeof setInterval> | null = null;
  private early: Uint8Array[] = [];
  /** Why it was closed from this side. */
  private cause: Error | null = null;

  constructor(
    private readonly link: Link,
    private readonly source: NtripSource,
    private readonly timing: StreamTiming,
  ) {
    this.watchdog = new IdleTimer(timing.replyTimeoutMs, (idleMs) => {
      const unanswered = `no connection to ${source.host}:${source.port} in ${idleMs / 1000} s; a firewall may block it`;
      this.close(this.isReached ? `nothing came for ${idleMs / 1000} s` : unanswered);
    });
  }

  /** Some NTRIP 1 casters drop or reject a request in HTTP/1.1. */
  get isVersionRejected(): boolean {
    return this.reply.head ? NOT_UNDERSTOOD.has(this.reply.head.status) : this.isReached;
  }

  /** Resolves once the stream or table is granted. */
  async open(version: NtripVersion, login?: Login, gga?: Place): Promise<void> {
    const { link, reply, source, watchdog } = this;
    watchdog.touch();
    await this.unlessClosed(link.opened);
    this.isReached = true;
    if (source.protocol !== "tcp") {
      watchdog.touch();
      link.write(requestText(source, version, login, gga));
      // Some NTRIP 1 casters answer only once they have a position.
      if (gga && version === 1) this.sendGga(gga);
      for (let headBytes = 0; !reply.head; ) {
        const chunk = await this.unlessClosed(link.read());
        if (!chunk) throw new SlantwiseError("unavailable", `the caster hung up on an NTRIP ${version} request`);
        this.early = reply.push(chunk);
        headBytes += chunk.length;
        if (!reply.head && (this.early.length > 0 || headBytes > MAX_HEAD_BYTES)) {
          throw new SlantwiseError(
            "unavailable",
            "the answer is not NTRIP; check the port, or try ntrips:// or tcp://",
          );
        }
      }
      classifyReply(reply.head, source, login !== undefined);
      if (gga) this.sendGga(gga);
    }
    watchdog.restart(this.timing.silenceTimeoutMs);
  }

  /** The next parts of the body, which may be none; null at its end. */
  async read(): Promise<Uint8Array[] | null> {
    if (this.early.length > 0) return this.early.splice(0);
    const chunk = this.reply.finished ? null : await this.unlessClosed(this.link.read());
    if (!chunk) return null;
    this.watchdog.touch();
    return this.source.protocol === "tcp" ? [chunk] : this.reply.push(chunk);
  }

  /** Sends the position now, and from now on. */
  sendGga(place: Place): void {
    if (this.cause) return;
    const send = (): void => this.link.write(`${ggaSentence(place)}\r\n`);
    send();
    this.ggaTimer ??= setInterval(send, GGA_INTERVAL_MS);
  }

  close(reason = "stopped"): void {
    this.cause ??= new SlantwiseError("unavailable", reason);
    this.watchdog.stop();
    if (this.ggaTimer !== null) clearInterval(this.ggaTimer);
    this.link.close();
  }

  private async unlessClosed<Result>(step: Promise<Result>): Promise<Result> {
    try {
      const result = await step;
      if (this.cause) throw this.cause;
      return result;
    } catch (error) {
      throw this.cause ?? error;
    }
  }
}
