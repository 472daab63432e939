import { join } from "node:path";
import type { Ephemeris } from "../../gnss/ephemeris.ts";
import { type GpsTime, gpsNow } from "../../gnss/time.ts";
import type { Logger } from "../../ntrip/logging.ts";
import { Outbox } from "../../ntrip/outbox.ts";
import { describeSource } from "../../ntrip/sources.ts";
import { checkRoster, Roster, type RosterOptions } from "./roster.ts";
import { Spool } from "./spool.ts";
import { DEFAULT_TIMING, type RelayTiming } from "./timing.ts";
import { type BuilderAddress, checkBuilderAddress, Uploader } from "./uploader.ts";

export const DEFAULT_SPOOL_MIB = 256;

export interface RelayOptions extends RosterOptions, BuilderAddress {
  /** Each region has a folder of its own in here. */
  readonly spoolDir: string;
  readonly spoolBytes?: number;
  /** For a recording that is being played: a time near its start. Live streams are dated by the clock. */
  readonly captureDate?: GpsTime;
  readonly timing?: Partial<RelayTiming>;
  readonly log: Logger;
}

export interface Relay {
  /** Resolves, with the reason, if the casters' tables leave no stream to read. The relay goes on trying. */
  readonly hopeless: Promise<string>;
  /** Totals since the start, with the present number of streams and the size of the spool. */
  counters(): Record<string, number>;
  /** Posts what is waiting, and resolves once the builder has answered all of it. */
  drain(): Promise<void>;
  /** Stops reading. What the builder does not take at once stays in the spool for the next run. */
  close(): Promise<void>;
}

/**
 * Reads RTCM 3 streams, reduces them as files are reduced, and posts the result to a builder.
 * It rejects only for bad options; faults on the way are logged and retried.
 */
export async function startRelay(options: RelayOptions): Promise<Relay> {
  checkRoster(options);
  checkBuilderAddress(options);
  const { log, spoolDir, region, spoolBytes = DEFAULT_SPOOL_MIB * 2 ** 20 } = options;
  const timing = { ...DEFAULT_TIMING, ...options.timing };
  const spool = await Spool.open(join(spoolDir, region), spoolBytes, log);
  const uploader = new Uploader(spool, options, timing, log);
  let spooling = Promise.resolve();
  const outbox = new Outbox(timing, (route, body) => {
    spooling = spooling.then(() => spool.add(route, body)).then(() => void uploader.send());
  });
  const onEphemeris = (ephemeris: Ephemeris): void => {
    if (outbox.addEphemeris(ephemeris))
      for (const stream of roster.streams.values()) stream.reduction.learnFrom(ephemeris);
  };
  // A map is taken only from a stream that was named: any base of a table could send one.
  const named = new Set(options.sources.map(describeSource));
  const near = options.captureDate ?? gpsNow;
  const roster = new Roster(options, (address) => ({
    near,
    timing,
    log,
    onEphemeris,
    onBatch: (batch) => outbox.addBatch(address, batch),
    onMap: (map) => void (named.has(address) && outbox.addMap(map)),
  }));
  void uploader.send();

  return {
    hopeless: roster.hopeless,
    counters: () => ({
      streams: roster.streams.size,
      flowing: [...roster.streams.values()].filter(({ condition }) => condition.state === "flowing").length,
      ...roster.counters,
      ...uploader.counters,
      spooledPosts: spool.entries.length,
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
      await roster.close();
      outbox.flush();
      await spooling;
      await uploader.close();
    },
  };
}
