// The real builder Worker with its surroundings wrapped, for fault tests and benchmarks: a clock that can be set,
// bindings that keep to the platform's limits and can fail, and a tally of operations.
// It is steered through POST /probe, and is never deployed.
import builder, { RegionBuilder as RealRegionBuilder } from "../../../../functions/builder.ts";
import { RangeFilter } from "../../../../src/ranges/filter.ts";
import { Tomography } from "../../../../src/tomography/filter.ts";
import type { BuilderEnv, JobMessage } from "../../../../src/workers/builder/env.ts";
import { withCloudflareCache } from "../../../support/fetch-cache.ts";
import { Platform } from "../../../support/limits.ts";
import { type ObjectDump, withBytes } from "./dump.ts";

/** Makes calls such as `GRIDS.put`, on keys that start with `key`, throw or restart the Durable Object. */
export interface Fault {
  readonly call: string;
  readonly key: string;
  readonly effect: "throw" | "restart";
  readonly message?: string;
  /** Calls to let through first. */
  skip: number;
  times: number;
}

export interface ProbeCommand {
  readonly clockMs?: number;
  readonly faults?: Fault[];
  /** Send every message twice, in reverse order. */
  readonly garbleQueue?: boolean;
  /** Hold every alarm until the cron has run and the queue is empty, so that none rings between two files. */
  readonly alarmsAwaitQueue?: boolean;
  /** Make the image unphysical, or the range filter throw. Sound filters do neither, whatever the input. */
  readonly brokenFilter?: "image" | "ranges" | "none";
  /** Bring the alarm forward to now, if it is set. */
  readonly ring?: string;
  readonly restart?: string;
  readonly resetTally?: boolean;
  /** Report when this region's alarm will ring. */
  readonly alarmOf?: string;
  /** What each region's object finds in its storage when it first starts. */
  readonly plant?: Readonly<Record<string, ObjectDump>>;
}

export interface ProbeReport {
  readonly messagesOut: number;
  readonly alarmsRunning: number;
  readonly alarmInS: number | null;
  readonly faultsLeft: number;
  readonly calls: Record<string, number>;
  /** Wall time by kind of invocation. */
  readonly longestMs: Record<string, number>;
  readonly totalMs: Record<string, number>;
  readonly wasmBytes: number;
  readonly breaches: readonly string[];
}

const realNow = Date.now;
const probe = {
  offsetMs: 0,
  faults: [] as Fault[],
  garbleQueue: false,
  alarmsAwaitQueue: false,
  brokenFilter: "none",
  messagesOut: 0,
  alarmsRunning: 0,
  cronsRunning: 0,
};
const emptyTally = (): Pick<ProbeReport, "calls" | "longestMs" | "totalMs"> => ({
  calls: {},
  longestMs: {},
  totalMs: {},
});
const platform = new Platform();
const planted = new Map<string, ObjectDump>();
let tally = emptyTally();
Date.now = () => realNow() + probe.offsetMs;

const realFetch = withCloudflareCache(fetch);
globalThis.fetch = (input, init) => {
  if (new URL(String(input)).hostname !== "127.0.0.1") throw new Error(`a test tried to reach ${input}`);
  return realFetch(input, init);
};

const [realVoxels, realStep] = [Tomography.prototype.voxels, RangeFilter.prototype.step];
Tomography.prototype.voxels = function (this: Tomography, ...args) {
  const model = realVoxels.apply(this, args);
  if (!model || probe.brokenFilter !== "image") return model;
  return {
    ...model,
    frames: model.frames.map((frame) => ({ ...frame, fieldsTecu: frame.fieldsTecu.map((tecu) => tecu + 500) })),
  };
};
RangeFilter.prototype.step = function (this: RangeFilter, ...args) {
  if (probe.brokenFilter === "ranges") throw new Error("injected failure");
  return realStep.apply(this, args);
};

