// Parts of real days at withheld stations. test/accuracy.slow.test.ts and the benchmarks score whole days.
import { expect, test } from "vitest";
import { readDay, trialsOf } from "../../../scripts/bench/accuracy/in-process.ts";
import { TecMaps } from "../../../src/ionosphere/tec-maps.ts";
import { loadKernels } from "../../../src/node/kernels.ts";
import { readNetwork } from "../../../src/node/network-files.ts";
import { EUROPE_CENTRE } from "../../../src/simulator/network.ts";
import { Tomography } from "../../../src/tomography/filter.ts";
import { score } from "../../../src/tomography/validation/scores.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";

/** Ten-minute steps from a cold start. Gives the fresh and the hour-old trials after the first two hours. */
async function trialsOver(day, centre, fromHour, toHour) {
  const [filter, trials] = [new Tomography(centre, await loadKernels()), [[], []]];
  for (let step = 1; step <= 6 * (toHour - fromHour); step++) {
    const { stations } = filter.step(day.midnight + fromHour * 3600 + step * 600, day.batches, day.products);
    expect(stations.filter(({ state }) => state === "quarantined")).toEqual([]);
    if (step < 12 || step % 2) continue;
    for (const [age, own] of trialsOf(filter, day, [0, 3600]).entries()) trials[age].push(...own);
  }
  return trials;
}

function mapScores({ site }, tecMaps, rays) {
  const maps = new TecMaps(tecMaps);
  const errorTecu = (ray) => maps.slant(site, ray.direction, ray.time).tecu - ray.tecu;
  return score(rays.map((ray) => ({ ray, errorTecu: errorTecu(ray), sigmaTecu: 1 })));
}

describeShared("accuracy at withheld stations", () => {
  test("validate's truth and scores give CODE's final map the figures that the reference rays give it", async () => {
    const day = await readDay("europe-2020-303", "BRUX", []);
    const paths = ["input/brdc3030.20n", "reference/codg3030.20i.Z"].map((name) =>
      sharedPath("data/europe-2020-303", name),
    );
    const { products, rivalMaps } = await readNetwork(paths, {}, [paths[1]]);
    // A map that is to be scored stays out of the filter's products, even if it lies among the data.
    expect([products.tecMaps.length, rivalMaps.length]).toEqual([0, 25]);
    const rays = [...day.raysAt.values()].flat().filter(({ time }) => time >= day.midnight + 3 * 3600);
    const { dstecTecu, clockNs } = mapScores(day, rivalMaps, rays);
    // The two cut the same phases into arcs at different places.
    expect(Math.abs(dstecTecu - 1.12)).toBeLessThan(0.1);
    expect(Math.abs(clockNs - 0.21)).toBeLessThan(0.03);
    expect(Math.max(...rays.map(({ sigmaTecu }) => sigmaTecu))).toBeLessThan(1);
  });

  test("in the tropics, hour-old answers beat the predicted map, with honest sigmas", async () => {
    const day = await readDay("world-2020-002", "BOAV", ["ABMF", "BELE", "BOGT"]);
    const trials = await trialsOver(day, { latDeg: -17, lonDeg: -60 }, 12, 22);
    const [fresh, hourOld] = trials.map((own) => score(own));
    const map = mapScores(
      day,
      day.products.tecMaps,
      trials[1].map(({ ray }) => ray),
    );
    expect(fresh.dstecTecu).toBeLessThan(0.55 * map.dstecTecu);
    expect(fresh.clockNs).toBeLessThan(0.7);
    expect(hourOld.dstecTecu).toBeLessThan(0.75 * map.dstecTecu);
    for (const { within2Sigma, rmsZ } of [fresh, hourOld])
      expect([within2Sigma > 0.9, rmsZ > 0.3]).toEqual([true, true]);
  });

  test("under the crest at solar maximum, far from all stations, sigma still covers the error", async () => {
    const [fresh] = await trialsOver(await readDay("europe-2025-290", "IZAN", ["IBIZ", "IGMI"]), EUROPE_CENTRE, 14, 22);
    expect(score(fresh).within2Sigma).toBeGreaterThan(0.85);
  });
});
