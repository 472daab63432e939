// From the configuration and the casters' tables to a list of seats.
import { chooseStreams, type OtherStation, type Selection, sourceOfChosen, whyNone } from "../../../ntrip/choice.ts";
import { reasonOf } from "../../../ntrip/logging.ts";
import { Refusal } from "../../../ntrip/protocol.ts";
import type { SourceTable } from "../../../ntrip/source-table.ts";
import { describeSource, type StreamSource } from "../../../ntrip/sources.ts";
import { backOffMs, type StreamTiming } from "../../../ntrip/timing.ts";
import { log } from "../../shared/log.ts";
import type { AssignmentReport, StreamAssignment } from "./assignments.ts";
import { loginMarkOf } from "./gates.ts";
import type { Setup, StreamConfig } from "./setup.ts";

/** What is known of one entry that names a whole caster. */
export interface Choice extends Selection {
  /** The settings and the login that it was made for. */
  readonly terms: string;
  readonly readMs: number;
  readonly nextReadMs: number;
  readonly failures: number;
  /** Why the last table did not come, or gave no stream. */
  readonly fault: string | null;
}

/** By `keyOf` its entry. */
export type Choices = Map<string, Choice>;

const keyOf = ({ region, entry, caster }: StreamConfig): string => `${region.name} ${entry.name} ${caster}`;
/** A stream that has given nothing for a sixth of the tables' interval, ten minutes, is replaced. */
const SILENT_SHARE = 1 / 6;

export class Chooser {
  private readonly wishes: readonly StreamConfig[];

  constructor(
    private readonly setup: Setup,
    readonly choices: Choices,
  ) {
    this.wishes = setup.wishes.filter(({ isOn }) => isOn);
    for (const key of choices.keys()) if (!this.wishes.some((wish) => keyOf(wish) === key)) choices.delete(key);
  }

  choiceOf(wish: StreamConfig): Choice | undefined {
    return this.choices.get(keyOf(wish));
  }

  streamsOf(wish: StreamConfig): StreamSource[] {
    const { source } = wish;
    if (source.station !== null) return [{ ...source, station: source.station }];
    return (this.choiceOf(wish)?.chosen ?? []).map((stream) => sourceOfChosen(source, stream));
  }

  /** The most wanted first: named streams, and then each entry's chosen ones in turn. */
  get seats(): StreamAssignment[] {
    const ranked = this.wishes.flatMap((wish) =>
      this.streamsOf(wish).map((source, index) => ({ wish, source, rank: wish.source.station === null ? index : -1 })),
    );
    const seats = new Map<string, StreamAssignment>();
    for (const { wish, source, rank } of ranked.sort((a, b) => a.rank - b.rank)) {
      const address = describeSource(source);
      const { ntripVersion, captureDate } = wish.entry;
      if (seats.has(address)) continue;
      seats.set(address, { address, source, region: wish.region.name, isNamed: rank < 0, ntripVersion, captureDate });
    }
    return [...seats.values()];
  }

  /** When the next table is to be read. */
  get nextReadMs(): number {
    return Math.min(...[...this.choices.values()].map(({ nextReadMs }) => nextReadMs));
  }

  /** Reads each table that is due, once for all regions, and chooses again. Returns whether any was. */
  async refresh(
    readTable: (wish: StreamConfig) => Promise<SourceTable>,
    reports: ReadonlyMap<string, AssignmentReport>,
    timingOf: (caster: string) => StreamTiming,
  ): Promise<boolean> {
    const silentMs = (wish: StreamConfig): number => SILENT_SHARE * timingOf(wish.caster).sourceTableIntervalMs;
    const isSilent = (wish: StreamConfig, mount: string): boolean =>
      (reports.get(describeSource({ ...wish.source, mount }))?.idleMs ?? 0) > silentMs(wish);
    const isDue = (wish: StreamConfig): boolean => {
      const choice = this.choiceOf(wish);
      if (choice?.terms !== this.termsOf(wish) || Date.now() >= choice.nextReadMs) return true;
      const silent = choice.chosen.filter(({ mount }) => isSilent(wish, mount)).length;
      return (
        !choice.fault && silent > 0 && silent < choice.chosen.length && Date.now() - choice.readMs > silentMs(wish)
      );
    };
    const whole = this.wishes.filter(({ source }) => source.station === null);
    const due = new Map(whole.filter(isDue).map((wish) => [wish.caster, wish]));
    const results = await Promise.allSettled([...due.values()].map(readTable));
    const tables = new Map([...due.keys()].map((caster, index) => [caster, results[index]]));
    for (const wish of whole) {
      const table = tables.get(wish.caster);
      if (table) this.choose(wish, table, (mount) => isSilent(wish, mount), timingOf(wish.caster));
    }
    return due.size > 0;
  }

  private termsOf({ region, entry, caster }: StreamConfig): string {
    return JSON.stringify([region.centre, entry.stations, entry.radiusKm, loginMarkOf(this.setup, caster)]);
  }

  private choose(
    wish: StreamConfig,
    result: PromiseSettledResult<SourceTable>,
    isSilent: (mount: string) => boolean,
    timing: StreamTiming,
  ): void {
    const [before, terms, readMs] = [this.choiceOf(wish), this.termsOf(wish), Date.now()];
    const fields = { region: wish.region.name, source: wish.caster };
    const fail = (selection: Selection, fault: string, isLasting: boolean): void => {
      const failures = (before?.failures ?? 0) + 1;
      const nextReadMs = readMs + backOffMs(isLasting ? timing.refusal : timing.retry, failures);
      this.choices.set(keyOf(wish), { ...selection, terms, readMs, nextReadMs, failures, fault });
      log(isLasting ? "error" : "warn", "source-table-failed", { ...fields, reason: fault });
    };
    if (result.status === "rejected") {
      fail(before ?? { chosen: [], passedOver: [] }, reasonOf(result.reason), result.reason instanceof Refusal);
      return;
    }
    const table = result.value;
    const choice = { centre: wish.region.centre, radiusM: 1000 * wish.entry.radiusKm, count: wish.entry.stations };
    const read = new Set(this.seats.map(({ address }) => address));
    const selection = chooseStreams(table, choice, {
      before,
      isSilent: ({ mount }) => isSilent(mount),
      others: this.wishes
        .filter((other) => other !== wish && other.region === wish.region)
        .flatMap((other) => this.stationsOf(other, other.caster === wish.caster ? table : null)),
      isRead: ({ mount }) => read.has(describeSource({ ...wish.source, mount })),
    });
    if (selection.chosen.length === 0) {
      // A caster that has just restarted lists nothing yet.
      fail(selection, whyNone(table, choice), table.streams.length + Object.keys(table.leftOut).length > 0);
      return;
    }
    const nextReadMs = readMs + timing.sourceTableIntervalMs;
    this.choices.set(keyOf(wish), { ...selection, terms, readMs, nextReadMs, failures: 0, fault: null });
    log("info", "stations-chosen", { ...fields, usable: table.streams.length, chosen: selection.chosen.length });
  }

  private stationsOf(wish: StreamConfig, table: SourceTable | null): OtherStation[] {
    const { station, mount } = wish.source;
    if (station !== null) return [{ station, place: table?.streams.find((stream) => stream.mount === mount) ?? null }];
    return (this.choiceOf(wish)?.chosen ?? []).map((stream) => ({ station: stream.station, place: stream }));
  }
}
