import type { Dated, GalileoCoefficients, KlobucharCoefficients, Products } from "../../gnss/products.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { labelOf } from "../io/columns.ts";
import { DamagedLine, numberField, type ReadLog } from "../products/product-lines.ts";
import { dayOfYearTime } from "../products/time-systems.ts";
import type { NavigationRecord } from "./navigation-records.ts";

type Four = KlobucharCoefficients["alpha"];

/** Several times what the messages can hold, since CODE's Klobuchar-style fits go beyond them. */
const LARGEST = { alpha: [2e-6, 2e-5, 2e-4, 2e-4], beta: [2e6, 2e7, 2e8, 2e8], galileo: [1024, 16, 2] };

/** Null if all are zero, which receivers write before they have decoded any. */
function readSet(kind: keyof typeof LARGEST, numberAt: (index: number) => number): number[] | null {
  const values = LARGEST[kind].map((largest, index) => {
    const value = numberAt(index);
    if (Math.abs(value) > largest) throw new DamagedLine(`the ionosphere coefficient ${value} is out of range`);
    return value;
  });
  return values.some((value) => value !== 0) ? values : null;
}

/** Gathers the GPS and Galileo ionosphere coefficients of a navigation file, from its header and ION records. */
export class IonosphereCollector implements Pick<Products, "klobuchar" | "galileo"> {
  readonly klobuchar: Dated<KlobucharCoefficients>[] = [];
  readonly galileo: Dated<GalileoCoefficients>[] = [];
  private header: Partial<Record<keyof typeof LARGEST, number[] | null>> = {};
  private commentDate: GpsTime | null = null;

  /** `isGalileoFile`: the unofficial version 2.12 puts Galileo's coefficients under GPS's label. */
  pushHeaderLine(line: string, isGalileoFile: boolean): void {
    const read = (kind: keyof typeof LARGEST, start: number): void => {
      this.header[kind] = readSet(kind, (i) => numberField(line, start + 12 * i, start + 12 * i + 12, "coefficient"));
    };
    const label = labelOf(line);
    if (label === "ION ALPHA") read(isGalileoFile ? "galileo" : "alpha", 2);
    else if (label === "ION BETA") read("beta", 2);
    else if (label === "IONOSPHERIC CORR") {
      if (line.startsWith("GPSA")) read("alpha", 5);
      else if (line.startsWith("GPSB")) read("beta", 5);
      else if (line.startsWith("GAL")) read("galileo", 5);
    } else if (label === "COMMENT") {
      // CODE's files of coefficients have no records, and name their day here alone.
      const date = /MODEL FOR DAY (\d{1,3}), (\d{4})/.exec(line);
      if (date) this.commentDate = dayOfYearTime(Number(date[2]), Number(date[1]));
    }
  }

  pushRecord(system: "G" | "E", record: NavigationRecord): void {
    const read = (kind: keyof typeof LARGEST, first: number): number[] | null =>
      readSet(kind, (index) => record.number(first + index, "coefficient"));
    record.expectLines(system === "G" ? 3 : 2);
    if (system === "G") this.add(record.date, { alpha: read("alpha", 1), beta: read("beta", 5) });
    else this.add(record.date, { galileo: read("galileo", 1) });
  }

  /** A header has no date, so its values take that of the records under it, if there are any. */
  closeHeader(recordsStart: GpsTime | undefined, log: ReadLog): void {
    const time = recordsStart ?? this.commentDate;
    if (time !== null) this.add(time, this.header);
    else if (this.header.alpha || this.header.galileo) log.warn("no record dates the header's ionosphere coefficients");
    this.header = {};
    this.commentDate = null;
  }

  private add(time: GpsTime, { alpha, beta, galileo }: typeof this.header): void {
    const four = ([a, b, c, d]: number[]): Four => [a, b, c, d];
    if (alpha && beta) this.klobuchar.push({ time, value: { alpha: four(alpha), beta: four(beta) } });
    if (galileo) this.galileo.push({ time, value: [galileo[0], galileo[1], galileo[2]] });
  }
}
