import { join } from "node:path";
import { StreamChooser, type StreamRequest } from "../../ntrip/chooser.ts";
import type { Logger } from "../../ntrip/logging.ts";
import { Outbox } from "../../ntrip/outbox.ts";
import type { SourceTable } from "../../ntrip/source-table.ts";
import { casterOf } from "../../ntrip/sources.ts";
import { type StreamAssignment, StreamPool } from "../../ntrip/stream-pool.ts";
import { pause, STREAM_TIMING, type StreamTiming } from "../../ntrip/timing.ts";
import { Uploader } from "../../ntrip/uploader.ts";
import { type BuilderAddress, checkBuilderAddress, postTo } from "./builder-client.ts";
import { nodeClient } from "./dial.ts";
import { admitted, checkSources, limitersOf, requestsOf, type SourceOptions } from "./requests.ts";
import { Spool } from "./spool.ts";

export const DEFAULT_SPOOL_MIB = 256;

export interface RelayTiming extends StreamTiming {
  readonly postTimeoutMs: number;
  /** How long a relay that is stopping may go on posting. */
  readonly lastPostMs: number;
}

export interface RelayOptions extends SourceOptions, BuilderAddress {
  /** Each region has a folder of its own in here. */
  readonly spoolDir: string;
  readonly spoolBytes?: number;
  readonly timing?: Partial<RelayTiming>;
  readonly log: Logger;
}

export interface Relay {
  /** Resolves, with the reason, if the casters' tables leave no stream to read. The relay goes on trying. */
  readonly hopeless: Promise<string>;
  /** Totals since the start, with the present number of streams and the size of the spool. */
  counters(): Record<string, number>;
  /** Posts what is pending, and resolves once the builder has answered all of it. */
  drain(): Promise<void>;
  /** Stops reading. What the builder does not take at once stays in the spool for the next run. */
  close(): Promise<void>;
}

const RELAY_TIMING: RelayTiming = { ...STREAM_TIMING, postTimeoutMs: 30_000, lastPostMs: 3000 };

/** Keeps the pool's streams those that are chosen and admitted. Calls `onNone` if every table has streams, but none to use. */
async function keepAssigned(
  chooser: StreamChooser,
  pool: StreamPool,
  assignments: () => readonly StreamAssignment[],
  onNone: (reason: string) => void,
  signal: AbortSignal,
): Promise<void> {
  const [{ timing }] = chooser.requests;
  const readTable = ({ source, ntripVersion }: StreamRequest): Promise<SourceTable> =>
    pool.clientOf(source, ntripVersion).table(source, signal);
  while (!signal.aborted) {
    await pool.assign(assignments());
    if (!(await chooser.refresh(readTable, pool.reports)))
      await pause(Math.min(timing.retry[0], chooser.nextReadMs - Date.now()), signal);
    else if (chooser.wanted.length === 0 && [...chooser.choices.values()].every(({ table }) => table?.listed)) {
      onNone([...chooser.choices].map(([address, { fault }]) => `${address}: ${fault}`).join("; "));
    }
  }
}

/**
 * Reads RTCM 3 streams, reduces them as files are reduced, and posts the result to a builder.
 * It rejects only for bad options; faults on the way are logged and retried.
 */
export async function startRelay(options: RelayOptions): Promise<Relay> {
  checkSources(options);
  checkBuilderAddress(options);
  const { log, logins, spoolDir, region, spoolBytes = DEFAULT_SPOOL_MIB * 2 ** 20 } = options;
  const timing = { ...RELAY_TIMING, ...options.timing };
  const spool = await Spool.open(join(spoolDir, region), spoolBytes, log);
  const post = postTo(options, timing.postTimeoutMs);
  const uploader = new Uploader(spool, { post, failureEvent: "builder-away", timing, log });
  let spooling = Promise.resolve();
  const outbox = new Outbox(timing, (route, body) => {
    spooling = spooling.then(() => spool.add(route, body)).then(() => void uploader.send());
  });
  const requests = requestsOf(options, timing);
  const limiterOf = limitersOf(requests);
  const pool = new StreamPool({
    outbox,
    timing,
    log,
    newClient: (source, version) => nodeClient(logins?.get(source.host), version, timing, limiterOf(casterOf(source))),
  });
  const stopper = new AbortController();
  const chooser = new StreamChooser(requests, (...event) => void (stopper.signal.aborted || log(...event)));
  let admission = admitted(chooser, limiterOf);
  const notices = new Set<string>();
  const assignments = (): readonly StreamAssignment[] => {
    admission = admitted(chooser, limiterOf);
    for (const reason of admission.notices) if (!notices.has(reason)) log("warn", "connection-limit", { reason });
    for (const reason of admission.notices) notices.add(reason);
    return admission.assignments;
  };
  let assigning: Promise<void>;
  const hopeless = new Promise<string>((resolve) => {
    assigning = keepAssigned(chooser, pool, assignments, resolve, stopper.signal);
  });
  void uploader.send();

  return {
    hopeless,
    counters: () => ({
      streams: pool.reports.size,
      waiting: admission.waiting.size,
      flowing: [...pool.reports.values()].filter(({ state }) => state === "flowing").length,
      ...pool.counters,
      ...uploader.counters,
      spooledPosts: spool.size,
      spoolBytes: spool.bytes,
      postsOverflowed: spool.lost.overflowed,
      postsDamaged: spool.lost.damaged,
    }),
    async drain(): Promise<void> {
      outbox.flush();
      await spooling;
      await uploader.send();
    },
    async close(): Promise<void> {
      stopper.abort();
      await assigning;
      await pool.assign([]);
      await spooling;
      await uploader.close(timing.lastPostMs);
    },
  };
}
