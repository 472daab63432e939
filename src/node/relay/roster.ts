import { SlantwiseError } from "../../errors.ts";
import {
  type Circumstances,
  chooseStreams,
  type Selection,
  type StationChoice,
  sourceOfChosen,
  whyNone,
} from "../../ntrip/choice.ts";
import type { NtripClient } from "../../ntrip/client.ts";
import { reasonOf } from "../../ntrip/logging.ts";
import { type NtripVersion, Refusal } from "../../ntrip/protocol.ts";
import type { SourceTable } from "../../ntrip/source-table.ts";
import { casterOf, describeSource, type Login, type NtripSource, type StreamSource } from "../../ntrip/sources.ts";
import { StationStream, type StreamContext, type StreamCounters } from "../../ntrip/station-stream.ts";
import { backOffMs, pause } from "../../ntrip/timing.ts";
import { stationId } from "../../observations/reduce.ts";
import { nodeClient } from "./dial.ts";

export interface RosterOptions {
  readonly sources: readonly NtripSource[];
  /** By host. */
  readonly logins?: ReadonlyMap<string, Login>;
  /** How to pick stations; needed if a source is a whole caster. */
  readonly choice?: StationChoice;
  readonly ntripVersion?: NtripVersion;
}

export function checkRoster({ sources, choice }: RosterOptions): void {
  if (sources.length === 0) throw new SlantwiseError("missing-data", "name at least one source");
  const named = sources.filter(({ station }) => station !== null);
  // Mount points that only happen to share a name may be different stations; the builder goes by their positions.
  const isRenamed = ({ station, mount }: NtripSource): boolean => station !== stationId(mount, "");
  for (const [index, source] of named.entries()) {
    for (const other of named.slice(0, index)) {
      if (describeSource(other) === describeSource(source)) {
        throw new SlantwiseError("bad-input", `${describeSource(source)} is named twice; drop one`);
      }
      if (other.station === source.station && (isRenamed(other) || isRenamed(source))) {
        throw new SlantwiseError("bad-input", `two sources are station ${source.station}; drop one, or rename it`);
      }
    }
  }
  if (!choice && named.length < sources.length) {
    throw new SlantwiseError("missing-data", "choosing stations from a source table needs the region's centre");
  }
}

/** Chooses from each caster in turn, so that no stream and no place is taken twice. */
export class Selections {
  private readonly byCaster = new Map<string, Selection>();

  constructor(private readonly sources: readonly NtripSource[]) {}

  of(caster: NtripSource): StreamSource[] {
    return (this.byCaster.get(casterOf(caster))?.chosen ?? []).map((stream) => sourceOfChosen(caster, stream));
  }

  /** Whether any source gives a stream. */
  get hasAny(): boolean {
    return this.sources.some((source) => source.station !== null || this.of(source).length > 0);
  }

  choose(caster: NtripSource, table: SourceTable, choice: StationChoice, isSilent?: Circumstances["isSilent"]): void {
    const key = casterOf(caster);
    const listedAs = (source: NtripSource) =>
      table.streams.find(({ mount }) => mount === source.mount && casterOf(source) === key);
    const named = this.sources.flatMap((source) =>
      source.station === null ? [] : [{ station: source.station, place: listedAs(source) ?? null }],
    );
    const chosen = [...this.byCaster].flatMap(([other, { chosen }]) => (other === key ? [] : chosen));
    const others = [...named, ...chosen.map((stream) => ({ station: stream.station, place: stream }))];
    this.byCaster.set(key, chooseStreams(table, choice, { before: this.byCaster.get(key), isSilent, others }));
  }
}

/** The streams that a relay reads: those named, and those that it keeps choosing from casters' tables. */
export class Roster {
  /** By address. */
  readonly streams = new Map<string, StationStream>();
  /** Resolves, with the reasons, if every source is a caster whose table has streams but none to use. */
  readonly hopeless: Promise<string>;
  /** What the streams that were given up had counted. */
  private retired: Partial<StreamCounters> = {};
  private readonly selections: Selections;
  private readonly clients = new Map<string, NtripClient>();
  private readonly stopper = new AbortController();
  private readonly watchers: Promise<void>[] = [];

