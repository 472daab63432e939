import type { CodeBias, TecMap } from "../../gnss/products.ts";
import { systemOf } from "../../gnss/satellites.ts";
import { addSeconds, DAY_S, floorTime, type GpsTime } from "../../gnss/time.ts";
import { labelOf } from "../io/columns.ts";
import type { ProblemHandler } from "../io/source.ts";
import type { OpenedFile } from "../open.ts";
import { checkedBiasNs, legacyCodes } from "../products/bias-file.ts";
import {
  DamagedLine,
  type LineParser,
  numberField,
  parseLines,
  type ReadLog,
  satelliteField,
  timeField,
} from "../products/product-lines.ts";
import { toGpsScale } from "../products/time-systems.ts";
import { type Axis, MapRows, parseAxis } from "./grid.ts";

export interface IonexFile {
  readonly version: number;
  /** Their times are moved from the file's UT to the GPS scale. */
  readonly maps: readonly TecMap[];
  /** The GPS and GLONASS satellite biases that were estimated with the maps. */
  readonly codeBiases: readonly CodeBias[];
}

const DEFAULT_EXPONENT = -1;

class IonexHeader {
  version = 0;
  exponent = DEFAULT_EXPONENT;
  declaredMaps = 0;
  shellHeightM: number | undefined;
  lat: Axis | undefined;
  lon: Axis | undefined;
  private firstDay: GpsTime | null = null;
  private readonly biases: Omit<CodeBias, "from" | "to">[] = [];
  private biasPair = "P1-P2";
  /** Some centres estimate against C1C, and say so in a comment. */
  private gpsCodes: Pick<CodeBias, "first" | "second"> | undefined;

  push(line: string, log: ReadLog): void {
    switch (labelOf(line)) {
      case "IONEX VERSION / TYPE":
        this.version = numberField(line, 0, 8, "version");
        break;
      case "EPOCH OF FIRST MAP":
        this.firstDay = floorTime(timeField(line, 0, 60), DAY_S);
        break;
      case "# OF MAPS IN FILE":
        this.declaredMaps = numberField(line, 0, 20, "number of maps");
        break;
      case "HGT1 / HGT2 / DHGT":
        this.shellHeightM = parseShellHeightM(line, log);
        break;
      case "LAT1 / LAT2 / DLAT":
        this.lat = parseAxis(line, 2, 90);
        break;
      case "LON1 / LON2 / DLON":
        this.lon = parseAxis(line, 2, 360);
        break;
      case "EXPONENT":
        this.exponent = parseExponent(line, log);
        break;
      default:
        this.pushBiasLine(line);
        log.checkLimit("code biases", this.biases.length);
    }
  }

  codeBiases(): CodeBias[] {
    const from = this.firstDay;
    return this.biases.map((bias) => ({
      ...bias,
      ...(systemOf(bias.id) === "G" && bias.second === "C2W" && this.gpsCodes),
      from,
      to: from === null ? null : addSeconds(from, DAY_S),
    }));
  }

  private pushBiasLine(line: string): void {
    const label = labelOf(line);
    if (label === "START OF AUX DATA") this.biasPair = /[PC][12]-[PC][12]/.exec(line)?.[0] ?? "P1-P2";
    else if (label === "PRN / BIAS / RMS") {
      const id = satelliteField(line.slice(0, 6));
      const codes = legacyCodes(systemOf(id), this.biasPair);
      if (codes) this.biases.push({ id, ...codes, biasNs: checkedBiasNs(numberField(line, 6, 16, "bias")) });
    } else {
      const codes = /^Reference observables for GPS *: (C1[A-Z])-(C2[A-Z])/.exec(line);
      if (codes) this.gpsCodes = { first: codes[1], second: codes[2] };
    }
  }
}

function parseShellHeightM(line: string, log: ReadLog): number {
  const [lowKm, highKm] = [2, 8].map((start) => numberField(line, start, start + 6, "height"));
  if (lowKm !== highKm) throw log.refusal("unsupported", "maps at several heights are not read");
  if (lowKm < 50 || lowKm > 2000) throw new DamagedLine(`a shell at ${lowKm} km is out of range`);
  return lowKm * 1000;
}

