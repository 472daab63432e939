// The default world's first minutes, in real time: listings of real sizes, and 1.5 s for each download.
import { setTimeout as sleep } from "node:timers/promises";
import { addSeconds } from "../../src/gnss/time.ts";
import { TICK_S } from "../../src/workers/builder/archives/jobs.ts";
import { WORLD } from "../../src/workers/shared/regions.ts";
import { at } from "./builder-feeds.ts";
import { canMeasure, measure, withRig } from "./builder-rig.ts";
import type { Figure } from "./figure.ts";
import { stockWorld, worldStations } from "./world-archives.ts";

const DOWNLOAD_MS = 1500;
const GOAL_S = 600;
const POLL_MS = 5000;

export async function run(): Promise<Figure[]> {
  if (!canMeasure()) return [];
  return withRig([{ name: WORLD }], async (rig) => {
    const { archive, service, heap } = rig;
    const start = at(305);
    stockWorld(archive, worldStations(), at(0), at(330));
    archive.delayMs = DOWNLOAD_MS;
    heap.isCollecting = false;
    await service.setClock(start);
    const startMs = Date.now();
    const firstGridS = new Map<string, number>();
    const usage = await measure(rig, async () => {
      for (
        let [ticks, elapsedS] = [0, 0];
        firstGridS.size < service.regions.length && elapsedS < 2 * GOAL_S;
        await sleep(POLL_MS)
      ) {
        elapsedS = (Date.now() - startMs) / 1000;
        archive.now = addSeconds(start, elapsedS);
        if (elapsedS >= TICK_S * ticks && ++ticks) await service.tick();
        for (const { name } of service.regions.filter((region) => !firstGridS.has(region.name))) {
          if ((await service.operatorOf(name).status()).grid) firstGridS.set(name, (Date.now() - startMs) / 1000);
        }
      }
    });
    return [
      ...service.regions.map(({ name }) => ({
        name: `${name}: from the first tick to a grid`,
        value: firstGridS.get(name) ?? Number.POSITIVE_INFINITY,
        unit: "s",
        atMost: GOAL_S,
      })),
      { name: "requests until then", value: archive.requests.length, unit: "" },
      { name: "peak memory, garbage included", value: usage.peakMb, unit: "MB", atMost: 100 },
      { name: "breaches of the platform's limits", value: usage.breaches.length, unit: "", atMost: 0 },
    ];
  });
}
