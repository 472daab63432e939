import { latin1Text, SPACE } from "../../io/encoding.ts";
import type { Reporter } from "../../io/source.ts";
import { AMPERSAND } from "./compact-arcs.ts";
import { CompactDecoder, type CompactEpoch, type CompactSink } from "./compact-decoder.ts";
import { EPOCH_MARK, NEW_SITE, POWER_FAILURE } from "./epoch-line.ts";
import { headerText, type ObservationHeader } from "./header.ts";
import { CUT_SHORT } from "./plain-body.ts";
import type { BodyReader } from "./walk.ts";

/** How many epochs' worth of lines are held while looking for the next epoch line. */
const SEARCH_EPOCHS = 4;
const STEP_TOLERANCE_S = 0.01;

/** An epoch line, and the lines since: the clock offset, one for each satellite, and whatever damage added. */
interface CompactRecord {
  readonly epoch: CompactEpoch;
  readonly lineNumber: number;
  readonly lines: Uint8Array[];
}

const isNotData = (bytes: Uint8Array): boolean => /[^\d &-]/.test(latin1Text(bytes));
/** A longer line could be whole epochs, overwritten with their line ends. */
const isNoise = (bytes: Uint8Array): boolean => bytes.length <= 120 && isNotData(bytes);
const hourOf = ({ text }: CompactEpoch): string => text.slice(0, text[0] === ">" ? 15 : 12);

/**
 * The body of a Hatanaka file. Lines are known only by their place, and each value builds on the last, so an epoch is
 * decoded only once the next epoch line shows that none of its lines is missing. If they are not, every arc is lost.
 * Reading then goes on from the next epoch written in full or, if no epoch line was lost, with each arc that restarts.
 */
export class CompactBody implements BodyReader {
  private readonly header: ObservationHeader;
  private readonly sink: CompactSink;
  private readonly report: Reporter;
  private readonly decoder: CompactDecoder;
  private record: CompactRecord | null = null;
  private eventLinesLeft = 0;
  private isLost = false;
  private stepS = Number.NaN;

  constructor(header: ObservationHeader, sink: CompactSink, report: Reporter) {
    this.header = header;
    this.sink = sink;
    this.report = report;
    this.decoder = new CompactDecoder(header, sink, report);
  }

  get isInEvent(): boolean {
    return this.eventLinesLeft > 0;
  }

  line(bytes: Uint8Array, lineNumber: number): void {
    if (this.isInEvent) this.eventLine(bytes);
    else this.bodyLine(bytes, lineNumber);
  }

  end(isLineWhole: boolean): void {
    const { record } = this;
    if (!record) return;
    const { epoch, lineNumber, lines } = record;
    // A cut may have left the start of the next epoch line.
    const partial = lines.length === epoch.count + 2 && !isLineWhole && lines.pop();
    const lastLine = lineNumber + lines.length;
    if (lines.length <= epoch.count) this.report(lastLine, CUT_SHORT);
    else if (!partial && !isLineWhole && lines.length === epoch.count + 1) {
      this.decoder.decodeUnterminated(epoch, lines, lineNumber);
    } else if (!this.decodeRecord(record, true)) this.reportLoss(record);
    if (partial) this.report(lastLine + 1, CUT_SHORT);
  }

  private bodyLine(bytes: Uint8Array, lineNumber: number): void {
    const { record } = this;
    const first = bytes.length > 0 ? bytes[0] : 0;
    const isFull = first === (this.header.version < 3 ? AMPERSAND : EPOCH_MARK);
    // Version 3 reserves lines that start with "&" for later use.
    if (first === AMPERSAND && !isFull) return;
    const mayBeChanges = first === SPACE && record !== null && record.lines.length > record.epoch.count;
    const epoch = isFull || mayBeChanges ? this.decoder.parseEpoch(bytes, isFull ? null : record?.epoch) : null;
    if (epoch && (!record || this.close(record, epoch))) this.open(epoch, lineNumber);
    else if (record) {
      record.lines.push(bytes);
      if (epoch || record.lines.length > SEARCH_EPOCHS * (record.epoch.count + 2)) this.recover(record);
    } else if (bytes.length > 0 && !this.isLost) {
      this.isLost = true;
      this.report(lineNumber, "an epoch written in full is needed here; what follows is skipped up to the next one");
    }
  }

