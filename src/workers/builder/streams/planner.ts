import { NtripClient } from "../../../ntrip/client.ts";
import type { Route } from "../../../ntrip/outbox.ts";
import type { Outcome, Wait } from "../../../ntrip/reconnect-limiter.ts";
import type { SourceTable } from "../../../ntrip/source-table.ts";
import { casterOf } from "../../../ntrip/sources.ts";
import { locationHint } from "../../shared/location-hint.ts";
import { log, messageOf } from "../../shared/log.ts";
import { STREAMS_STATUS_KEY } from "../../shared/stream-status.ts";
import { CAPPED_SOCKETS, type Planner, type ReaderReport, type StreamAssignment } from "./assignments.ts";
import { type Choices, Chooser } from "./choosing.ts";
import { Delivery } from "./delivery.ts";
import { dialWith } from "./dial.ts";
import { StoredGates } from "./gates.ts";
import { type Round, reportStreams, type Written, writeStatus } from "./report.ts";
import { allot, type Grants, handOut } from "./seating.ts";
import type { StreamConfig } from "./setup.ts";
import { StreamObject } from "./stream-object.ts";

interface Plan {
  readonly choices: Choices;
  readonly grants: Grants;
  isCapped: boolean;
  written: Written | null;
}

const PLAN_KEY = "plan/1";
/** The share of a round after which news from a reader reaches the status. */
const SOON = 1 / 15;

/**
 * The one object that decides about streams, for all regions: which are read and by which reader, and when a caster
 * may be tried. It holds no stream, and sleeps between calls. Only its alarm changes the plan, so rounds never overlap.
 */
export class StreamPlanner extends StreamObject implements Planner {
  private readonly plan: Plan = this.ctx.storage.kv.get(PLAN_KEY) ?? {
    choices: new Map(),
    grants: [],
    isCapped: false,
    written: null,
  };
  private readonly delivery = new Delivery(this.env);

  /** The cron's call, which starts it all, and restarts it should the alarm ever be lost. */
  tick(): Promise<void> {
    return this.wakeIn(0);
  }

  async ask(caster: string, mount: string): Promise<Wait | null> {
    return this.gates.with(caster, (gate) => gate.ask(mount, Date.now()));
  }

  async tell(caster: string, mount: string, outcome: Outcome): Promise<number> {
    const waitMs = this.gates.with(caster, (gate) => gate.tell(mount, outcome, Date.now()));
    await this.wakeIn(SOON * this.roundMs);
    return waitMs;
  }

  deliver(route: Route, body: Uint8Array): Promise<string | null> {
    return this.delivery.deliver(route, body, this.plan.grants.length > 1);
  }

  override async alarm(): Promise<void> {
    let waitMs: number | null = this.roundMs;
    try {
      waitMs = await this.round();
    } catch (error) {
      // The platform would give up after six tries; this never does.
      log("error", "stream-round-failed", { reason: messageOf(error) });
    }
    this.save();
    if (waitMs !== null) await this.wakeIn(waitMs);
  }

  private get gates(): StoredGates {
    return new StoredGates(this.ctx.storage.kv, this.setup, this.timing);
  }

  private save(): void {
    this.ctx.storage.kv.put(PLAN_KEY, this.plan);
  }

  /** Returns the wait until the next, or null if there is nothing to look after. */
  private async round(): Promise<number | null> {
    const { plan, setup, gates, roundMs } = this;
    const chooser = new Chooser(setup, plan.choices);
    const wasCapped = plan.isCapped;
    let round = await this.seat(chooser.seats);
    const hasChosen = await chooser.refresh(
      (wish) => this.readTable(wish),
      round.reports,
      (caster) => gates.timingOf(caster),
    );
    if (hasChosen || plan.isCapped !== wasCapped) round = await this.seat(chooser.seats);
    if (hasChosen) this.tidyGates(chooser.seats);
    if (setup.wishes.length > 0) {
      plan.written = await writeStatus(this.env.STORE, reportStreams(setup, chooser, round), plan.written, roundMs);
    } else {
      await this.env.STORE.delete(STREAMS_STATUS_KEY);
      plan.written = null;
    }
    if (plan.grants.length + plan.choices.size === 0) return null;
    return Math.min(roundMs, Math.max(chooser.nextReadMs - Date.now(), SOON * roundMs));
  }

  private async seat(seats: readonly StreamAssignment[]): Promise<Round> {
    const { plan } = this;
    const { settings } = this.setup;
    const socketsPerObject = Math.min(
      settings.socketsPerObject,
      plan.isCapped ? CAPPED_SOCKETS : Number.POSITIVE_INFINITY,
    );
    const allotted = allot(seats, plan.grants, socketsPerObject, settings.maxObjects);
    const hold = (reader: number, given: readonly StreamAssignment[]): Promise<ReaderReport> =>
      this.hold(reader, given, allotted[reader]?.[0]);
    const results = await handOut(allotted, plan.grants, hold, () => this.save());
    const reports = results.flatMap((result) => (result.status === "fulfilled" ? [result.value] : []));
    const verdicts = reports.map(({ isCapped }) => isCapped);
    const isCapped = !verdicts.includes(false) && (plan.isCapped || verdicts.includes(true));
    if (isCapped !== plan.isCapped)
      log("warn", isCapped ? "sockets-capped" : "sockets-uncapped", { sockets: CAPPED_SOCKETS });
    plan.isCapped = isCapped;
    const troubles = results.flatMap((result, reader) =>
      result.status === "fulfilled"
        ? (result.value.backlog ?? [])
        : `object ${reader} did not answer: ${messageOf(result.reason)}`,
    );
    return {
      allotted,
      socketsPerObject,
      troubles: [...new Set(troubles)],
      reports: new Map(reports.flatMap(({ seats }) => [...seats])),
    };
  }

  private async hold(
    reader: number,
    seats: readonly StreamAssignment[],
    first: StreamAssignment | undefined,
  ): Promise<ReaderReport> {
    const { regions } = this.setup;
    const { centre } = regions.find(({ name }) => name === first?.region) ?? regions[0];
    return this.env.STREAM_READERS.getByName(`reader-${reader}`, { locationHint: locationHint(centre) }).hold(seats);
  }

  private async readTable({ caster, source, entry }: StreamConfig): Promise<SourceTable> {
    const client = new NtripClient({
      dial: dialWith(this.openSocket),
      turnstile: {
        ask: (mount) => this.ask(caster, mount),
        tell: async (mount, outcome) => this.gates.with(caster, (gate) => gate.tell(mount, outcome, Date.now())),
      },
      timing: this.timing,
      login: this.setup.logins.get(source.host),
      version: entry.ntripVersion,
    });
    const stopper = new AbortController();
    // A timer that is left pending would keep the object awake, and billed.
    const timer = setTimeout(() => stopper.abort(), 3 * this.timing.replyTimeoutMs);
    return client.table(source, stopper.signal).finally(() => clearTimeout(timer));
  }

  private tidyGates(seats: readonly StreamAssignment[]): void {
    for (const caster of new Set(seats.map(({ source }) => casterOf(source)))) {
      const mounts = seats.flatMap(({ source }) => (casterOf(source) === caster ? [source.mount] : []));
      this.gates.with(caster, (gate) => gate.keepOnly(new Set(mounts)));
    }
  }
}
