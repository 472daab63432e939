import type { CodeBias } from "../../gnss/products.ts";
import { type GnssSystem, systemOf } from "../../gnss/satellites.ts";
import { addSeconds, DAY_S, gpsFromCalendar, gpsToCalendar } from "../../gnss/time.ts";
import { checkedTime, textAt } from "../io/columns.ts";
import type { ProblemHandler } from "../io/source.ts";
import type { OpenedFile } from "../open.ts";
import { type BiasFile, checkedBiasNs, legacyCodes, type StationBias } from "./bias-file.ts";
import {
  DamagedLine,
  type LineParser,
  numberField,
  parseLines,
  type ReadLog,
  satelliteField,
} from "./product-lines.ts";
import { dayOfYearTime } from "./time-systems.ts";

type Period = Pick<CodeBias, "from" | "to">;

const NO_PERIOD: Period = { from: null, to: null };

/** The title is free text. These are the wordings of CODE's monthly and running solutions. */
function periodOfTitle(title: string): Period | null {
  const monthly = /YEAR(?:-MONTH)? (\d{2,4})(?:-|, MONTH )(\d\d?)/.exec(title);
  if (monthly) {
    const [year, month] = [Number(monthly[1]), Number(monthly[2])];
    const from = checkedTime({ year, month, day: 1, hour: 0, minute: 0, second: 0 });
    return from === null ? NO_PERIOD : { from, to: gpsFromCalendar({ ...gpsToCalendar(from), month: month + 1 }) };
  }
  const running = /(\d{1,3})-DAY .*ENDING D(?:AY )?(\d{1,3}), (\d{4})/.exec(title);
  if (!running) return null;
  const lastDay = dayOfYearTime(Number(running[3]), Number(running[2]));
  if (lastDay === null) return NO_PERIOD;
  return { from: addSeconds(lastDay, (1 - Number(running[1])) * DAY_S), to: addSeconds(lastDay, DAY_S) };
}

class DcbParser implements LineParser<BiasFile> {
  private readonly log: ReadLog;
  private readonly satellites: CodeBias[] = [];
  private readonly stations: StationBias[] = [];
  private period = NO_PERIOD;
  private pair = "";
  private inTable = false;

  constructor(log: ReadLog) {
    this.log = log;
  }

  push(line: string): void {
    const period = periodOfTitle(line.slice(0, 80));
    const pair = /^DIFFERENTIAL \((.*)\) CODE BIASES/.exec(line)?.[1];
    if (period || pair || line.startsWith("-----")) {
      this.period = period ?? this.period;
      this.pair = pair ?? this.pair;
      this.inTable = false;
    } else if (line.startsWith("***")) {
      if (!legacyCodes("G", this.pair)) {
        throw this.log.refusal("unsupported", "the table is not headed as P1-P2, P1-C1 or P2-C2 biases");
      }
      this.inTable = true;
    } else if (this.inTable) this.pushRow(line);
  }

  finish(): BiasFile {
    const { satellites, stations } = this;
    if (satellites.length + stations.length === 0) this.log.warn("the file holds no biases");
    return { satellites, stations };
  }

  private pushRow(line: string): void {
    const station = textAt(line, 6, 10);
    const id = station ? null : satelliteField(line.slice(0, 3));
    const system = id ? systemOf(id) : ((line[0].trim() || "G") as GnssSystem);
    const codes = legacyCodes(system, this.pair);
    if (!codes) throw new DamagedLine(`${this.pair} is known only for GPS and GLONASS`);
    const bias = { ...codes, biasNs: checkedBiasNs(numberField(line, 24, 35, "bias")), ...this.period };
    if (id) this.satellites.push({ id, ...bias });
    else this.stations.push({ station, system, ...bias });
    this.log.checkLimit("code biases", this.satellites.length + this.stations.length);
  }
}

/** Reads one of CODE's P1-P2, P1-C1 or P2-C2 tables. */
export function readDcb(opened: OpenedFile, onProblem: ProblemHandler): Promise<BiasFile> {
  return parseLines(opened, onProblem, ["dcb", "a CODE DCB file"], DcbParser);
}