/** A wrong one would scale every value after it, so there is no reading on. */
function parseExponent(line: string, log: ReadLog): number {
  const exponent = Number(line.slice(0, 60).trim() || Number.NaN);
  if (Number.isInteger(exponent) && Math.abs(exponent) <= 6) return exponent;
  throw log.refusal("bad-input", "the EXPONENT is not a small whole number");
}

/** The map being read. */
interface OpenMap {
  readonly kind: string;
  readonly rows: MapRows;
  readonly shellHeightM: number;
  time: GpsTime | null;
}

class IonexParser implements LineParser<IonexFile> {
  private readonly log: ReadLog;
  /** One for each of the files that were joined end to end. */
  private readonly headers: IonexHeader[] = [];
  private header = new IonexHeader();
  private inHeader = true;
  private readonly maps = new Map<GpsTime, TecMap>();
  private open: OpenMap | null = null;
  private startedMaps = 0;
  private values = 0;

  constructor(log: ReadLog) {
    this.log = log;
  }

  push(line: string): void {
    const label = labelOf(line);
    if (label === "IONEX VERSION / TYPE") {
      this.header = new IonexHeader();
      this.headers.push(this.header);
      this.inHeader = true;
    }
    const startedKind = /^START OF (\w+) MAP$/.exec(label)?.[1];
    if (startedKind) this.startMap(startedKind);
    else if (this.inHeader || label === "EXPONENT") this.header.push(line, this.log);
    else if (this.open) {
      try {
        this.pushMapLine(this.open, line, label);
      } catch (error) {
        this.log.skip(error, `${this.open.kind} map dropped: `);
        this.open = null;
      }
    }
  }

  finish(): IonexFile {
    const declared = this.headers.reduce((sum, header) => sum + header.declaredMaps, 0);
    if (this.open) this.log.warn(`${this.open.kind} map dropped: the file ends inside it`);
    else if (this.startedMaps < Math.max(1, declared)) {
      this.log.warn(`the file ends after ${this.startedMaps} of its ${declared} maps`);
    }
    return {
      version: this.header.version,
      maps: [...this.maps.values()],
      codeBiases: this.headers.flatMap((header) => header.codeBiases()),
    };
  }

  private startMap(kind: string): void {
    const { lat, lon, shellHeightM } = this.header;
    if (!lat || !lon || !shellHeightM)
      throw this.log.refusal("bad-input", "the header gives no usable grid and height");
    if (this.open) this.log.warn(`${this.open.kind} map dropped: another starts inside it`);
    this.inHeader = false;
    if (kind === "TEC") this.startedMaps++;
    this.open = kind === "HEIGHT" ? null : { kind, rows: new MapRows(lat, lon), shellHeightM, time: null };
  }

  private pushMapLine(open: OpenMap, line: string, label: string): void {
    if (label === "EPOCH OF CURRENT MAP") open.time = toGpsScale(timeField(line, 0, 60), "UTC");
    else if (label === "LAT/LON1/LON2/DLON/H") open.rows.startRow(line);
    else if (label === `END OF ${open.kind} MAP`) this.endMap(open);
    else if (label !== "COMMENT") {
      open.rows.pushValues(line, this.header.exponent);
      this.values += line.length / 5;
      this.log.checkLimit("map values", this.values);
    }
  }

  private endMap({ kind, rows, shellHeightM, time }: OpenMap): void {
    if (time === null) throw new DamagedLine("it has no epoch");
    const values = rows.finish();
    const map = this.maps.get(time);
    if (kind === "TEC") this.maps.set(time, { time, shellHeightM, ...rows.geometry, tecu: values, rmsTecu: null });
    else if (map?.tecu.length === values.length) this.maps.set(time, { ...map, rmsTecu: values });
    this.open = null;
  }
}

/** Reads two-dimensional IONEX 1.0 or 1.1. A damaged map is reported and dropped whole. */
export function readIonex(opened: OpenedFile, onProblem: ProblemHandler): Promise<IonexFile> {
  return parseLines(opened, onProblem, ["ionex", "an IONEX file"], IonexParser);
}
