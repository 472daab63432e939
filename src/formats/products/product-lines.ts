// What the product readers share: the loop over lines, the report of damage, and fields that are never guessed.
import { type ErrorCode, SlantwiseError } from "../../errors.ts";
import { type GnssSystem, type SatelliteId, satelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { parseNumber, textAt, timeAt } from "../io/columns.ts";
import { readLines } from "../io/lines.ts";
import { type ProblemHandler, printable, type Reporter, reporterFor } from "../io/source.ts";
import { type FileFormat, type OpenedFile, wrongFormat } from "../open.ts";

/** The most that is kept from one file. Each is many times a large daily product. */
const PRODUCT_LIMITS = {
  "navigation records": 250_000,
  "orbit samples": 2_000_000,
  "code biases": 1_000_000,
  "map values": 50_000_000,
  "clock values": 30_000_000,
  clocks: 20_000,
  antennas: 50_000,
} as const;

/** Thrown for a line or record that cannot be right. It is reported and skipped, and reading goes on. */
export class DamagedLine extends Error {}

/** Where a reader is in its file. */
export class ReadLog {
  line = 0;
  private readonly file: string;
  private readonly report: Reporter;

  constructor(file: string, onProblem: ProblemHandler) {
    this.file = file;
    this.report = reporterFor(file, onProblem);
  }

  warn(reason: string, line = this.line): void {
    this.report(line, reason);
  }

  /** Reports a DamagedLine, and throws any other error on. */
  skip(error: unknown, prefix = "", line = this.line): void {
    if (!(error instanceof DamagedLine)) throw error;
    this.warn(prefix + error.message, line);
  }

  /** The error to throw where the file as a whole cannot be used. */
  refusal(code: ErrorCode, reason: string): SlantwiseError {
    return new SlantwiseError(code, reason, { file: this.file, line: this.line });
  }

  checkLimit(what: keyof typeof PRODUCT_LIMITS, count: number): void {
    if (count <= PRODUCT_LIMITS[what]) return;
    throw this.refusal("too-large", `the file is over the limit of ${PRODUCT_LIMITS[what]} ${what}`);
  }
}

export interface LineParser<Result> {
  /** Takes the next line that is not blank. */
  push(line: string): void;
  finish(): Result;
}

/** Streams a file through a parser. `wanted` names the format in the refusal of any other. */
export async function parseLines<Result>(
  opened: OpenedFile,
  onProblem: ProblemHandler,
  [format, wanted]: readonly [FileFormat, string],
  Parser: new (log: ReadLog) => LineParser<Result>,
): Promise<Result> {
  if (opened.format !== format) {
    await opened.close();
    throw wrongFormat(opened, wanted);
  }
  const log = new ReadLog(opened.name, onProblem);
  const parser = new Parser(log);
  for await (const lines of readLines(opened)) {
    for (const line of lines) {
      log.line++;
      try {
        if (line) parser.push(line);
      } catch (error) {
        log.skip(error);
      }
    }
  }
  return parser.finish();
}

export const quoted = (text: string): string => `"${printable(text.trim().slice(0, 40))}"`;

const WHOLE_EXPONENT = /[DE][+-]\d\d$/i;

/** Whether a number in exponent form still has its last digit. */
export const hasWholeExponent = (text: string): boolean => WHOLE_EXPONENT.test(text);

/** A right-aligned number. A blank field is `blank` if that is given. A line that ends inside the number is damage. */
export function numberField(line: string, start: number, end: number, name: string, blank?: number): number {
  const text = textAt(line, start, end);
  if (text === "") {
    if (blank === undefined) throw new DamagedLine(`the ${name} is missing`);
    return blank;
  }
  if (line.length < end && !hasWholeExponent(text)) throw new DamagedLine(`the ${name} ${quoted(text)} is cut short`);
  const value = parseNumber(text);
  if (Number.isNaN(value)) throw new DamagedLine(`the ${name} ${quoted(text)} is not a number`);
  return value;
}

export function timeField(line: string, start: number, end: number): GpsTime {
  const time = timeAt(line, start, end);
  if (time === null) throw new DamagedLine(`${quoted(line.slice(start, end))} is not a date`);
  return time;
}

/** `G05`, `G 5`, or a bare number in the given system. */
export function satelliteField(text: string, bareSystem: GnssSystem = "G"): SatelliteId {
  const match = /^([GECRJIS]?) *(\d\d?)$/.exec(text.trim());
  if (!match || Number(match[2]) === 0) throw new DamagedLine(`${quoted(text)} is not a satellite`);
  return satelliteId((match[1] || bareSystem) as GnssSystem, Number(match[2]));
}
