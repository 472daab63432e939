// Ninety simulated streams at 1 Hz in real time, from a caster through the builder's own sockets to the answers.
// The planner, the reader and the filter share one isolate, as they may on Cloudflare.
import { setTimeout as sleep } from "node:timers/promises";
import { parseTime } from "../../src/gnss/parse.ts";
import { addSeconds, gpsNow } from "../../src/gnss/time.ts";
import { startDemoCaster } from "../../src/node/relay/demo-caster.ts";
import { fetchPatiently } from "../../src/node/serve/operator.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { type StreamingService, startStreaming } from "../../test/workers/builder/streams/support/service.ts";
import type { ProbeReport } from "../../test/workers/builder/support/probed-builder.ts";
import { monthlyCost } from "./builder-cost.ts";
import { canMeasure, MB } from "./builder-rig.ts";
import type { Figure } from "./figure.ts";
import { watchHeap, workerdCpuS } from "./workerd-meter.ts";

const STREAMS = 90;
/** Time to connect, and for the first grid. */
const WARM_UP_S = 100;
const CRON_MS = 300_000;
/** Watching the heap takes CPU time, so the cost is measured first, and then the memory. */
const MINUTES = { cost: 10, memory: 10 };

/** An observation that is not in the answers yet is newer than their grid, so the grid's age bounds its wait. */
async function gridAgeS(url: string): Promise<number> {
  const response = await fetchPatiently(`${url}/v1/corrections?lat=50&lon=15&satellites=G01`);
  const { grid } = await response.json<{ grid: { epoch: string } | null }>();
  return gpsNow() - ((grid && parseTime(grid.epoch)) ?? Number.NEGATIVE_INFINITY);
}

async function gridAgesS({ url }: StreamingService, minutes: number): Promise<number[]> {
  const agesS: number[] = [];
  for (const endMs = Date.now() + 60_000 * minutes; Date.now() < endMs; await sleep(1000)) {
    agesS.push(await gridAgeS(url));
  }
  return agesS;
}

/** The tallies of the regions' objects and of the streams' together. */
async function tally(service: StreamingService, resetTally = false): Promise<ProbeReport> {
  const [report, streams] = [
    await service.post<ProbeReport>("/probe", { resetTally }),
    await service.probeStreams({ resetTally }),
  ];
  const calls = { ...report.calls };
  for (const [name, count] of Object.entries(streams.calls)) calls[name] = (calls[name] ?? 0) + count;
  return { ...report, calls, breaches: [...report.breaches, ...streams.breaches] };
}

async function watch(service: StreamingService): Promise<Figure[]> {
  await sleep(1000 * WARM_UP_S);
  await tally(service, true);
  const cpuBeforeS = workerdCpuS();
  const agesS = await gridAgesS(service, MINUTES.cost);
  const [use, cpuS] = [await tally(service), workerdCpuS() - cpuBeforeS];
  const heap = await watchHeap(service.miniflare, "slantwise-builder");
  // Lets the garbage so far go uncounted.
  await sleep(3000).then(heap.takePeakBytes);
  agesS.push(...(await gridAgesS(service, MINUTES.memory).finally(heap.close)));

  const [{ wasmBytes, breaches, longestMs }, { stations }] = [await tally(service), await service.operator.status()];
  const used = stations.filter(({ state, via }) => state === "used" && via === "stream");
  const { plannerMs = 0, readerMs = 0, ...calls } = use.calls;
  const objectsAwake = 1 + plannerMs / (60_000 * MINUTES.cost);
  const meanAgeS = agesS.reduce((sum, ageS) => sum + ageS, 0) / agesS.length;
  return [
    { name: "simulated streams in the grid", value: used.length, unit: "", atLeast: STREAMS },
    { name: "longest wait from an observation to the answers", value: Math.max(...agesS), unit: "s", atMost: 90 },
    { name: "mean age of the grid that answers", value: meanAgeS, unit: "s" },
    { name: "peak memory", value: (heap.takePeakBytes() + wasmBytes) / MB, unit: "MB", atMost: 96 },
    { name: "breaches of the platform's limits", value: breaches.length, unit: "", atMost: 0 },
    { name: "CPU of all workerd", value: cpuS / MINUTES.cost, unit: "s a minute" },
    { name: "longest rebuild, wall time", value: longestMs.alarm / 1000, unit: "s" },
    { name: "objects awake for the streams", value: objectsAwake, unit: "" },
    ...Object.entries(calls).map(([name, count]) => ({ name, value: count / MINUTES.cost, unit: "a minute" })),
    // All this work is done in Durable Objects, which are billed for their wall time and not for their CPU time.
    ...monthlyCost("streams alone", { ...use, cpuS: 0, objectsAwake }, MINUTES.cost, 7),
  ];
}

export async function run(): Promise<Figure[]> {
  if (!canMeasure()) return [];
  const caster = await startDemoCaster(new Simulation({ stations: STREAMS }));
  const service = await startStreaming({
    config: { regions: [{ name: "europe", observations: [], products: [], streams: [caster.entry] }] },
    builderVars: caster.secrets,
    simulated: true,
    inspectorPort: 0,
  });
  const cron = setInterval(service.tick, CRON_MS);
  try {
    await service.tick();
    caster.broadcast(addSeconds(gpsNow(), -60), 1);
    return await watch(service);
  } finally {
    clearInterval(cron);
    await Promise.all([caster.close(), service.close()]);
  }
}
