import { describe, expect, test } from "vitest";
import { simulatedBatches, stepEpochs, trialsAt } from "../../scripts/simulated-network.ts";
import { decodeVoxels, encodeVoxels } from "../../src/corrections/grid/sections/voxel-codec.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { NO_PRODUCTS } from "../../src/gnss/product-sets.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import { EUROPE_CENTRE } from "../../src/simulator/network.ts";
import { normal } from "../../src/simulator/random.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { Tomography } from "../../src/tomography/filter.ts";
import { plainKernels } from "../../src/tomography/kernels.ts";
import { COARSE_TUNING, named } from "./support.ts";

const kernels = await loadKernels();
const START = parseTime("2024-03-20T09:00:00 GPS");
const STATIONS = named([
  [52, 5],
  [47, 2],
  [46, 12],
  [52, 15],
  [43, 6],
]);
const ROVER = { id: "ROVR", latDeg: 49, lonDeg: 8 };
const simulation = new Simulation({ stations: STATIONS });
const products = simulation.products(START, START + 6 * 3600);

const STEP_BATCHES = stepEpochs(START, 24).map((epoch) => simulatedBatches(simulation, epoch));

const rmsError = (trials) => summarise(trials.map(({ errorTecu }) => errorTecu)).rms;
const errorAtRover = (filter, leadS = 0) =>
  rmsError(trialsAt(simulation, products, filter.voxels(), ROVER, filter.epoch + leadS));
const mapSamples = (batch, change) => ({
  ...batch,
  epochs: batch.epochs.map(({ time, samples }) => ({
    time,
    samples: samples.map((sample, i) => ({ ...sample, ...change(sample, time + i) })),
  })),
});

/** Runs the network for some steps. `spoil(batch, step)` may change the first station's data. */
function run(steps, spoil = (batch) => batch, known = products, tuning = COARSE_TUNING) {
  const filter = new Tomography(EUROPE_CENTRE, kernels, tuning);
  const reports = stepEpochs(START, steps).map((epoch, step) => {
    const [first, ...others] = STEP_BATCHES[step];
    return filter.step(epoch, [spoil(first, step), ...others], known);
  });
  return { filter, reports, states: reports.map(({ stations }) => stations[0].state[0]).join("") };
}

test("five simulated stations image the ionosphere over a sixth, with a sigma that grows with the forecast", () => {
  const { filter, reports } = run(24, undefined, products, {});
  expect(errorAtRover(filter)).toBeLessThan(1.5);
  expect(reports.flatMap(({ stations }) => stations).every(({ state }) => state === "used")).toBe(true);
  expect(reports.some(({ disturbed }) => disturbed)).toBe(false);
  const voxels = filter.voxels();
  const sigmas = [0, 1800, 7200].map(
    (leadS) =>
      summarise(trialsAt(simulation, products, voxels, ROVER, voxels.epoch + leadS).map(({ sigmaTecu }) => sigmaTecu))
        .mean,
  );
  expect(sigmas[1]).toBeGreaterThan(sigmas[0]);
  expect(sigmas[2]).toBeGreaterThan(1.5 * sigmas[1]);
  expect(errorAtRover(filter, 7200)).toBeLessThan(2 * sigmas[2]);

  const [exact, stored] = [voxels, decodeVoxels(encodeVoxels(voxels))].map((model) =>
    trialsAt(simulation, products, model, ROVER),
  );
  expect(summarise(exact.map(({ errorTecu }, i) => errorTecu - stored[i].errorTecu)).rms).toBeLessThan(0.05);
});

test("the SIMD kernels give the plain ones' image", () => {
  const [simd, plain] = [kernels, plainKernels()].map((each) => {
    const filter = new Tomography(EUROPE_CENTRE, each);
    for (const epoch of stepEpochs(START, 2)) filter.step(epoch, simulatedBatches(simulation, epoch), products);
    return filter.voxels().frames[0].fieldsTecu;
  });
  expect(Math.max(...simd.map((tecu, i) => Math.abs(tecu - plain[i])))).toBeLessThan(1e-5);
});

