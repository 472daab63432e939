// `slantwise caster`: virtual stations for NTRIP clients, computed on this machine from a service's grids.
import { createHash, timingSafeEqual } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { type CorrectionOptions, correctionService } from "../../ntrip/server/correction-service.ts";
import type { Login } from "../../ntrip/sources.ts";
import { Notices } from "../follow/notices.ts";
import { type ListenerOptions, NtripListener } from "./listener.ts";
import { ServiceGrids, type ServiceOptions } from "./service-grids.ts";

export interface CasterOptions extends ServiceOptions, Omit<CorrectionOptions, "isAuthorized">, ListenerOptions {
  readonly host: string;
  /** 0 picks a free one. */
  readonly port: number;
  /** How often to look for newer grids. */
  readonly refreshS: number;
  /** With any, a stream needs a login whose password is one of them. */
  readonly apiKeys?: readonly string[];
}

export interface RunningCaster {
  /** `ntrip://HOST:PORT`. */
  readonly url: string;
  readonly simulated: boolean;
  /** Resolves after `close`, and rejects if the caster is left with no grid. */
  readonly done: Promise<void>;
  close(): Promise<void>;
}

const digestOf = (key: string): Buffer => createHash("sha256").update(key).digest();

/** A client with no field for a password may give the key as the user. */
export function keyCheck(keys: readonly string[]): (login: Login) => boolean {
  const digests = keys.filter((key) => key !== "").map(digestOf);
  return ({ user, password }) => digests.some((digest) => timingSafeEqual(digest, digestOf(password || user)));
}

/** Throws if there is no grid, from the service or the cache, or if the port cannot be had. */
export async function startCaster(options: CasterOptions): Promise<RunningCaster> {
  const grids = new ServiceGrids(options, new Notices());
  await grids.refresh();
  const isAuthorized = options.apiKeys?.length ? keyCheck(options.apiKeys) : undefined;
  const listener = new NtripListener(correctionService(grids, { ...options, isAuthorized }), options);
  const { address, family, port } = await listener.listen(options.port, options.host);
  listener.run();
  const stopper = new AbortController();
  async function keepRefreshing(): Promise<void> {
    while (await sleep(options.refreshS * 1000, true, stopper).catch(() => false)) await grids.refresh();
  }
  const done = keepRefreshing().finally(() => listener.close());
  return {
    url: `ntrip://${family === "IPv6" ? `[${address}]` : address}:${port}`,
    simulated: grids.simulated,
    done,
    close() {
      stopper.abort();
      return done;
    },
  };
}
