// The streams' status record, from what the planner knows after a round.
import { crc32 } from "../../../formats/io/crc32.ts";
import { addSeconds, type GpsTime, gpsNow, gpsTime } from "../../../gnss/time.ts";
import type { Admission } from "../../../ntrip/admission.ts";
import type { StreamChooser } from "../../../ntrip/chooser.ts";
import { describeSource, loginNames } from "../../../ntrip/sources.ts";
import type { StreamAssignment, StreamReport } from "../../../ntrip/stream-pool.ts";
import {
  type RegionStreams,
  STREAMS_STATUS_KEY,
  type StreamStatus,
  type StreamsStatus,
} from "../../shared/stream-status.ts";
import { CAPPED_SOCKETS } from "./calls.ts";
import type { Setup, StreamConfig } from "./setup.ts";

export interface Round {
  readonly admission: Admission;
  readonly shards: readonly (readonly StreamAssignment[])[];
  readonly socketsPerObject: number;
  /** By address. */
  readonly reports: ReadonlyMap<string, StreamReport>;
  /** Readers that did not answer, or cannot deliver. */
  readonly faults: readonly string[];
}

const atMs = (timeMs: number | null): GpsTime | null =>
  timeMs === null ? null : gpsTime(Math.round(addSeconds(gpsNow(), (timeMs - Date.now()) / 1000)));
const NO_SOCKET = "no socket is left for it; raise streaming.maxObjects";

function statusesOf(
  config: StreamConfig,
  { fault }: Setup,
  chooser: StreamChooser,
  { reports, admission }: Round,
  assigned: Set<string>,
): StreamStatus[] {
  const { name, carries } = config.entry;
  const whole = { name, url: describeSource(config.source), station: null, since: null, retryAt: null };
  if (fault) return [{ ...whole, state: "down", reason: fault }];
  if (!config.isOn) {
    const { user, password } = loginNames(config.source.host);
    return [{ ...whole, state: "off", reason: `it needs a login: set the secrets ${user} and ${password}` }];
  }
  const streams = chooser.streamsOf(config);
  if (streams.length === 0) {
    const choice = chooser.choices.get(config.key);
    return [{ ...whole, state: "down", reason: choice?.fault ?? null, retryAt: atMs(choice?.nextReadMs ?? null) }];
  }
  return streams.map((source) => {
    const url = describeSource(source);
    const stream = { ...whole, url, station: carries === "observations" ? source.station : null };
    const report = reports.get(url);
    if (!assigned.has(url)) return { ...stream, state: "waiting", reason: admission.waiting.get(url) ?? NO_SOCKET };
    if (!report) return { ...stream, state: "down", reason: "the object that holds it did not answer" };
    const { state, reason, sinceMs, retryAtMs } = report;
    return { ...stream, state, reason, since: atMs(sinceMs), retryAt: atMs(retryAtMs) };
  });
}

export function reportStreams(setup: Setup, chooser: StreamChooser, round: Round): StreamsStatus {
  const { admission, shards, socketsPerObject, faults } = round;
  const { maxObjects } = setup.settings;
  const assigned = new Set(shards.flat().map(({ address }) => address));
  const regions: Record<string, RegionStreams> = {};
  for (const region of setup.regions) {
    const configs = setup.configs.filter((config) => config.region === region.name);
    const streams = configs.flatMap((config) => statusesOf(config, setup, chooser, round, assigned));
    const credits = [...new Set(configs.flatMap(({ entry, isOn }) => (isOn && entry.credit) || []))];
    if (configs.length > 0) regions[region.name] = { streams, credits };
  }
  const notices = [...faults, ...admission.notices];
  const wanted = admission.assignments.length;
  if (socketsPerObject < setup.settings.socketsPerObject) {
    notices.push(
      `the platform grants an object only ${CAPPED_SOCKETS} sockets, so the streams are spread over objects`,
    );
  }
  if (wanted > assigned.size) {
    const needed = Math.ceil(wanted / socketsPerObject);
    notices.push(
      `${wanted - assigned.size} of ${wanted} streams have no socket: streaming.maxObjects is ${maxObjects}, and ` +
        `${needed} would hold them all, at about $12.50 a month for each three after the first`,
    );
  }
  const head = { format: "slantwise-streams", version: 1, updatedAt: gpsNow() } as const;
  return { ...head, objects: shards.length, maxObjects, socketsPerObject, notices, regions };
}

/** The last write of the record. */
export interface StatusWrite {
  readonly checksum: number;
  readonly atMs: number;
  /** How many more may follow without a pause. */
  readonly allowance: number;
}

/** A stream that keeps dropping must not run up the bill: ten writes may come at once, and then one a round. */
const BURST = 10;
/** Just under the cron's interval. */
const REWRITE_MS = 280_000;
/** R2 takes one write a second to a key. */
const LEAST_GAP_MS = 1100;

/** Writes the record if it has changed, or has grown old. */
export async function writeStatus(
  store: R2Bucket,
  status: StreamsStatus,
  last: StatusWrite | null,
  roundMs: number,
): Promise<StatusWrite | null> {
  const content = JSON.stringify(status, (key, value) => (/^(updatedAt|since|retryAt)$/.test(key) ? undefined : value));
  const checksum = crc32(new TextEncoder().encode(content));
  const ageMs = Date.now() - (last?.atMs ?? 0);
  const allowance = Math.min(BURST, (last?.allowance ?? 0) + ageMs / roundMs);
  if (ageMs < REWRITE_MS && (checksum === last?.checksum || allowance < 1)) return last;
  if (ageMs < LEAST_GAP_MS) await scheduler.wait(LEAST_GAP_MS - Math.max(0, ageMs));
  await store.put(STREAMS_STATUS_KEY, JSON.stringify(status));
  return { checksum, atMs: Date.now(), allowance: allowance - 1 };
}
