// What the builder tells the edge about the streams that it reads itself.
import { SlantwiseError } from "../../errors.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { SharedStore } from "./store.ts";

/** `waiting` is over its caster's quota, or the limit on objects. `off` lacks the secret that would turn it on. */
export const STREAM_STATES = ["flowing", "connecting", "down", "waiting", "off"] as const;
export type StreamState = (typeof STREAM_STATES)[number];

/** One mount point, or a caster from which none is chosen. It holds no secret. */
export interface StreamStatus {
  /** Of its entry in the configuration. */
  readonly name: string;
  readonly url: string;
  /** Null for a caster, and for a stream of SSR, ephemerides or maps. */
  readonly station: string | null;
  readonly state: StreamState;
  /** Why it is not flowing, or what is wrong with what flows. */
  readonly reason: string | null;
  readonly since: GpsTime | null;
  readonly retryAt: GpsTime | null;
}

export interface RegionStreams {
  readonly streams: readonly StreamStatus[];
  /** What the providers of the streams ask to have shown. */
  readonly credits: readonly string[];
}

/** One record for the deployment. It is rewritten when something changes, and at least every five minutes. */
export interface StreamsStatus {
  readonly format: "slantwise-streams";
  readonly version: 1;
  readonly updatedAt: GpsTime;
  /** The objects that hold sockets, and the operator's limit on them. */
  readonly objects: number;
  readonly maxObjects: number;
  /** The setting, or less where the platform was found to grant less. */
  readonly socketsPerObject: number;
  /** In plain words: a caster's quota, a platform that grants few sockets, streams left without one, data that cannot be stored. */
  readonly notices: readonly string[];
  /** By name; only the regions that have streams configured. */
  readonly regions: Readonly<Record<string, RegionStreams>>;
}

export const STREAMS_STATUS_KEY = "status/streams/all.json";
/** Three missed rewrites. */
const STALE_S = 15 * 60;

/** Null where no stream was ever configured. Throws if the record is damaged. */
export async function readStreamsStatus(store: Pick<SharedStore, "STORE">): Promise<StreamsStatus | null> {
  const object = await store.STORE.get(STREAMS_STATUS_KEY);
  if (!object) return null;
  const status = await object.json<StreamsStatus | null>().catch(() => null);
  if (status?.format !== "slantwise-streams" || status.version !== 1) {
    const reason = "not a record of streams that this release reads";
    throw new SlantwiseError("unavailable", reason, { file: STREAMS_STATUS_KEY });
  }
  return status;
}

/** One region's streams at `now`. A record that is no longer rewritten cannot vouch that they flow. */
export function streamsOf(status: StreamsStatus | null, region: string, now: GpsTime): RegionStreams {
  if (!status || !Object.hasOwn(status.regions, region)) return { streams: [], credits: [] };
  const { streams, credits } = status.regions[region];
  const silenceS = now - status.updatedAt;
  if (silenceS <= STALE_S) return { streams, credits };
  const reason = `the builder has not reported on its streams for ${Math.round(silenceS / 60)} minutes`;
  const down = { state: "down", reason, since: status.updatedAt, retryAt: null } as const;
  return { streams: streams.map((stream) => (stream.state === "off" ? stream : { ...stream, ...down })), credits };
}
