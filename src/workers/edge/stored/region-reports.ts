// What /v1/status, /health and /metrics all start from.
import { type GpsTime, gpsTime } from "../../../gnss/time.ts";
import type { Region } from "../../shared/regions.ts";
import {
  coveredBy,
  type Health,
  healthOfRegions,
  type RegionHealth,
  type RegionStatus,
  worstHealth,
} from "../../shared/status.ts";
import { readStatus } from "../../shared/store.ts";
import { type RegionStreams, readStreamsStatus, type StreamsStatus, streamsOf } from "../../shared/stream-status.ts";
import type { EdgeEnv } from "../env.ts";
import { logFailure } from "../failure-log.ts";
import { cacheS } from "../grids.ts";
import type { Meter } from "../meter.ts";
import { Problem } from "../problem.ts";
import { Memo } from "./memo.ts";
import type { RegionCache } from "./region-cache.ts";

export interface RegionReport {
  readonly region: Region;
  /** Null if the builder has written none, or it cannot be read. */
  readonly status: RegionStatus | null;
  readonly health: RegionHealth;
}

export type DetailedReport = RegionReport & RegionStreams;

export interface ServiceReport<Report> {
  readonly health: Health["state"];
  readonly regions: readonly Report[];
}

export type Streaming = Pick<StreamsStatus, "objects" | "maxObjects" | "socketsPerObject" | "notices">;

/** From the oldest grid that is kept to the newest. */
export interface Span {
  readonly from: GpsTime;
  readonly to: GpsTime;
}

const UNREADABLE = "unreadable";
type Read<Value> = Value | null | typeof UNREADABLE;
/** Short, since an operator needs a fresh status. */
const DETAILED_TTL_MS = 1000;

const readable = <Value>(read: Read<Value>): Value | null => (read === UNREADABLE ? null : read);

export function spanOf(statuses: readonly (RegionStatus | null)[]): Span | null {
  const times = statuses.flatMap((status) => coveredBy(status) ?? []);
  return times.length > 0 ? { from: gpsTime(Math.min(...times)), to: gpsTime(Math.max(...times)) } : null;
}

function unreadable(error: unknown, region: string | null): typeof UNREADABLE {
  if (error instanceof Problem) throw error;
  logFailure("status-read-failed", error, { region });
  return UNREADABLE;
}

/** The builder's reports, as an isolate last read them. */
export class Reports {
  private readonly ttlMs: number;
  private readonly statuses = new Memo<Read<RegionStatus>[]>();
  private readonly streams = new Memo<Read<StreamsStatus>>();

  constructor(
    private readonly env: EdgeEnv,
    private readonly regions: readonly RegionCache[],
  ) {
    this.ttlMs = cacheS(env) * 1000;
  }

  async all(meter: Meter): Promise<(RegionStatus | null)[]> {
    return (await this.read(meter, this.ttlMs)).map(readable);
  }

  /** Cheap enough for a route that anyone may call without limit. */
  async brief(meter: Meter, time: GpsTime, ttlMs = this.ttlMs): Promise<ServiceReport<RegionReport>> {
    const reads = await this.read(meter, ttlMs);
    const reported = healthOfRegions(reads.map(readable), time);
    const regions: RegionReport[] = [];
    for (const [index, cache] of this.regions.entries()) {
      const status = readable(reads[index]);
      const isLost = reads[index] === UNREADABLE;
      // The builder may be healthy while the edge cannot read what it publishes.
      const isUnread = (isLost || (status?.grid && reported[index].state !== "idle")) && !(await cache.current(meter));
      const reasons = [isLost ? "the builder's status cannot be read" : "no grid can be read"];
      const health: RegionHealth =
        isUnread || isLost ? { state: isUnread ? "down" : "degraded", reasons } : reported[index];
      regions.push({ region: cache.region, status, health });
    }
    return { health: worstHealth(regions.map(({ health }) => health)), regions };
  }

  async detailed(
    meter: Meter,
    time: GpsTime,
  ): Promise<ServiceReport<DetailedReport> & { streaming: Streaming | null }> {
    const ttlMs = Math.min(this.ttlMs, DETAILED_TTL_MS);
    const { health, regions } = await this.brief(meter, time, ttlMs);
    const read = await this.streams.get(meter, ttlMs, () =>
      readStreamsStatus(meter.counting(this.env)).catch((error: unknown) => unreadable(error, null)),
    );
    const { objects = 0, maxObjects = 0, socketsPerObject = 0, notices } = readable(read) ?? {};
    return {
      health,
      regions: regions.map((report) => ({ ...report, ...streamsOf(readable(read), report.region.name, time) })),
      streaming: read && {
        objects,
        maxObjects,
        socketsPerObject,
        notices: notices ?? ["the streams' status cannot be read"],
      },
    };
  }

  private read(meter: Meter, ttlMs: number): Promise<Read<RegionStatus>[]> {
    const readOne = ({ region: { name } }: RegionCache): Promise<Read<RegionStatus>> =>
      readStatus(meter.counting(this.env), name).catch((error: unknown) => unreadable(error, name));
    return this.statuses.get(meter, ttlMs, () => Promise.all(this.regions.map(readOne)));
  }
}
