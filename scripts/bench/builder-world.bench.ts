// The world's regions in one isolate: 500 simulated stations, which each region discovers in one worldwide listing.
import { setTimeout as sleep } from "node:timers/promises";
import { simulationOver } from "../../src/node/serve/simulated-network.ts";
import { PRESETS } from "../../src/workers/builder/archives/presets.ts";
import { streamSettings } from "../../src/workers/builder/streams/config.ts";
import { WORLD, WORLD_REGIONS } from "../../src/workers/shared/regions.ts";
import { bytesOf, stockArchive } from "../../test/workers/builder/support/simulated-archive.ts";
import { monthlyBill, streamed } from "./builder-cost.ts";
import { at, hourOfFiles, minutesOfStreams, STREAMED_MINUTES } from "./builder-feeds.ts";
import { canMeasure, limitFigures, measure, tick, withRig } from "./builder-rig.ts";
import type { Figure } from "./figure.ts";

const STATIONS = 500;
/** Enough that every station is read. */
const SEATS = 200;

export async function run(): Promise<Figure[]> {
  if (!canMeasure()) return [];
  const simulation = simulationOver(WORLD_REGIONS, { stations: STATIONS });
  const world = { name: WORLD, stations: { discover: SEATS }, observations: PRESETS.africa.observations };
  return withRig([world], async (rig) => {
    const { archive, heap, service } = rig;
    // The survey needs a file that is an hour old, and five minutes of data in it will do.
    for (const station of simulation.stations) {
      const cut = (): Uint8Array => bytesOf(simulation.observationFile(station, at(55), at(59.5)));
      archive.addStation("igs-hourly", `${station.id}00SIM`, cut, at(0), at(60));
    }
    stockArchive(archive, simulation, "igs-hourly", at(120), at(180));
    const start = await measure(rig, async () => {
      for (const minutes of [120, 125]) await tick(rig, at(minutes));
    });
    // Collecting garbage takes CPU time, so costs are measured without it.
    heap.isCollecting = false;
    const requestsBefore = archive.requests.length;
    const files = await hourOfFiles(rig, 2);
    const fetched = archive.requests.slice(requestsBefore).filter(({ path }) => path.endsWith("_MO.crx.gz"));
    const streams = await minutesOfStreams(rig, simulation, 180);
    heap.isCollecting = true;
    await measure(rig, () => sleep(3000));
    const moreStreams = await minutesOfStreams(rig, simulation, 180 + STREAMED_MINUTES);
    const statuses = await service.drainAll();
    const imaged = statuses.filter(({ grid }) => grid?.epoch === at(180 + 2 * STREAMED_MINUTES));
    const objectsAwake = Math.ceil(STATIONS / streamSettings.parse({}).socketsPerObject);
    return [
      { name: "regions with a grid of the last minute", value: imaged.length, unit: "", atLeast: WORLD_REGIONS.length },
      { name: "files fetched for one hour", value: fetched.length, unit: "", atLeast: STATIONS, atMost: STATIONS },
      { name: "requests at once", value: archive.mostAtOnce, unit: "", atMost: 3 },
      ...limitFigures("500 stations, survey and first files", start),
      ...limitFigures("500 streams", moreStreams),
      { name: "500 stations: memory when garbage is left to lie", value: files.peakMb, unit: "MB", atMost: 100 },
      { name: "500 streams: memory when garbage is left to lie", value: streams.peakMb, unit: "MB", atMost: 100 },
      ...monthlyBill("500 stations' files", [[files, 60]], 10),
      ...monthlyBill("the same with streams", [
        [files, 60],
        [streamed(streams, objectsAwake), STREAMED_MINUTES],
      ]),
    ];
  });
}
