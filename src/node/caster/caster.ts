// `slantwise caster`: virtual stations for NTRIP clients, computed on this machine from a service's grids.
import { setTimeout as sleep } from "node:timers/promises";
import { type CorrectionOptions, correctionService } from "../../ntrip/server/correction-service.ts";
import { Notices } from "../follow/notices.ts";
import { type ListenerOptions, NtripListener } from "./listener.ts";
import { ServiceGrids, type ServiceOptions } from "./service-grids.ts";

export interface CasterOptions extends ServiceOptions, CorrectionOptions, ListenerOptions {
  readonly host: string;
  /** 0 picks a free one. */
  readonly port: number;
  /** How often to look for newer grids. */
  readonly refreshS: number;
}

export interface RunningCaster {
  /** `ntrip://HOST:PORT`. */
  readonly url: string;
  readonly simulated: boolean;
  /** Resolves after `close`, and rejects if the caster is left with no grid. */
  readonly done: Promise<void>;
  close(): Promise<void>;
}

/** Throws if there is no grid, from the service or the cache, or if the port cannot be had. */
export async function startCaster(options: CasterOptions): Promise<RunningCaster> {
  const grids = new ServiceGrids(options, new Notices());
  await grids.refresh();
  const listener = new NtripListener(correctionService(grids, options), options);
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
