// The rate from one pass through the voxels, against the difference of two traced rays. Simulated data.
import fc from "fast-check";
import { expect, test } from "vitest";
import { Evaluator } from "../../src/corrections/evaluator.ts";
import { L1_HZ, metersPerTecu } from "../../src/gnss/constants.ts";
import { EPOCH, sampleGrid, siteAt } from "../support/edge.ts";

const { grid } = await sampleGrid();
const residuals = {
  lengthM: 500e3,
  lifetimeS: 5400,
  stations: [{ latDeg: 50, lonDeg: 5 }],
  satellites: grid.ephemerides.map(({ id }, index) => ({ id, weightsTecu: Float64Array.of((index % 5) - 2) })),
};

test("is the change over the next second, to 2% or 0.01 mm/s, also where satellites pass each other", () => {
  const evaluator = new Evaluator({ ...grid, voxels: { ...grid.voxels, residuals } });
  const thousandths = (min, max) => fc.noBias(fc.integer({ min: min * 1000, max: max * 1000 })).map((n) => n / 1000);
  const queries = fc.tuple(thousandths(44, 58), thousandths(-5, 15), fc.noBias(fc.integer({ min: 0, max: 10_000 })));
  let rays = 0;
  const wrong = fc.sample(queries, { seed: 11, numRuns: 60 }).flatMap(([latDeg, lonDeg, leadS]) => {
    const [site, time] = [siteAt(latDeg, lonDeg), EPOCH + leadS];
    const delayM = (id, at) =>
      evaluator.ionosphere.slant(site, site.directionTo(evaluator.orbits.stateAt(id, at).positionM), at).tecu *
      metersPerTecu(L1_HZ);
    return evaluator
      .corrections({ site, time, systems: "GEC", maskDeg: 1 })
      .satellites.filter(({ id, rateMetersPerSecond }) => {
        const changeM = delayM(id, time + 1) - delayM(id, time);
        rays++;
        return !(Math.abs(rateMetersPerSecond - changeM) < Math.max(1e-5, 0.02 * Math.abs(changeM)));
      });
  });
  expect(rays).toBeGreaterThan(1500);
  expect(wrong).toEqual([]);
});
