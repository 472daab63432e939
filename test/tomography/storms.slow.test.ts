import { expect, test } from "vitest";
import { simulatedBatches, stepEpochs, trialsAt } from "../../scripts/simulated-network.ts";
import { Site } from "../../src/gnss/frames.ts";
import { orbitsOf } from "../../src/gnss/orbits/orbits.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { groupBy, summarise } from "../../src/gnss/statistics.ts";
import { floorTime } from "../../src/gnss/time.ts";
import { VoxelIonosphere } from "../../src/ionosphere/voxels/voxel-ionosphere.ts";
import { listFiles } from "../../src/node/files.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import { readNetwork } from "../../src/node/network-files.ts";
import { EUROPE_CENTRE } from "../../src/simulator/network.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { Tomography } from "../../src/tomography/filter.ts";
import { score } from "../../src/tomography/validation/scores.ts";
import { trueRays } from "../../src/tomography/validation/truth.ts";
import { checkQuality } from "../../src/workers/builder/rebuild/quality-check.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

const kernels = await loadKernels();

// The day, the station's region, the first shock's arrival at the Earth, and the storm's height at the station.
const STORMS = [
  ["storm-2003-302", { latDeg: 40, lonDeg: -119 }, "2003-10-29T06:00:00 GPS", "2003-10-29T22:00:00 GPS"],
  ["storm-2015-076", EUROPE_CENTRE, "2015-03-17T04:30:00 GPS", "2015-03-17T17:00:00 GPS"],
];

describeShared("real storms", () => {
  test.each(STORMS)(
    "%s: the filter stays stable, keeps its arcs and raises the flag",
    async (day, centre, ...times) => {
      const [shock, height] = times.map((time) => parseTime(time));
      const { archive, products } = await readNetwork(listFiles([sharedPath("data", day, "input")]), {});
      const first = floorTime(archive.span[0], 300);
      const batch = archive.read(archive.stations[0], first - 1, height + 7200);
      const [site, orbits] = [Site.fromEcef(batch.positionM), orbitsOf(products)];
      const raysAt = groupBy(trueRays(batch, site, products), ({ time }) => time);
      const filter = new Tomography(centre, kernels);
      const trials = [];
      const reports = stepEpochs(first, (height + 7200 - first) / 300).map((epoch, step) => {
        const report = filter.step(epoch, [batch], products);
        if (step % 3) return report;
        const voxels = filter.voxels();
        expect(checkQuality(voxels, report)).toBeNull();
        const image = new VoxelIonosphere(voxels, orbits);
        for (const ray of raysAt.get(epoch) ?? []) {
          const [full, smooth] = [false, true].map(
            (isSmooth) => image.slant(site, ray.direction, epoch, isSmooth).tecu,
          );
          trials.push({ ray, full: full - ray.tecu, smooth: smooth - ray.tecu, none: ray.tecu });
        }
        return report;
      });
      const total = (count) => reports.reduce((sum, report) => sum + count(report), 0);
      const dstecTecu = (kind) => score(trials.map((trial) => ({ ...trial, errorTecu: trial[kind] }))).dstecTecu;
      const figures = {
        rmsZ: summarise(reports.map(({ innovations }) => innovations?.rmsZ ?? Number.NaN)).rms,
        slipsPerHundredSamples: (100 * total(({ slips }) => slips)) / (10 * total(({ rays }) => rays)),
        fitTecu: dstecTecu("smooth"),
        largestSigmaScale: Math.max(...reports.map(({ sigmaScale }) => sigmaScale)),
      };
      console.log(day, figures);
      expect(figures.rmsZ).toBeLessThan(1.5);
      expect(figures.slipsPerHundredSamples).toBeLessThan(1.5);
      expect(figures.fitTecu).toBeLessThan(0.35 * dstecTecu("none"));
      expect(dstecTecu("full")).toBeLessThan(figures.fitTecu);
      expect(summarise(trials.map(({ full, smooth }) => full - smooth)).rms).toBeLessThan(1.5 * figures.fitTecu);
      expect(reports.every(({ stations }) => stations[0].state === "used")).toBe(true);
      const calm = reports.filter(({ epoch }) => epoch < shock);
      expect(calm.filter(({ disturbed }) => disturbed).length / calm.length).toBeLessThan(0.15);
      expect(reports.find(({ epoch }) => epoch === height).disturbed).toBe(true);
    },
  );
});

test("in a simulated storm of three times the usual strength, sigmas cover the errors and every station stays", () => {
  const start = parseTime("2024-03-20T20:00:00 GPS");
  const simulation = new Simulation({ stations: 5, storm: { start, strength: 3 } });
  const products = simulation.products(start - 3600, start + 3600);
  const filter = new Tomography(EUROPE_CENTRE, kernels);
  const z = [];
  for (const epoch of stepEpochs(start - 1800, 15)) {
    const report = filter.step(epoch, simulatedBatches(simulation, epoch), products);
    expect(report.stations.map(({ state }) => state)).toEqual(Array(5).fill("used"));
    const rotis = report.stations.map(({ rotiTecuPerMin }) => rotiTecuPerMin);
    if (epoch === start) expect([report.sigmaScale, Math.max(...rotis) < 0.2]).toEqual([1, true]);
    if (epoch < start + 900) continue;
    expect(Math.min(report.sigmaScale, ...rotis)).toBeGreaterThan(1.5);
    const voxels = filter.voxels();
    expect(checkQuality(voxels, report)).toBeNull();
    const trials = trialsAt(simulation, products, voxels, { id: "ROVR", latDeg: 50.8, lonDeg: 4.4 });
    z.push(...trials.map(({ errorTecu, sigmaTecu }) => Math.abs(errorTecu) / sigmaTecu));
  }
  expect(z.filter((value) => value <= 2).length / z.length).toBeGreaterThan(0.9);
  expect(summarise(z).rms).toBeGreaterThan(0.3);
});
