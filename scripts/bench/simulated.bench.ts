// Accuracy against simulated truth at solar maximum, at places that are not stations. No offset is removed.

import { assembleGrid } from "../../src/corrections/grid/assemble.ts";
import { GridIonosphere } from "../../src/corrections/grid/grid-ionosphere.ts";
import { RAD_PER_DEG } from "../../src/gnss/constants.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { addSeconds, gpsFromWeek } from "../../src/gnss/time.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import { EUROPE_CENTRE } from "../../src/simulator/network.ts";
import { type SimStation, Simulation, type SimulationOptions } from "../../src/simulator/simulation.ts";
import { Tomography } from "../../src/tomography/filter.ts";
import type { Kernels } from "../../src/tomography/kernels.ts";
import { CLOCK_MASK_DEG, NS_PER_TECU, type Trial } from "../../src/tomography/validation/scores.ts";
import { simulatedBatches, stepEpochs, trialsAt } from "../simulated-network.ts";
import type { Figure } from "./figure.ts";

interface Scenario {
  readonly name: string;
  readonly world: SimulationOptions;
  readonly rovers: readonly SimStation[];
  readonly hours: number;
  readonly mostClockNs?: number;
}

/** 08:00 at the March equinox of 2024. */
const START = gpsFromWeek(2306, 288_000);
const WARM_UP_S = 2 * 3600;

const named = (places: readonly (readonly [number, number])[]): SimStation[] =>
  places.map(([latDeg, lonDeg], i) => ({ id: `S${101 + i}`, latDeg, lonDeg }));
const EUROPEAN_ROVERS = named([
  [50.8, 4.4],
  [45, 7.6],
  [52.3, 17.1],
  [40.5, -4],
  [59, 16],
]);
const SCENARIOS: readonly Scenario[] = [
  { name: "74 stations, quiet", world: {}, rovers: EUROPEAN_ROVERS, hours: 8, mostClockNs: 0.3 },
  {
    name: "74 stations, storm",
    world: { storm: { start: addSeconds(START, WARM_UP_S) } },
    rovers: EUROPEAN_ROVERS,
    hours: 8,
    mostClockNs: 1,
  },
  {
    name: "24 stations, storm three times as strong",
    world: { stations: 24, storm: { start: addSeconds(START, WARM_UP_S - 600), strength: 3 } },
    rovers: EUROPEAN_ROVERS,
    hours: 4,
  },
  {
    name: "8 equatorial stations",
    world: {
      centre: { latDeg: 5, lonDeg: 20 },
      stations: named([
        [14, 8],
        [15, 22],
        [13, 34],
        [4, 12],
        [3, 28],
        [-6, 14],
        [-5, 24],
        [-8, 34],
      ]),
    },
    rovers: named([
      [9, 18],
      [-1, 20],
      [8, 30],
    ]),
    hours: 24,
  },
];

/** The error of a fixed receiver's all-in-view clock, and the sigma that the service states for it. */
function clockOf(trials: readonly Trial[], ionosphere: GridIonosphere): { errorNs: number; sigmaNs: number } {
  const used = trials.filter(({ ray }) => ray.direction.elevationRad >= CLOCK_MASK_DEG * RAD_PER_DEG);
  const rays = used.map(({ ray, sigmaTecu }) => ({ ...ray.direction, sigma: sigmaTecu, tomographyWeight: 1 }));
  return {
    errorNs: summarise(used.map(({ errorTecu }) => errorTecu)).mean * NS_PER_TECU,
    sigmaNs:
      ionosphere.combinedSigma(
        rays,
        used.map(() => 1 / used.length),
      ) * NS_PER_TECU,
  };
}

function honesty(name: string, z: readonly number[]): Figure[] {
  const within = z.filter((value) => Math.abs(value) <= 2).length / z.length;
  return [
    { name: `${name} within 2 sigma`, value: within, unit: "", atLeast: 0.9 },
    { name: `${name} RMS z`, value: summarise(z).rms, unit: "" },
  ];
}

function measure({ name, world, rovers, hours, mostClockNs }: Scenario, kernels: Kernels): Figure[] {
  const simulation = new Simulation({ ...world, activity: "maximum" });
  const products = simulation.products(START, addSeconds(START, hours * 3600));
  const filter = new Tomography(world.centre ?? EUROPE_CENTRE, kernels);
  const trials: Trial[] = [];
  const clocks: ReturnType<typeof clockOf>[] = [];
  const flags: number[] = [];
  for (const epoch of stepEpochs(START, hours * 12)) {
    const { disturbed } = filter.step(epoch, simulatedBatches(simulation, epoch), products);
    const voxels = epoch > START + WARM_UP_S && filter.voxels();
    if (!voxels) continue;
    const grid = assembleGrid({
      region: "bench",
      epoch,
      now: epoch,
      simulated: true,
      disturbed,
      voxels,
      stations: [],
      products,
    });
    for (const rover of rovers) {
      const own = trialsAt(simulation, products, voxels, rover);
      trials.push(...own);
      clocks.push(clockOf(own, new GridIonosphere(grid)));
    }
    flags.push(Number(disturbed));
  }
  const clockNs = summarise(clocks.map(({ errorNs }) => errorNs)).rms;
  return [
    { name: `simulated, ${name}: clock RMS`, value: clockNs, unit: "ns", atMost: mostClockNs },
    ...honesty(
      "  clock",
      clocks.map(({ errorNs, sigmaNs }) => errorNs / sigmaNs),
    ),
    { name: "  slant RMS", value: summarise(trials.map(({ errorTecu }) => errorTecu)).rms, unit: "TECU" },
    ...honesty(
      "  slant",
      trials.map(({ errorTecu, sigmaTecu }) => errorTecu / sigmaTecu),
    ),
    { name: "  share of epochs flagged as disturbed", value: summarise(flags).mean, unit: "" },
  ];
}

export async function run(): Promise<Figure[]> {
  const kernels = await loadKernels();
  return SCENARIOS.flatMap((scenario) => measure(scenario, kernels));
}
