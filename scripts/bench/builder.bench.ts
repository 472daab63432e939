// One region against Cloudflare's limits, and what it would cost: simulated stations with GPS and Galileo, through
// the real cron, queue and alarm.
import { setTimeout as sleep } from "node:timers/promises";
import { Simulation } from "../../src/simulator/simulation.ts";
import { stockArchive } from "../../test/workers/builder/support/simulated-archive.ts";
import { monthlyBill, streamed } from "./builder-cost.ts";
import { at, hourOfFiles, minutesOfStreams, STREAMED_MINUTES } from "./builder-feeds.ts";
import { canMeasure, limitFigures, MB, measure, type Rig, withRig } from "./builder-rig.ts";
import type { Figure } from "./figure.ts";

function withNetwork<Result>(
  count: number,
  work: (rig: Rig, simulation: Simulation) => Promise<Result>,
): Promise<Result> {
  const simulation = new Simulation({ stations: count });
  return withRig([{ name: "europe", stations: simulation.stations.map(({ id }) => id) }], (rig) => {
    stockArchive(rig.archive, simulation, "euref-hourly", at(0), at(120));
    return work(rig, simulation);
  });
}

export async function run(): Promise<Figure[]> {
  if (!canMeasure()) return [];
  const { first, moreStreams, second, streams } = await withNetwork(90, async (rig, simulation) => {
    const first = await hourOfFiles(rig, 0);
    // Collecting garbage takes CPU time, so costs are measured without it.
    rig.heap.isCollecting = false;
    const [second, streams] = [await hourOfFiles(rig, 1), await minutesOfStreams(rig, simulation, 120)];
    rig.heap.isCollecting = true;
    // Lets the garbage so far go uncounted.
    await measure(rig, () => sleep(3000));
    return { first, second, streams, moreStreams: await minutesOfStreams(rig, simulation, 120 + STREAMED_MINUTES) };
  });
  const dense = await withNetwork(900, (rig) => hourOfFiles(rig, 0));
  const uncollectedMb = Math.max(second.peakMb, streams.peakMb);
  return [
    { name: "WebAssembly memory, which the peaks include", value: first.wasmBytes / MB, unit: "MB" },
    ...limitFigures("90 simulated stations, hourly files", first),
    ...limitFigures("90 simulated streams", moreStreams),
    {
      name: "90 of either: memory when garbage is left to lie",
      value: uncollectedMb,
      unit: "MB",
      atMost: 145,
      goal: 100,
    },
    ...limitFigures("900 simulated stations", dense),
    { name: "CPU for an hour of 900 stations, over that of 90", value: dense.cpuS / first.cpuS, unit: "×", atMost: 10 },
    ...monthlyBill("hourly files", [[second, 60]]),
    ...monthlyBill(
      "files and streams",
      [
        [second, 60],
        [streamed(streams, 1), STREAMED_MINUTES],
      ],
      7,
    ),
  ];
}
