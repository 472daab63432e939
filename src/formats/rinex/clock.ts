import type { Ecef } from "../../gnss/frames.ts";
import { SampledClock } from "../../gnss/orbits/sampled-clock.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { DAY_S, type GpsTime } from "../../gnss/time.ts";
import { parseNumber } from "../io/columns.ts";
import type { ProblemHandler } from "../io/source.ts";
import type { OpenedFile } from "../open.ts";
import {
  DamagedLine,
  hasWholeExponent,
  type LineParser,
  parseLines,
  quoted,
  type ReadLog,
  satelliteField,
  timeField,
} from "../products/product-lines.ts";
import { isTimeSystem, type TimeSystem, toGpsScale } from "../products/time-systems.ts";

export interface ClockFile {
  readonly version: number;
  /** The file's own, GPS if it names none. The epochs are moved to the GPS scale; the values are as written. */
  readonly timeSystem: TimeSystem;
  /** `AS` records. */
  readonly satellites: ReadonlyMap<SatelliteId, SampledClock>;
  /** `AR` records, by the file's names of four or nine characters. */
  readonly stations: ReadonlyMap<string, SampledClock>;
  /** Calibration, discontinuity and monitor records, by type and name: `CR USNO`. */
  readonly others: ReadonlyMap<string, SampledClock>;
  readonly stationPositionsM: ReadonlyMap<string, Ecef>;
}

/** Type, name, date, count and first value. Version 3.04 moved all the columns, so none is relied on. */
const RECORD = /^(AS|AR|CR|DR|MS) ([A-Z] \d|\S+) +(\d{4}(?: +\d\d?){4} +[\d.]+) +[1-6] +(\S+)/;
/** The third and later values of a record. */
const CONTINUATION = /^ *-?\d?\.\d/;
const STATION_POSITION = /^(\S+) .*?(-?\d{1,11}) +(-?\d{1,11}) +(-?\d{1,11}) *SOLN STA NAME \/ NUM/;

class ClockParser implements LineParser<ClockFile> {
  private readonly log: ReadLog;
  private readonly clocks = new Map<string, { times: number[]; biasesS: number[] }>();
  private readonly stationPositionsM = new Map<string, Ecef>();
  private version = 0;
  private timeSystem: TimeSystem = "GPS";
  private inHeader = true;
  private values = 0;
  /** Hundreds of records in a row share a date. */
  private last: { date: string; time: GpsTime } | undefined;

  constructor(log: ReadLog) {
    this.log = log;
  }

  push(line: string): void {
    const record = this.inHeader ? null : RECORD.exec(line);
    if (record) this.pushRecord(record);
    else if (/RINEX VERSION \/ TYPE/i.test(line)) this.startHeader(line);
    else if (this.inHeader) this.pushHeaderLine(line);
    else if (!CONTINUATION.test(line)) throw new DamagedLine(`${quoted(line)} is not a whole clock record`);
  }

  finish(): ClockFile {
    if (this.inHeader) this.log.warn("the file ends before END OF HEADER");
    const [satellites, stations, others] = [0, 1, 2].map(() => new Map<string, SampledClock>());
    for (const [key, { times, biasesS }] of this.clocks) {
      const series = new SampledClock(times, biasesS);
      if (key.startsWith("AS")) satellites.set(key.slice(3), series);
      else if (key.startsWith("AR")) stations.set(key.slice(3), series);
      else others.set(key, series);
    }
    const { version, timeSystem, stationPositionsM } = this;
    return { version, timeSystem, satellites, stations, others, stationPositionsM };
  }

  private startHeader(line: string): void {
    this.version = Number.parseFloat(line);
    if (!(this.version >= 2 && this.version < 4)) {
      throw this.log.refusal("unsupported", `RINEX clock version ${this.version} is not read, only 2 and 3`);
    }
    this.inHeader = true;
    this.timeSystem = "GPS";
    this.last = undefined;
  }

  private pushHeaderLine(line: string): void {
    if (line.endsWith("END OF HEADER")) this.inHeader = false;
    else if (line.endsWith("TIME SYSTEM ID")) {
      const name = line.slice(0, 60).trim() || "GPS";
      if (!isTimeSystem(name)) throw this.log.refusal("unsupported", `time system ${quoted(name)} is not known`);
      this.timeSystem = name;
    } else if (line.endsWith("SOLN STA NAME / NUM")) {
      const station = STATION_POSITION.exec(line.slice(0, 90));
      if (!station) return;
      const [x, y, z] = station.slice(2).map((millimetres) => Number(millimetres) / 1000);
      this.log.checkLimit("clocks", this.stationPositionsM.set(station[1], { x, y, z }).size);
    }
  }

  private pushRecord([, type, name, date, value]: RegExpExecArray): void {
    const biasS = parseNumber(value);
    if (Number.isNaN(biasS) || !hasWholeExponent(value)) {
      throw new DamagedLine(`the clock value ${quoted(value)} is cut short or not a number`);
    }
    if (Math.abs(biasS) > DAY_S) throw new DamagedLine(`the clock value ${biasS} s is out of range`);
    if (this.last?.date !== date) {
      this.last = { date, time: toGpsScale(timeField(date, 0, date.length), this.timeSystem) };
    }
    const key = `${type} ${type === "AS" ? satelliteField(name) : name}`;
    let clock = this.clocks.get(key);
    if (!clock) {
      clock = { times: [], biasesS: [] };
      this.log.checkLimit("clocks", this.clocks.set(key, clock).size);
    }
    clock.times.push(this.last.time);
    clock.biasesS.push(biasS);
    this.log.checkLimit("clock values", ++this.values);
  }
}

/** Reads the clock biases of RINEX clock 2.00 to 3.04. */
export function readRinexClock(opened: OpenedFile, onProblem: ProblemHandler): Promise<ClockFile> {
  return parseLines(opened, onProblem, ["rinex-clock", "a RINEX clock file"], ClockParser);
}
