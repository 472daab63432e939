import type { Ecef } from "../../../gnss/frames.ts";
import type { StationInfo } from "../../../gnss/observations.ts";
import { type GnssSystem, type SatelliteId, satelliteId } from "../../../gnss/satellites.ts";
import { numberAt, parseNumber, textAt } from "../../io/columns.ts";
import { decodeText } from "../../io/encoding.ts";
import { LIMITS } from "../../io/limits.ts";
import { isTimeSystem, type TimeSystem } from "../../products/time-systems.ts";
import { standardType } from "./types.ts";

/** One column of a system's observation records. */
export interface Column {
  /** The RINEX 3.03+ code, or null for a column that holds no known measurement of this system. */
  readonly type: string | null;
  /** What the written value is divided by. */
  readonly scale: number;
}

interface TypeList {
  readonly declared: number;
  readonly written: string[];
}

/** A station before any header line. */
export const UNKNOWN_STATION: StationInfo = {
  markerName: "",
  positionM: null,
  antennaOffsetM: { east: 0, north: 0, up: 0 },
  receiverType: "",
  antennaType: "",
  glonassChannels: new Map(),
};

/** The key under which RINEX 2 keeps what holds for every system or satellite. */
const ALL = "*";
/** From below the poles' sea level to above any mountain. */
const GROUND_RADII_M = [6_340_000, 6_400_000];

/** A header line is 80 characters, which in UTF-8 may be more bytes. Anything far longer is damage. */
export const headerText = (bytes: Uint8Array): string => decodeText(bytes.subarray(0, 200));

const tokens = (text: string): string[] => text.toUpperCase().match(/\S+/g) ?? [];

/** Three numbers set apart by blanks, or else in fields of 14 that touch. Blank fields are zero. */
function threeNumbers(text: string): [number, number, number] | null {
  const apart = tokens(text).map((token) => parseNumber(token));
  const [a, b, c] = apart.length === 3 ? apart : [0, 14, 28].map((start) => numberAt(text, start, start + 14, 0));
  return Number.isNaN(a + b + c) ? null : [a, b, c];
}

/**
 * The header of a RINEX 2, 3 or 4 observation file. Events in the body carry header lines too, so it can
 * change while a file is read: give every such line to `read`, and call `finish` after each run of them.
 */
export class ObservationHeader {
  version = Number.NaN;
  /** The system of a satellite whose letter is blank. */
  defaultSystem: GnssSystem = "G";
  timeSystem: TimeSystem = "GPS";
  /** Whether the receiver's clock offset has been taken out of time tags, code and phase. */
  clockOffsetApplied = false;
  /** Replaced, never changed, when a line alters it. */
  station = UNKNOWN_STATION;
  private readonly report: (reason: string) => void;
  private readonly typeLists = new Map<string, TypeList>();
  private readonly scales = new Map<string, number>();
  private readonly wavelengthFactors = new Map<string, readonly number[]>();
  private openList: TypeList | null = null;
  private openScale = { system: ALL, factor: 1 };

  private readonly records: Readonly<Record<string, (text: string) => void>> = {
    "RINEX VERSION / TYPE": (text) => this.readVersion(text),
    "MARKER NAME": (text) => this.describe({ markerName: text.trim() }),
    "REC # / TYPE / VERS": (text) => this.describe({ receiverType: textAt(text, 20, 40) }),
    "ANT # / TYPE": (text) => this.describe({ antennaType: textAt(text, 20, 40) }),
    "APPROX POSITION XYZ": (text) => this.describe({ positionM: this.position(text) }),
    "ANTENNA: DELTA H/E/N": (text) => this.readAntennaOffset(text),
    "# / TYPES OF OBSERV": (text) => this.readTypes(ALL, tokens(text)),
    "SYS / # / OBS TYPES": (text) => this.readTypes(text[0], tokens(text.slice(1))),
    "SYS / SCALE FACTOR": (text) => this.readScale(text[0], tokens(text.slice(1))),
    "OBS SCALE FACTOR": (text) => this.readScale(ALL, tokens(text)),
    "WAVELENGTH FACT L1/2": (text) => this.readWavelengthFactors(text),
    "GLONASS SLOT / FRQ #": (text) => this.readChannels(text),
    "TIME OF FIRST OBS": (text) => this.readTimeSystem(text),
    "RCV CLOCK OFFS APPL": (text) => {
      this.clockOffsetApplied = text.trim() === "1";
    },
  };

  constructor(report: (reason: string) => void) {
    this.report = report;
  }

  read(line: string): void {
    if (line.endsWith("COMMENT")) return;
    // Found by name, not by column: phones misplace labels, and so does an accent in a name.
    const upper = line.replace(/[a-z]+/g, (letters) => letters.toUpperCase());
    const label = Object.keys(this.records).find((name) => upper.includes(name));
    if (label) this.records[label](line.slice(0, upper.lastIndexOf(label)));
  }