test("without broadcast coefficients, the activity level is found from the data", () => {
  const azOf = (activity) => {
    const [world, filter] = [
      new Simulation({ stations: STATIONS, activity }),
      new Tomography(EUROPE_CENTRE, kernels, COARSE_TUNING),
    ];
    for (const epoch of stepEpochs(START, 18))
      filter.step(epoch, simulatedBatches(world, epoch), { ...products, galileo: [] });
    return filter.voxels().backgroundAz;
  };
  expect(azOf("minimum")).toBeLessThan(80);
  expect(azOf("maximum")).toBeGreaterThan(130);
});

test("one-minute steps and a three-hour outage keep the image accurate", () => {
  const { filter } = run(12);
  for (let epoch = filter.epoch + 60; epoch <= START + 4200; epoch += 60)
    filter.step(epoch, simulatedBatches(simulation, epoch, 60), products);
  expect(errorAtRover(filter)).toBeLessThan(2);
  for (const epoch of stepEpochs(filter.epoch + 3 * 3600, 8))
    filter.step(epoch, simulatedBatches(simulation, epoch), products);
  expect(errorAtRover(filter)).toBeLessThan(2);
  expect(() => filter.step(filter.epoch, [], products)).toThrow(/only steps forward/);
});

test("there is no image before there are rays", () => {
  const { filter, reports } = run(1, undefined, NO_PRODUCTS);
  expect([filter.voxels(), reports[0].rays]).toEqual([null, 0]);
});

describe("a faulty station", () => {
  const during = (spoil) => (batch, step) => (step >= 8 && step < 12 ? spoil(batch) : batch);
  const moved = ({ positionM, ...batch }) => ({ ...batch, positionM: { ...positionM, y: positionM.y + 50e3 } });
  const noisy = (batch) =>
    mapSamples(batch, ({ phaseTecu }, salt) => ({ phaseTecu: phaseTecu + 15 * normal(1, salt) }));
  const biased = (batch, step) =>
    step < 8 ? batch : mapSamples(batch, ({ codeTecu }) => ({ codeTecu: codeTecu + 25 }));

  test.each([
    ["a wrong position", during(moved), /^u{8}q{4}u+$/, /50 km from its stated position/],
    ["bad phases", during(noisy), /^u{8,10}q+u+$/, /phases/],
    ["a bias jump", biased, /^u{8}q+u+$/, /code bias jumped by 2\d/],
  ])("with %s is quarantined, does no harm, and returns", (_, spoil, pattern, reason) => {
    const { filter, reports, states } = run(22, spoil);
    expect(states).toMatch(pattern);
    expect(reports[11].stations[0]).toMatchObject({ rays: 0, reason: expect.stringMatching(reason) });
    expect(reports.flatMap(({ stations }) => stations.slice(1)).every(({ state }) => state === "used")).toBe(true);
    expect(errorAtRover(filter)).toBeLessThan(1.8);
  });

  test("with no position has it solved from the ranges", () => {
    const { reports, states } = run(2, (batch) => ({ ...batch, positionM: null }));
    expect(states).toBe("uu");
    expect(reports[1].stations[0].place).toEqual({ latDeg: expect.closeTo(52, 3), lonDeg: expect.closeTo(5, 3) });
  });

  test("that stops reporting is reported so", () => {
    expect(run(6, (batch, step) => (step < 1 ? batch : { ...batch, epochs: [] })).states).toBe("uuuuss");
  });
});

test("a satellite's bias jump quarantines no station", () => {
  const nearest = (a, b) => (b.rangeM < a.rangeM ? b : a);
  const faulty = simulatedBatches(simulation, START + 3600)[0].epochs[0].samples.reduce(nearest).id;
  const filter = new Tomography(EUROPE_CENTRE, kernels, COARSE_TUNING);
  for (const [step, epoch] of stepEpochs(START, 22).entries()) {
    const jump = ({ id, codeTecu }) => ({ codeTecu: codeTecu + (step >= 8 && id === faulty ? 30 : 0) });
    const { stations } = filter.step(
      epoch,
      STEP_BATCHES[step].map((batch) => mapSamples(batch, jump)),
      products,
    );
    expect(stations.every(({ state }) => state === "used")).toBe(true);
  }
  expect(errorAtRover(filter)).toBeLessThan(1.8);
});
