// Turns a receiver's output into one record for each fix: NMEA, UBX and gpsd's JSON, alone or mixed.
import { DAY_S, type UtcTime, utcTime } from "../../gnss/time.ts";
import { latin1Text } from "../io/encoding.ts";
import type { Fix, OwnModel, Position, UsedSatellite } from "./fix.ts";
import { type GpsdReport, gpsdPosition, gpsdReport, gpsdUsed, holdsJson } from "./gpsd.ts";
import { NmeaReceiver } from "./nmea/receiver.ts";
import { sentencesIn } from "./nmea/sentences.ts";
import { ubxOwnModel, ubxPosition, ubxUsed } from "./ubx/fixes.ts";
import { isMessage, UBX, type UbxMessage, UbxScanner } from "./ubx/frames.ts";
import { SplitFixes } from "./ubx/split-fixes.ts";

/** A list from UBX or gpsd, which unlike NMEA's is not cut off at twelve. */
interface Listed {
  readonly used: readonly UsedSatellite[];
  /** Of the fix at which it came. */
  time: UtcTime | null;
  /** gpsd gave it a time, which it does not for the lists that it is still building. */
  readonly isWhole: boolean;
  /** How many fixes had ended when it came. */
  readonly cycle: number;
}

const DAY_MS = DAY_S * 1000;
/** Protocols round an epoch differently, and no receiver fixes faster than 50 times a second. */
const SAME_FIX_MS = 15;
/** A satellite moves up to a degree in this time. */
const LIST_KEPT_MS = 120_000;
/** gpsd's other devices are passed over unless the one followed sends nothing for this long. */
const DEVICE_KEPT_MS = 10_000;
/** One protocol may lag another by a few fixes. */
const FIXES_REMEMBERED = 4;
/** gpsd's longest report is a fifth of this. */
const MAX_LINE_CHARS = 65_536;

/** By the message that an ACK-NAK refuses. */
const REFUSALS: Readonly<Record<number, string>> = {
  [UBX.cfgValSet]: "the receiver refused a setting: UBX-CFG-VALSET needs u-blox 9 or later",
  [UBX.cfgTp5]: "the receiver refused a setting: it does not take UBX-CFG-TP5",
};

/** By the time of day, since GGA has no date. */
function isSameFix(a: UtcTime, b: UtcTime): boolean {
  const apartMs = Math.abs(a - b) % DAY_MS;
  return Math.min(apartMs, DAY_MS - apartMs) <= SAME_FIX_MS;
}

/** Several messages describe each fix, so a fix is whole only when the next begins, or at `flush`. */
export class FixReader {
  /** Sound sentences, frames and reports, of any kind. */
  messages = 0;
  /** The last request that gpsd or the receiver refused, in words. */
  refusal: string | null = null;
  /** Sentences that failed their checksum, and lines of JSON that do not parse. */
  damagedLines = 0;
  private readonly scanner = new UbxScanner();
  private readonly splitFixes = new SplitFixes();
  private readonly nmea: NmeaReceiver;
  private line = "";
  private hasChecksums = false;
  private listed: Listed | null = null;
  private ownModel: OwnModel | null = null;
  private device: { readonly path: unknown; readonly time: UtcTime } | null = null;
  /** With the satellites as they stood at its last message. */
  private open: { position: Position; used: Fix["satellites"] } | null = null;
  /** Whether the receiver lists the sky before each fix. Null until the first. */
  private skyLeads: boolean | null = null;
  private ended: UtcTime[] = [];
  private cycle = 0;
  private ready: Fix[] = [];

  constructor(now: () => UtcTime = () => utcTime(Date.now())) {
    this.nmea = new NmeaReceiver(now);
  }

  /** The damaged lines, and the UBX frames that failed their checksum. */
  get damaged(): number {
    return this.damagedLines + this.scanner.badChecksums;
  }

  /** The fixes that `chunk` shows to be whole. */
  push(chunk: Uint8Array): Fix[] {
    this.takePieces(this.scanner.push(chunk));
    return this.ready.splice(0);
  }

  /** The open fix. Call it when a live receiver pauses, so as not to wait for the next. */
  flush(): Fix[] {
    this.takePosition(this.splitFixes.flush());
    if (this.open) this.close(this.usedAt(this.open.position.time));
    return this.ready.splice(0);
  }

  /** Call when the source ends or breaks. */
  end(): Fix[] {
    this.takePieces([...this.scanner.end(), Uint8Array.of(10)]);
    return this.flush();
  }

