// From the requested sources and the casters' tables to the streams to read, for the builder and the relay alike.

import type { Place } from "../gnss/frames.ts";
import {
  chooseStreams,
  type OtherStation,
  type Selection,
  type StationChoice,
  sourceOfChosen,
  whyNone,
} from "./choice.ts";
import { type Logger, reasonOf } from "./logging.ts";
import { type NtripVersion, Refusal } from "./protocol.ts";
import type { SourceTable } from "./source-table.ts";
import { CONTENTS, type Content, casterOf, describeSource, type NtripSource, type StreamSource } from "./sources.ts";
import type { StreamAssignment, StreamReport } from "./stream-pool.ts";
import { backOffMs, type StreamTiming } from "./timing.ts";

/** One mount point, or one caster to choose from, for one region. */
export interface StreamRequest {
  /** Its key in `Choices`. */
  readonly key: string;
  readonly region: string;
  readonly source: NtripSource;
  readonly content: Content;
  /** The caster's limit on connections, for all regions together. */
  readonly maxConnections: number;
  /** Null for one mount point. */
  readonly choice: StationChoice | null;
  /** A digest of its settings and login. The choice is made again when this changes. */
  readonly terms: string;
  readonly timing: StreamTiming;
  readonly ntripVersion?: NtripVersion;
  readonly captureDate?: string;
}

/** The state of one request for a whole caster. The builder stores it. */
export interface Choice extends Selection {
  readonly terms: string;
  readonly readMs: number;
  readonly nextReadMs: number;
  readonly failures: number;
  /** Why the last table did not come, or gave no stream. */
  readonly fault: string | null;
  /** How many streams the last table listed, and how many were usable. Absent if it did not come. */
  readonly table?: { readonly listed: number; readonly usable: number };
}

export interface WantedStream {
  readonly assignment: StreamAssignment;
  /** As its table has it; null for a named stream. */
  readonly place: Place | null;
}

export type Choices = Map<string, Choice>;
type Reports = ReadonlyMap<string, StreamReport>;

/** A stream that has given nothing for a sixth of the tables' interval, ten minutes, is replaced. */
const silentMs = ({ timing }: StreamRequest): number => timing.sourceTableIntervalMs / 6;
const addressOf = ({ source }: StreamRequest, mount: string): string => describeSource({ ...source, mount });

/** If several streams are read and all are silent, the fault is the caster's or the login's, and none is named. */
function silentMounts(request: StreamRequest, chosen: Selection["chosen"], reports: Reports): string[] {
  const read = chosen.map(({ mount }) => mount).filter((mount) => reports.has(addressOf(request, mount)));
  const silent = read.filter((mount) => (reports.get(addressOf(request, mount))?.idleMs ?? 0) > silentMs(request));
  return read.length > 1 && silent.length === read.length ? [] : silent;
}

export class StreamChooser {
  constructor(
    readonly requests: readonly StreamRequest[],
    private readonly log: Logger,
    readonly choices: Choices = new Map(),
  ) {
    for (const key of choices.keys()) if (!requests.some((request) => request.key === key)) choices.delete(key);
  }

  streamsOf({ key, source }: StreamRequest): StreamSource[] {
    if (source.station !== null) return [{ ...source, station: source.station }];
    return (this.choices.get(key)?.chosen ?? []).map((stream) => sourceOfChosen(source, stream));
  }

  /** In order of priority: SSR, ephemerides, maps, named stations, and then the requests' chosen ones, interleaved. */
  get wanted(): WantedStream[] {
    const ranked = this.requests.flatMap((request) =>
      this.streamsOf(request).map((source, index) => {
        const place = this.choices.get(request.key)?.chosen[index] ?? null;
        return { request, source, place, rank: place ? index : CONTENTS.indexOf(request.content) - CONTENTS.length };
      }),
    );
    const wanted = new Map<string, WantedStream>();
    for (const { request, source, place } of ranked.sort((a, b) => a.rank - b.rank)) {
      const [address, { region, content, ntripVersion, captureDate }] = [describeSource(source), request];
      const assignment = { address, source, region, isNamed: !place, content, ntripVersion, captureDate };
      if (!wanted.has(address)) wanted.set(address, { assignment, place });
    }
    return [...wanted.values()];
  }

  /** When the next table is to be read. */
  get nextReadMs(): number {
    return Math.min(...[...this.choices.values()].map(({ nextReadMs }) => nextReadMs));
  }