// The inspector's heap figures leave WebAssembly memory out.
const memories = new Set<WebAssembly.Memory>();
WebAssembly.Instance = new Proxy(WebAssembly.Instance, {
  construct(Real, [module, imports]) {
    const instance = new Real(module, imports);
    const values = [instance.exports, ...Object.values<object>(imports ?? {})].flatMap(Object.values);
    for (const value of values) if (value instanceof WebAssembly.Memory) memories.add(value);
    return instance;
  },
});

function count(name: string, amount = 1): void {
  tally.calls[name] = (tally.calls[name] ?? 0) + amount;
}

async function timed<Result>(kind: string, work: () => Promise<Result>): Promise<Result> {
  const startMs = realNow();
  try {
    return await work();
  } finally {
    // The clock moves only on input and output.
    await scheduler.wait(0);
    count(kind);
    tally.longestMs[kind] = Math.max(tally.longestMs[kind] ?? 0, realNow() - startMs);
    tally.totalMs[kind] = (tally.totalMs[kind] ?? 0) + realNow() - startMs;
  }
}

function watched<Binding extends object>(name: string, binding: Binding, restart?: () => void): Binding {
  const get =
    (target: Binding, method: string | symbol) =>
    (...args: unknown[]) => {
      const call = `${name}.${String(method)}`;
      count(call);
      const fault = probe.faults.find((f) => f.call === call && f.times > 0 && String(args[0]).startsWith(f.key));
      if (fault && fault.skip-- <= 0) {
        fault.times--;
        if (fault.effect === "restart") restart?.();
        throw new Error(fault.message ?? `injected failure of ${call}`);
      }
      return Reflect.apply(Reflect.get(target, method) as () => unknown, target, args);
    };
  return new Proxy(binding, { get });
}

function wrap(bare: BuilderEnv, restart?: () => void): BuilderEnv & { startInvocation(): void } {
  const env = platform.limited(bare);
  const sendBatch = async (messages: MessageSendRequest<JobMessage>[]): Promise<void> => {
    for (const batch of probe.garbleQueue ? [messages.toReversed(), messages] : [messages]) {
      probe.messagesOut += batch.length;
      count("messages", batch.length);
      await env.FETCHES.sendBatch(batch);
    }
  };
  return {
    ...env,
    GRIDS: watched("GRIDS", env.GRIDS, restart),
    STORE: watched("STORE", env.STORE, restart),
    REGION_BUILDERS: watched("REGION_BUILDERS", env.REGION_BUILDERS),
    FETCHES: watched("FETCHES", { sendBatch } as unknown as BuilderEnv["FETCHES"]),
  };
}

export { StreamPlanner, StreamReader } from "../../../../functions/builder.ts";

export class RegionBuilder extends RealRegionBuilder {
  constructor(state: DurableObjectState, env: BuilderEnv) {
    const running = { alarms: 0 };
    const restart = (): void => {
      probe.alarmsRunning -= running.alarms;
      running.alarms = 0;
      state.abort("injected restart");
    };
    const { sql = [], values = {} } = planted.get(String(state.id)) ?? {};
    planted.delete(String(state.id));
    for (const statement of sql) state.storage.sql.exec(statement);
    for (const [name, value] of Object.entries(values)) state.storage.kv.put(name, withBytes(value));
    const wrapped = wrap(env, restart);
    platform.limitStorage(state.storage);
    super(state, wrapped);
    this.startInvocation = wrapped.startInvocation;
    const { storage } = state;
    const [getAlarm, setAlarm] = [storage.getAlarm.bind(storage), storage.setAlarm.bind(storage)];
    storage.getAlarm = async () => getAlarm().then((ms) => ms && ms + probe.offsetMs);
    storage.setAlarm = (ms) => {
      // It is billed as a row.
      platform.rowsWritten++;
      return setAlarm(Number(ms) - probe.offsetMs);
    };
    this.running = running;
  }

