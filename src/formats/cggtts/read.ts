import { SlantwiseError } from "../../errors.ts";
import { utcToGps } from "../../gnss/time.ts";
import { LIMITS } from "../io/limits.ts";
import { readLines } from "../io/lines.ts";
import type { Problem, ProblemHandler } from "../io/source.ts";
import { type OpenedFile, wrongFormat } from "../open.ts";
import {
  asUtf8,
  type Cggtts,
  type CggttsHeader,
  type CggttsTrack,
  COLUMNS,
  type Column,
  checksum,
  type NumericField,
  utcFromMjd,
} from "./model.ts";

/** A day of every signal of every system is about 20,000. */
const MAX_TRACKS = 1_000_000;
const OLD_TITLES: Readonly<Record<string, string>> = { PRN: "SAT", REFGPS: "REFSYS", SRGPS: "SRSYS" };
const REQUIRED_TITLES = ["SAT", "CL", "MJD", "STTIME", "TRKL", "ELV", "AZTH", "REFSV", "REFSYS", "CK"];

/** Blanks do not count: editors trim and pad them, and the PolaRx5 sums its header one short. */
const checksumHolds = (text: string, stated: string): boolean =>
  /^[\da-f]{2}$/i.test(stated) &&
  [text, asUtf8(text)].some((bytes) => (checksum(bytes) - Number.parseInt(stated, 16)) % 32 === 0);

function parseHeader(lines: readonly string[], file: string): CggttsHeader {
  const fields = new Map<string, string>();
  for (const line of lines) {
    const [key, ...rest] = line.split("=");
    const name = key.trim().replace(/\s+/g, " ").toUpperCase();
    fields.set(name, [fields.get(name), rest.join("=").trim()].filter(Boolean).join(" "));
  }
  const text = (key: string): string => fields.get(key) ?? "";
  const number = (key: string): number => Number(/^(\S+?)\s*(m|ns)?$/i.exec(text(key))?.[1]);
  const delayNs = (key: string): number | null => (Number.isFinite(number(key)) ? number(key) : null);
  const positionM = { x: number("X"), y: number("Y"), z: number("Z") };
  if (!Object.values(positionM).every(Number.isFinite)) {
    throw new SlantwiseError("bad-input", "the header lacks a readable X, Y or Z", { file });
  }
  const delayKind = (["SYS", "TOT"] as const).find((kind) => fields.has(`${kind} DLY`)) ?? "INT";
  const [delays, calibrationId = ""] = text(`${delayKind} DLY`).split(/CAL_ID\s*=/);
  return {
    revisionDate: text("REV DATE"),
    receiver: text("RCVR"),
    channels: text("CH"),
    ims: text("IMS"),
    lab: text("LAB"),
    positionM,
    frame: text("FRAME"),
    comments: text("COMMENTS"),
    delayKind,
    delays: [...delays.matchAll(/([+-]?\d{1,9}(?:\.\d+)?)\s*ns\s*(?:\(([^)]*)\))?/g)].map(([, value, signal]) => ({
      signal: signal ?? "GPS C1",
      delayNs: Number(value),
    })),
    calibrationId: calibrationId.trim(),
    cableDelayNs: delayNs("CAB DLY"),
    referenceDelayNs: delayNs("REF DLY"),
    reference: text("REF"),
  };
}

/** Nines or stars that fill the field mean that there is no value. Undefined if the word is no number. */
function fieldValue(word: string | undefined, { width, scale, signed }: Column): number | undefined {
  if (word === undefined || /^[+-]?\*+$/.test(word)) return Number.NaN;
  if (!/^[+-]?\d{1,12}$/.test(word)) return undefined;
  const isFilled = width > 2 && /^[+-]?9+$/.test(word) && word.length >= width - (signed && /^\d/.test(word) ? 1 : 0);
  return isFilled ? Number.NaN : Number(word) / scale + 0;
}

/** Versions 01 and 02 number GPS from 1 and GLONASS from 101. */
function satelliteOf(word: string): string | null {
  if (/^[GRECJIS]\d\d$/.test(word)) return word;
  return /^1?\d\d?$/.test(word) ? (Number(word) > 100 ? "R" : "G") + word.padStart(2, "0").slice(-2) : null;
}

