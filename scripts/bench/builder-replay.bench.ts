// Two real days of 23 stations on every continent, replayed for Europe alone and for the world's regions.
import { existsSync } from "node:fs";
import { listFiles } from "../../src/node/files.ts";
import { replayAll } from "../../src/node/serve/replay.ts";
import { startService } from "../../src/node/serve/start.ts";
import { sharedPath } from "../shared-data.ts";
import { canMeasure } from "./builder-rig.ts";
import type { Figure } from "./figure.ts";
import { workerdCpuS } from "./workerd-meter.ts";

const FOLDER = sharedPath("data", "world-2020-002", "input");
const MOST_TIMES_EUROPE = 5;

async function timeReplay(region: string): Promise<{ wallS: number; cpuS: number; imaged: number }> {
  const service = await startService({ mode: "replay", region });
  try {
    const startMs = performance.now();
    const statuses = await replayAll(service, listFiles([FOLDER]), { quiet: true, onProblem: () => {} });
    const imaged = statuses.filter(({ grid }) => grid).length;
    return { wallS: (performance.now() - startMs) / 1000, cpuS: workerdCpuS(), imaged };
  } finally {
    await service.close();
  }
}

export async function run(): Promise<Figure[]> {
  if (!canMeasure()) return [];
  if (!existsSync(FOLDER)) {
    console.log(`  skipped: it needs ${FOLDER}`);
    return [];
  }
  const [europe, world] = [await timeReplay("europe"), await timeReplay("world")];
  return [
    { name: "regions of the world with a grid", value: world.imaged, unit: "", atLeast: 7 },
    { name: "Europe alone", value: europe.wallS, unit: "s" },
    { name: "Europe alone, in CPU time", value: europe.cpuS, unit: "s" },
    { name: "the world, over that", value: world.wallS / europe.wallS, unit: "×", atMost: MOST_TIMES_EUROPE },
    { name: "the same in CPU time", value: world.cpuS / europe.cpuS, unit: "×", atMost: MOST_TIMES_EUROPE },
  ];
}
