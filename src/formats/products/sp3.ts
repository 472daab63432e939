import type { OrbitSample } from "../../gnss/products.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { numberAt, textAt } from "../io/columns.ts";
import type { ProblemHandler } from "../io/source.ts";
import type { OpenedFile } from "../open.ts";
import {
  DamagedLine,
  type LineParser,
  numberField,
  parseLines,
  quoted,
  type ReadLog,
  satelliteField,
  timeField,
} from "./product-lines.ts";
import { isTimeSystem, type TimeSystem, toGpsScale } from "./time-systems.ts";

export interface Sp3File {
  /** "a" to "d". */
  readonly version: string;
  readonly agency: string;
  /** The file's own. The samples are on the GPS scale. */
  readonly timeSystem: TimeSystem;
  readonly epochs: number;
  /** Satellites other than GNSS ones keep their `L` numbers. */
  readonly samples: readonly OrbitSample[];
}

const NO_CLOCK_US = 999_999;
const CLOCK_EVENT_COLUMN = 74;
const MANOEUVRE_COLUMN = 78;
const GNSS_RADIUS_M = [15e6, 50e6];
const OTHER_RADIUS_M = [6.3e6, 500e6];
/** Header lines that only repeat the records, and velocity and correlation records. */
const UNUSED_LINE = /^(?:##|\+|%[fi]|\/\*|V|E[PV] |EOF$)/;

class Sp3Parser implements LineParser<Sp3File> {
  private readonly log: ReadLog;
  private readonly samples: OrbitSample[] = [];
  private readonly seenAtEpoch = new Set<string>();
  private version = "";
  private agency = "";
  private timeSystem: TimeSystem = "GPS";
  private epochs = 0;
  private declaredEpochs = 0;
  /** Null under a damaged epoch line, whose positions must not join the epoch before. */
  private time: GpsTime | null = null;

  constructor(log: ReadLog) {
    this.log = log;
  }

  push(line: string): void {
    if (line[0] === "P") this.pushPosition(line);
    else if (line[0] === "*") this.pushEpoch(line);
    else if (/^#[a-d ]/.test(line)) this.startHeader(line);
    else if (line.startsWith("%c")) this.pushTimeSystem(textAt(line, 9, 12));
    else if (!UNUSED_LINE.test(line)) throw new DamagedLine(`${quoted(line)} is not an SP3 record`);
  }

  finish(): Sp3File {
    const { version, agency, timeSystem, epochs, declaredEpochs, samples } = this;
    if (epochs < declaredEpochs) this.log.warn(`the file ends after ${epochs} of its ${declaredEpochs} epochs`);
    return { version, agency, timeSystem, epochs, samples };
  }

  private startHeader(line: string): void {
    this.version = line[1].trim() || "a";
    this.agency = textAt(line, 56, 60);
    this.declaredEpochs += numberAt(line, 32, 39) || 0;
    this.timeSystem = "GPS";
    this.time = null;
  }

  /** Versions a and b, and the second such line of any version, hold only the filler. */
  private pushTimeSystem(name: string): void {
    if (isTimeSystem(name)) this.timeSystem = name;
    else if (name && name !== "ccc") throw this.log.refusal("unsupported", `time system ${quoted(name)} is not known`);
  }

  private pushEpoch(line: string): void {
    this.time = null;
    this.epochs++;
    this.seenAtEpoch.clear();
    this.time = toGpsScale(timeField(line, 1, 32), this.timeSystem);
  }

  private pushPosition(line: string): void {
    const { time } = this;
    if (time === null) return;
    const isGnss = !/^PL\d\d/.test(line);
    const id = isGnss ? satelliteField(line.slice(1, 4)) : line.slice(1, 4);
    if (this.seenAtEpoch.has(id)) {
      this.time = null;
      throw new DamagedLine(`${id} comes twice in one epoch: an epoch line is lost, and its positions with it`);
    }
    this.seenAtEpoch.add(id);

    const [x, y, z] = [4, 18, 32].map((start) => 1000 * numberField(line, start, start + 14, "coordinate"));
    const clockUs = numberField(line, 46, 60, "clock", NO_CLOCK_US);
    // Zeros mean no data. A manoeuvre also leaves a hole, so that nothing is interpolated through it.
    if ((x === 0 && y === 0 && z === 0) || line[MANOEUVRE_COLUMN] === "M") return;
    const radiusM = Math.hypot(x, y, z);
    const [leastM, mostM] = isGnss ? GNSS_RADIUS_M : OTHER_RADIUS_M;
    if (!(radiusM >= leastM && radiusM <= mostM)) {
      throw new DamagedLine(`${id} cannot be ${Math.round(radiusM / 1000)} km from the Earth's centre`);
    }
    const hasClock = Math.abs(clockUs) < NO_CLOCK_US && line[CLOCK_EVENT_COLUMN] !== "E";
    const count = this.samples.push({ id, time, positionM: { x, y, z }, clockS: hasClock ? clockUs / 1e6 : null });
    this.log.checkLimit("orbit samples", count);
  }
}

/** Reads SP3 a to d. It goes by the records, not by the header's counts and lists. */
export function readSp3(opened: OpenedFile, onProblem: ProblemHandler): Promise<Sp3File> {
  return parseLines(opened, onProblem, ["sp3", "an SP3 file"], Sp3Parser);
}
