// One client of the caster, from its request to its last epoch.
import type { Socket } from "node:net";
import type { DelaySource } from "../../corrections/rtcm/delays.ts";
import { MOUNTS, siteOfGga } from "../../corrections/rtcm/mounts.ts";
import { RtcmStream } from "../../corrections/rtcm/stream.ts";
import type { Site } from "../../gnss/frames.ts";
import type { GpsTime } from "../../gnss/time.ts";
import {
  chunked,
  parseRequest,
  type RefusalStatus,
  type Request,
  refusalReply,
  streamReply,
  tableReply,
} from "./request.ts";

/** What the caster answers from. No member may wait for the network. */
export interface Supply {
  readonly simulated: boolean;
  evaluatorAt(site: Site, time: GpsTime): DelaySource;
  /** Hears of each new station, whose regions may have gone unrenewed. */
  expect(site: Site): void;
}

export interface SessionOptions {
  /** Stands for the place of a client that has given none. */
  readonly position?: Site;
  /** Gets a line for each thing that happens to a client. No line holds a position. */
  readonly log: (line: string) => void;
}

/** Times count the caster's ticks, so a step of the machine's clock drops nobody. */
export const SESSION_LIMITS = {
  requestBytes: 4096,
  requestS: 10,
  /** Some clients pass on all that their receiver says. This is more than a port at 115,200 baud can. */
  bytesPerS: 16 * 1024,
  burstBytes: 64 * 1024,
  /** Epochs in a row that a client may miss because it does not read. */
  stalledS: 30,
} as const;

/** A read costs about as much as this many bytes do, however short it is. */
const LEAST_READ_BYTES = 16;
const PLACE_PATIENCE_S = 20;
const LINGER_MS = 2000;
/** A sentence ends with its checksum or its line: some clients send only one of the two. */
const GGA = /\$[A-Z]{2}GGA,[^$*\r\n]{0,160}(?:\*[0-9A-Fa-f]{2}|[\r\n])/g;
const LONGEST_GGA = 170;

export class Session {
  private readonly name: string;
  /** The request so far, and after it the end of what came last, which may be half a sentence. */
  private text = "";
  private request: (Request & { kind: "stream" }) | null = null;
  private stream: RtcmStream | null = null;
  private gga: string | null = null;
  private allowanceBytes: number = SESSION_LIMITS.burstBytes;
  private ageS = 0;
  private stalledS = 0;
  private farewell = "left";

  constructor(
    private readonly socket: Socket,
    private readonly supply: Supply,
    private readonly options: SessionOptions,
  ) {
    this.name = socket.remoteAddress ? `${socket.remoteAddress} port ${socket.remotePort}` : "a client";
    socket.on("data", (bytes: Buffer) => this.receive(bytes));
    // `nc` and its like close their half once they have sent all. That is fine if it was enough.
    socket.on("end", () => {
      this.locate();
      if (!this.stream) socket.end();
    });
    // A reset is how many clients leave.
    socket.on("error", () => {});
    socket.on("close", () => this.request && this.say(this.farewell));
  }

  /** Call it once a second. */
  tick(time: GpsTime): void {
    const { socket, request } = this;
    if (!socket.writable) return;
    this.ageS++;
    this.allowanceBytes = Math.min(SESSION_LIMITS.burstBytes, this.allowanceBytes + SESSION_LIMITS.bytesPerS);
    if (!request) {
      if (this.ageS > SESSION_LIMITS.requestS)
        this.refuse(408, `no whole request came in ${SESSION_LIMITS.requestS} s`);
      return;
    }
    this.locate();
    const { stream } = this;
    if (!stream) {
      if (this.ageS === PLACE_PATIENCE_S)
        this.say("gets nothing until it sends a GGA sentence with a fix: see --position");
      return;
    }
    // Nothing queues up here for a client that does not read: it misses epochs.
    this.stalledS = socket.writableLength > 0 ? this.stalledS + 1 : 0;
    if (this.stalledS > SESSION_LIMITS.stalledS) this.drop(`it has read nothing for ${SESSION_LIMITS.stalledS} s`);
    if (this.stalledS > 0) return;
    const told = stream.remarks;
    const bytes = stream.next(this.supply.evaluatorAt(stream.site, time), time);
    if (bytes.length > 0) socket.write(request.version === 2 ? chunked(bytes) : bytes);
    for (const remark of stream.remarks) if (!told.includes(remark)) this.say(`is told: ${remark}`);
  }

  drop(reason: string): void {
    this.farewell = `is dropped: ${reason}`;
    this.socket.destroy();
  }

  refuse(status: RefusalStatus, reason: string): void {
    this.say(`is refused: ${reason}`);
    this.close(refusalReply(status, reason));
  }

  private say(words: string): void {
    this.options.log(`${this.name} ${words}`);
  }

  /** To destroy the socket at once, with its request unread, could lose the reply. */
  private close(reply: string): void {
    this.socket.end(reply);
    const timer = setTimeout(() => this.socket.destroy(), LINGER_MS).unref();
    this.socket.once("close", () => clearTimeout(timer));
  }

  private receive(bytes: Buffer): void {
    this.allowanceBytes -= Math.max(LEAST_READ_BYTES, bytes.length);
    if (this.allowanceBytes < 0) this.drop(`it sends over ${SESSION_LIMITS.bytesPerS} bytes a second`);
    if (!this.socket.writable) return;
    this.text += bytes.toString("latin1");
    if (!this.request) this.readRequest();
    if (!this.request) return;
    // The header Ntrip-GGA is found here too. Only the last of each second is read.
    this.gga = this.text.match(GGA)?.at(-1) ?? this.gga;
    this.text = this.text.slice(-LONGEST_GGA);
  }

  private readRequest(): void {
    const { requestBytes } = SESSION_LIMITS;
    const head = /^.*?\n\r?\n/s.exec(this.text.slice(0, requestBytes))?.[0];
    if (head) this.answer(parseRequest(head));
    else if (this.text.length >= requestBytes) this.refuse(400, `the request is over ${requestBytes} bytes`);
  }

  private answer(request: Request): void {
    const { simulated } = this.supply;
    const { version } = request;
    if (request.kind === "bad") this.refuse(400, request.reason);
    else if (request.kind === "table") this.close(tableReply(version, simulated));
    else if (request.kind === "unknown") {
      const reason = `there is no such mount point: use ${MOUNTS.map(({ name }) => name).join(", ")}`;
      this.say(`is refused: ${reason}`);
      // Version 1 has no word for it but the table.
      this.close(version === 1 ? tableReply(version, simulated) : refusalReply(404, reason));
    } else {
      this.request = request;
      this.socket.write(streamReply(version, simulated));
      this.say(`takes ${request.mount.name} by NTRIP ${version}`);
    }
  }

  /** A place in the request stands, whatever GGA follows. */
  private locate(): void {
    const { request, gga } = this;
    if (!request) return;
    this.gga = null;
    const stated = request.site ?? (gga === null ? null : siteOfGga(gga));
    const first = stated ?? this.options.position;
    const before = this.stream?.site;
    if (this.stream && stated) this.stream.follow(stated);
    else if (first) this.stream ??= new RtcmStream(request.mount.format, first);
    if (this.stream && this.stream.site !== before) this.supply.expect(this.stream.site);
  }
}
