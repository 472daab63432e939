import fc from "fast-check";
import { expect, test } from "vitest";
import { Evaluator } from "../../../src/corrections/evaluator.ts";
import { decodeGrid, encodeGrid } from "../../../src/corrections/grid/blob.ts";
import { GridIonosphere } from "../../../src/corrections/grid/grid-ionosphere.ts";
import { GridOrbits } from "../../../src/corrections/grid/grid-orbits.ts";
import { RAD_PER_DEG } from "../../../src/gnss/constants.ts";
import { shellMapping } from "../../../src/ionosphere/shell.ts";
import { BRUSSELS, EPOCH, sampleGrid, siteAt } from "../../support/edge.ts";

const { grid: sample } = await sampleGrid();
const orbits = new GridOrbits(sample);
const towards = (id, site = BRUSSELS, time = EPOCH) => site.directionTo(orbits.stateAt(id, time).positionM);
const [HIGH, OTHER] = orbits.satellites
  .filter((id) => id[0] === "G")
  .sort((a, b) => towards(b).elevationRad - towards(a).elevationRad);

/** The sample grid, with a residual of 2 TECU for one satellite, seen from one station. */
function gridWith(station = { latDeg: 50.8, lonDeg: 4.36 }) {
  const satellites = [{ id: HIGH, weightsTecu: Float64Array.of(2) }];
  const residuals = { lengthM: 500e3, lifetimeS: 3600, stations: [station], satellites };
  return { ...sample, voxels: { ...sample.voxels, residuals } };
}
const ionosphere = new GridIonosphere(gridWith());
const residualOf = (ray, model = ionosphere) => model.slant(...ray).tecu - model.smoothSlant(...ray).tecu;
const verticalAt = (site, time) => {
  const direction = towards(HIGH, site, time);
  return residualOf([site, direction, time]) / shellMapping(direction.elevationRad, 350e3);
};
const largestStep = (values) => Math.max(...values.slice(1).map((value, i) => Math.abs(value - values[i])));

test("goes to its own satellite alone, whether a request names it or points at it", () => {
  const [withIt, without] = [gridWith(), { ...sample, voxels: { ...sample.voxels, residuals: undefined } }].map(
    (grid) => new Evaluator(grid),
  );
  const { azimuthRad, elevationRad } = towards(HIGH);
  const wholeDegrees = (rad) => Math.floor(rad / RAD_PER_DEG) * RAD_PER_DEG;
  const rays = [
    { id: HIGH },
    { id: null, direction: towards(HIGH) },
    { id: null, direction: { azimuthRad: wholeDegrees(azimuthRad), elevationRad: wholeDegrees(elevationRad) } },
    { id: OTHER },
    { id: HIGH, direction: { azimuthRad, elevationRad: elevationRad - 0.1 } },
  ];
  const [got, plain] = [withIt, without].map(
    (each) => each.corrections({ site: BRUSSELS, time: EPOCH, rays }).satellites,
  );
  const slantTecu = expect.closeTo(2 * shellMapping(elevationRad, 350e3), 1);
  expect(got.map(({ tecu }, i) => tecu - plain[i].tecu)).toEqual([slantTecu, slantTecu, slantTecu, 0, 0]);
  expect(got[0].sigmaMeters).toBeGreaterThan(1.1 * plain[0].sigmaMeters);
  expect(got[3]).toEqual(plain[3]);
});

test("fades with distance, age and angle, with no step", () => {
  expect(verticalAt(siteAt(50.8 - 500 / 111.195, 4.36), EPOCH)).toBeCloseTo(2 / Math.E, 2);
  const ageing = Array.from({ length: 3700 }, (_, ageS) => verticalAt(BRUSSELS, EPOCH + ageS));
  expect([ageing[0], ageing[1800], ageing[3600]]).toEqual([expect.closeTo(2, 2), expect.closeTo(0.5, 2), 0]);
  expect(largestStep(ageing)).toBeLessThan(0.002);

  const { azimuthRad, elevationRad } = towards(HIGH);
  const turning = Array.from({ length: 300 }, (_, i) =>
    residualOf([BRUSSELS, { azimuthRad, elevationRad: elevationRad - 0.01 * i * RAD_PER_DEG }, EPOCH]),
  );
  expect([turning[140], turning[260]]).toEqual([expect.closeTo(turning[0], 1), 0]);
  expect(largestStep(turning)).toBeLessThan(0.04);
});

test("leaves with the image at the region's rim, even if a station stands there", () => {
  const atRim = new GridIonosphere(gridWith({ latDeg: 25, lonDeg: 4.36 }));
  const southward = Array.from({ length: 4000 }, (_, i) => {
    const site = siteAt(40 - 0.01 * i, 4.36);
    return residualOf([site, towards(HIGH, site), EPOCH], atRim);
  });
  expect(Math.max(...southward)).toBeGreaterThan(0.5);
  expect(southward.at(-1)).toBe(0);
  expect(largestStep(southward)).toBeLessThan(0.01);
});

test("stays off maps, even under its satellite", () => {
  const { x, y, z } = orbits.stateAt(HIGH, EPOCH).positionM;
  const under = { latDeg: Math.atan2(z, Math.hypot(x, y)) / RAD_PER_DEG, lonDeg: Math.atan2(y, x) / RAD_PER_DEG };
  const model = new GridIonosphere(gridWith(under));
  const site = siteAt(under.latDeg, under.lonDeg);
  const overhead = model.slant(site, { azimuthRad: 0, elevationRad: Math.PI / 2 }, EPOCH);
  expect(overhead.tecu - model.verticalTec(site.latRad, site.lonRad, EPOCH).tecu).toBeCloseTo(2, 1);
});

test("answers the same whatever was asked before", () => {
  const ray = fc.tuple(fc.integer({ min: 45, max: 55 }), fc.integer({ min: -200, max: 900 })).map(([latDeg, leadS]) => {
    const site = latDeg % 2 ? BRUSSELS : siteAt(latDeg, 4);
    return [site, towards(HIGH, site, EPOCH + leadS), EPOCH + leadS];
  });
  const property = fc.property(ray, (each) => {
    expect(ionosphere.slant(...each)).toEqual(new GridIonosphere(gridWith()).slant(...each));
  });
  fc.assert(property, { seed: 3, numRuns: 40 });
});

test("comes through the blob to within a hundredth of a TECU", () => {
  const { residuals } = sample.voxels;
  const decoded = decodeGrid(encodeGrid(sample)).voxels.residuals;
  expect(residuals.satellites.length).toBeGreaterThan(10);
  expect(decoded).toMatchObject({ lengthM: residuals.lengthM, lifetimeS: residuals.lifetimeS });
  expect(decoded.stations).toEqual(
    residuals.stations.map(({ latDeg, lonDeg }) => ({
      latDeg: expect.closeTo(latDeg, 2),
      lonDeg: expect.closeTo(lonDeg, 2),
    })),
  );
  expect(decoded.satellites.map(({ id, weightsTecu }) => [id, ...weightsTecu])).toEqual(
    residuals.satellites.map(({ id, weightsTecu }) => [
      id,
      ...Array.from(weightsTecu, (tecu) => expect.closeTo(tecu, 2)),
    ]),
  );
});
