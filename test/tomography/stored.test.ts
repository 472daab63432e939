import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { simulatedBatches, stepEpochs } from "../../scripts/simulated-network.ts";
import { SlantwiseError } from "../../src/errors.ts";
import { concatBytes } from "../../src/formats/io/bytes.ts";
import { VoxelIonosphere } from "../../src/ionosphere/voxels/voxel-ionosphere.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import { decodeBatch } from "../../src/observations/batch-codec.ts";
import { EUROPE_CENTRE, siteOf } from "../../src/simulator/network.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { Tomography } from "../../src/tomography/filter.ts";
import { DEFAULT_TUNING } from "../../src/tomography/tuning/tuning.ts";
import { mapOf } from "./support.ts";

const kernels = await loadKernels();
const fixture = (name) => new Uint8Array(readFileSync(new URL(`../fixtures/${name}`, import.meta.url)));
const facts = (name) => JSON.parse(Buffer.from(fixture(name)).toString());
const saved = { bytes: fixture("checkpoint-v1.bin"), ...facts("checkpoint-v1.json") };

function verticalTecu(filter) {
  const { latRad, lonRad } = siteOf(saved.station);
  return new VoxelIonosphere(filter.voxels()).verticalTec(latRad, lonRad, filter.epoch).tecu;
}

function stepOnce(filter) {
  const [simulation, epoch] = [new Simulation({ stations: [saved.station] }), saved.epoch + 300];
  return filter.step(epoch, simulatedBatches(simulation, epoch), simulation.products(saved.epoch, epoch));
}

test("a version 1 batch opens", () => {
  const { positionM, time, sample } = facts("batch-v1.json");
  const batch = decodeBatch(fixture("batch-v1.bin"));
  expect(batch).toMatchObject({ station: "S001", positionM });
  expect(batch.epochs.map((epoch) => time - epoch.time)).toEqual([270, 240, 210, 180, 150, 120, 90, 60, 30, 0]);
  expect(batch.epochs[9].samples[0]).toEqual({
    ...sample,
    phaseTecu: expect.closeTo(sample.phaseTecu, 3),
    codeTecu: expect.closeTo(sample.codeTecu, 2),
    wideLaneCycles: expect.closeTo(sample.wideLaneCycles, 2),
    rangeM: expect.closeTo(sample.rangeM, 0),
  });
});

test.each([1, 2, 3])("a version %i checkpoint opens, gives its image, and goes on with its arcs", async (version) => {
  const stored = facts(`checkpoint-v${version}.json`);
  const filter = await Tomography.restore([fixture(`checkpoint-v${version}.bin`)], kernels);
  expect(filter.epoch).toBe(stored.epoch);
  expect(verticalTecu(filter)).toBeCloseTo(stored.verticalTecu, 3);
  expect(filter.voxels().mapTrust === undefined).toBe(version === 1);
  expect(stepOnce(filter).innovations.rmsZ).toBeLessThan(2);
});

test.each([{ lengthM: 777e3 }, { sigmaTecu: 1 }])(
  "under a prior changed to %j, only that field starts afresh",
  async (change) => {
    const fields = DEFAULT_TUNING.fields.map((prior) => (prior.name === "medium" ? { ...prior, ...change } : prior));
    const filter = await Tomography.restore([saved.bytes], kernels, { ...DEFAULT_TUNING, fields });
    // Version 1 lacks the first two.
    expect(filter.fields.components.filter(({ size }) => size === 0).map(({ prior }) => prior.name)).toEqual([
      "map",
      "sunlight",
      "medium",
    ]);
    expect(stepOnce(filter).innovations.rmsZ).toBeLessThan(2);
    expect(Math.abs(verticalTecu(filter) / saved.verticalTecu - 1)).toBeLessThan(0.1);
  },
);

test("a version 2 checkpoint's renamed fields keep their values", async () => {
  const bytes = fixture("checkpoint-v2.bin");
  const stored = (each) => JSON.parse(each.subarray(16, 16 + each.readUInt32LE(8)).toString()).record;
  const filter = await Tomography.restore([bytes], kernels);
  const [before, after] = [Buffer.from(bytes), Buffer.concat([...filter.checkpoint().chunks])].map(stored);
  const [oldTrack, newTrack] = [before, after].map(({ stations }) =>
    Object.values(stations[0].tracks).find((track) => track.driftTecu),
  );
  expect(newTrack).toMatchObject({ codeMeans: oldTrack.gap, slipVarianceTecu2: oldTrack.doubtTecu2 });
  expect(after.fields.mapPrior.logErrorSquared).toBe(before.fields.mapGuide.logMissSquared);
  expect(after.fields.mapPrior.last.transitionTecu).toEqual(before.fields.mapGuide.last.bridgeTecu);
  expect(after.forecast.pastFit).toEqual(before.forecast.hintFit);
  expect(after.residuals.arcs[0].deferredTecu).toBe(before.residuals.arcs[0].heldTecu);
});

test("a damaged, cut, extended or newer checkpoint is refused", async () => {
  const { bytes } = saved;
  const place = fc.oneof(fc.nat(20), fc.nat(bytes.length - 1));
  const damage = fc.oneof(
    place.map((at) => bytes.with(at, bytes[at] ^ 16)),
    place.map((at) => bytes.subarray(0, at)),
    fc.constant(concatBytes([bytes, Uint8Array.of(0)])),
  );
  const property = fc.asyncProperty(damage, async (damaged) => {
    await expect(Tomography.restore([damaged], kernels)).rejects.toThrow(SlantwiseError);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
  await expect(Tomography.restore([bytes.with(4, 4)], kernels)).rejects.toThrow(/has version 4/);
});

test("a restored filter goes on bit for bit as if it had never stopped, and the old one refuses use", async () => {
  const simulation = new Simulation({ stations: 3 });
  const products = {
    ...simulation.products(saved.epoch, saved.epoch + 3600),
    tecMaps: [mapOf(simulation, saved.epoch)],
  };
  const epochs = stepEpochs(saved.epoch, 6);
  const run = (filter, steps) =>
    steps.map((epoch) => filter.step(epoch, simulatedBatches(simulation, epoch), products));
  const stateOf = (filter) => Buffer.concat([...filter.checkpoint().chunks]);

  const first = new Tomography(EUROPE_CENTRE, kernels);
  run(first, epochs.slice(0, 3));
  const halfway = stateOf(first);
  expect(halfway.length).toBe(first.checkpoint().byteLength);
  const [reports, end] = [run(first, epochs.slice(3)), stateOf(first)];

  const second = await Tomography.restore([halfway.subarray(0, 1001), halfway.subarray(1001)], kernels);
  expect(run(second, epochs.slice(3))).toEqual(reports);
  expect(stateOf(second).equals(end)).toBe(true);
  expect([first.isLive, second.isLive]).toEqual([false, true]);
  expect(() => first.voxels()).toThrow(/taken over/);
});
