// A device client whose grids outlast the process, and which says when the service is lost.
import { DeviceClient } from "../../client/device-client.ts";
import { clientOptions } from "../client-options.ts";
import { describeFailure } from "../failure.ts";
import { GridCache } from "./grid-cache.ts";
import type { Notices } from "./notices.ts";

export interface ServiceFlags {
  readonly server: string;
  readonly region?: string;
  /** A folder, or false to keep no grids. */
  readonly cache: string | false;
}

/** Streams renew a grid every minute, and satellite clocks wander by a decimetre in five. */
const RANGES_REFRESH_S = 60;

export class KeptClient {
  readonly client: DeviceClient;
  private readonly cache: GridCache | null;
  private isStarted = false;

  constructor(
    { server, region, cache }: ServiceFlags,
    usesRanges: boolean,
    private readonly notices: Notices,
  ) {
    this.cache = cache === false ? null : new GridCache(cache, server, region);
    const refreshSeconds = usesRanges ? RANGES_REFRESH_S : undefined;
    this.client = new DeviceClient(server, { ...clientOptions(region), refreshSeconds, blobs: this.cache?.load() });
  }

  /** Runs `ask` on the client. `prime` asks the same of the grids held, which tells the client the regions wanted. */
  async use<Result>(ask: () => Promise<Result>, prime?: () => unknown): Promise<Result> {
    const { client, notices } = this;
    if (!this.isStarted && client.blobs.length > 0) {
      // Stored grids are only for when the service cannot be reached.
      prime?.();
      await client.refresh().catch(() => {});
    }
    this.isStarted = true;
    const result = await ask();
    const { error, expiresAt } = client.staleness();
    if (!error) notices.clear("service", "the service answers again");
    else notices.warn("service", `${error.message}; going on from the last grid, whose forecast ends at ${expiresAt}`);
    try {
      this.cache?.store(client.blobs);
    } catch (cause) {
      notices.warn("cache", `the grid is not kept for the next start: ${describeFailure(cause)}`);
    }
    return result;
  }
}