  constructor(
    private readonly options: RosterOptions,
    private readonly contextOf: (address: string) => StreamContext,
  ) {
    const { sources, choice } = options;
    this.selections = new Selections(sources);
    for (const source of sources) if (source.station !== null) this.start({ ...source, station: source.station });
    const casters = new Map(sources.flatMap((source) => (source.station === null ? [[casterOf(source), source]] : [])));
    const verdicts = [...casters.values()].map(
      (caster) => new Promise<string>((onNone) => choice && this.watchers.push(this.watch(caster, choice, onNone))),
    );
    this.hopeless = new Promise((resolve) => {
      void Promise.all(verdicts).then((reasons) => this.selections.hasAny || resolve(reasons.join("; ")));
    });
  }

  /** Every stream's counters added up, since the start. */
  get counters(): Partial<StreamCounters> {
    return addUp([this.retired, ...[...this.streams.values()].map((stream) => stream.counters)]);
  }

  async close(): Promise<void> {
    this.stopper.abort();
    await Promise.all(this.watchers);
    await Promise.all([...this.streams.values()].map((stream) => stream.close()));
  }

  private clientOf(source: NtripSource): NtripClient {
    const { logins, ntripVersion } = this.options;
    const key = casterOf(source);
    const client =
      this.clients.get(key) ?? nodeClient(logins?.get(source.host), ntripVersion, this.contextOf(key).timing);
    this.clients.set(key, client);
    return client;
  }

  private start(source: StreamSource): void {
    const address = describeSource(source);
    if (this.streams.has(address)) return;
    this.streams.set(address, new StationStream(source, this.clientOf(source), this.contextOf(address)));
  }

  /** Reads a caster's table now and then, and replaces the chosen stations that have fallen silent. */
  private async watch(caster: NtripSource, choice: StationChoice, onNone: (reason: string) => void): Promise<void> {
    const { signal } = this.stopper;
    const source = describeSource(caster);
    const { timing, log } = this.contextOf(source);
    for (let failures = 0; !signal.aborted; ) {
      let waitMs = timing.sourceTableIntervalMs;
      try {
        const table = await this.clientOf(caster).table(caster, signal);
        const chosen = await this.chooseAgain(caster, table, choice, timing.sourceTableIntervalMs / 2);
        if (chosen === 0) {
          // A caster that has just restarted lists nothing yet.
          if (table.streams.length + Object.keys(table.leftOut).length > 0)
            onNone(`${source}: ${whyNone(table, choice)}`);
          throw new Refusal("mount", whyNone(table, choice));
        }
        log("info", "stations-chosen", { source, usable: table.streams.length, chosen });
        failures = 0;
      } catch (error) {
        if (signal.aborted) return;
        waitMs = backOffMs(error instanceof Refusal ? timing.refusal : timing.retry, ++failures);
        const fields = { source, reason: reasonOf(error), retryInS: Math.round(waitMs / 1000) };
        log(error instanceof Refusal ? "error" : "warn", "source-table-failed", fields);
      }
      await pause(waitMs, signal);
    }
  }

  /** Returns how many are now chosen. */
  private async chooseAgain(
    caster: NtripSource,
    table: SourceTable,
    choice: StationChoice,
    silentMs: number,
  ): Promise<number> {
    const before = this.selections.of(caster).map(describeSource);
    const idleMs = (mount: string): number => this.streams.get(describeSource({ ...caster, mount }))?.idleMs ?? 0;
    this.selections.choose(caster, table, choice, ({ mount }) => idleMs(mount) > silentMs);
    const chosen = this.selections.of(caster);
    for (const address of before) {
      const stream = this.streams.get(address);
      if (!stream || chosen.some((source) => describeSource(source) === address)) continue;
      await stream.close();
      this.streams.delete(address);
      this.retired = addUp([this.retired, stream.counters]);
    }
    for (const source of chosen) this.start(source);
    return chosen.length;
  }
}

function addUp(list: readonly Partial<StreamCounters>[]): Partial<StreamCounters> {
  const totals: Record<string, number> = {};
  for (const [name, count] of list.flatMap((counters) => Object.entries(counters))) {
    totals[name] = (totals[name] ?? 0) + count;
  }
  return totals;
}
