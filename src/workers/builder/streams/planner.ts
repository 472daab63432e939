import { admit } from "../../../ntrip/admission.ts";
import { type Choices, StreamChooser, type StreamRequest } from "../../../ntrip/chooser.ts";
import { NtripClient } from "../../../ntrip/client.ts";
import type { Route } from "../../../ntrip/outbox.ts";
import {
  type LimiterState,
  newLimiterState,
  type Outcome,
  ReconnectLimiter,
  type Wait,
} from "../../../ntrip/reconnect-limiter.ts";
import type { SourceTable } from "../../../ntrip/source-table.ts";
import { casterOf } from "../../../ntrip/sources.ts";
import type { StreamAssignment } from "../../../ntrip/stream-pool.ts";
import { log, messageOf } from "../../shared/log.ts";
import { STREAMS_STATUS_KEY } from "../../shared/stream-status.ts";
import { CAPPED_SOCKETS, type Planner, type ReaderReport } from "./calls.ts";
import { Delivery } from "./delivery.ts";
import { dialWith } from "./dial.ts";
import { type Round, reportStreams, type StatusWrite, writeStatus } from "./report.ts";
import { placementOf } from "./setup.ts";
import { distribute, type Leases, shard } from "./sharding.ts";
import { StreamObject } from "./stream-object.ts";

/** As it is stored. */
interface Plan {
  readonly choices: Choices;
  readonly grants: Leases;
  isCapped: boolean;
  written: StatusWrite | null;
}

interface StoredLimiter {
  readonly loginMark: number;
  readonly state: LimiterState;
}

const PLAN_KEY = "plan/1";
const limiterKey = (caster: string): string => `gate/1/${caster}`;
/** The share of a round after which a connection's outcome reaches the status. */
const DEBOUNCE = 1 / 15;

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

  /** The cron's call, which starts the rounds, and restarts them should the alarm ever be lost. */
  tick(): Promise<void> {
    return this.wakeIn(0);
  }

  async acquire(caster: string, mount: string): Promise<Wait | null> {
    return this.withLimiter(caster, (limiter) => limiter.acquire(mount, Date.now()));
  }

  async record(caster: string, mount: string, outcome: Outcome): Promise<number> {
    const waitMs = this.withLimiter(caster, (limiter) => limiter.record(mount, outcome, Date.now()));
    if (mount) await this.wakeIn(DEBOUNCE * this.roundMs);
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

  /** What `act` changes is stored before its result can leave the object. A new login starts with a clean limiter. */
  private withLimiter<Result>(caster: string, act: (limiter: ReconnectLimiter) => Result): Result {
    const {
      loginMark = 0,
      timing = this.timing,
      maxConnections,
    } = this.setup.configs.find((config) => config.caster === caster) ?? {};
    const stored = this.ctx.storage.kv.get<StoredLimiter>(limiterKey(caster));
    const state = stored?.loginMark === loginMark ? stored.state : newLimiterState();
    const result = act(new ReconnectLimiter(state, timing, maxConnections));
    this.ctx.storage.kv.put<StoredLimiter>(limiterKey(caster), { loginMark, state });
    return result;
  }

  private save(): void {
    this.ctx.storage.kv.put(PLAN_KEY, this.plan);
  }

  /** Returns the wait until the next, or null if no stream is left. */
  private async round(): Promise<number | null> {
    const { plan, setup, roundMs } = this;
    const chooser = new StreamChooser(
      setup.configs.filter(({ isOn }) => isOn),
      log,
      plan.choices,
    );
    const wasCapped = plan.isCapped;
    let round = await this.assign(chooser);
    const hasChosen = await chooser.refresh((request) => this.readTable(request), round.reports);
    if (hasChosen || plan.isCapped !== wasCapped) round = await this.assign(chooser);
    if (setup.configs.length > 0) {
      plan.written = await writeStatus(this.env.STORE, reportStreams(setup, chooser, round), plan.written, roundMs);
    } else {
      await this.env.STORE.delete(STREAMS_STATUS_KEY);
      plan.written = null;
    }
    if (plan.grants.length + plan.choices.size === 0) return null;
    return Math.min(roundMs, Math.max(chooser.nextReadMs - Date.now(), DEBOUNCE * roundMs));
  }

  private async assign({ wanted }: StreamChooser): Promise<Round> {
    const { plan, setup } = this;
    const admission = admit(wanted, setup.focus, (caster, act) => this.withLimiter(caster, act), Date.now());
    const socketsPerObject = Math.min(
      setup.settings.socketsPerObject,
      plan.isCapped ? CAPPED_SOCKETS : Number.POSITIVE_INFINITY,
    );
    const shards = shard(admission.assignments, plan.grants, socketsPerObject, setup.settings.maxObjects);
    const assignTo = async (reader: number, given: readonly StreamAssignment[]): Promise<ReaderReport> =>
      this.env.STREAM_READERS.getByName(`reader-${reader}`, placementOf(setup, shards[reader]?.[0]?.region)).assign(
        given,
      );
    const results = await distribute(shards, plan.grants, assignTo, () => this.save());
    const reports = results.flatMap((result) => (result.status === "fulfilled" ? [result.value] : []));
    const probes = reports.map(({ isCapped }) => isCapped);
    const isCapped = !probes.includes(false) && (plan.isCapped || probes.includes(true));
    if (isCapped !== plan.isCapped)
      log("warn", isCapped ? "sockets-capped" : "sockets-uncapped", { sockets: CAPPED_SOCKETS });
    plan.isCapped = isCapped;
    const faults = results.flatMap((result, reader) =>
      result.status === "fulfilled"
        ? (result.value.backlog ?? [])
        : `object ${reader} did not answer: ${messageOf(result.reason)}`,
    );
    return {
      admission,
      shards,
      socketsPerObject,
      faults: [...new Set(faults)],
      reports: new Map(reports.flatMap(({ streams }) => [...streams])),
    };
  }

  private async readTable({ source, ntripVersion }: StreamRequest): Promise<SourceTable> {
    const caster = casterOf(source);
    const client = new NtripClient({
      dial: dialWith(this.openSocket),
      limiter: {
        acquire: (mount) => this.acquire(caster, mount),
        record: (mount, outcome) => this.record(caster, mount, outcome),
      },
      timing: this.timing,
      login: this.setup.logins.get(source.host),
      version: ntripVersion,
    });
    const stopper = new AbortController();
    // A timer that is left pending would keep the object awake, and billed.
    const timer = setTimeout(() => stopper.abort(), 3 * this.timing.replyTimeoutMs);
    return client.table(source, stopper.signal).finally(() => clearTimeout(timer));
  }
}
