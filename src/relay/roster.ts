import { SlantwiseError } from "../errors.ts";
import { describeSource, type Login, type Source } from "../ntrip/sources.ts";
import { reasonOf } from "./logging.ts";
import { NtripClient, type NtripVersion, Refusal } from "./ntrip.ts";
import { chooseStreams, fetchSourceTable, type StationChoice, type TableStream } from "./source-table.ts";
import { StationStream, type StreamContext, type StreamCounters } from "./station-stream.ts";
import { backOffMs, pause } from "./timing.ts";

export interface RosterOptions {
  readonly sources: readonly Source[];
  /** By host. */
  readonly logins?: ReadonlyMap<string, Login>;
  /** How to pick stations; needed if a source is a whole caster. */
  readonly choice?: StationChoice;
  readonly ntripVersion?: NtripVersion;
}

export function checkRoster({ sources, choice }: RosterOptions): void {
  if (sources.length === 0) throw new SlantwiseError("missing-data", "name at least one source");
  const stations = sources.flatMap(({ station }) => station ?? []);
  const repeated = stations.find((station, index) => stations.indexOf(station) < index);
  if (repeated) {
    throw new SlantwiseError("bad-input", `two sources are station ${repeated}; drop one, or put NAME= before it`);
  }
  if (!choice && stations.length < sources.length) {
    throw new SlantwiseError("missing-data", "choosing stations from a source table needs the region's centre");
  }
}

/** The streams that a relay reads: those named, and those that it keeps choosing from casters' tables. */
export class Roster {
  readonly streams = new Map<string, StationStream>();
  /** What the streams that were given up had counted. */
  private retired: Partial<StreamCounters> = {};
  private readonly clients = new Map<string, NtripClient>();
  private readonly stopper = new AbortController();
  private readonly watchers: Promise<void>[] = [];

  constructor(
    private readonly options: RosterOptions,
    private readonly context: StreamContext,
  ) {
    const { sources, choice } = options;
    for (const source of sources) if (source.station !== null) this.start({ ...source, station: source.station });
    for (const source of sources) if (source.station === null && choice) this.watchers.push(this.watch(source, choice));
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

  private clientOf({ host, port, protocol }: Source): NtripClient {
    const { logins, ntripVersion } = this.options;
    const key = `${protocol} ${host} ${port}`;
    const client =
      this.clients.get(key) ??
      new NtripClient({ login: logins?.get(host), version: ntripVersion, timing: this.context.timing });
    this.clients.set(key, client);
    return client;
  }

  private start(source: Source & { readonly station: string }): StationStream {
    const stream = new StationStream(source, this.clientOf(source), this.context);
    this.streams.set(source.station, stream);
    return stream;
  }

  /** Reads a caster's table now and then, and replaces the chosen stations that have fallen silent. */
  private async watch(caster: Source, choice: StationChoice): Promise<void> {
    const { signal } = this.stopper;
    const { timing, log } = this.context;
    const chosen = new Map<string, StationStream>();
    const passedOver = new Set<string>();
    for (let failures = 0; !signal.aborted; ) {
      let waitMs = timing.sourceTableIntervalMs;
      try {
        const table = await fetchSourceTable(this.clientOf(caster), caster, signal);
        await this.retireSilent(chosen, passedOver);
        for (const { mount, station } of this.choose(table, choice, chosen, passedOver)) {
          chosen.set(mount, this.start({ ...caster, mount, station }));
        }
        if (chosen.size === 0) throw new Refusal("mount", noStations(table, choice));
        log("info", "stations-chosen", { source: describeSource(caster), usable: table.length, chosen: chosen.size });
        failures = 0;
      } catch (error) {
        if (signal.aborted) return;
        waitMs = backOffMs(error instanceof Refusal ? timing.refusal : timing.retry, ++failures);
        const fields = {
          source: describeSource(caster),
          reason: reasonOf(error),
          retryInS: Math.round(waitMs / 1000),
        };
        log(error instanceof Refusal ? "error" : "warn", "source-table-failed", fields);
      }
      await pause(waitMs, signal);
    }
  }

  private async retireSilent(chosen: Map<string, StationStream>, passedOver: Set<string>): Promise<void> {
    const silentSinceMs = performance.now() - this.context.timing.sourceTableIntervalMs / 2;
    const silent = [...chosen].filter(([, stream]) => stream.lastUseMs < silentSinceMs);
    // If all are silent, the fault is the caster's or the login's, and other stations would fare no better.
    if (silent.length === chosen.size) return;
    for (const [mount, stream] of silent) {
      await stream.close();
      chosen.delete(mount);
      passedOver.add(mount);
      this.streams.delete(stream.source.station);
      this.retired = addUp([this.retired, stream.counters]);
    }
  }

  /** The streams to add to those already chosen. */
  private choose(
    table: readonly TableStream[],
    choice: StationChoice,
    chosen: ReadonlyMap<string, StationStream>,
    passedOver: Set<string>,
  ): TableStream[] {
    const isChosen = ({ mount }: TableStream): boolean => chosen.has(mount);
    const open = table.filter((stream) => isChosen(stream) || !this.streams.has(stream.station));
    const pick = (streams: readonly TableStream[]): TableStream[] => chooseStreams(streams, choice, isChosen);
    let picked = pick(open.filter(({ mount }) => !passedOver.has(mount)));
    if (picked.length < choice.count) {
      // With no others left, the silent ones get another chance.
      passedOver.clear();
      picked = pick(open);
    }
    return picked.filter((stream) => !isChosen(stream)).slice(0, choice.count - chosen.size);
  }
}

const noStations = (table: readonly TableStream[], { radiusM, centre }: StationChoice): string =>
  `none of the table's ${table.length} dual-frequency RTCM 3 streams is a new station within ${radiusM / 1000} km of ` +
  `${centre.latDeg},${centre.lonDeg}; check --region and --radius`;

function addUp(list: readonly Partial<StreamCounters>[]): Partial<StreamCounters> {
  const totals: Record<string, number> = {};
  for (const [name, count] of list.flatMap((counters) => Object.entries(counters))) {
    totals[name] = (totals[name] ?? 0) + count;
  }
  return totals;
}
