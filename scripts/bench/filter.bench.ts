// The filter's step on a full-size simulated network, with the SIMD kernels and with the plain ones.
// With SLANTWISE_BASELINE set to another checkout, it also steps that one's filter in turn with this one.

import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { decodeVoxels, encodeVoxels } from "../../src/corrections/grid/sections/voxel-codec.ts";
import { median, summarise } from "../../src/gnss/statistics.ts";
import { addSeconds, gpsFromWeek } from "../../src/gnss/time.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import { EUROPE_CENTRE } from "../../src/simulator/network.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { Tomography } from "../../src/tomography/filter.ts";
import { plainKernels } from "../../src/tomography/kernels.ts";
import { simulatedBatches, stepEpochs, trialsAt } from "../simulated-network.ts";
import type { Figure } from "./figure.ts";

const START = gpsFromWeek(2306, 295_200);
const STEPS = 12;

async function baselineFilter(): Promise<Tomography | null> {
  const root = process.env.SLANTWISE_BASELINE;
  if (!root) return null;
  const load = (file: string) => import(pathToFileURL(resolve(root, "src", file)).href);
  const [{ Tomography: Baseline }, node] = [await load("tomography/filter.ts"), await load("node.ts")];
  return new Baseline(EUROPE_CENTRE, await node.loadKernels());
}

export async function run(): Promise<Figure[]> {
  const simulation = new Simulation({ stations: 90, activity: "maximum" });
  const products = simulation.products(START, addSeconds(START, 2 * 3600));
  const steps = stepEpochs(START, STEPS).map((epoch) => ({ epoch, batches: simulatedBatches(simulation, epoch) }));
  const stepCpuS = (filter: Tomography, { epoch, batches }: (typeof steps)[number]): number => {
    const before = process.cpuUsage();
    filter.step(epoch, batches, products);
    filter.voxels();
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1e6;
  };

  const simd = new Tomography(EUROPE_CENTRE, await loadKernels());
  const baseline = await baselineFilter();
  const turns = steps.slice(0, -1).map((step) => [stepCpuS(simd, step), baseline ? stepCpuS(baseline, step) : 0]);
  const earlierS = turns.map(([ownS]) => ownS);
  // The first steps include compilation.
  const overBaseline = median(turns.slice(2).map(([ownS, baselineS]) => ownS / baselineS));
  const plain = await Tomography.restore(simd.checkpoint().chunks, plainKernels());
  const [simdS, plainS] = [simd, plain].map((filter) => stepCpuS(filter, steps[STEPS - 1]));

  const voxels = simd.voxels();
  if (!voxels) throw new Error("the simulated network gave no image");
  const [exact, stored] = [voxels, decodeVoxels(encodeVoxels(voxels))].map((model) =>
    simulation.stations.flatMap((station) => trialsAt(simulation, products, model, station)),
  );
  const lossTecu = summarise(exact.map(({ errorTecu }, i) => errorTecu - stored[i].errorTecu)).rms;
  const warmS = [...earlierS.slice(1), simdS];
  return [
    { name: "SIMD step, 90 simulated stations: mean CPU", value: summarise(warmS).mean, unit: "s" },
    { name: `the slowest of ${warmS.length}`, value: Math.max(...warmS), unit: "s", atMost: 2 },
    ...(baseline ? [{ name: "a step over the baseline's, median", value: overBaseline, unit: "×", atMost: 1.15 }] : []),
    { name: "a process's first step, with compilation on other threads", value: earlierS[0], unit: "s" },
    { name: "the last step, plain over SIMD", value: plainS / simdS, unit: "×", atLeast: 4 },
    { name: "slant error from quantising the grid, RMS", value: lossTecu, unit: "TECU", atMost: 0.05 },
  ];
}
