// The residuals on real days, through the blob, against the same image without them.
import { expect, test } from "vitest";
import { stepEpochs } from "../../scripts/simulated-network.ts";
import { assembleGrid } from "../../src/corrections/grid/assemble.ts";
import { decodeGrid, encodeGrid } from "../../src/corrections/grid/blob.ts";
import { GridIonosphere } from "../../src/corrections/grid/grid-ionosphere.ts";
import { placeOf, Site } from "../../src/gnss/frames.ts";
import { groupBy, summarise } from "../../src/gnss/statistics.ts";
import { floorTime } from "../../src/gnss/time.ts";
import { listFiles } from "../../src/node/files.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import { readNetwork } from "../../src/node/network-files.ts";
import { Tomography } from "../../src/tomography/filter.ts";
import { trueRays } from "../../src/tomography/validation/truth.ts";
import { dstecTecu } from "../corrections/grid/dstec.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

const read = (...folders) => readNetwork(listFiles(folders.map((folder) => sharedPath("data", folder))), {});

/** The errors at a station after the first three hours: the day's rover, or else its only one. `change` alters the input. */
async function trialsOf(day, hasRover, change = (sample) => sample) {
  const { archive, products } = await read(`${day}/input`);
  const [first, last] = archive.span;
  const whole = (from, station) => from.read(station, first - 1, last);
  const batches = archive.stations.map((station, index) => {
    const batch = whole(archive, station);
    const epochs = batch.epochs.map(({ time, samples }) => ({
      time,
      samples: samples.map((each) => change(each, index)),
    }));
    return { ...batch, epochs };
  });
  const all = hasRover ? (await read(`${day}/input`, `${day}/rover`)).archive : archive;
  const rover = whole(all, all.stations.find((station) => !archive.stations.includes(station)) ?? all.stations[0]);
  const site = Site.fromEcef(rover.positionM);
  const raysAt = groupBy(trueRays(rover, site, products), ({ time }) => time);

  const filter = new Tomography(placeOf(rover.positionM), await loadKernels());
  return stepEpochs(floorTime(first, 300), Math.floor((last - first) / 300)).flatMap((epoch, step) => {
    filter.step(epoch, batches, products);
    if (step < 36) return [];
    const parts = { region: "test", epoch, now: epoch, simulated: false, disturbed: false, stations: [], products };
    const model = new GridIonosphere(decodeGrid(encodeGrid(assembleGrid({ ...parts, voxels: filter.voxels() }))));
    return (raysAt.get(epoch) ?? []).map(({ arc, direction, tecu }) => ({
      arc,
      elevation: direction.elevationRad,
      full: model.slant(site, direction, epoch).tecu - tecu,
      smooth: model.smoothSlant(site, direction, epoch).tecu - tecu,
    }));
  });
}

const gainOf = (trials) => dstecTecu(trials, ({ full }) => full) / dstecTecu(trials, ({ smooth }) => smooth);
const residualOf = ({ full, smooth }) => full - smooth;

describeShared("residuals on real days", () => {
  test("take a quarter off the error at a withheld station, and none of an added hardware bias", async () => {
    const day = ["netherlands-2021-001", true];
    const clean = await trialsOf(...day);
    expect(clean.length).toBeGreaterThan(1500);
    expect(gainOf(clean)).toBeLessThan(0.75);

    // Up to 13 ns for a receiver, and 2 ns either way for a satellite, of which no product knows.
    const satelliteTecu = (id) => (Number(id.slice(1)) % 2 ? 5 : -5);
    const biased = await trialsOf(...day, (sample, station) => ({
      ...sample,
      codeTecu: sample.codeTecu + 12 * station + satelliteTecu(sample.id),
    }));
    const shiftTecu = summarise(biased.map((trial, i) => residualOf(trial) - residualOf(clean[i]))).rms;
    console.log(`dSTEC × ${gainOf(clean).toFixed(2)}; biases move the residuals by ${shiftTecu.toFixed(2)} TECU RMS`);
    expect(shiftTecu).toBeLessThan(0.5);
  });

  test.each(["storm-2015-076", "storm-2003-302"])(
    "follow their own station through %s, and stay bounded",
    async (day) => {
      const trials = await trialsOf(day, false);
      const { rms } = summarise(trials.map(residualOf));
      const missedTecu = dstecTecu(trials, ({ smooth }) => smooth);
      console.log(
        `${day}: dSTEC ${missedTecu.toFixed(1)} × ${gainOf(trials).toFixed(2)}; residuals ${rms.toFixed(1)} TECU RMS`,
      );
      expect(gainOf(trials)).toBeLessThan(1);
      expect(rms).toBeLessThan(1.5 * missedTecu);
    },
  );
});