  finish(): void {
    if (!this.openList) return;
    const { declared, written } = this.openList;
    if (declared !== written.length) {
      this.report(`the header counts ${declared} observation types but lists ${written.length}; the list is used`);
    }
    this.openList = null;
  }

  /** A new occupation: the old marker's position must not pass for the new one's. */
  leaveSite(): void {
    this.describe({ positionM: null });
  }

  get hasTypes(): boolean {
    return [...this.typeLists.values()].some(({ written }) => written.length > 0);
  }

  /** The columns of a system's records, in order. Empty if the header lists none. */
  columns(system: GnssSystem): Column[] {
    const written = this.typeList(system)?.written ?? [];
    const scaleOf = (key: string): number | undefined => this.scales.get(system + key) ?? this.scales.get(ALL + key);
    return written.map((type) => ({
      type: standardType(system, type, written, this.version),
      scale: scaleOf(type) ?? scaleOf(ALL) ?? 1,
    }));
  }

  columnCount(system: GnssSystem): number {
    return this.typeList(system)?.written.length ?? 0;
  }

  /** The header's own count of columns, which Hatanaka compression goes by even where the list disagrees. */
  declaredColumns(system: string): number {
    return this.typeList(system)?.declared ?? 0;
  }

  /** Whether RINEX 2 says that a squaring receiver tracked this phase, which makes its ambiguity half a cycle. */
  isSquared(id: SatelliteId, band: number): boolean {
    const factors = this.wavelengthFactors.get(id) ?? this.wavelengthFactors.get(ALL);
    return id[0] === "G" && factors?.[band - 1] === 2;
  }

  private typeList(system: string): TypeList | undefined {
    return this.typeLists.get(system) ?? this.typeLists.get(ALL);
  }

  private describe(change: Partial<StationInfo>): void {
    this.station = { ...this.station, ...change };
  }

  private readVersion(text: string): void {
    this.version = parseNumber(tokens(text)[0] ?? "");
    const system = text[40]?.toUpperCase();
    if (system === "R" || system === "E" || system === "C") this.defaultSystem = system;
    this.timeSystem = system === "R" ? "GLO" : system === "C" ? "BDT" : "GPS";
  }

  private readTimeSystem(text: string): void {
    const name = /[A-Z]+/.exec(text.toUpperCase())?.[0] ?? "";
    if (isTimeSystem(name)) this.timeSystem = name;
    else if (name) this.report(`"${name}" is no known time system; the times are read as ${this.timeSystem}`);
  }

  private position(text: string): Ecef | null {
    const [x, y, z] = threeNumbers(text) ?? [Number.NaN, 0, 0];
    const radiusM = Math.hypot(x, y, z);
    if (radiusM > GROUND_RADII_M[0] && radiusM < GROUND_RADII_M[1]) return { x, y, z };
    if (radiusM !== 0) this.report(`the position "${text.trim()}" is not on the ground in metres, and is not used`);
    return null;
  }

  private readAntennaOffset(text: string): void {
    const offset = threeNumbers(text);
    if (offset) this.describe({ antennaOffsetM: { up: offset[0], east: offset[1], north: offset[2] } });
    else this.report("the antenna offset is not three numbers, and is not used");
  }

  private readTypes(system: string, fields: string[]): void {
    if (/^\d+$/.test(fields[0] ?? "")) {
      this.finish();
      this.openList = { declared: Math.min(Number(fields.shift()), LIMITS.typesPerSystem), written: [] };
      this.typeLists.set(system, this.openList);
    }
    const written = this.openList?.written;
    if (!written) this.report("this line of observation types continues no list");
    else if (written.length + fields.length <= LIMITS.typesPerSystem) written.push(...fields);
    else this.report(`observation types past the limit of ${LIMITS.typesPerSystem} are not read`);
  }

  private readScale(system: string, fields: string[]): void {
    const types = fields.filter((field) => /^[A-Z][\dA-Z]{1,2}$/.test(field));
    const startsRecord = /^\d+$/.test(fields[0] ?? "");
    if (startsRecord) this.openScale = { system, factor: Number(fields[0].slice(0, 6)) || 1 };
    for (const type of startsRecord && types.length === 0 ? [ALL] : types) {
      this.scales.set(this.openScale.system + type, this.openScale.factor);
    }
  }

  private readWavelengthFactors(text: string): void {
    const factors = [numberAt(text, 0, 6), numberAt(text, 6, 12)];
    const prns = text.slice(18).match(/\b\d\d?\b|(?<=G)\d\d/g) ?? [];
    if (prns.length === 0) this.wavelengthFactors.set(ALL, factors);
    for (const prn of prns) this.wavelengthFactors.set(satelliteId("G", Number(prn)), factors);
  }

  private readChannels(text: string): void {
    const glonassChannels = new Map(this.station.glonassChannels);
    for (const [, prn, channel] of text.matchAll(/R([ \d]\d) *([+-]?\d\d?)/g)) {
      if (Math.abs(Number(channel)) <= 13) glonassChannels.set(satelliteId("R", Number(prn)), Number(channel));
    }
    this.describe({ glonassChannels });
  }
}
