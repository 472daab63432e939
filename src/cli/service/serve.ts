import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { SlantwiseError } from "../../errors.ts";
import { printable } from "../../formats/io/source.ts";
import { addSeconds, type GpsTime, gpsNow } from "../../gnss/time.ts";
import { listFiles } from "../../node/files.ts";
import { type ConfigInput, entryOf, parseConfig, type RegionInput } from "../../pipeline/archives/config.ts";
import { TICK_S } from "../../pipeline/archives/jobs.ts";
import { messageOf } from "../../service/log.ts";
import { DEFAULT_REGION, formatRegions, parseRegion } from "../../service/regions.ts";
import { Simulation } from "../../simulator/simulation.ts";
import { holdsSimulatedData } from "../simulated-files.ts";
import { replay } from "./replay.ts";
import { SimulatedFeed } from "./simulated-feed.ts";
import { type Service, type ServiceOptions, startService } from "./start.ts";

export interface ServeOptions {
  readonly data?: string[];
  readonly live?: boolean;
  readonly stream?: boolean;
  readonly storm?: boolean;
  readonly port: number;
  readonly region?: string;
  readonly config?: string;
  readonly captureDate?: GpsTime;
  readonly apiKey?: string;
  readonly rateLimit?: number;
  readonly builderPort?: number;
  readonly state?: string;
  readonly verbose?: boolean;
}

const DEFAULT_CONFIG = "slantwise.json";
/** So that the storm is in full swing at start-up. */
const STORM_LEAD_S = 2 * 3600;

/** The regions to serve: the one asked for, or for `--live` every one that is configured. */
function chooseRegions({ config: path, region, live }: ServeOptions): Pick<ServiceOptions, "config" | "region"> {
  const file = path ?? (existsSync(DEFAULT_CONFIG) ? DEFAULT_CONFIG : null);
  const json = file === null ? JSON.stringify({ regions: [{ name: DEFAULT_REGION }] }) : readFileSync(file, "utf8");
  const { regions } = parseConfig(json, file ?? DEFAULT_CONFIG);
  const wanted = region ?? DEFAULT_REGION;
  const configured = regions.find(({ name }) => name === wanted.toLowerCase());
  const chosen = configured ?? parseRegion(wanted);
  if (!live) return { region: formatRegions([chosen]) };
  const config: ConfigInput = JSON.parse(json.trimStart());
  if (region === undefined) return { config };
  const entry: RegionInput = config.regions.find(({ name }) => name === configured?.name) ?? entryOf(chosen);
  return { config: { ...config, regions: [entry] } };
}

/** Runs `task` on every cron tick for as long as the process lives. A failure is reported, and the next tick comes. */
async function everyTick(task: () => Promise<unknown>): Promise<never> {
  for (;;) {
    await sleep(1000 * (TICK_S - (gpsNow() % TICK_S) + 1));
    await task().catch((error) => console.error(`warning: ${messageOf(error)}`));
  }
}

async function feedFromFiles(service: Service, paths: readonly string[], { captureDate }: ServeOptions): Promise<void> {
  const { stations, problem, counters } = await replay(service, paths, { captureDate });
  for (const { station, state, reason } of stations) {
    if (state === "outside" || state === "quarantined")
      console.error(printable(`warning: ${station} is not used: ${reason}`));
  }
  if (counters.gridsWithheld > 0)
    console.error(`warning: the publishing gate withheld ${counters.gridsWithheld} grids`);
  if (problem) console.error(printable(`warning: ${problem}`));
}

async function feedFromArchives(service: Service): Promise<void> {
  await service.tick();
  console.error("reading the archives; /v1/status shows when the first grid is in");
  void everyTick(service.tick);
}

async function feedFromSimulation(service: Service, { storm, stream }: ServeOptions): Promise<void> {
  const { builderUrl, token, region } = service;
  const simulation = new Simulation({
    centre: region.centre,
    storm: storm ? { start: addSeconds(gpsNow(), -STORM_LEAD_S) } : undefined,
  });
  console.error(`imaging a SIMULATED network of ${simulation.stations.length} stations`);
  const feed = new SimulatedFeed(service, simulation);
  await feed.sendProducts();
  await feed.sendObservations();
  const { grid, problem } = await service.rebuild();
  if (!grid) throw new SlantwiseError("unavailable", problem ?? "the simulated network gave no grid");
  if (stream) {
    const { startStreamDemo } = await import("./stream-demo.ts");
    await startStreamDemo({ builderUrl, token, simulation, region: region.name, after: feed.observedUntil });
  }
  void everyTick(async () => {
    await feed.sendProducts();
    if (!stream) await feed.sendObservations();
    await service.tick();
  });
}

/** Warnings matter only when nothing else reports them, and a port that is taken gets a message of its own. */
function isNews(logLine: string, isLive: boolean): boolean {
  if (logLine.startsWith('{"level":"warn"')) return isLive;
  return !/^\{"level":"info"|^stack: |Address already in use/.test(logLine);
}

/** Miniflare kills workerd on SIGINT, SIGTERM and exit. These are the other ways in which a user means to stop it. */
function exitWithLauncher(): void {
  process.once("SIGHUP", () => process.exit(129));
  // npm and npx run commands through a shell, which dies of a signal without passing it on.
  if (process.env.npm_command === undefined) return;
  const parent = process.ppid;
  setInterval(() => process.ppid !== parent && process.exit(143), 500).unref();
}

/** Resolves once the service is ready. It then runs until a signal, on which Miniflare kills workerd and exits. */
export async function serve(options: ServeOptions): Promise<void> {
  const { data, live, apiKey, state } = options;
  if (state !== undefined && !live) throw new SlantwiseError("bad-input", "--state needs --live");
  const paths = data && listFiles(data);
  const service = await startService({
    ...chooseRegions(options),
    mode: data ? "replay" : "live",
    simulated: paths ? await holdsSimulatedData(paths) : !live,
    port: options.port,
    builderPort: options.builderPort,
    token: process.env.OPERATOR_TOKEN || undefined,
    persistDir: state,
    edgeVars: apiKey === undefined ? {} : { API_KEYS: apiKey },
    requestsPerMinute: options.rateLimit && Math.round(options.rateLimit),
    onLog: (line) => {
      if (options.verbose || isNews(line, live ?? false)) console.error(line);
    },
  });
  exitWithLauncher();
  void service.crashed.then(() => {
    console.error("slantwise: workerd has stopped");
    process.exit(1);
  });
  try {
    if (paths) await feedFromFiles(service, paths, options);
    else if (live) await feedFromArchives(service);
    else await feedFromSimulation(service, options);
  } catch (error) {
    await service.close();
    throw error;
  }
  if (process.env.OPERATOR_TOKEN) console.error(`operator routes at ${service.builderUrl}`);
  console.log(`ready ${service.url}`);
}
