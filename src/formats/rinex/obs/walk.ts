import { SlantwiseError } from "../../../errors.ts";
import { LF, latin1Text } from "../../io/encoding.ts";
import { LIMITS } from "../../io/limits.ts";
import { lineTooLong, trimmedEnd, wholeLines } from "../../io/lines.ts";
import type { Reporter } from "../../io/source.ts";
import type { OpenedFile } from "../../open.ts";
import { parseEpochLine } from "./epoch-line.ts";
import { headerText, ObservationHeader } from "./header.ts";

/** Reads the lines that follow one header. */
export interface BodyReader {
  /** Whether an event's header lines are due, which may be those that start a header. */
  readonly isInEvent?: boolean;
  /** `bytes` has no line end or trailing blanks, and stays valid. */
  line(bytes: Uint8Array, lineNumber: number): void;
  /** `isLineWhole` is false if the last line had no line end. */
  end(isLineWhole: boolean): void;
}

export interface Visitor {
  /** Each line of the RINEX header. A visitor that takes these copies them, so faults in their content are not reported. */
  headerLine?(bytes: Uint8Array): void;
  startBody(header: ObservationHeader, isCompact: boolean): BodyReader;
}

/** Longer than any sound line, so a line that is cut to this still shows as damaged. */
const KEPT_LINE_BYTES = 4096;
const LABEL_COLUMN = 60;
const FIRST_LABEL = /^(CRINEX VERS|RINEX VERSION)/;

/** Files joined end to end, as the members of one gzip often are, bring a new header in mid-body. */
function startsHeader(bytes: Uint8Array): boolean {
  const isCandidate = bytes.length > LABEL_COLUMN + 2 && bytes[LABEL_COLUMN + 2] >= 65;
  return isCandidate && FIRST_LABEL.test(latin1Text(bytes.subarray(LABEL_COLUMN, LABEL_COLUMN + 20)));
}

function linesIn(block: Uint8Array): Uint8Array[] {
  const lines: Uint8Array[] = [];
  let longest = 0;
  for (let start = 0, end = 0; start < block.length; start = end + 1) {
    end = block.indexOf(LF, start);
    if (end < 0) end = block.length;
    longest = Math.max(longest, end - start);
    lines.push(block.subarray(start, trimmedEnd(block, start, end)));
  }
  // Readers hold on to an epoch's lines, and a view would keep the whole of an oversized block alive.
  return longest > KEPT_LINE_BYTES ? lines.map((bytes) => bytes.slice(0, KEPT_LINE_BYTES)) : lines;
}

/** Takes a RINEX or Hatanaka observation file through its headers, and hands the rest to the visitor's readers. */
class Walker {
  lineNumber = 0;
  private readonly file: string;
  private readonly report: Reporter;
  private readonly visitor: Visitor;
  private header: ObservationHeader;
  private headerLines = 0;
  private isCompact = false;
  private body: BodyReader | null = null;
  private hadBody = false;

  constructor(file: string, report: Reporter, visitor: Visitor) {
    this.file = file;
    this.report = report;
    this.visitor = visitor;
    this.header = this.newHeader();
  }

  block(block: Uint8Array): void {
    for (const bytes of linesIn(block)) {
      this.lineNumber++;
      if (this.body && startsHeader(bytes) && !this.body.isInEvent) {
        this.body.end(true);
        this.body = null;
        this.header = this.newHeader();
      }
      if (this.body) this.body.line(bytes, this.lineNumber);
      else this.headerLine(bytes);
    }
  }

  end(isLineWhole: boolean): void {
    const reason = "the file ends inside a header";
    if (this.body) this.body.end(isLineWhole);
    else if (this.hadBody) this.report(this.lineNumber, reason);
    else throw this.refusal("bad-input", reason);
  }

  private newHeader(): ObservationHeader {
    this.headerLines = 0;
    this.isCompact = false;
    return new ObservationHeader((reason) => {
      if (!this.visitor.headerLine) this.report(this.lineNumber, reason);
    });
  }

  private headerLine(bytes: Uint8Array): void {
    if (++this.headerLines > LIMITS.headerLines) {
      throw this.refusal("too-large", `the header is over the limit of ${LIMITS.headerLines} lines`);
    }
    const text = headerText(bytes);
    if (Number.isNaN(this.header.version) && text.includes("CRINEX")) {
      if (text.includes("CRINEX VERS")) this.startCompact(text);
      return;
    }
    const epoch =
      this.header.hasTypes && !/[A-Z]{4}/.test(text) && parseEpochLine(text.replace(/^&/, " "), this.header);
    if (epoch) {
      this.report(this.lineNumber, "END OF HEADER is missing before the first epoch");
      this.startBody().line(bytes, this.lineNumber);
      return;
    }
    this.visitor.headerLine?.(bytes);
    if (/END OF HEADER/i.test(text) && !text.endsWith("COMMENT")) this.startBody();
    else this.header.read(text);
  }

  private startCompact(text: string): void {
    const version = text.slice(0, 20).trim();
    if (!/^[13](\.|$)/.test(version))
      throw this.refusal("unsupported", `Compact RINEX ${version} is not read, only 1 and 3`);
    this.isCompact = true;
  }

  private startBody(): BodyReader {
    const { header } = this;
    header.finish();
    if (Number.isNaN(header.version)) throw this.refusal("bad-input", "the header gives no RINEX version");
    if (header.version < 1 || header.version >= 5) {
      throw this.refusal("unsupported", `RINEX ${header.version} is not read, only 2, 3 and 4`);
    }
    if (!header.hasTypes) throw this.refusal("bad-input", "the header lists no observation types");
    this.hadBody = true;
    this.body = this.visitor.startBody(header, this.isCompact);
    return this.body;
  }

  private refusal(code: SlantwiseError["code"], reason: string): SlantwiseError {
    return new SlantwiseError(code, reason, { file: this.file, line: this.lineNumber });
  }
}

/**
 * Feeds the file to the visitor, pausing after each block of lines so that the caller can pass on what came of it.
 * It pauses once more before it throws, so that what was read before the fault is not lost.
 */
export async function* walk(opened: OpenedFile, report: Reporter, visitor: Visitor): AsyncGenerator<void> {
  const walker = new Walker(opened.name, report, visitor);
  let isLineWhole = true;
  try {
    for await (const block of wholeLines(opened.chunks, LIMITS.damagedRunBytes)) {
      isLineWhole = block[block.length - 1] === LF;
      if (!isLineWhole && block.length > LIMITS.damagedRunBytes) {
        throw lineTooLong(opened.name, walker.lineNumber + 1, LIMITS.damagedRunBytes);
      }
      walker.block(block);
      yield;
    }
    walker.end(isLineWhole);
  } catch (error) {
    yield;
    throw error;
  }
  yield;
}
