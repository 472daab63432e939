// Runs both Workers in workerd on loopback, wired as wrangler.toml and wrangler.builder.toml wire them.
import { randomUUID } from "node:crypto";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { Miniflare, MiniflareCoreError, type MiniflareOptions, Response, type WorkerOptions } from "miniflare";
import { SlantwiseError } from "../../errors.ts";
import { type ConfigInput, entryOf, parseConfig, type RegionInput } from "../../workers/builder/archives/config.ts";
import { formatRegions, parseRegions, type Region } from "../../workers/shared/regions.ts";
import type { RegionStatus } from "../../workers/shared/status.ts";
import { type WorkerBundles, workerBundles } from "../workers.ts";
import { fetchPatiently, Operator } from "./operator.ts";
import { guardAgainstOrphans } from "./orphan-guard.ts";

export interface ServiceOptions {
  /**
   * "live", the default, follows the real clock and rebuilds as input comes.
   * "replay" takes data of any date, keeps them all, and rebuilds only when `rebuild` is called.
   */
  readonly mode?: "live" | "replay";
  /** A preset's name, `world`, `LAT,LON`, or several between semicolons. */
  readonly region?: string;
  /** The regions and their archives, in place of `region`. Without it the Workers can reach no other host. */
  readonly config?: ConfigInput;
  /** With it they can reach none even so. */
  readonly isOffline?: boolean;
  readonly simulated?: boolean;
  /** By default, any free one. */
  readonly port?: number;
  readonly builderPort?: number;
  /** The operator token. By default a random one; empty closes the operator routes. */
  readonly token?: string;
  /** A folder in which the stores outlast the process. */
  readonly persistDir?: string;
  /** More variables for the edge, such as `API_KEYS`. */
  readonly edgeVars?: Readonly<Record<string, string>>;
  /** More variables and secrets for the builder, such as `NTRIP_USER`. */
  readonly builderVars?: Readonly<Record<string, string>>;
  readonly requestsPerMinute?: number;
  /** Gets each line that the Workers log. By default they are dropped. */
  readonly onLog?: (line: string) => void;
  /** For benchmarks and fault tests. */
  readonly bundles?: WorkerBundles;
  readonly inspectorPort?: number;
}

export interface Service {
  readonly url: string;
  readonly builderUrl: string;
  readonly token: string;
  readonly regions: readonly Region[];
  /** The first region. */
  readonly region: Region;
  /** Its uploads go to every region that can use them, and all else to the first. */
  readonly operator: Operator;
  operatorOf(region: string): Operator;
  readonly miniflare: Miniflare;
  /** Runs the builder's scheduled function, as its cron would. */
  tick(): Promise<void>;
  /** Ticks, and waits until all the input so far is in the published grids. Gives each region's status. */
  rebuildAll(onProgress?: (status: RegionStatus) => unknown): Promise<RegionStatus[]>;
  /** The same, giving the first region's. */
  rebuild(onProgress?: (status: RegionStatus) => unknown): Promise<RegionStatus>;
  /** Resolves if workerd ends without being closed. */
  readonly crashed: Promise<unknown>;
  /** Kills workerd at once. */
  close(): Promise<void>;
}

export const LOOPBACK = "127.0.0.1";
export const COMPATIBILITY_DATE = "2026-04-01";
/** The units of work that a client gets for each request that it may make, as in wrangler.toml. */
const WORK_PER_REQUEST = 120 / 600;
/** An IPv6 /48 may make this many times one subscriber's requests. */
const REQUESTS_PER_NETWORK = 10;
const RETICK_MS = 2000;
const FETCHES = "slantwise-fetches";
const DEAD_LETTERS = "slantwise-dead-letters";

function textModulesBeside(bundle: string): { type: "Text"; path: string }[] {
  const names = readdirSync(dirname(bundle)).filter((name) => name.endsWith(".txt"));
  return names.map((name) => ({ type: "Text", path: join(dirname(bundle), name) }));
}

/** A low limit on requests leaves the allowance of work as it is deployed, so that one heavy request still fits. */
function limiters(requestsPerMinute: number): WorkerOptions["ratelimits"] {
  const work = Math.round(WORK_PER_REQUEST * Math.max(600, requestsPerMinute));
  return {
    RATE_LIMITER: { simple: { limit: requestsPerMinute, period: 60 } },
    NETWORK_LIMITER: { simple: { limit: REQUESTS_PER_NETWORK * requestsPerMinute, period: 60 } },
    WORK_LIMITER: { simple: { limit: work, period: 60 } },
  };
}

/** The entry of a region that reads nothing by itself. */
export const unfedEntry = (region: Region): RegionInput => ({
  ...entryOf(region),
  observations: [],
  products: [],
  streams: [],
});

