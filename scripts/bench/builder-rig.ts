// The probed builder beside a mock archive, with its memory, CPU time and operations measured.
import type { GpsTime } from "../../src/gnss/time.ts";
import type { RegionInput } from "../../src/workers/builder/archives/config.ts";
import { MockArchive } from "../../test/workers/builder/support/mock-archive.ts";
import type { ProbeReport } from "../../test/workers/builder/support/probed-builder.ts";
import { type ProbedService, startProbed } from "../../test/workers/builder/support/probed-service.ts";
import type { Figure } from "./figure.ts";
import { type HeapWatch, watchHeap, workerdCpuS } from "./workerd-meter.ts";

export const MB = 2 ** 20;
const MEMORY_BOUND_MB = 96;
const GOAL_MB = { collected: 80, withGarbage: 100 };
/** Half of each kind's CPU limit, as wrangler.builder.toml sets it. */
const HALF_LIMIT_S = { cron: 15, consumer: 60, alarm: 60, request: 60 };

export interface Rig {
  readonly archive: MockArchive;
  readonly service: ProbedService;
  readonly heap: HeapWatch;
}

export interface Usage extends ProbeReport {
  readonly cpuS: number;
  readonly peakMb: number;
}

/** Says so if the benchmark cannot run here. */
export function canMeasure(): boolean {
  if (process.platform !== "linux") console.log("  skipped: it reads CPU time from /proc");
  return process.platform === "linux";
}

export async function withRig<Result>(regions: RegionInput[], work: (rig: Rig) => Promise<Result>): Promise<Result> {
  const archive = await MockArchive.start();
  const service = await startProbed({ config: { regions, mirrors: MockArchive.mirrors(archive) }, inspectorPort: 0 });
  const heap = await watchHeap(service.miniflare, "slantwise-builder");
  try {
    return await work({ archive, service, heap });
  } finally {
    heap.close();
    await Promise.all([service.close(), archive.close()]);
  }
}

export async function measure({ service, heap }: Rig, work: () => Promise<unknown>): Promise<Usage> {
  await service.probe({ resetTally: true });
  const cpuBeforeS = workerdCpuS();
  await work();
  const report = await service.probe();
  return { ...report, cpuS: workerdCpuS() - cpuBeforeS, peakMb: (heap.takePeakBytes() + report.wasmBytes) / MB };
}

/** One tick of the cron, and all that follows from it in every region. */
export async function tick({ archive, service }: Rig, time: GpsTime): Promise<void> {
  archive.now = time;
  await service.setClock(time);
  await service.tick();
  await service.drainAll();
}

export function limitFigures(label: string, usage: Usage, boundMb = MEMORY_BOUND_MB): Figure[] {
  const { longestMs, peakMb, breaches } = usage;
  // Wall time, since workerd has no CPU clock for one invocation. It is the larger of the two.
  const invocations = Object.entries(HALF_LIMIT_S).flatMap(([kind, atMost]) =>
    kind in longestMs
      ? [{ name: `${label}: longest ${kind}, wall time`, value: longestMs[kind] / 1000, unit: "s", atMost }]
      : [],
  );
  return [
    {
      name: `${label}: peak memory`,
      value: peakMb,
      unit: "MB",
      atMost: boundMb,
      goal: boundMb > MEMORY_BOUND_MB ? GOAL_MB.withGarbage : GOAL_MB.collected,
    },
    { name: `${label}: breaches of the platform's limits`, value: breaches.length, unit: "", atMost: 0 },
    ...invocations,
  ];
}