  /** Reads each table that is due, once for all regions, and chooses again. Returns whether any was. */
  async refresh(
    readTable: (request: StreamRequest) => Promise<SourceTable>,
    reports: Reports = new Map(),
  ): Promise<boolean> {
    const due = this.requests.filter((request) => request.choice && this.isDue(request, reports));
    const byCaster = new Map(due.map((request) => [casterOf(request.source), request]));
    const results = await Promise.allSettled([...byCaster.values()].map(readTable));
    const tables = new Map([...byCaster.keys()].map((caster, index) => [caster, results[index]]));
    for (const request of this.requests) {
      const result = tables.get(casterOf(request.source));
      if (!result || !request.choice) continue;
      if (result.status === "fulfilled") this.choose(request, request.choice, result.value, reports);
      else {
        const { chosen = [], passedOver = [] } = this.choices.get(request.key) ?? {};
        this.fail(request, { chosen, passedOver }, reasonOf(result.reason), result.reason instanceof Refusal);
      }
    }
    return due.length > 0;
  }

  private isDue(request: StreamRequest, reports: Reports): boolean {
    const last = this.choices.get(request.key);
    if (last?.terms !== request.terms || Date.now() >= last.nextReadMs) return true;
    const silent = silentMounts(request, last.chosen, reports).length;
    return !last.fault && silent > 0 && silent < last.chosen.length && Date.now() - last.readMs > silentMs(request);
  }

  private choose(request: StreamRequest, choice: StationChoice, table: SourceTable, reports: Reports): void {
    const { key, region, source, terms, timing } = request;
    const wanted = new Set(this.wanted.map(({ assignment }) => assignment.address));
    const last = this.choices.get(key);
    const silent = silentMounts(request, last?.chosen ?? [], reports);
    // More than a few spares would only keep their places from other casters.
    const count = Math.min(choice.count, 2 * request.maxConnections);
    const selection = chooseStreams(
      table,
      { ...choice, count },
      {
        before: last?.terms === terms ? last : undefined,
        isSilent: ({ mount }) => silent.includes(mount),
        others: this.requests
          .filter((other) => other !== request && other.region === region)
          .flatMap((other) => this.stationsOf(other, casterOf(other.source) === casterOf(source) ? table : null)),
        isRead: ({ mount }) => wanted.has(addressOf(request, mount)),
      },
    );
    const usable = table.streams.length;
    const listed = Object.values(table.leftOut).reduce((sum, count) => sum + count, usable);
    const result = { ...selection, table: { listed, usable } };
    if (selection.chosen.length === 0) {
      // A caster that has just restarted lists nothing yet.
      this.fail(request, result, whyNone(table, choice), listed > 0);
      return;
    }
    const [readMs, nextReadMs] = [Date.now(), Date.now() + timing.sourceTableIntervalMs];
    this.choices.set(key, { ...result, terms, readMs, nextReadMs, failures: 0, fault: null });
    this.log("info", "stations-chosen", { region, source: casterOf(source), usable, chosen: selection.chosen.length });
  }

  private fail(request: StreamRequest, kept: Selection, fault: string, isLasting: boolean): void {
    const { key, region, source, terms, timing } = request;
    const [readMs, failures] = [Date.now(), (this.choices.get(key)?.failures ?? 0) + 1];
    // A caster whose quota is full may refuse its table too, and the streams that are chosen need none.
    const isNeeded = kept.chosen.length === 0;
    const rarely = [timing.sourceTableIntervalMs / 3, timing.sourceTableIntervalMs] as const;
    const waitMs = backOffMs(isNeeded ? (isLasting ? timing.refusal : timing.retry) : rarely, failures);
    this.choices.set(key, { ...kept, terms, readMs, nextReadMs: readMs + waitMs, failures, fault });
    const fields = { region, source: casterOf(source), reason: fault, retryInS: Math.round(waitMs / 1000) };
    this.log(isLasting ? "error" : "warn", "source-table-failed", fields);
  }

  private stationsOf({ key, source: { station, mount } }: StreamRequest, table: SourceTable | null): OtherStation[] {
    if (station !== null) return [{ station, place: table?.streams.find((stream) => stream.mount === mount) ?? null }];
    return (this.choices.get(key)?.chosen ?? []).map((stream) => ({ station: stream.station, place: stream }));
  }
}
