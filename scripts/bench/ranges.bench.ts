// Range corrections on real days, judged at withheld stations and against final products, and their cost.
import { assembleGrid } from "../../src/corrections/grid/assemble.ts";
import { encodeGrid } from "../../src/corrections/grid/blob.ts";
import type { Grid } from "../../src/corrections/grid/grid.ts";
import { GridRanges } from "../../src/corrections/grid/grid-ranges.ts";
import { openFile } from "../../src/formats/open.ts";
import { readAntex } from "../../src/formats/products/antex.ts";
import { readRinexClock } from "../../src/formats/rinex/clock.ts";
import { Antennas } from "../../src/gnss/antennas.ts";
import { SPEED_OF_LIGHT_M_S } from "../../src/gnss/constants.ts";
import { distanceM } from "../../src/gnss/frames.ts";
import { PreciseOrbits } from "../../src/gnss/orbits/precise-orbits.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { addSeconds, gpsFromWeek } from "../../src/gnss/time.ts";
import { plus, unit } from "../../src/gnss/vectors.ts";
import { fileFromPath } from "../../src/node/files.ts";
import { type CorrectedState, correctedState, rangeSigmaM } from "../../src/ranges/evaluate.ts";
import { RangeFilter } from "../../src/ranges/filter.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { parseRegion } from "../../src/workers/shared/regions.ts";
import { sharedPath } from "../shared-data.ts";
import { simulatedBatches, stepEpochs } from "../simulated-network.ts";
import { hasRealDays } from "./accuracy/real-days.ts";
import type { Figure } from "./figure.ts";
import { type Day, imagesOf, inRegion, rangeGridsOf, readDay } from "./ranges/day.ts";
import { AGES_S, byStep, type Rover, readRover, scoreRover } from "./ranges/rover.ts";

/** Day, station, region, and then the bound and the goal in metres, fresh and an hour old. */
const ROWS = [
  ["europe-2020-001", "BRUX", "europe", [0.61, 0.65], [0.78, 0.95]],
  ["europe-2020-303", "BRUX", "europe", [0.65, 0.65], [0.87, 0.95]],
  ["world-2020-002", "BREW", "north-america", [0.73, 0.75], [0.89, 0.9]],
  ["world-2020-002", "BOAV", "south-america", [1.12, 1.3], [1.27, 1.45]],
] as const;
const FINAL_CLOCKS = "europe-2020-001/reference/WHU5MGXFIN_20200010000_01D_30S_CLK.CLK.Z";

/** The corrected orbits and clocks along the rover's rays, less the final ones and each epoch's mean. */
async function againstFinal(day: Day, { site, epochs }: Rover, grids: Map<number, Grid>): Promise<Figure[]> {
  const open = (path: string): ReturnType<typeof openFile> =>
    openFile(fileFromPath(sharedPath("data", path)), () => {});
  const antennas = new Antennas((await readAntex(await open("antennas/igs20_gps.atx.gz"), () => {})).antennas);
  const { satellites: clocks } = await readRinexClock(await open(FINAL_CLOCKS), () => {});
  const orbits = new PreciseOrbits(day.reference.orbitSamples);
  const rangesAt = byStep(grids, (grid) => new GridRanges(grid));
  const rangeM = (state: CorrectedState): number =>
    distanceM(state.positionM, site.positionM) - SPEED_OF_LIGHT_M_S * state.clockS;
  return AGES_S.flatMap((ageS): Figure[] => {
    const errors = epochs.flatMap(({ time, rays }) => {
      const own = rays.flatMap(({ id }) => {
        const correction = rangesAt(time - ageS).satellite(id);
        const [ours, orbit] = [correction && correctedState(correction, time), orbits.stateAt(id, time)];
        const [clockS, offsetM] = [clocks.get(id)?.biasAtS(time), antennas.satelliteOffsetM(id, 1, time)];
        if (!correction || !ours || !orbit || orbit.extrapolated || !clockS || !offsetM) return [];
        const final = {
          positionM: plus(orbit.positionM, unit(orbit.positionM), -offsetM.z),
          clockS: clockS + orbit.relativityS,
        };
        return [{ errorM: rangeM(ours) - rangeM(final), sigmaM: rangeSigmaM(correction, site.positionM, time) }];
      });
      const { mean } = summarise(own.map(({ errorM }) => errorM));
      return own.map(({ errorM, sigmaM }) => ({ errorM: errorM - mean, sigmaM }));
    });
    const within = summarise(errors.map(({ errorM, sigmaM }) => Number(Math.abs(errorM) <= 2 * sigmaM))).mean;
    const name = `against final products, ${ageS} s old`;
    return [
      { name, value: summarise(errors.map(({ errorM }) => errorM)).rms, unit: "m", atMost: ageS ? 0.34 : 0.19 },
      { name: `${name}, within 2 sigma`, value: within, unit: "", atLeast: 0.92, goal: 0.9 },
    ];
  });
}

