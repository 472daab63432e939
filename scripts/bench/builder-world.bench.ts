// The default world in one isolate, once its stations are located: an hour of files, and then streams of them all.
import { Simulation } from "../../src/simulator/simulation.ts";
import { archiveName } from "../../src/workers/builder/archives/station-names.ts";
import { streamSettings } from "../../src/workers/builder/streams/config.ts";
import { WORLD, WORLD_REGIONS } from "../../src/workers/shared/regions.ts";
import type { ObjectDump } from "../../test/workers/builder/support/dump.ts";
import { monthlyBill, streamed } from "./builder-cost.ts";
import { at, hourOfFiles, minutesOfStreams, STREAMED_MINUTES } from "./builder-feeds.ts";
import { canMeasure, limitFigures, tick, type Usage, withRig } from "./builder-rig.ts";
import type { Figure } from "./figure.ts";
import { type ArchivedStation, stockWorld, worldStations } from "./world-archives.ts";

/** Garbage included, under `--heap-limit`. */
const MEMORY_MB = { atMost: 120, goal: 100 };
/** What two objects hold. */
const MOST_STREAMS = 500;

/** The scheduler's storage after the first discovery, which `world-start` measures. */
function located(stations: readonly ArchivedStation[], archiveUrl: string): ObjectDump {
  const rows = stations.map(({ id, name, layouts, latDeg, lonDeg }) => {
    const listedAs = archiveName(layouts.includes("noaa-hourly") ? id : name, archiveUrl);
    return `INSERT INTO surveyed VALUES ('${listedAs}', ${latDeg}, ${lonDeg}, ${at(0)})`;
  });
  const table = "CREATE TABLE surveyed (station TEXT PRIMARY KEY, latDeg REAL, lonDeg REAL, surveyedAt REAL)";
  return { sql: [table, ...rows], values: {} };
}

function limitsOf(label: string, usage: Usage): Figure[] {
  const [memory, ...others] = limitFigures(label, usage);
  return [{ ...memory, ...MEMORY_MB }, ...others];
}

export async function run(): Promise<Figure[]> {
  if (!canMeasure()) return [];
  const stations = worldStations();
  return withRig([{ name: WORLD }], async (rig) => {
    const { archive, heap, service } = rig;
    await service.probe({ plant: { europe: located(stations, archive.url) } });
    stockWorld(archive, stations, at(120), at(180));
    // Collecting garbage takes CPU time, so costs are measured without it.
    heap.isCollecting = false;
    await tick(rig, at(125));
    const requestsBefore = archive.requests.length;
    const files = await hourOfFiles(rig, 2);
    const requests = archive.requests.slice(requestsBefore).filter(({ status }) => status() === 200);
    const count = (pattern: RegExp): number => requests.filter(({ path }) => pattern.test(path)).length;
    const names = new Set(
      (await service.drainAll()).flatMap((status) => status.stations.map(({ station }) => station)),
    );
    const read = stations.filter(({ id }) => names.has(id));
    const simulation = new Simulation({ stations: read.slice(0, MOST_STREAMS), broadcastErrors: true });
    const streams = await minutesOfStreams(rig, simulation, 185);
    const imaged = (await service.drainAll()).filter(({ grid }) => grid?.epoch === at(185 + STREAMED_MINUTES));
    const objectsAwake = Math.ceil(simulation.stations.length / streamSettings.parse({}).socketsPerObject);
    return [
      { name: "regions with a grid of the last minute", value: imaged.length, unit: "", atLeast: WORLD_REGIONS.length },
      { name: "stations read", value: read.length, unit: "" },
      { name: "hourly files fetched in an hour", value: count(/_01H_|\dd\.gz$/), unit: "", atMost: read.length },
      { name: "15-minute files fetched in an hour", value: count(/_15M_/), unit: "" },
      { name: "requests at once", value: archive.mostAtOnce, unit: "", atMost: 3 },
      ...limitsOf("files", files),
      ...limitsOf(`${simulation.stations.length} streams`, streams),
      ...monthlyBill("the world's files", [[files, 60]], 18),
      ...monthlyBill("the same with streams", [
        [files, 60],
        [streamed(streams, objectsAwake), STREAMED_MINUTES],
      ]),
    ];
  });
}
