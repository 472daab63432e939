import type { Ephemeris } from "../../gnss/ephemeris.ts";
import { contradictedEphemerides } from "../../gnss/orbits/ephemeris-checks.ts";
import type { Products } from "../../gnss/products.ts";
import { type GnssSystem, systemOf } from "../../gnss/satellites.ts";
import { DAY_S, floorTime, type GpsTime } from "../../gnss/time.ts";
import type { ProblemHandler } from "../io/source.ts";
import type { OpenedFile } from "../open.ts";
import {
  DamagedLine,
  type LineParser,
  parseLines,
  quoted,
  type ReadLog,
  satelliteField,
} from "../products/product-lines.ts";
import { IonosphereCollector } from "./navigation-ionosphere.ts";
import { NavigationRecord, parseEphemeris } from "./navigation-records.ts";
import { parseUtcHeaderLine, parseUtcRecord, type UtcOffset, withFullWeek } from "./navigation-utc.ts";

export interface NavigationFile extends Pick<Products, "ephemerides" | "klobuchar" | "galileo"> {
  readonly version: number;
  readonly utcOffsets: readonly UtcOffset[];
  /** Records of kinds that are not used: SBAS, NavIC, the modernised messages, Earth orientation and so on. */
  readonly unusedRecords: number;
}

/** Version 2 has a file type for each system, and bare satellite numbers. */
const SYSTEM_OF_TYPE: Readonly<Record<string, GnssSystem>> = { G: "R", H: "S", E: "E", L: "E", J: "J" };
/** The version 4 records that are read, by their opening line. */
const USED_RECORD = /^> (?:EPH (?:[GJ].. LNAV|E.. [IF]NAV|C.. D[12]|R.. FDMA)|ION (?:G.. (?:LNAV|CNVX)|E.. IFNV))/;
const KNOWN_RECORD = /^> (?:EPH|ION|STO|EOP) [GECRJIS].. [A-Z\d]{2}/;
/** Past any record's length, so that a runaway one is known as such without being held. */
const MAX_RECORD_LINES = 16;

class NavigationParser implements LineParser<NavigationFile> {
  private readonly log: ReadLog;
  private readonly ionosphere = new IonosphereCollector();
  /** With the line on which each starts. */
  private readonly ephemerides = new Map<Ephemeris, number>();
  private readonly utcOffsets: UtcOffset[] = [];
  private readonly headerOffsets = new Map<string, UtcOffset>();
  private version = 0;
  private system: GnssSystem = "G";
  private inHeader = true;
  private timesSinceHeader: GpsTime[] = [];
  private unusedRecords = 0;
  private record: string[] = [];
  private recordLine = 0;

  constructor(log: ReadLog) {
    this.log = log;
  }

  push(line: string): void {
    if (/RINEX VERSION \/ TYPE/i.test(line)) this.startHeader(line);
    else if (this.inHeader) this.pushHeaderLine(line);
    else this.pushRecordLine(line);
  }

  finish(): NavigationFile {
    if (this.inHeader) this.log.warn("the file ends before END OF HEADER");
    this.endPart();
    for (const ephemeris of contradictedEphemerides([...this.ephemerides.keys()])) {
      const reason = `${ephemeris.id} record dropped: its orbit or clock contradicts the records around it`;
      this.log.warn(reason, this.ephemerides.get(ephemeris));
      this.ephemerides.delete(ephemeris);
    }
    const { version, utcOffsets, unusedRecords } = this;
    const { klobuchar, galileo } = this.ionosphere;
    return { version, ephemerides: [...this.ephemerides.keys()], klobuchar, galileo, utcOffsets, unusedRecords };
  }

  /** Files that were joined end to end have several headers. */
  private startHeader(line: string): void {
    this.endPart();
    const [version, type = ""] = line.trim().split(/\s+/);
    this.version = Number(version);
    if (!(this.version >= 2 && this.version < 5)) {
      throw this.log.refusal("unsupported", `RINEX navigation version ${quoted(version)} is not read, only 2 to 4`);
    }
    this.system = SYSTEM_OF_TYPE[type.charAt(0).toUpperCase()] ?? "G";
    this.inHeader = true;
  }

  private pushHeaderLine(line: string): void {
    this.inHeader = !line.endsWith("END OF HEADER");
    this.ionosphere.pushHeaderLine(line, this.system === "E");
    const offset = parseUtcHeaderLine(line, this.system === "E" ? "E" : "G");
    if (offset) this.headerOffsets.set(offset.system, offset);
  }

  private endPart(): void {
    this.endRecord();
    // The first record of the day that holds most of them: a receiver's file can open with stale ones.
    const times = this.timesSinceHeader.sort((a, b) => a - b);
    const start = times.find((time) => time >= floorTime(times[times.length >> 1], DAY_S));
    this.ionosphere.closeHeader(start, this.log);
    for (const offset of this.headerOffsets.values()) this.utcOffsets.push(withFullWeek(offset, start ?? offset.time));
    this.headerOffsets.clear();
    this.timesSinceHeader = [];
  }

  private pushRecordLine(line: string): void {
    if (this.version >= 4 ? line[0] === ">" : !line.startsWith("   ")) this.endRecord();
    if (this.record.length === 0) this.recordLine = this.log.line;
    if (this.record.length < MAX_RECORD_LINES) this.record.push(line);
  }

  private endRecord(): void {
    const lines = this.record;
    if (lines.length === 0) return;
    this.record = [];
    try {
      if (this.version >= 4) this.readLabelled(lines[0], lines.slice(1));
      else this.readEphemeris(lines);
    } catch (error) {
      this.log.skip(error, `record ${quoted(lines[0].slice(0, 23))} dropped: `, this.recordLine);
    }
    const { klobuchar, galileo } = this.ionosphere;
    const others = klobuchar.length + galileo.length + this.utcOffsets.length;
    this.log.checkLimit("navigation records", this.ephemerides.size + others);
  }

  private readLabelled(label: string, lines: string[]): void {
    if (!KNOWN_RECORD.test(label) || lines.length === 0) throw new DamagedLine("it is not a version 4 record");
    const system = label[6] === "E" ? "E" : "G";
    if (/^> STO [GE]/.test(label) && /^G[PA]UT/.test(lines[0].slice(24))) {
      this.utcOffsets.push(parseUtcRecord(system, new NavigationRecord(lines, 4)));
    } else if (!USED_RECORD.test(label)) this.unusedRecords++;
    else if (label.startsWith("> EPH")) this.readEphemeris(lines);
    else this.ionosphere.pushRecord(system, new NavigationRecord(lines, 4));
  }

  private readEphemeris(lines: string[]): void {
    const indent = this.version >= 3 || /^[A-Z]/.test(lines[0]) ? 4 : 3;
    const id = satelliteField(lines[0].slice(0, indent - 1), this.system);
    if (systemOf(id) === "S" || systemOf(id) === "I") {
      this.unusedRecords++;
      return;
    }
    const ephemeris = parseEphemeris(id, new NavigationRecord(lines, indent));
    this.ephemerides.set(ephemeris, this.recordLine);
    this.timesSinceHeader.push(ephemeris.toe);
  }
}

/** Reads RINEX navigation 2, 3 or 4. A record that is damaged, or inconsistent with its neighbours, is reported and dropped. */
export function readNavigation(opened: OpenedFile, onProblem: ProblemHandler): Promise<NavigationFile> {
  return parseLines(opened, onProblem, ["rinex-nav", "a RINEX navigation file"], NavigationParser);
}
