/** How a caster answered: in HTTP (NTRIP 2), or with one of NTRIP 1's own status lines. */
export interface ReplyHead {
  readonly protocol: "HTTP" | "ICY" | "SOURCETABLE" | "ERROR";
  /** 0 for `ERROR`, which has none. */
  readonly status: number;
  readonly statusLine: string;
  /** By lower-case name. */
  readonly headers: ReadonlyMap<string, string>;
}

const LINE_FEED = 0x0a;
const MAX_LINE_BYTES = 4096;
const MAX_HEADERS = 100;
const STATUS_LINE = /^(?:(HTTP)\/1\.[01]|(ICY|SOURCETABLE)) +(\d{3})|^(ERROR)\b/;
const CHUNK_SIZE_LINE = /^([0-9a-f]{1,6}) *(?:;[ -~]*)?\r\n$/i;
/** A record of a source table, or an NMEA sentence. */
const BODY_LINE = /^(?:(?:STR|CAS|NET);|ENDSOURCETABLE|\$[A-Z]{5},)/;

/**
 * Takes the status line, headers and chunk markers off a caster's reply, and passes anything else through untouched.
 * Chunking is told by content, as captures keep the markers without the header that announced them. Small casters leave
 * out the blank line after the head, so whatever can only be body ends it too.
 */
export class ReplyReader {
  /** Null until the head is complete, or shows a failure, and for good if there is none. */
  head: ReplyHead | null = null;
  /** The last, empty chunk has come. */
  finished = false;
  private state: "status" | "headers" | "body" | "chunked" | "plain" = "status";
  private started: ReplyHead | null = null;
  private readonly headers = new Map<string, string>();
  private line = "";
  private chunkBytesLeft = 0;

  /** The parts of the body in `bytes`, which they may share memory with. */
  push(bytes: Uint8Array): Uint8Array[] {
    const body: Uint8Array[] = [];
    let at = 0;
    while (at < bytes.length) {
      if (this.state === "plain") this.chunkBytesLeft = bytes.length - at;
      if (this.chunkBytesLeft > 0) {
        const part = bytes.subarray(at, at + this.chunkBytesLeft);
        body.push(part);
        at += part.length;
        this.chunkBytesLeft -= part.length;
        continue;
      }
      const byte = bytes[at++];
      // A header's value may hold UTF-8, but its name cannot.
      if (this.state === "headers" && (byte < 0x09 || (byte > 0x7e && !this.line.includes(":")))) this.takeHeader("");
      this.line += String.fromCharCode(byte);
      const isBinary = (byte < 0x09 || byte > 0x7e) && this.state !== "headers";
      if (byte !== LINE_FEED && !isBinary && this.line.length < MAX_LINE_BYTES) continue;
      if (!this.takeAsFraming(this.line)) body.push(Uint8Array.from(this.line, (char) => char.charCodeAt(0)));
      this.line = "";
    }
    return body;
  }

  private takeAsFraming(line: string): boolean {
    if (this.state === "headers" && (BODY_LINE.test(line) || CHUNK_SIZE_LINE.test(line))) this.takeHeader("");
    if (this.state === "headers") return this.takeHeader(line.trim());
    if (this.state === "status" && this.takeStatus(line.trim())) return true;
    if (line === "\r\n") return true;
    const size = CHUNK_SIZE_LINE.exec(line);
    if (size) {
      this.state = "chunked";
      this.chunkBytesLeft = Number.parseInt(size[1], 16);
      this.finished = this.chunkBytesLeft === 0;
    } else if (this.state !== "chunked") this.state = "plain";
    // Between chunks, stray bytes pass through until the next marker.
    return size !== null;
  }

  private takeStatus(statusLine: string): boolean {
    const match = STATUS_LINE.exec(statusLine);
    if (!match) return false;
    const protocol = (match[1] ?? match[2] ?? match[4]) as ReplyHead["protocol"];
    this.started = { protocol, status: Number(match[3] ?? 0), statusLine, headers: this.headers };
    this.state = "headers";
    // RTKLIB's caster hangs up after the status line of a refusal.
    if (this.started.status !== 200) this.head = this.started;
    // Data may follow these at once, with no blank line.
    if (protocol === "ICY" || protocol === "ERROR") this.takeHeader("");
    return true;
  }

  private takeHeader(line: string): boolean {
    const colon = line.indexOf(":");
    if (line === "") {
      this.head = this.started;
      this.state = "body";
    } else if (colon > 0 && this.headers.size < MAX_HEADERS) {
      this.headers.set(line.slice(0, colon).toLowerCase(), line.slice(colon + 1).trim());
    }
    return true;
  }
}
