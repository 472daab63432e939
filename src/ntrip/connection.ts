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

const isBlank = (bytes: Uint8Array): boolean => bytes.every((byte) => byte === 0x0d || byte === 0x0a || byte === 0x20);

/** One connection to a caster or a receiver: `open` it, `read` until the end, and `close` it whatever happens. */
export class Connection {
  isReached = false;
  /** Whether the body has held anything but line ends. */
  hasData = false;
  /** Reads since the last data that brought only line ends, which casters send to keep a dead stream open. */
  blankReads = 0;
  private isHungUp = false;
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
      const silence = `${this.blankReads > 1 ? "only line ends" : "nothing"} came for ${idleMs / 1000} s`;
      this.close(this.isReached ? silence : unanswered);
    });
  }

  /** Some NTRIP 1 casters drop or reject a request in HTTP/1.1. */
  get isVersionRejected(): boolean {
    return this.reply.head ? NOT_UNDERSTOOD.has(this.reply.head.status) : this.isReached;
  }

  /** Whether the other side took the connection, and closed it with no answer or no data. */
  get isDropped(): boolean {
    return this.isHungUp && !this.hasData;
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
        const chunk = await this.nextChunk();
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
    const parts = this.early.length > 0 ? this.early.splice(0) : await this.nextParts();
    if (!parts) return null;
    if (parts.every(isBlank)) this.blankReads++;
    else {
      [this.hasData, this.blankReads] = [true, 0];
      this.watchdog.touch();
    }
    // After the first data, a line end may be a byte of a frame.
    return this.hasData ? parts : [];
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

  private async nextParts(): Promise<Uint8Array[] | null> {
    const chunk = this.reply.finished ? null : await this.nextChunk();
    return chunk && (this.source.protocol === "tcp" ? [chunk] : this.reply.push(chunk));
  }

  private async nextChunk(): Promise<Uint8Array | null> {
    let chunk: Uint8Array | null = null;
    try {
      chunk = await this.unlessClosed(this.link.read());
      return chunk;
    } finally {
      this.isHungUp = !chunk && !this.cause;
    }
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
