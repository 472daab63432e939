// CPU time of the simulator, of the largest IONEX request, and of a position fix.

import { exportIonex } from "../../src/corrections/ionex/export.ts";
import { areaAround, REGION_REACH_DEG } from "../../src/corrections/ionex/map-area.ts";
import { orbitsOf } from "../../src/gnss/orbits/orbits.ts";
import { addSeconds, DAY_S, gpsFromWeek } from "../../src/gnss/time.ts";
import { Reducer } from "../../src/observations/reduce.ts";
import { solvePosition } from "../../src/observations/station-position.ts";
import { EUROPE_CENTRE } from "../../src/simulator/network.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { simulatedGrid } from "../simulated-grid.ts";
import type { Figure } from "./figure.ts";

const START = gpsFromWeek(2306, 302_400);
const FIXES = 1000;

async function cpuSeconds(work: () => unknown): Promise<number> {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

async function writeHalfHour(): Promise<void> {
  const simulation = new Simulation();
  for (const station of simulation.stations) {
    for await (const _ of simulation.observationFile(station, START, addSeconds(START, 1800)).chunks);
  }
}

function streamMinute(): void {
  const simulation = new Simulation({ stations: 90 });
  for (let second = 0; second < 60; second++) {
    const time = addSeconds(START, second);
    for (const station of simulation.stations) simulation.epochs(station, time, addSeconds(time, 1), 1);
  }
}

export async function run(): Promise<Figure[]> {
  const { grid, simulation } = await simulatedGrid({ epoch: START, steps: 2, stations: 12 });
  const request = {
    from: START,
    to: addSeconds(START, 3 * DAY_S),
    intervalS: 1800,
    area: areaAround(EUROPE_CENTRE, REGION_REACH_DEG),
  };
  // One grid stands for each of the history's, so that every map is fitted to voxels.
  const exportAll = (): Promise<unknown> =>
    exportIonex(
      async (epoch) => ({ ...grid, epoch, issued: epoch, voxels: grid.voxels && { ...grid.voxels, epoch } }),
      request,
    );

  const reducer = new Reducer("S001");
  for (const epoch of simulation.epochs("S001", START, addSeconds(START, 300))) reducer.push(epoch);
  const { epochs, positionM } = reducer.take();
  const orbits = orbitsOf(simulation.products(START, START));
  const fixAll = (): unknown => Array.from({ length: FIXES }, () => solvePosition(epochs, orbits, positionM));

  return [
    {
      name: "simulate 74 stations for 30 minutes, as RINEX",
      value: await cpuSeconds(writeHalfHour),
      unit: "s",
      atMost: 1.5,
    },
    { name: "simulate 90 stations at 1 Hz", value: (100 * (await cpuSeconds(streamMinute))) / 60, unit: "% of a core" },
    { name: "the longest /v1/ionex span, in Node", value: await cpuSeconds(exportAll), unit: "s", atMost: 15 },
    { name: "a station's position from 10 epochs", value: (1000 * (await cpuSeconds(fixAll))) / FIXES, unit: "ms" },
  ];
}
