import { expect, test } from "vitest";
import { simulatedBatches, trialsAt } from "../../scripts/simulated-network.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import { EUROPE_CENTRE } from "../../src/simulator/network.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { Tomography } from "../../src/tomography/filter.ts";
import { COARSE_TUNING, named } from "./support.ts";

test("the forecast through a simulated sunrise that repeats gains from the day before, which a checkpoint keeps", async () => {
  const midnight = parseTime("2024-03-21T00:00:00 GPS");
  const at = (hours) => midnight + hours * 3600;
  const stations = named([
    [52, 5],
    [46, 4],
    [49, 14],
  ]);
  const simulation = new Simulation({ stations });
  const { truth } = simulation;
  const tecuAlong = truth.tecuAlong.bind(truth);
  // Its weather repeats too, but for a jump in the evening.
  truth.tecuAlong = (from, along, time) => tecuAlong(from, along, time < at(-4) ? time + 86_400 : time);
  const products = simulation.products(at(-24), at(14));
  const kernels = await loadKernels();
  const rover = { id: "ROVR", latDeg: 49, lonDeg: 8 };
  const step = (filter, epoch) => filter.step(epoch, simulatedBatches(simulation, epoch, 600), products);

  const first = new Tomography(EUROPE_CENTRE, kernels, COARSE_TUNING);
  for (let epoch = at(-23); epoch <= at(3); epoch += 600) step(first, epoch);
  const saved = [...first.checkpoint().chunks];

  async function hourOldErrorTecu(forgets) {
    const filter = await Tomography.restore(saved, kernels, COARSE_TUNING);
    if (forgets) filter.forecaster.pastDays.images = [];
    const errorsTecu = [];
    for (let epoch = at(3) + 600; epoch <= at(10); epoch += 600) {
      step(filter, epoch);
      const trials = trialsAt(simulation, products, filter.voxels(), rover, epoch + 3600);
      errorsTecu.push(...trials.map(({ errorTecu }) => errorTecu));
    }
    return summarise(errorsTecu).rms;
  }

  expect(await hourOldErrorTecu(false)).toBeLessThan(0.9 * (await hourOldErrorTecu(true)));
});
