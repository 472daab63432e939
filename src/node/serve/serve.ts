import { setTimeout as sleep } from "node:timers/promises";
import { SlantwiseError } from "../../errors.ts";
import { addSeconds, formatUtc, type GpsTime, gpsNow, gpsTime } from "../../gnss/time.ts";
import type { ConfigInput } from "../../workers/builder/archives/config.ts";
import { TICK_S } from "../../workers/builder/archives/jobs.ts";
import { isLoginSecret } from "../../workers/builder/streams/config.ts";
import { messageOf } from "../../workers/shared/log.ts";
import { formatRegions, type Region } from "../../workers/shared/regions.ts";
import { coveredBy, type RegionStatus } from "../../workers/shared/status.ts";
import { flushWarnings, listFiles, warnProblem } from "../files.ts";
import { type DemoCaster, startDemoCaster } from "../relay/demo-caster.ts";
import { holdsSimulatedData } from "../simulated-files.ts";
import { readConfigFile } from "./config-file.ts";
import { type AccessOptions, accessSetup, PublicPorts } from "./public-ports.ts";
import { replayAll } from "./replay.ts";
import { narrowedConfig, resolveRegions } from "./selected-regions.ts";
import { SimulatedFeed } from "./simulated-feed.ts";
import { simulationOver } from "./simulated-network.ts";
import { type Service, type ServiceOptions, startService, unfedEntry } from "./start.ts";
import { lockState } from "./state-lock.ts";

export interface ServeOptions extends AccessOptions {
  readonly data?: string[];
  readonly live?: boolean;
  readonly stream?: boolean;
  readonly storm?: boolean;
  readonly region?: string;
  readonly config?: string;
  readonly captureDate?: GpsTime;
  readonly state?: string;
  readonly verbose?: boolean;
}

/** How one kind of `serve` sets the service up, and what then brings it to ready. */
interface Feed {
  readonly setup: ServiceOptions;
  run(service: Service): Promise<void>;
  /** Releases what would keep the process alive after a failure. */
  close?(): Promise<void>;
}

/** So that the storm is in full swing at start-up. */
const STORM_LEAD_S = 2 * 3600;

/** Runs `task` on every cron tick for as long as the process lives. A failure is reported, and the next tick comes. */
async function everyTick(task: () => Promise<unknown>): Promise<never> {
  for (;;) {
    await sleep(1000 * (TICK_S - (gpsNow() % TICK_S) + 1));
    await task().catch((error) => console.error(`warning: ${messageOf(error)}`));
  }
}

function reportReplay(statuses: readonly RegionStatus[]): void {
  const warn = (file: string, reason: string): void => warnProblem({ file, line: null, reason });
  for (const { region, stations, problem, counters } of statuses.filter((status) => status.stations.length > 0)) {
    for (const { station, state, reason } of stations) {
      if (state === "outside" || state === "quarantined") warn(station, `not used: ${reason}`);
    }
    if (counters.gridsWithheld > 0) warn(region, `the quality check withheld ${counters.gridsWithheld} grids`);
    if (problem) warn(region, problem);
  }
  for (const { region, orbitFaults = [], ranges } of statuses) {
    for (const { satellite, reason } of orbitFaults) warn(satellite, reason);
    for (const problem of ranges?.problems ?? []) warn(region, problem);
  }
  flushWarnings();
  const spans = statuses.flatMap((status) => coveredBy(status) ?? []);
  const [from, to] = [Math.min(...spans), Math.max(...spans)].map((time) => formatUtc(gpsTime(time)));
  console.error(`the data cover ${from} to ${to}: give a time in that span, as in time=${to}`);
}

/** A replay reads no source, but takes the configuration's tuning, and its monitors if `--config` names it. */
function unfedConfig(options: ServeOptions): ConfigInput {
  const { input, config } = readConfigFile(options.config);
  const regions = resolveRegions(options).map((region) => ({
    ...unfedEntry(region),
    monitors: options.config ? config.regions.find(({ name }) => name === region.name)?.monitors : undefined,
  }));
  return { regions, tuning: input.tuning };
}

async function fileFeed(data: readonly string[], options: ServeOptions): Promise<Feed> {
  const paths = listFiles(data);
  return {
    setup: {
      mode: "replay",
      config: unfedConfig(options),
      isOffline: true,
      simulated: await holdsSimulatedData(paths),
    },
    run: async (service) => reportReplay(await replayAll(service, paths, options)),
  };
}

function liveFeed(options: ServeOptions): Feed {
  const logins = Object.entries(process.env).flatMap(([name, value]) =>
    value && isLoginSecret(name) ? [[name, value]] : [],
  );
  return {
    setup: { config: narrowedConfig(options), builderVars: Object.fromEntries(logins) },
    async run(service): Promise<void> {
      await service.tick();
      console.error("reading the archives and streams; /status shows when the first grid is in");
      void everyTick(service.tick);
    },
  };
}

/** The first region reads every stream, and the builder hands each station's data to the regions that it lies in. */
function streamedSetup(regions: readonly Region[], caster: DemoCaster): ServiceOptions {
  const [first, ...others] = regions.map(unfedEntry);
  return { config: { regions: [{ ...first, streams: [caster.entry] }, ...others] }, builderVars: caster.secrets };
}

async function simulatedFeed(options: ServeOptions): Promise<Feed> {
  const regions = resolveRegions(options);
  const storm = options.storm ? { start: addSeconds(gpsNow(), -STORM_LEAD_S) } : undefined;
  const simulation = simulationOver(regions, { storm });
  const caster = options.stream ? await startDemoCaster(simulation) : null;
  return {
    setup: { ...(caster ? streamedSetup(regions, caster) : { region: formatRegions(regions) }), simulated: true },
    close: caster?.close,
    async run(service): Promise<void> {
      console.error(`imaging a SIMULATED network of ${simulation.stations.length} stations`);
      const feed = new SimulatedFeed(service, simulation);
      await feed.sendProducts();
      await feed.sendObservations();
      const { grid, problem } = await service.rebuild();
      if (!grid) throw new SlantwiseError("unavailable", problem ?? "the simulated network gave no grid");
      caster?.broadcast(feed.observedUntil);
      void everyTick(async () => {
        await feed.sendProducts();
        if (!caster) await feed.sendObservations();
        await service.tick();
      });
    },
  };
}

/** Warnings matter only when nothing else reports them, and a port that is taken gets a message of its own. */
function isWorthPrinting(logLine: string, isLive: boolean): boolean {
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
  const { data, live, state } = options;
  if (state !== undefined && !live) throw new SlantwiseError("bad-input", "--state needs --live");
  const feed = await (data ? fileFeed(data, options) : live ? liveFeed(options) : simulatedFeed(options));
  try {
    await run(feed, options);
  } catch (error) {
    await feed.close?.();
    throw error;
  }
}

async function run(feed: Feed, options: ServeOptions): Promise<void> {
  const { live, state } = options;
  if (state !== undefined) await lockState(state);
  const service = await startService({
    ...feed.setup,
    ...accessSetup(options),
    persistDir: state,
    onLog: (line) => {
      if (options.verbose || isWorthPrinting(line, live ?? false)) console.error(line);
    },
  });
  exitWithLauncher();
  void service.crashed.then(() => {
    console.error("slantwise: workerd has stopped");
    process.exit(1);
  });
  const ports = new PublicPorts(service, options);
  try {
    const url = await ports.open();
    await feed.run(service);
    await ports.openCaster();
    console.log(`ready ${url}`);
  } catch (error) {
    await ports.close();
    await service.close();
    throw error;
  }
}