function workerOptions(
  options: ServiceOptions,
  config: ConfigInput,
  regions: readonly Region[],
  token: string,
  bundles: WorkerBundles,
): WorkerOptions[] {
  const REGIONS = formatRegions(regions);
  const shared = { compatibilityDate: COMPATIBILITY_DATE, kvNamespaces: ["GRIDS"], r2Buckets: ["STORE"] };
  const offline = { outboundService: () => new Response("this service reaches no other host", { status: 502 }) };
  const builder: WorkerOptions = {
    ...shared,
    ...(options.config && !options.isOffline ? {} : offline),
    name: "slantwise-builder",
    modulesRoot: dirname(bundles.builder),
    modules: [
      { type: "ESModule", path: bundles.builder },
      { type: "CompiledWasm", path: join(dirname(bundles.builder), "kernels.wasm") },
    ],
    bindings: {
      REGIONS,
      SOURCES: JSON.stringify(config),
      OPERATOR_TOKEN: token,
      REPLAY: String(options.mode === "replay"),
      SIMULATED: String(options.simulated ?? false),
      ...options.builderVars,
    },
    durableObjects: {
      REGION_BUILDERS: { className: "RegionBuilder", useSQLite: true },
      STREAM_PLANNER: { className: "StreamPlanner", useSQLite: true },
      STREAM_READERS: { className: "StreamReader", useSQLite: true },
    },
    queueProducers: { FETCHES },
    queueConsumers: {
      [FETCHES]: { maxBatchSize: 10, maxBatchTimeout: 0, maxRetries: 3, deadLetterQueue: DEAD_LETTERS },
      [DEAD_LETTERS]: { maxBatchTimeout: 0 },
    },
  };
  const edge: WorkerOptions = {
    ...shared,
    ...offline,
    name: "slantwise",
    modulesRoot: dirname(bundles.edge),
    modules: [{ type: "ESModule", path: bundles.edge }, ...textModulesBeside(bundles.edge)],
    bindings: {
      REGIONS,
      ...(options.requestsPerMinute && { RATE_LIMIT: String(options.requestsPerMinute) }),
      ...options.edgeVars,
    },
    ratelimits: options.requestsPerMinute ? limiters(options.requestsPerMinute) : {},
    // Straight to the Worker: Miniflare's own entry would cost several times what a query does.
    unsafeDirectSockets: [{ host: LOOPBACK, port: options.port ?? 0 }],
  };
  return [builder, edge];
}

async function launch(options: MiniflareOptions): Promise<Miniflare> {
  guardAgainstOrphans();
  const miniflare = new Miniflare(options);
  try {
    await miniflare.ready;
    return miniflare;
  } catch (error) {
    await miniflare.dispose().catch(() => {});
    const isPortTaken = error instanceof MiniflareCoreError && error.code === "ERR_ADDRESS_IN_USE";
    throw isPortTaken ? new SlantwiseError("unavailable", error.message) : error;
  }
}

/**
 * Starts the service with an empty store, or with what `persistDir` holds. Nothing feeds it, and no cron runs.
 *
 * @example
 * const service = await startService({ mode: "replay" });
 * for (const path of paths) await service.operator.upload(fileFromPath(path));
 * await service.rebuild();
 */
export async function startService(options: ServiceOptions = {}): Promise<Service> {
  const { token = randomUUID(), onLog = () => {} } = options;
  const config = options.config ?? { regions: parseRegions(options.region).map(unfedEntry) };
  const { regions } = parseConfig(JSON.stringify(config), "the configuration");
  const outputs: Readable[] = [];
  const miniflare = await launch({
    host: LOOPBACK,
    port: options.builderPort ?? 0,
    inspectorPort: options.inspectorPort,
    cf: false,
    unsafeTriggerHandlers: true,
    defaultPersistRoot: options.persistDir,
    handleRuntimeStdio: (...streams: Readable[]) => {
      outputs.push(...streams);
      for (const input of streams) createInterface({ input }).on("line", onLog);
    },
    workers: workerOptions(options, config, regions, token, options.bundles ?? (await workerBundles())),
  });
  const builderUrl = (await miniflare.ready).origin;
  const operatorOf = (region: string): Operator => new Operator(builderUrl, token, region);
  const tick = async (): Promise<void> => {
    const response = await fetchPatiently(`${builderUrl}/cdn-cgi/handler/scheduled`);
    const outcome = await response.text();
    if (!response.ok) throw new SlantwiseError("unavailable", `the scheduled function ended with: ${outcome}`);
  };
  const rebuildAll: Service["rebuildAll"] = async (onProgress) => {
    await tick();
    let tickedMs = Date.now();
    const watch = async (status: RegionStatus): Promise<void> => {
      await onProgress?.(status);
      // In a replay, input wakes nothing, so what came after the tick needs another.
      if (options.mode !== "replay" || status.rebuild || Date.now() - tickedMs < RETICK_MS) return;
      await tick();
      tickedMs = Date.now();
    };
    const statuses: RegionStatus[] = [];
    for (const { name } of regions) statuses.push(await operatorOf(name).settle(watch));
    return statuses;
  };
  return {
    url: (await miniflare.unsafeGetDirectURL("slantwise")).origin,
    builderUrl,
    token,
    regions,
    region: regions[0],
    operator: new Operator(builderUrl, token),
    operatorOf,
    miniflare,
    tick,
    rebuildAll,
    rebuild: async (onProgress) => (await rebuildAll(onProgress))[0],
    crashed: new Promise((resolve) => outputs[0].once("end", resolve)),
    close: () => miniflare.dispose(),
  };
}
