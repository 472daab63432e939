import type { Antenna, AntennaPattern } from "../../gnss/antennas.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { type GpsTime, gpsTime } from "../../gnss/time.ts";
import { labelOf, textAt } from "../io/columns.ts";
import type { ProblemHandler } from "../io/source.ts";
import type { OpenedFile } from "../open.ts";
import { DamagedLine, type LineParser, numberField, parseLines, type ReadLog, timeField } from "./product-lines.ts";

export interface AntexFile {
  readonly version: number;
  readonly antennas: readonly Antenna[];
}

interface OpenAntenna extends Antenna {
  from: GpsTime | null;
  to: GpsTime | null;
  readonly offsetsM: Map<string, [number, number, number]>;
  readonly patterns: Map<string, AntennaPattern>;
}

const MAX_OFFSET_M = 10;
const MAX_VARIATION_M = 0.5;

function startAntenna(line: string): OpenAntenna {
  const vehicle = textAt(line, 40, 50);
  const serial = textAt(line, 20, 40);
  const isSatellite = /^[A-Z]\d\d$/.test(serial) && /^[A-Z]\d{3}$/.test(vehicle);
  // A model name of sixteen letters touches its radome.
  const words = isSatellite ? [textAt(line, 0, 20)] : [textAt(line, 0, 16), textAt(line, 16, 20) || "NONE"];
  const type = words.join(" ").toUpperCase();
  return {
    type,
    serial,
    vehicle: isSatellite ? vehicle : "",
    from: null,
    to: null,
    offsetsM: new Map(),
    patterns: new Map(),
  };
}

/** The first satellites are older than GPS time. */
const parseValidity = (line: string): GpsTime => (/^ *197\d /.test(line) ? gpsTime(0) : timeField(line, 0, 60));

function parseOffsetM(line: string): [number, number, number] {
  const [a, b, c] = [0, 10, 20].map((start) => numberField(line, start, start + 10, "offset") / 1000);
  if (Math.hypot(a, b, c) > MAX_OFFSET_M) throw new DamagedLine("the offset is out of range");
  return [a, b, c];
}

class AntexParser implements LineParser<AntexFile> {
  private readonly log: ReadLog;
  private readonly antennas: Antenna[] = [];
  private version = 0;
  private open: OpenAntenna | null = null;
  /** Null outside a frequency's block. The blocks of RMS values use the same label for their offsets. */
  private frequency: string | null = null;
  /** The frequency whose offsets were the last line, which its pattern follows. */
  private patternFrequency: string | null = null;
  private stepDeg = 0;

  constructor(log: ReadLog) {
    this.log = log;
  }

  push(line: string): void {
    const label = labelOf(line);
    if (label === "ANTEX VERSION / SYST") {
      this.version = Number.parseFloat(line);
      if (!(this.version < 2)) throw this.log.refusal("unsupported", "only ANTEX version 1 is read");
    } else if (label === "START OF ANTENNA") this.closeUnended();
    else if (label === "TYPE / SERIAL NO") {
      this.closeUnended();
      this.open = startAntenna(line);
    } else if (this.open) {
      try {
        this.pushAntennaLine(this.open, line, label);
      } catch (error) {
        this.log.skip(error, `antenna ${this.open.type} dropped: `);
        this.open = null;
      }
    }
  }

  finish(): AntexFile {
    this.closeUnended();
    if (this.antennas.length === 0) this.log.warn("the file holds no antennas");
    return { version: this.version, antennas: this.antennas };
  }

  private pushAntennaLine(open: OpenAntenna, line: string, label: string): void {
    const { patternFrequency, stepDeg } = this;
    this.patternFrequency = null;
    if (patternFrequency && stepDeg > 0 && line.startsWith("   NOAZI")) {
      const valuesM = (line.slice(8).match(/-?\d*\.\d+/g) ?? []).map((millimetres) => Number(millimetres) / 1000);
      const isSound = valuesM.length > 0 && valuesM.every((valueM) => Math.abs(valueM) <= MAX_VARIATION_M);
      if (isSound) open.patterns.set(patternFrequency, { stepRad: stepDeg * RAD_PER_DEG, valuesM });
    } else if (label === "ZEN1 / ZEN2 / DZEN") {
      this.stepDeg = Number(line.slice(0, 8)) === 0 ? Number(line.slice(14, 20)) : 0;
    } else if (label === "VALID FROM") open.from = parseValidity(line);
    else if (label === "VALID UNTIL") open.to = parseValidity(line);
    else if (label === "START OF FREQUENCY") {
      const frequency = /^ {3}([A-Z ])[0 ](\d)/.exec(line);
      if (!frequency) throw new DamagedLine("the frequency is not named");
      this.frequency = `${frequency[1].trim() || "G"}0${frequency[2]}`;
    } else if (label === "NORTH / EAST / UP" && this.frequency) {
      open.offsetsM.set(this.frequency, parseOffsetM(line));
      this.patternFrequency = this.frequency;
      this.frequency = null;
    } else if (label === "END OF ANTENNA") this.close(open);
  }

  private closeUnended(): void {
    if (!this.open) return;
    const kept = [...this.open.offsetsM.keys()].join(" ") || "none";
    this.log.warn(`antenna ${this.open.type} has no END OF ANTENNA; frequencies kept: ${kept}`);
    this.close(this.open);
  }

  private close(antenna: Antenna): void {
    if (antenna.offsetsM.size > 0) this.log.checkLimit("antennas", this.antennas.push(antenna));
    this.open = null;
    this.frequency = null;
    this.stepDeg = 0;
  }
}

/** Reads the phase centre offsets and patterns of an ANTEX 1.x file. Look them up with `Antennas`. */
export function readAntex(opened: OpenedFile, onProblem: ProblemHandler): Promise<AntexFile> {
  return parseLines(opened, onProblem, ["antex", "an ANTEX file"], AntexParser);
}
