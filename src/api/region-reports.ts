// What /v1/status, /health and /metrics all start from.
import type { GpsTime } from "../gnss/time.ts";
import { log, messageOf } from "../service/log.ts";
import type { Region } from "../service/regions.ts";
import { type Health, healthOf, type RegionStatus } from "../service/status.ts";
import { readStatus } from "../service/store.ts";
import type { Call } from "./context.ts";
import type { RegionCache } from "./region-cache.ts";

export interface RegionReport {
  readonly region: Region;
  /** The builder's own account. Null if it has given none, or that cannot be read. */
  readonly status: RegionStatus | null;
  readonly health: Health;
}

/** From best to worst. */
export const HEALTH_STATES = ["ok", "degraded", "down"] as const;

async function reportOn(cache: RegionCache, { env, meter }: Call, time: GpsTime): Promise<RegionReport> {
  const { region } = cache;
  const loaded = await cache.current(meter);
  try {
    const status = await readStatus(env, region.name);
    // The builder may be well while the edge cannot read what it publishes.
    const isUnread = status?.grid && !loaded;
    return {
      region,
      status,
      health: isUnread ? { state: "down", reasons: ["no grid can be read"] } : healthOf(status, time),
    };
  } catch (error) {
    log("error", "status-read-failed", { region: region.name, message: messageOf(error) });
    const reasons = ["the builder's status cannot be read"];
    return { region, status: null, health: { state: loaded ? "degraded" : "down", reasons } };
  }
}

export function regionReports(call: Call, time: GpsTime): Promise<RegionReport[]> {
  return Promise.all(call.grids.regions.map((cache) => reportOn(cache, call, time)));
}

export function worstHealth(reports: readonly RegionReport[]): Health["state"] {
  return HEALTH_STATES.findLast((state) => reports.some(({ health }) => health.state === state)) ?? "ok";
}