  private takePieces(pieces: readonly (UbxMessage | Uint8Array)[]): void {
    for (const piece of pieces) {
      if (isMessage(piece)) {
        this.takeUbx(piece);
        continue;
      }
      // A sentence also ends at its checksum, for logs that have lost their line ends.
      const lines = (this.line + latin1Text(piece)).split(/[\r\n]|(?<=\*[0-9A-F]{2})(?=\s*\$)/);
      this.line = (lines.pop() as string).slice(-MAX_LINE_CHARS);
      for (const line of lines) this.takeLine(line);
    }
  }

  private takeUbx(message: UbxMessage): void {
    this.messages++;
    const { type, payload } = message;
    if (type === UBX.ackNak && payload.byteLength >= 2) this.refusal = REFUSALS[payload.getUint16(0)] ?? this.refusal;
    this.takePosition(this.splitFixes.take(message));
    this.ownModel = ubxOwnModel(message) ?? this.ownModel;
    const used = ubxUsed(message);
    if (used) this.list(used, true);
    this.takePosition(ubxPosition(message));
  }

  private takeLine(line: string): void {
    const report = holdsJson(line) ? gpsdReport(line) : undefined;
    if (report) this.takeReport(report);
    if (report === null) this.damagedLines++;
    for (const sentence of report ? [] : sentencesIn(line)) {
      this.hasChecksums ||= sentence.isSound === true;
      // Where the receiver writes checksums, a sentence without one was cut short.
      if (!(sentence.isSound ?? !this.hasChecksums)) this.damagedLines++;
      else {
        this.messages++;
        const position = this.nmea.take(sentence);
        this.dateOpenFix();
        this.takePosition(position);
      }
    }
  }

  /** The first date may come after the first fix: in a ZDA, or with the next fix. */
  private dateOpenFix(): void {
    const { open, nmea } = this;
    if (!open || open.position.isDated || !nmea.isDated || nmea.time === null) return;
    const days = Math.round((nmea.time - open.position.time) / DAY_MS);
    open.position = { ...open.position, time: utcTime(open.position.time + days * DAY_MS), isDated: true };
  }

  private takeReport(report: GpsdReport): void {
    this.messages++;
    if (report.class === "ERROR" && typeof report.message === "string") this.refusal = `gpsd says: ${report.message}`;
    const position = gpsdPosition(report);
    if (this.device && report.device !== this.device.path) {
      if (!position || Math.abs(position.time - this.device.time) < DEVICE_KEPT_MS) return;
      this.close(this.usedAt(this.device.time));
      this.listed = null;
    }
    if (position) this.device = { path: report.device, time: position.time };
    this.takePosition(position);
    const used = gpsdUsed(report);
    if (!used) return;
    const time = utcTime(Date.parse(String(report.time)));
    if (this.open && time > this.open.position.time + SAME_FIX_MS) this.close(this.open.used);
    this.list(used, !Number.isNaN(time));
    if (this.open && isSameFix(time, this.open.position.time)) this.open.used = used;
  }

  private list(used: readonly UsedSatellite[], isWhole: boolean): void {
    const { listed, cycle } = this;
    const isPart = listed?.isWhole || (listed?.cycle === cycle && !this.skyLeads && used.length < listed.used.length);
    if (isWhole || !isPart) this.listed = { used, isWhole, cycle, time: this.open?.position.time ?? null };
  }

  private usedAt(time: UtcTime): Fix["satellites"] {
    if (this.listed) {
      this.listed.time ??= time;
      if (Math.abs(time - this.listed.time) <= LIST_KEPT_MS) return this.listed.used;
      this.listed = null;
    }
    const { sky } = this.nmea;
    return sky.length > 0 ? sky.filter(({ used }) => used).map(({ id, direction }) => ({ id, direction })) : null;
  }

  private takePosition(position: Position | null): void {
    if (!position || this.ended.some((time) => isSameFix(time, position.time))) return;
    if (this.open && !isSameFix(this.open.position.time, position.time)) {
      this.close(this.skyLeads ? this.open.used : this.usedAt(this.open.position.time));
    }
    const earlier = this.open?.position;
    const dated = earlier?.isDated ? earlier : position;
    const used = this.usedAt(dated.time);
    this.skyLeads ??= used !== null;
    this.open = { position: { ...dated, heightM: position.heightM ?? earlier?.heightM ?? null }, used };
  }

  private close(satellites: Fix["satellites"]): void {
    if (!this.open) return;
    const { time, isDated, place, heightM } = this.open.position;
    const device = typeof this.device?.path === "string" ? this.device.path : null;
    this.ready.push({
      time,
      isDated,
      place,
      heightM: heightM ?? 0,
      hasHeight: heightM !== null,
      satellites,
      ownModel: this.ownModel,
      device,
    });
    this.ended = [...this.ended.slice(1 - FIXES_REMEMBERED), time];
    this.open = null;
    this.cycle++;
  }
}