  private isOneStepLater(from: CompactEpoch, to: CompactEpoch): boolean {
    return Math.abs(to.time - from.time - this.stepS) <= STEP_TOLERANCE_S;
  }

  /** Decodes the record that `next` ends, and tells whether `next` can be trusted. */
  private close(record: CompactRecord, next: CompactEpoch): boolean {
    const { decoder } = this;
    const isOnTime = next.isFull || Number.isNaN(this.stepS) || this.isOneStepLater(record.epoch, next);
    if ((decoder.isResyncing && !isOnTime) || !this.decodeRecord(record, isOnTime)) {
      if (next.isFull) this.reportLoss(record);
      return next.isFull;
    }
    // Only changed digits are sent. Once the hour has changed at the usual interval, each has been sent and checked.
    if (decoder.isResyncing && hourOf(next) !== hourOf(record.epoch)) decoder.isResyncing = false;
    this.stepS = next.time - record.epoch.time;
    return true;
  }

  private open(epoch: CompactEpoch, lineNumber: number): void {
    this.isLost = false;
    if (epoch.isFull) this.decoder.isResyncing = false;
    this.record = epoch.flag > POWER_FAILURE ? null : { epoch, lineNumber, lines: [] };
    if (this.record) return;
    if (epoch.flag === NEW_SITE) this.header.leaveSite();
    this.eventLinesLeft = epoch.count + 1;
    this.eventLine(new TextEncoder().encode(epoch.text));
  }

  private eventLine(bytes: Uint8Array): void {
    this.sink.eventLine?.(bytes);
    this.header.read(headerText(bytes));
    if (--this.eventLinesLeft > 0) return;
    this.header.finish();
    this.sink.headerChanged?.();
  }

  /** Decodes the record if its lines are identified. `isOnTime`: the next epoch is one interval later, so none was lost between. */
  private decodeRecord(record: CompactRecord, isOnTime: boolean): boolean {
    const { epoch, lineNumber } = record;
    const size = epoch.count + 1;
    const hasNoise = record.lines.length > size && isOnTime && record.lines.some(isNoise);
    const lines = hasNoise ? record.lines.filter((bytes) => !isNoise(bytes)) : record.lines;
    // An epoch that repeats has no changes, so its epoch line is blank. Stray blank lines look the same but bring none.
    for (let start = 0, repeat = epoch; ; start += size + 1, repeat = { ...epoch, isFull: false }) {
      const rest = lines.slice(start + size);
      const isLastOne = rest.every((bytes) => bytes.length === 0);
      const isRepeated = !isLastOne && rest[0].length === 0 && rest.length % (size + 1) === 0;
      if (lines.length < start + size || !(isLastOne || isRepeated)) return false;
      if (!this.decoder.decode(repeat, lines.slice(start, start + size), lineNumber + start, isOnTime)) return false;
      if (isLastOne) break;
    }
    if (hasNoise) this.report(this.faultLine(record), "this line is no part of the data, and is skipped");
    return true;
  }

  /** Drops the record, and resynchronises on the next epoch line if that is among its lines. */
  private recover(record: CompactRecord): void {
    const { epoch, lineNumber, lines } = record;
    this.reportLoss(record);
    this.record = null;
    this.isLost = true;
    for (const [index, bytes] of lines.entries()) {
      const next = bytes[0] === SPACE ? this.decoder.parseEpoch(bytes, epoch) : null;
      if (!next || !this.isOneStepLater(epoch, next)) continue;
      this.decoder.isResyncing = true;
      this.open(next, lineNumber + 1 + index);
      for (let at = index + 1; at < lines.length; at++) this.line(lines[at], lineNumber + 1 + at);
      return;
    }
  }

  private faultLine({ lineNumber, lines }: CompactRecord): number {
    return lineNumber + 1 + lines.findIndex(isNotData);
  }

  private reportLoss(record: CompactRecord): void {
    const { lineNumber, lines, epoch } = record;
    const reason = `the epoch of line ${lineNumber} has lost or gained lines; the values that build on it are skipped`;
    // Past the record's own lines come epoch lines, which are not data either.
    if (!this.decoder.isResyncing)
      this.report(this.faultLine({ ...record, lines: lines.slice(0, epoch.count + 2) }), reason);
    this.decoder.loseAll();
  }
}
