// The real Workers in workerd, with a builder that reads streams from casters on loopback.
import { join } from "node:path";
import { buildBuilder, buildEdge } from "../../../../../scripts/build-workers.ts";
import { fetchPatiently } from "../../../../../src/node/serve/operator.ts";
import { type Service, type ServiceOptions, startService } from "../../../../../src/node/serve/start.ts";
import type { StreamTiming } from "../../../../../src/ntrip/timing.ts";
import type { StreamsStatus } from "../../../../../src/workers/shared/stream-status.ts";

export interface StreamProbe {
  readonly timing?: Partial<StreamTiming>;
  readonly roundMs?: number;
  /** What a seventh socket does, or "fetch" to allow none. */
  readonly cap?: "hang" | "throw" | "fetch";
}

export interface StreamTally {
  readonly calls: Readonly<Record<string, number>>;
  readonly breaches: readonly string[];
}

export interface StreamingService extends Service {
  probeStreams(command?: { kill?: string; resetTally?: boolean; failPuts?: number }): Promise<StreamTally>;
  /** Posts to a route of the probed builder. */
  post<Result>(path: string, command: object): Promise<Result>;
  streamsStatus(): Promise<StreamsStatus | null>;
}

const OUT_DIR = join(import.meta.dirname, "../../../../../node_modules/.cache/slantwise/probed-streams");

/** No cron runs: `tick` starts the streams. */
export async function startStreaming(options: ServiceOptions, probe: StreamProbe = {}): Promise<StreamingService> {
  const bundles = {
    edge: await buildEdge(),
    builder: await buildBuilder("test/workers/builder/streams/support/probed-streams.ts", OUT_DIR),
  };
  const builderVars = { ...options.builderVars, STREAM_PROBE: JSON.stringify(probe) };
  const service = await startService({ ...options, builderVars, bundles });
  const post = async <Result>(path: string, command: object): Promise<Result> => {
    const response = await fetchPatiently(service.builderUrl + path, () => ({
      method: "POST",
      body: JSON.stringify(command),
    }));
    return (await response.json()) as Result;
  };
  return {
    ...service,
    post,
    probeStreams: (command = {}) => post("/stream-probe", command),
    streamsStatus: () => post("/stream-probe", { status: true }),
  };
}
