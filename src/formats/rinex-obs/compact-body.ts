import { latin1Text, SPACE } from "../encoding.ts";
import type { Reporter } from "../source.ts";
import { AMPERSAND } from "./compact-arcs.ts";
import { CompactDecoder, type CompactEpoch, type CompactSink } from "./compact-decoder.ts";
import { NEW_SITE, POWER_FAILURE } from "./epoch-line.ts";
import { headerText, type ObservationHeader } from "./header.ts";
import { CUT_SHORT } from "./plain-body.ts";
import type { BodyReader } from "./walk.ts";

const EPOCH_MARK = 62;
/** How many epochs' worth of lines are held while looking for the next epoch line. */
const SEARCH_EPOCHS = 4;
const STEP_TOLERANCE_S = 0.01;

/** An epoch line, and the lines since: the clock offset, one for each satellite, and whatever damage added. */
interface CompactRecord {
  readonly epoch: CompactEpoch;
  readonly lineNumber: number;
  readonly lines: Uint8Array[];
}

const isForeign = (bytes: Uint8Array): boolean => /[^\d &-]/.test(latin1Text(bytes));

/**
 * The body of a Hatanaka file. Lines are known only by their place, and each value builds on the last, so an epoch is
 * decoded only once the next epoch line has proved its lines to be all there. If they are not, nothing can be trusted
 * until the file spells out an epoch in full.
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

  line(bytes: Uint8Array, lineNumber: number): void {
    if (this.eventLinesLeft > 0) this.eventLine(bytes);
    else this.bodyLine(bytes, lineNumber);
  }

  private bodyLine(bytes: Uint8Array, lineNumber: number): void {
    const { record } = this;
    const first = bytes.length > 0 ? bytes[0] : 0;
    const isFull = first === (this.header.version < 3 ? AMPERSAND : EPOCH_MARK);
    // Version 3 reserves lines that start with "&" for later use.
    if (first === AMPERSAND && !isFull) return;
    const mayBeChanges = first === SPACE && record !== null && record.lines.length > record.epoch.count;
    const epoch = isFull || mayBeChanges ? this.decoder.parseEpoch(bytes, isFull ? null : record?.epoch) : null;
    if (epoch) this.open(epoch, lineNumber);
    else if (record) {
      if (record.lines.push(bytes) > SEARCH_EPOCHS * (record.epoch.count + 2)) this.lose(record);
    } else if (bytes.length > 0 && !this.isLost) {
      this.isLost = true;
      this.report(lineNumber, "an epoch written in full is needed here; what follows is skipped up to the next one");
    }
  }

  end(isLineWhole: boolean): void {
    const { record } = this;
    if (!record) return;
    const { epoch, lineNumber, lines } = record;
    // A cut may have left the start of the next epoch line.
    const partial = lines.length === epoch.count + 2 && !isLineWhole && lines.pop();
    const lastLine = lineNumber + lines.length;
    if (lines.length <= epoch.count) this.report(lastLine, CUT_SHORT);
    else if (partial || isLineWhole || lines.length > epoch.count + 1) this.settle(record, true);
    else this.decoder.decodeUnterminated(epoch, lines, lineNumber);
    if (partial) this.report(lastLine + 1, CUT_SHORT);
  }

  private open(epoch: CompactEpoch, lineNumber: number): void {
    const { record } = this;
    if (record) {
      const stepS = epoch.time - record.epoch.time;
      const isOnTime = epoch.isFull || !(Math.abs(stepS - this.stepS) > STEP_TOLERANCE_S);
      if (!this.settle(record, isOnTime) && !epoch.isFull) return;
      this.stepS = stepS;
    }
    this.isLost = false;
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

  /** Decodes the record if its lines can be told. `isOnTime`: the next epoch keeps the pace, so none was lost between. */
  private settle(record: CompactRecord, isOnTime: boolean): boolean {
    const { epoch, lineNumber } = record;
    const size = epoch.count + 1;
    let { lines } = record;
    if (lines.length > size && isOnTime && lines.some(isForeign)) {
      this.report(lineNumber + 1 + lines.findIndex(isForeign), "this line is no part of the data, and is skipped");
      lines = lines.filter((bytes) => !isForeign(bytes));
    }
    // An epoch that repeats has no changes, so its epoch line is blank. Stray blank lines look the same but bring none.
    for (let start = 0, repeat = epoch; ; start += size + 1, repeat = { ...epoch, isFull: false }) {
      const rest = lines.slice(start + size);
      const isLastOne = rest.every((bytes) => bytes.length === 0);
      const fits =
        lines.length >= start + size && (isLastOne || (rest[0].length === 0 && rest.length % (size + 1) === 0));
      if (!fits || !this.decoder.decode(repeat, lines.slice(start, start + size), lineNumber + start, isOnTime)) {
        this.lose(record);
        return false;
      }
      if (isLastOne) return true;
    }
  }

  private lose({ lineNumber, lines }: CompactRecord): void {
    const reason =
      `the epoch of line ${lineNumber} has lost or gained lines; later values build on it, ` +
      "so all is skipped up to the next epoch written in full";
    this.report(lineNumber + 1 + lines.findIndex(isForeign), reason);
    this.decoder.loseClock();
    this.record = null;
    this.isLost = true;
  }
}
