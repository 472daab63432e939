// The residuals on a real day, through the blob, against the same image without them.
import { expect, test } from "vitest";
import { readDay } from "../../scripts/bench/accuracy/in-process.ts";
import { stepEpochs } from "../../scripts/simulated-network.ts";
import { assembleGrid } from "../../src/corrections/grid/assemble.ts";
import { decodeGrid, encodeGrid } from "../../src/corrections/grid/blob.ts";
import { GridIonosphere } from "../../src/corrections/grid/grid-ionosphere.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import { EUROPE_CENTRE } from "../../src/simulator/network.ts";
import { Tomography } from "../../src/tomography/filter.ts";
import { score } from "../../src/tomography/validation/scores.ts";
import { describeShared } from "../support/shared.ts";

/** The errors at the rover from 10:00 to 14:00. `biasTecu(station, id)` is added to the code. */
async function trialsOf({ midnight, batches, products, site, raysAt }, biasTecu) {
  const biased = batches.map((batch, station) => ({
    ...batch,
    epochs: batch.epochs.map(({ time, samples }) => ({
      time,
      samples: samples.map((sample) => ({ ...sample, codeTecu: sample.codeTecu + biasTecu(station, sample.id) })),
    })),
  }));
  const filter = new Tomography(EUROPE_CENTRE, await loadKernels());
  return stepEpochs(midnight + 8 * 3600, 72).flatMap((epoch, step) => {
    filter.step(epoch, biased, products);
    if (step < 24 || step % 2) return [];
    const parts = { region: "test", epoch, now: epoch, simulated: false, disturbed: false, stations: [], products };
    const model = new GridIonosphere(decodeGrid(encodeGrid(assembleGrid({ ...parts, voxels: filter.voxels() }))));
    return (raysAt.get(epoch) ?? []).map((ray) => ({
      ray,
      full: model.slant(site, ray.direction, epoch).tecu - ray.tecu,
      smooth: model.smoothSlant(site, ray.direction, epoch).tecu - ray.tecu,
    }));
  });
}

const dstecTecu = (trials, kind) => score(trials.map((trial) => ({ ...trial, errorTecu: trial[kind] }))).dstecTecu;
const residualOf = ({ full, smooth }) => full - smooth;

describeShared("residuals on a real day", () => {
  test("take a quarter off the error at a withheld station, and none of an added hardware bias", async () => {
    const day = await readDay("netherlands-2021-001", "ZEGV");
    const clean = await trialsOf(day, () => 0);
    expect(clean.length).toBeGreaterThan(150);
    expect(dstecTecu(clean, "full") / dstecTecu(clean, "smooth")).toBeLessThan(0.75);

    // Up to 13 ns for a receiver, and 2 ns either way for a satellite, which no product gives.
    const biased = await trialsOf(day, (station, id) => 12 * station + (Number(id.slice(1)) % 2 ? 5 : -5));
    expect(summarise(biased.map((trial, i) => residualOf(trial) - residualOf(clean[i]))).rms).toBeLessThan(0.5);
  });
});