/** The track, or why the line is none. */
function parseTrack(words: readonly string[], titles: readonly string[]): CggttsTrack | string {
  if (words.length < titles.length) return `the track has ${words.length} fields, not ${titles.length}`;
  const word = (title: string): string => words[titles.indexOf(title)];
  const id = satelliteOf(word("SAT"));
  const clock = /^([01]\d|2[0-3])([0-5]\d)([0-5]\d)$/.exec(word("STTIME").padStart(6, "0"));
  if (!id) return `"${word("SAT")}" is no satellite`;
  if (!clock || !/^[4-9]\d{4}$/.test(word("MJD"))) return `"${word("MJD")} ${word("STTIME")}" is no MJD and time`;
  const numbers = {} as Record<NumericField, number>;
  for (const column of COLUMNS) {
    const value = fieldValue(word(column.title), column);
    if (value === undefined) return `${column.title} "${word(column.title)}" is not a number`;
    numbers[column.field] = value;
  }
  const secondOfDay = Number(clock[1]) * 3600 + Number(clock[2]) * 60 + Number(clock[3]);
  return {
    ...numbers,
    glonassChannel: numbers.glonassChannel || 0,
    hardwareChannel: numbers.hardwareChannel || 0,
    id,
    commonViewClass: word("CL"),
    start: utcToGps(utcFromMjd(Number(word("MJD")), secondOfDay)),
    signal: word("FRC") ?? "L1C",
  };
}

/** Collects tracks. Those whose checksum fails are damaged, unless all fail: then the file was only retyped. */
class TrackList {
  private readonly sound: CggttsTrack[] = [];
  private readonly failed: { track: CggttsTrack; problem: Problem }[] = [];

  constructor(
    private readonly file: string,
    private readonly titles: readonly string[],
    private readonly onProblem: ProblemHandler,
  ) {}

  add(text: string, line: number): void {
    const { file, titles } = this;
    const words = text.trim().split(/\s+/);
    if (words[0] === "" || words[0] === "hhmmss") return;
    const track = parseTrack(words, titles);
    if (typeof track === "string") {
      this.onProblem({ file, line, reason: `${track}; track left out` });
      return;
    }
    const checked = titles.indexOf("CK");
    if (checksumHolds(words.slice(0, checked).join(" "), words[checked])) this.sound.push(track);
    else this.failed.push({ track, problem: { file, line, reason: "the checksum is wrong; track left out" } });
    if (this.sound.length + this.failed.length > MAX_TRACKS) {
      throw new SlantwiseError("too-large", `the file is over the limit of ${MAX_TRACKS} tracks`, { file, line });
    }
  }

  finish(): CggttsTrack[] {
    if (this.sound.length === 0 && this.failed.length > 1) {
      this.onProblem({ ...this.failed[0].problem, reason: "every track's checksum is wrong; they are kept unchecked" });
      return this.failed.map(({ track }) => track);
    }
    for (const { problem } of this.failed) this.onProblem(problem);
    return this.sound;
  }
}

function checkedVersion(headerLines: readonly string[], file: string, onProblem: ProblemHandler): Cggtts["version"] {
  const version = /VERSION\s*=\s*(\S+)/i.exec(headerLines.find((line) => line !== "") ?? "")?.[1].toUpperCase();
  if (version !== "01" && version !== "02" && version !== "2E") {
    throw new SlantwiseError("unsupported", `CGGTTS version ${version} is not read; 01, 02 and 2E are`, { file });
  }
  const last = headerLines.findIndex((line) => /^\s*CKSUM/.test(line));
  if (last < 0 || !checksumHolds(`${headerLines.slice(0, last).join("")}CKSUM =`, headerLines[last].slice(-2))) {
    onProblem({ file, line: last + 1 || null, reason: "the header's checksum is wrong or missing" });
  }
  return version;
}

/** Reads CGGTTS versions 01, 02 and 2E. Columns are found by their titles, so spacing does not matter. */
export async function readCggtts(opened: OpenedFile, onProblem: ProblemHandler): Promise<Cggtts> {
  const file = opened.name;
  if (opened.format !== "cggtts") {
    await opened.close();
    throw wrongFormat(opened, "a CGGTTS file");
  }
  const headerLines: string[] = [];
  let tracks: TrackList | undefined;
  let line = 0;
  for await (const lines of readLines(opened)) {
    for (const text of lines) {
      line++;
      if (tracks) tracks.add(text, line);
      else if (/^\s*(SAT|PRN)\s+CL\s/.test(text)) tracks = new TrackList(file, titlesOf(text, file, line), onProblem);
      else if (line <= LIMITS.headerLines) headerLines.push(text);
    }
  }
  const version = checkedVersion(headerLines, file, onProblem);
  if (!tracks) throw new SlantwiseError("bad-input", "the file ends before its column titles", { file, line });
  return { version, header: parseHeader(headerLines, file), tracks: tracks.finish() };
}

function titlesOf(text: string, file: string, line: number): string[] {
  const words = text.trim().split(/\s+/);
  const titles = words.map((title) => (Object.hasOwn(OLD_TITLES, title) ? OLD_TITLES[title] : title));
  const missing = REQUIRED_TITLES.find((title) => !titles.includes(title));
  if (missing) throw new SlantwiseError("bad-input", `there is no ${missing} column`, { file, line });
  return titles;
}
