import type { CodeBias } from "../../gnss/products.ts";
import type { GnssSystem } from "../../gnss/satellites.ts";
import { addSeconds, DAY_S, type GpsTime } from "../../gnss/time.ts";
import { parseNumber, textAt } from "../io/columns.ts";
import type { ProblemHandler } from "../io/source.ts";
import type { OpenedFile } from "../open.ts";
import { type BiasFile, checkedBiasNs, type StationBias } from "./bias-file.ts";
import { DamagedLine, type LineParser, parseLines, quoted, type ReadLog, satelliteField } from "./product-lines.ts";
import { dayOfYearTime } from "./time-systems.ts";

/**
 * A row from its codes on: one or two codes, the period, the unit, the value, and whether more follows.
 * The drafts before version 1.00 have these in other columns, and two-digit years.
 */
const ROW_END = / ([A-Z]\d[A-Z]) +(?:([A-Z]\d[A-Z]) +)?(\d{2,4}:\d{3}:\d{5}) (\d{2,4}:\d{3}:\d{5}) +(\S+) +(\S+)( ?)/;
const VALUE_END_COLUMN = 91;

/** `YYYY:DDD:SSSSS`. All zeros leave that end of the period open. */
function parseDate(text: string): GpsTime | null {
  const [year, day, seconds] = text.split(":").map(Number);
  if (year === 0 && day === 0) return null;
  const midnight = dayOfYearTime(year, day);
  if (midnight === null || seconds > DAY_S) throw new DamagedLine(`${quoted(text)} is not a date`);
  return addSeconds(midnight, seconds);
}

class BiasSinexParser implements LineParser<BiasFile> {
  private readonly log: ReadLog;
  private readonly satellites: CodeBias[] = [];
  private readonly stations: StationBias[] = [];
  private place: "before" | "inside" | "after" = "before";

  constructor(log: ReadLog) {
    this.log = log;
  }

  push(line: string): void {
    if (line.startsWith("+BIAS/SOLUTION")) this.place = "inside";
    else if (line.startsWith("-BIAS/SOLUTION")) this.place = "after";
    else if (this.place === "inside" && line[0] !== "*") this.pushRow(line);
  }

  finish(): BiasFile {
    if (this.place !== "after") this.log.warn("the file ends before -BIAS/SOLUTION");
    return { satellites: this.satellites, stations: this.stations };
  }

  private pushRow(line: string): void {
    const type = textAt(line, 1, 5);
    if (type === "ISB") return;
    const row = /^(?:DSB|DCB|OSB)$/.test(type) && ROW_END.exec(line);
    if (!row) throw new DamagedLine(`${quoted(line)} is not a whole bias row`);
    const [, first, second = null, from, to, unit, value, more] = row;
    if (first[0] === "L") return;
    if (first[0] !== "C" || (type === "OSB" ? second !== null : second?.[0] !== "C"))
      throw new DamagedLine(`the codes do not fit ${type}`);
    if (unit.toLowerCase() !== "ns") throw new DamagedLine(`a code bias must be in ns, not ${quoted(unit)}`);
    if (!more && line.length < VALUE_END_COLUMN) throw new DamagedLine(`the bias ${quoted(value)} is cut short`);
    const biasNs = parseNumber(value);
    if (Number.isNaN(biasNs)) throw new DamagedLine(`the bias ${quoted(value)} is not a number`);
    const bias = { first, second, biasNs: checkedBiasNs(biasNs), from: parseDate(from), to: parseDate(to) };

    // By column, since the field before the PRN is the vehicle number, which looks much like it.
    const prn = textAt(line, 11, 14);
    const station = textAt(line, 15, Math.min(24, row.index)).split(" ")[0];
    if (!station) this.satellites.push({ id: satelliteField(prn), ...bias });
    // A station's bias for a single satellite, as GLONASS needs, is not kept.
    else if (/^[GECRJIS]$/.test(prn)) this.stations.push({ station, system: prn as GnssSystem, ...bias });
    this.log.checkLimit("code biases", this.satellites.length + this.stations.length);
  }
}

/** Reads the differential and observable-specific code biases of a Bias-SINEX file. Phase biases are passed over. */
export function readBiasSinex(opened: OpenedFile, onProblem: ProblemHandler): Promise<BiasFile> {
  return parseLines(opened, onProblem, ["bias-sinex", "a Bias-SINEX file"], BiasSinexParser);
}
