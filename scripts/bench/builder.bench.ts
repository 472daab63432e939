// The builder against Cloudflare's limits, and what it would cost: simulated stations with GPS and Galileo, through
// the real cron, queue and alarm.

import { setTimeout as sleep } from "node:timers/promises";
import { addSeconds, type GpsTime, gpsFromCalendar } from "../../src/gnss/time.ts";
import type { RegionInput } from "../../src/pipeline/archives/config.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { MockArchive } from "../../test/pipeline/support/mock-archive.ts";
import type { ProbeReport } from "../../test/pipeline/support/probed-builder.ts";
import { type ProbedService, startProbed } from "../../test/pipeline/support/probed-service.ts";
import { postOf, stockArchive } from "../../test/pipeline/support/simulated-archive.ts";
import { monthlyCost } from "./builder-cost.ts";
import type { Figure } from "./figure.ts";
import { type HeapWatch, watchHeap, workerdCpuS } from "./workerd-meter.ts";

const START = gpsFromCalendar({ year: 2024, month: 5, day: 14, hour: 10, minute: 0, second: 0 });
const at = (minutes: number): GpsTime => addSeconds(START, 60 * minutes);
const MB = 2 ** 20;
const MEMORY_BOUND_MB = 96;
/** Half of each kind's CPU limit, as wrangler.builder.toml sets it. */
const HALF_LIMIT_S = { cron: 15, consumer: 60, alarm: 60, request: 60 };
const STREAMED_MINUTES = 5;

interface Rig {
  readonly simulation: Simulation;
  readonly archive: MockArchive;
  readonly service: ProbedService;
  readonly heap: HeapWatch;
}

export interface Usage extends ProbeReport {
  readonly cpuS: number;
  readonly peakMb: number;
}

async function withRig<Result>(count: number, work: (rig: Rig) => Promise<Result>): Promise<Result> {
  const simulation = new Simulation({ stations: count });
  const archive = await MockArchive.start();
  stockArchive(archive, simulation, "euref-hourly", at(0), at(120));
  const region: RegionInput = { name: "europe", stations: simulation.stations.map(({ id }) => id) };
  const service = await startProbed({
    config: { regions: [region], mirrors: MockArchive.mirrors(archive) },
    inspectorPort: 0,
  });
  const heap = await watchHeap(service.miniflare, "slantwise-builder");
  try {
    return await work({ simulation, archive, service, heap });
  } finally {
    heap.close();
    await Promise.all([service.close(), archive.close()]);
  }
}

async function measure({ service, heap }: Rig, work: () => Promise<void>): Promise<Usage> {
  await service.probe({ resetTally: true });
  const cpuBeforeS = workerdCpuS();
  await work();
  const report = await service.probe();
  return { ...report, cpuS: workerdCpuS() - cpuBeforeS, peakMb: (heap.takePeakBytes() + report.wasmBytes) / MB };
}

async function tick({ archive, service }: Rig, minutes: number): Promise<void> {
  archive.now = at(minutes);
  await service.setClock(at(minutes));
  await service.tick();
  await service.drain();
}

/** The twelve ticks of an hour, of which the last finds the hour's files. */
function hourOfFiles(rig: Rig, hour: number): Promise<Usage> {
  return measure(rig, async () => {
    for (let minutes = 60 * hour + 10; minutes <= 60 * hour + 65; minutes += 5) await tick(rig, minutes);
  });
}

/** A post every 30 s, as the relay sends them, and the cron beside them. */
function minutesOfStreams(rig: Rig, from: number): Promise<Usage> {
  const { service, simulation } = rig;
  return measure(rig, async () => {
    for (let minutes = from + 0.5; minutes <= from + STREAMED_MINUTES; minutes += 0.5) {
      await service.setClock(addSeconds(at(minutes), 5));
      await service.operator.call("POST", "/v1/batches", {}, [postOf(simulation, at(minutes - 0.5), at(minutes))]);
      if (minutes % 1 === 0) await service.drain();
      if (minutes % 5 === 0) await tick(rig, minutes + 0.2);
    }
  });
}

function limitFigures(label: string, { longestMs, peakMb }: Usage): Figure[] {
  // Wall time, since workerd has no CPU clock for one invocation. It is the larger of the two.
  const invocations = Object.entries(HALF_LIMIT_S).flatMap(([kind, atMost]) =>
    kind in longestMs
      ? [{ name: `${label}: longest ${kind}, wall time`, value: longestMs[kind] / 1000, unit: "s", atMost }]
      : [],
  );
  return [{ name: `${label}: peak memory`, value: peakMb, unit: "MB", atMost: MEMORY_BOUND_MB }, ...invocations];
}

export async function run(): Promise<Figure[]> {
  if (process.platform !== "linux") {
    console.log("  skipped: it reads CPU time from /proc");
    return [];
  }
  const { first, moreStreams, second, streams } = await withRig(90, async (rig) => {
    const first = await hourOfFiles(rig, 0);
    // Collecting garbage takes CPU time, so costs are measured without it.
    rig.heap.isCollecting = false;
    const [second, streams] = [await hourOfFiles(rig, 1), await minutesOfStreams(rig, 120)];
    rig.heap.isCollecting = true;
    // Lets the garbage so far go uncounted.
    await measure(rig, () => sleep(3000));
    return { first, second, streams, moreStreams: await minutesOfStreams(rig, 120 + STREAMED_MINUTES) };
  });
  const dense = await withRig(900, (rig) => hourOfFiles(rig, 0));
  return [
    { name: "WebAssembly memory, which the peaks include", value: first.wasmBytes / MB, unit: "MB" },
    ...limitFigures("90 simulated stations, hourly files", first),
    ...limitFigures("90 simulated streams", moreStreams),
    {
      name: "90 of either: memory when garbage is left to lie",
      value: Math.max(second.peakMb, streams.peakMb),
      unit: "MB",
    },
    ...limitFigures("900 simulated stations", dense),
    { name: "CPU for an hour of 900 stations, over that of 90", value: dense.cpuS / first.cpuS, unit: "×", atMost: 10 },
    ...monthlyCost("hourly files", second, 60),
    ...monthlyCost("streams", streams, STREAMED_MINUTES),
  ];
}