  private readonly running: { alarms: number };
  private readonly startInvocation: () => void;

  override async alarm(): Promise<void> {
    this.startInvocation();
    this.running.alarms++;
    probe.alarmsRunning++;
    while (probe.alarmsAwaitQueue && probe.cronsRunning + probe.messagesOut > 0) await scheduler.wait(25);
    await timed("alarm", () => super.alarm());
    probe.alarmsRunning -= this.running.alarms;
    this.running.alarms = 0;
  }

  async ring(): Promise<void> {
    const waitMs = ((await this.ctx.storage.getAlarm()) ?? 0) - Date.now();
    if (waitMs <= 0) return;
    // Enough of the wait passes that the keys which were last written are free again.
    if (probe.alarmsRunning === 0) probe.offsetMs += Math.min(waitMs, 1100);
    await this.ctx.storage.setAlarm(Date.now());
  }

  async alarmInS(): Promise<number | null> {
    const ms = await this.ctx.storage.getAlarm();
    return ms === null ? null : (ms - Date.now()) / 1000;
  }

  restart(): void {
    this.ctx.abort("injected restart");
  }
}

async function obey(command: ProbeCommand, env: BuilderEnv): Promise<ProbeReport> {
  const builders = env.REGION_BUILDERS as unknown as DurableObjectNamespace<RegionBuilder>;
  if (command.clockMs !== undefined) probe.offsetMs = command.clockMs - realNow();
  for (const [name, dump] of Object.entries(command.plant ?? {})) planted.set(String(builders.idFromName(name)), dump);
  probe.faults = command.faults ?? probe.faults;
  probe.garbleQueue = command.garbleQueue ?? probe.garbleQueue;
  probe.alarmsAwaitQueue = command.alarmsAwaitQueue ?? probe.alarmsAwaitQueue;
  probe.brokenFilter = command.brokenFilter ?? probe.brokenFilter;
  if (command.resetTally) [tally, platform.rowsWritten] = [emptyTally(), 0];
  if (command.ring) await builders.getByName(command.ring).ring();
  if (command.restart)
    await builders
      .getByName(command.restart)
      .restart()
      .catch(() => {});
  const faultsLeft = probe.faults.reduce((sum, { times }) => sum + times, 0);
  const wasmBytes = [...memories].reduce((sum, { buffer }) => sum + buffer.byteLength, 0);
  const alarmInS = command.alarmOf ? await builders.getByName(command.alarmOf).alarmInS() : null;
  const [{ messagesOut, alarmsRunning }, { breaches, rowsWritten }] = [probe, platform];
  const calls = { ...tally.calls, rowsWritten };
  return { ...tally, calls, messagesOut, alarmsRunning, alarmInS, faultsLeft, wasmBytes, breaches };
}

/** Retries come at once, and a message counts as out until it is acknowledged. */
function tracked(message: Message<JobMessage>): Message<JobMessage> {
  const { id, timestamp, body, attempts } = message;
  const ack = (): void => {
    probe.messagesOut--;
    message.ack();
  };
  return { id, timestamp, body, attempts, ack, retry: () => message.retry() };
}

export default {
  async fetch(request, env) {
    if (new URL(request.url).pathname === "/probe") return Response.json(await obey(await request.json(), env));
    // The driver's own polling is no part of what is measured.
    if (request.method === "GET") return builder.fetch(request, env);
    return timed("request", () => builder.fetch(request, wrap(env)));
  },
  async scheduled(controller, env) {
    probe.cronsRunning++;
    await timed("cron", () => builder.scheduled(controller, wrap(env))).finally(() => probe.cronsRunning--);
  },
  queue: ({ queue, messages }, env) =>
    timed("consumer", () =>
      builder.queue({ queue, messages: messages.map(tracked) } as unknown as MessageBatch<JobMessage>, wrap(env)),
    ),
} satisfies ExportedHandler<BuilderEnv, JobMessage>;
