// Ninety simulated streams at 1 Hz in real time, from a caster through the relay to the answers.
import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fetchPatiently } from "../../src/cli/service/operator.ts";
import { type Service, startService } from "../../src/cli/service/start.ts";
import { broadcast } from "../../src/cli/service/stream-demo.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { addSeconds, gpsNow } from "../../src/gnss/time.ts";
import { LoopbackCaster } from "../../src/relay/caster.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import type { Figure } from "./figure.ts";
import type { Usage } from "./relay-child.ts";

const STREAMS = 90;
/** Time to connect, and for the first grid. */
const WARM_UP_S = 100;
/** Long enough to hold a five-minute epoch, where history and checkpoints are written. */
const MEASURED_S = 300;

async function usageOf(relay: ChildProcess): Promise<Usage> {
  relay.send("usage");
  return (await once(relay, "message"))[0];
}

/** An observation that is not in the answers yet is newer than their grid, so the grid's age bounds its wait. */
async function gridAgeS({ url }: Service): Promise<number> {
  const { grid } = await (await fetchPatiently(`${url}/v1/corrections?lat=50&lon=15`)).json<{
    grid: { epoch: string } | null;
  }>();
  return gpsNow() - ((grid && parseTime(grid.epoch)) ?? Number.NEGATIVE_INFINITY);
}

async function watch(service: Service, relay: ChildProcess): Promise<Figure[]> {
  await sleep(WARM_UP_S * 1000);
  const [start, before, { counters }] = [gpsNow(), await usageOf(relay), await service.operator.status()];
  let [oldestS, peakMb, usage] = [0, 0, before];
  while (gpsNow() < start + MEASURED_S) {
    await sleep(500);
    usage = await usageOf(relay);
    peakMb = Math.max(peakMb, usage.residentMb);
    oldestS = Math.max(oldestS, await gridAgeS(service));
  }
  const elapsedS = gpsNow() - start;
  const status = await service.operator.status();
  const used = status.stations.filter(({ state, via }) => state === "used" && via === "stream");
  const perMinute = (name: keyof typeof counters): number => ((status.counters[name] - counters[name]) * 60) / elapsedS;
  return [
    { name: "simulated streams in the grid", value: used.length, unit: "", atLeast: STREAMS },
    { name: "longest wait from an observation to the answers", value: oldestS, unit: "s", atMost: 90 },
    {
      name: "slowest station, observation to builder",
      value: Math.max(...used.map((s) => s.latencyS ?? 0)),
      unit: "s",
    },
    { name: "relay CPU", value: (100 * (usage.cpuS - before.cpuS)) / elapsedS, unit: "% of a core", atMost: 20 },
    { name: "relay memory, resident", value: peakMb, unit: "MB", atMost: 200 },
    { name: "posts to the builder", value: perMinute("batchesAccepted"), unit: "a minute" },
    { name: "filter steps", value: perMinute("steps"), unit: "a minute" },
    { name: "grids published", value: perMinute("gridsPublished"), unit: "a minute" },
  ];
}

export async function run(): Promise<Figure[]> {
  const simulation = new Simulation({ stations: STREAMS });
  const service = await startService({ simulated: true });
  const caster = await LoopbackCaster.start({ mounts: simulation.stations.map((s) => ({ ...s, mount: s.id })) });
  const spool = mkdtempSync(join(tmpdir(), "slantwise-spool-"));
  const args = ["relay", caster.url, "--builder", service.builderUrl, "--spool", spool, "--radius", "5000"];
  const relay = fork(join(import.meta.dirname, "relay-child.ts"), args, {
    execArgv: ["--import", "tsx"],
    env: { ...process.env, OPERATOR_TOKEN: service.token },
    stdio: ["ignore", "ignore", "ignore", "ipc"],
  });
  const stopper = new AbortController();
  const broadcasting = broadcast(
    caster,
    simulation,
    { after: addSeconds(gpsNow(), -60), intervalS: 1 },
    stopper.signal,
  );
  try {
    return await watch(service, relay);
  } finally {
    stopper.abort();
    relay.kill("SIGKILL");
    await Promise.all([broadcasting, service.close(), caster.close()]);
    rmSync(spool, { recursive: true });
  }
}
