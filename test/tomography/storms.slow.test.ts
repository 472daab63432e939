import { expect, test } from "vitest";
import { Site } from "../../src/gnss/frames.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { groupBy, summarise } from "../../src/gnss/statistics.ts";
import { VoxelIonosphere } from "../../src/ionosphere/voxels/voxel-ionosphere.ts";
import { listFiles } from "../../src/node/files.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import { readNetwork } from "../../src/node/network-files.ts";
import { Tomography } from "../../src/tomography/filter.ts";
import { score } from "../../src/tomography/validation/scores.ts";
import { trueRays } from "../../src/tomography/validation/truth.ts";
import { checkQuality } from "../../src/workers/builder/rebuild/quality-check.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

// Calm is before each storm's first shock reached the Earth.
const STORMS = [
  {
    day: "storm-2003-302",
    centre: { latDeg: 40, lonDeg: -119 },
    calmUntil: "2003-10-29T06:00:00Z",
    height: "2003-10-29T22:00:00Z",
  },
  {
    day: "storm-2015-076",
    centre: { latDeg: 50, lonDeg: 15 },
    calmUntil: "2015-03-17T04:30:00Z",
    height: "2015-03-17T17:00:00Z",
  },
];

describeShared("real storms", () => {
  test.each(STORMS)(
    "$day: the filter stays stable, keeps its arcs and raises the flag",
    async ({ day, centre, calmUntil, height }) => {
      const { archive, products } = await readNetwork(listFiles([sharedPath("data", day, "input")]), {});
      const [first, last] = archive.span;
      const batch = archive.read(archive.stations[0], first - 1, last);
      const site = Site.fromEcef(batch.positionM);
      const raysAt = groupBy(trueRays(batch, site, products), ({ time }) => time);
      const filter = new Tomography(centre, await loadKernels());
      const [reports, trials] = [[], []];
      for (let epoch = Math.ceil(first / 300) * 300; epoch <= last; epoch += 300) {
        const report = filter.step(epoch, [batch], products);
        const voxels = filter.voxels();
        reports.push(report);
        expect(checkQuality(voxels, report)).toBeNull();
        const image = new VoxelIonosphere(voxels);
        for (const ray of raysAt.get(epoch) ?? []) {
          const { tecu, sigmaTecu } = image.slant(site, ray.direction, epoch);
          trials.push({ ray, errorTecu: tecu - ray.tecu, sigmaTecu });
        }
      }
      const total = (count) => reports.reduce((sum, report) => sum + count(report), 0);
      const figures = {
        rmsZ: summarise(reports.map(({ innovations }) => innovations?.rmsZ ?? Number.NaN)).rms,
        slipsPerHundredSamples: (100 * total(({ slips }) => slips)) / (10 * total(({ rays }) => rays)),
        disturbedHours: total(({ disturbed }) => Number(disturbed)) / 12,
        fitTecu: score(trials).dstecTecu,
      };
      console.log(day, figures);
      expect(figures.rmsZ).toBeLessThan(1.5);
      expect(figures.slipsPerHundredSamples).toBeLessThan(1);
      expect(figures.fitTecu).toBeLessThan(
        0.25 * score(trials.map((trial) => ({ ...trial, errorTecu: trial.ray.tecu }))).dstecTecu,
      );
      expect(reports.every(({ stations }) => stations[0].state === "used")).toBe(true);
      const calm = reports.filter(({ epoch }) => epoch < parseTime(calmUntil));
      expect(calm.filter(({ disturbed }) => disturbed).length / calm.length).toBeLessThan(0.15);
      expect(reports.find(({ epoch }) => epoch >= parseTime(height)).disturbed).toBe(true);
    },
  );
});
