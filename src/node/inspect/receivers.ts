import type { ProblemHandler } from "../../formats/io/source.ts";
import type { OpenedFile } from "../../formats/open.ts";
import { AndroidLog } from "../../formats/receivers/android/log.ts";
import type { Fix } from "../../formats/receivers/fix.ts";
import { FixReader } from "../../formats/receivers/fix-reader.ts";
import { UbxLog } from "../../formats/receivers/ubx/log.ts";
import { utcToGps } from "../../gnss/time.ts";
import { EpochTally } from "./observations.ts";
import { Fingerprint, type Summary, satelliteCounts, spanOf } from "./summary.ts";

/** Running counts over the fixes that the receiver solved itself. */
class FixTally {
  readonly fingerprint = new Fingerprint();
  readonly reader = new FixReader();
  private count = 0;
  private first: Fix | undefined;
  private last: Fix | undefined;

  /** Counts the fixes in the chunks as they pass. */
  async *watch(chunks: OpenedFile["chunks"]): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      this.add(this.reader.push(chunk));
      yield chunk;
    }
    this.add(this.reader.end());
  }

  get span(): Summary {
    return spanOf([this.first, this.last].map((fix) => (fix ? utcToGps(fix.time) : null)));
  }

  summary(): Summary {
    const { last } = this;
    return {
      fixes: this.count,
      lastFix: last ? { ...last.place, heightM: Number(last.heightM.toFixed(3)) } : null,
      lastUsed: last?.satellites ? satelliteCounts(last.satellites.flatMap(({ id }) => id ?? [])) : null,
      ownIonosphere: last?.ownModel ?? null,
    };
  }

  private add(fixes: readonly Fix[]): void {
    this.count += fixes.length;
    this.first ??= fixes[0];
    this.last = fixes.at(-1) ?? this.last;
    this.fingerprint.add(fixes.map(({ hasHeight, ...values }) => values));
  }
}

function reportDamagedLines({ reader }: FixTally, file: string, onProblem: ProblemHandler): void {
  const reason = `damaged NMEA sentences or lines of JSON, skipped: ${reader.damagedLines}`;
  if (reader.damagedLines > 0) onProblem({ file, line: null, reason, isNotice: true });
}

async function tallied(log: UbxLog | AndroidLog): Promise<Summary> {
  const tally = new EpochTally();
  for await (const epochs of log.read()) for (const epoch of epochs) tally.add(epoch);
  return { ...tally.summary(), fingerprint: tally.fingerprint.toString() };
}

export async function summariseFixes(opened: OpenedFile, onProblem: ProblemHandler): Promise<Summary> {
  const fixes = new FixTally();
  for await (const _ of fixes.watch(opened.chunks));
  reportDamagedLines(fixes, opened.name, onProblem);
  return { ...fixes.span, ...fixes.summary(), fingerprint: fixes.fingerprint.toString() };
}

/** Class and id, as u-blox's manuals write them. */
const messageName = (type: number): string => type.toString(16).toUpperCase().padStart(4, "0").replace(/^../, "$&-");

export async function summariseUbx(opened: OpenedFile, onProblem: ProblemHandler): Promise<Summary> {
  const fixes = new FixTally();
  const log = new UbxLog({ name: opened.name, chunks: fixes.watch(opened.chunks) }, onProblem);
  const observed = await tallied(log);
  reportDamagedLines(fixes, opened.name, onProblem);
  const solved = { ...fixes.span, ...fixes.summary(), fingerprint: fixes.fingerprint.toString() };
  if (log.messages.size === 0) return solved;
  const { ephemerides, klobuchar, galileo } = log.products;
  const counts = [...log.messages].sort(([a], [b]) => a - b);
  return {
    format: "ubx",
    messages: Object.fromEntries(counts.map(([type, count]) => [messageName(type), count])),
    ephemerides: ephemerides.length,
    klobuchar: klobuchar.at(-1)?.value ?? null,
    galileoIonosphere: galileo.at(-1)?.value ?? null,
    ...(log.whyEmpty ? { epochs: 0, ...solved } : { ...fixes.summary(), ...observed }),
  };
}

export async function summariseAndroid(opened: OpenedFile, onProblem: ProblemHandler): Promise<Summary> {
  const log = new AndroidLog(opened, onProblem);
  const observed = await tallied(log);
  if (log.whyEmpty) onProblem({ file: opened.name, line: null, reason: log.whyEmpty });
  return { rawRows: log.rawRows, unusableRows: log.unusableRows, ...observed };
}
