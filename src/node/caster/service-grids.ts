// The caster's grids. They are refreshed in the background, so a slow or absent service delays no epoch.

import { DeviceClient } from "../../client/device-client.ts";
import type { Evaluator } from "../../corrections/evaluator.ts";
import { decodeGrid } from "../../corrections/grid/blob.ts";
import { SlantwiseError } from "../../errors.ts";
import type { Site } from "../../gnss/frames.ts";
import { type GpsTime, gpsNow } from "../../gnss/time.ts";
import type { GridSource } from "../../ntrip/server/correction-service.ts";
import { clientOptions } from "../client-options.ts";
import { describeFailure } from "../failure.ts";
import { GridCache } from "../follow/grid-cache.ts";
import type { Notices } from "../follow/notices.ts";

export interface ServiceOptions {
  readonly server: string;
  readonly region?: string;
  /** For the service. Default: SLANTWISE_API_KEY. */
  readonly apiKey?: string;
  /** A folder, or false to keep no grids. */
  readonly cache: string | false;
}

export class ServiceGrids implements GridSource {
  simulated = false;
  private readonly client: DeviceClient;
  private readonly cache: GridCache | null;
  private known: readonly Uint8Array[] = [];

  constructor(
    { server, region, cache, apiKey }: ServiceOptions,
    private readonly notices: Notices,
  ) {
    this.cache = cache === false ? null : new GridCache(cache, server, region);
    this.client = new DeviceClient(server, {
      ...clientOptions(region),
      ...(apiKey && { apiKey }),
      blobs: this.cache?.load(),
    });
  }

  evaluatorAt(site: Site, time: GpsTime): Evaluator {
    return this.client.heldFor(site, time);
  }

  prefetch(site: Site): void {
    // The next refresh reports a failure.
    this.client.evaluatorFor(site, gpsNow()).catch(() => {});
  }

  /** Looks for newer grids. It throws only if it is left with none. */
  async refresh(): Promise<void> {
    const { client, notices } = this;
    try {
      await client.refresh();
      notices.clear("service", "the service answers again");
    } catch (error) {
      if (client.blobs.length === 0) throw error;
      const { expiresAt } = client.staleness();
      notices.warn(
        "service",
        `${describeFailure(error)}; going on from the last grid, whose forecast ends at ${expiresAt}`,
      );
    }
    const { blobs } = client;
    if (blobs.length === 0) throw new SlantwiseError("unavailable", "the service has no grid yet");
    if (blobs.every((blob) => this.known.includes(blob))) return;
    this.known = blobs;
    this.simulated = blobs.some((blob) => decodeGrid(blob).simulated);
    try {
      this.cache?.store(blobs);
    } catch (error) {
      notices.warn("cache", `the grid is not kept for the next start: ${describeFailure(error)}`);
    }
  }
}