function europeanFigures(label: string, day: Day, rover: Rover, grids: Map<number, Grid>): Figure[] {
  const [without, plain, tidal] = [
    scoreRover(rover, null, 0),
    scoreRover(rover, grids, 0),
    scoreRover(rover, grids, 0, true),
  ];
  const noSp3 = scoreRover(rover, rangeGridsOf(day, { ...day.products, orbitSamples: [] }), 0);
  return [
    { name: `${label} no SP3`, value: noSp3.rmsM, unit: "m", atMost: 0.68, goal: 0.72 },
    { name: `${label} no SP3, rays corrected`, value: noSp3.share, unit: "", atLeast: 0.98, goal: 0.97 },
    { name: `${label} clock without ranges`, value: without.scatterNs, unit: "ns" },
    { name: `${label} clock`, value: tidal.scatterNs, unit: "ns", atMost: 0.43, goal: 0.45 },
    { name: `${label} clock, tide left in`, value: plain.scatterNs, unit: "ns", atMost: 0.52 },
    {
      name: `${label} clock's mean moves`,
      value: Math.abs(tidal.meanNs - without.meanNs),
      unit: "ns",
      atMost: 0.8,
      goal: 1,
    },
  ];
}

/** Of the last steps, with 90 simulated stations that see GPS and Galileo. */
function costFigures(): Figure[] {
  const simulation = new Simulation({ stations: 90, broadcastErrors: true });
  const start = gpsFromWeek(2306, 302_400);
  const products = simulation.products(addSeconds(start, -3600), addSeconds(start, 4 * 3600));
  const filter = new RangeFilter();
  const steps = stepEpochs(start, 5).map((epoch) => {
    const batches = simulatedBatches(simulation, epoch);
    const before = process.cpuUsage();
    const ranges = filter.step(epoch, batches, products).corrections ?? undefined;
    return { epoch, ranges, cpuMs: process.cpuUsage(before).user / 1000 };
  });
  const { epoch, ranges } = steps[steps.length - 1];
  const parts = {
    region: "bench",
    epoch,
    now: epoch,
    simulated: true,
    disturbed: false,
    voxels: null,
    stations: [],
    products,
  };
  const addedBytes = encodeGrid(assembleGrid({ ...parts, ranges })).length - encodeGrid(assembleGrid(parts)).length;
  return [
    {
      name: "simulated, 90 stations: step",
      value: summarise(steps.slice(2).map(({ cpuMs }) => cpuMs)).mean,
      unit: "ms",
      atMost: 500,
    },
    { name: "simulated, 90 stations: checkpoint", value: filter.checkpoint().length / 2 ** 20, unit: "MiB", atMost: 3 },
    { name: "simulated, 90 stations: added to a blob", value: addedBytes / 1024, unit: "KiB", atMost: 12 },
  ];
}

export async function run(): Promise<Figure[]> {
  const figures = costFigures();
  let held: { name: string; day: Day } | undefined;
  for (const [name, station, region, ...bounds] of hasRealDays() ? ROWS : []) {
    if (held?.name !== name) held = { name, day: await readDay(name) };
    const { centre } = parseRegion(region);
    const [label, day] = [`${name} ${station}`, inRegion(held.day, centre)];
    const rover = await readRover(name, station, day, await imagesOf(day, centre, `${name}-${station}`));
    const grids = rangeGridsOf(day);
    figures.push({ name: `${label} without ranges`, value: scoreRover(rover, null, 0).rmsM, unit: "m" });
    for (const [age, [atMost, goal]] of bounds.entries()) {
      figures.push({
        name: `${label} ${AGES_S[age]} s old`,
        value: scoreRover(rover, grids, age).rmsM,
        unit: "m",
        atMost,
        goal,
      });
    }
    if (region === "europe") figures.push(...europeanFigures(label, day, rover, grids));
    if (FINAL_CLOCKS.startsWith(name)) figures.push(...(await againstFinal(day, rover, grids)));
  }
  return figures;
}
