import { expect, test } from "vitest";
import { simulatedBatches, stepEpochs, trialsAt } from "../../scripts/simulated-network.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { withRealTimeMaps } from "../../src/gnss/product-sets.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import { EUROPE_CENTRE } from "../../src/simulator/network.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { Tomography } from "../../src/tomography/filter.ts";
import { COARSE_TUNING, mapOf, named } from "./support.ts";

const kernels = await loadKernels();
const START = parseTime("2024-03-20T11:00:00 GPS");
const simulation = new Simulation({
  stations: named([
    [52, 5],
    [46, 4],
    [49, 14],
  ]),
});
const NEAR = { id: "NEAR", latDeg: 49, lonDeg: 8 };
const FAR = { id: "AFAR", latDeg: 26, lonDeg: 10 };
const products = simulation.products(START, START + 4 * 3600);
const steps = stepEpochs(START, 10).map((epoch) => ({ epoch, batches: simulatedBatches(simulation, epoch) }));
const trueMaps = [0, 1, 2, 3].map((hour) => mapOf(simulation, START + hour * 3600));
const withMaps = (tecMaps) => ({ ...products, tecMaps });
const changed = (change) => withMaps(trueMaps.map((map) => ({ ...map, ...change(map) })));

/** `known` is the products, or gives them for an epoch. */
function run(known, leadS = 0, leastMapWeight = 0) {
  const filter = new Tomography(EUROPE_CENTRE, kernels, COARSE_TUNING);
  for (const { epoch, batches } of steps) filter.step(epoch, batches, known.call ? known(epoch) : known);
  const voxels = filter.voxels(leastMapWeight);
  const errorTecu = (rover) =>
    summarise(trialsAt(simulation, products, voxels, rover, voxels.epoch + leadS).map((each) => each.errorTecu)).rms;
  return { near: errorTecu(NEAR), far: errorTecu(FAR), trust: voxels.mapTrust };
}

const without = run(products);

test("a good map improves the image far from the stations, and is trusted", () => {
  const { far, trust } = run(withMaps(trueMaps));
  expect(far).toBeLessThan(0.7 * without.far);
  expect([trust, without.trust]).toEqual([1, undefined]);
});

test("so do real-time maps, which end at the present", () => {
  const maps = [0, 1, 2, 3].map((quarter) => mapOf(simulation, START + quarter * 900));
  const known = (epoch) =>
    withRealTimeMaps(
      products,
      maps.filter(({ time }) => time <= epoch),
    );
  expect(run(known).far).toBeLessThan(0.7 * without.far);
});

test.each([
  ["twice too large", ({ tecu }) => ({ tecu: tecu.map((value) => 2.2 * value) })],
  ["of the wrong half of the day", () => ({ westDeg: 0 })],
])("a map %s does no harm among the stations, and is not trusted", (_, change) => {
  const { near, trust } = run(changed(change));
  expect(near).toBeLessThan(without.near + 0.5);
  expect(trust).toBeLessThan(0.05);
});

test.each([
  ["empty", ({ tecu }) => ({ tecu: tecu.map(() => Number.NaN) })],
  ["regional", () => ({ lonStepDeg: 2 })],
  ["a day old", ({ time }) => ({ time: time - 86_400 })],
])("a map that is %s is not used", (_, change) => {
  expect(run(changed(change))).toEqual(without);
});

test("a map that arrives in mid-run makes no step among the stations", () => {
  const known = withMaps(trueMaps);
  const { near } = run((epoch) => (epoch === steps.at(-1).epoch ? known : products));
  expect(near).toBeCloseTo(without.near, 1);
});

test("the forecast can be drawn towards the map, which leaves the present alone", () => {
  // The map rises by half from the present on, and the truth does not.
  const rising = changed(({ time, tecu }) => ({ tecu: tecu.map((value) => (time > START + 3600 ? 1.5 : 1) * value) }));
  expect(run(rising, 0, 1)).toEqual(run(rising));
  expect(run(rising, 3600, 1).near).toBeGreaterThan(run(rising, 3600).near + 5);
});
