import { expect, test } from "vitest";
import { GridIonosphere } from "../../../src/corrections/grid/grid-ionosphere.ts";
import { DAY_S } from "../../../src/gnss/time.ts";
import { Klobuchar } from "../../../src/ionosphere/klobuchar.ts";
import { effectiveIonisation, NtcmG } from "../../../src/ionosphere/ntcm.ts";
import { BRUSSELS, EPOCH, sampleGrid, siteAt } from "../../support/edge.ts";

const { grid } = await sampleGrid();
const LOOK = { azimuthRad: 2, elevationRad: 0.7 };
const sourcesOf = (answers) => answers.map(({ source }) => source).filter((source, i, all) => source !== all[i - 1]);
const largestStep = (answers, name) =>
  Math.max(...answers.slice(1).map((answer, i) => Math.abs(answer[name] / answers[i][name] - 1)));

// With a map that is far off, a jump between the models could not hide.
const doubled = (maps) => maps.map((map) => ({ ...map, tecu: map.tecu.map((tecu) => 2 * tecu) }));
const ionosphere = new GridIonosphere({
  ...grid,
  globalMaps: doubled(grid.globalMaps),
  fineMaps: doubled(grid.fineMaps),
});

test.each([0, 90, 180, 270])(
  "leaves the network on bearing %d with no jump, and a sigma that ends larger",
  (bearingDeg) => {
    const [north, east] = [Math.cos, Math.sin].map((part) => 0.01 * part((bearingDeg * Math.PI) / 180));
    const steps = north > 0.005 ? 3900 : 9000;
    const answers = Array.from({ length: steps }, (_, i) =>
      ionosphere.slant(siteAt(50.8 + i * north, 4.36 + i * east), LOOK, EPOCH),
    );
    expect(sourcesOf(answers)).toEqual(["tomography", "ionex"]);
    expect(largestStep(answers, "tecu")).toBeLessThan(0.005);
    expect(largestStep(answers, "sigmaTecu")).toBeLessThan(0.01);
    expect(answers.at(-1).sigmaTecu).toBeGreaterThan(answers[0].sigmaTecu);
  },
);

test("ages through every fallback in order, with no jump", () => {
  const firstDay = Array.from({ length: 8000 }, (_, i) => ionosphere.slant(BRUSSELS, LOOK, EPOCH - 400 + 5 * i));
  expect(sourcesOf(firstDay)).toEqual(["ionex", "tomography", "ionex", "ntcm"]);
  expect(largestStep(firstDay, "tecu")).toBeLessThan(0.05);
  expect(largestStep(firstDay.slice(80), "tecu")).toBeLessThan(0.005);
  expect(largestStep(firstDay.slice(80), "sigmaTecu")).toBeLessThan(0.02);

  const noons = Array.from({ length: 70 }, (_, day) => ionosphere.slant(BRUSSELS, LOOK, EPOCH + day * DAY_S));
  expect(sourcesOf(noons)).toEqual(["tomography", "ntcm", "klobuchar"]);
  const shares = [0, 1, 5, 20, 69].map((day) => noons[day].sigmaTecu / noons[day].tecu);
  expect(shares).toEqual(shares.toSorted());
  expect(noons[69]).toEqual(new GridIonosphere(null).slant(BRUSSELS, LOOK, EPOCH + 69 * DAY_S));
});

test("keeps to tomography for two hours of forecast", () => {
  expect(ionosphere.slant(BRUSSELS, LOOK, EPOCH + 7200)).toMatchObject({ source: "tomography", tomographyWeight: 1 });
});

const SYDNEY = [siteAt(-34, 151), LOOK, EPOCH];
const without = (...names) =>
  new GridIonosphere({
    ...grid,
    globalMaps: [],
    fineMaps: [],
    ...Object.fromEntries(names.map((name) => [name, null])),
  });

test("falls back on the best model that the grid has", () => {
  expect(without().slant(...SYDNEY)).toMatchObject(new NtcmG(effectiveIonisation(grid.galileo)).slant(...SYDNEY));
  expect(without("galileo", "voxels").slant(...SYDNEY)).toMatchObject(new Klobuchar(grid.klobuchar).slant(...SYDNEY));
  const blind = without("galileo", "voxels", "klobuchar").slant(...SYDNEY);
  expect(blind.source).toBe("klobuchar");
  expect(blind.sigmaTecu).toBeGreaterThan(blind.tecu);
});

test("keeps the activity level that a region has learnt to that region, unless nothing else is known", () => {
  const learnt = new NtcmG(grid.voxels.backgroundAz);
  const tomorrow = [BRUSSELS, LOOK, EPOCH + DAY_S];
  expect(without("galileo").slant(...tomorrow).tecu).toBeCloseTo(learnt.slant(...tomorrow).tecu, 9);
  expect(without("galileo").slant(...SYDNEY)).toMatchObject(new Klobuchar(grid.klobuchar).slant(...SYDNEY));
  const borrowed = without("galileo", "klobuchar").slant(...SYDNEY);
  expect(borrowed.tecu).toBeCloseTo(learnt.slant(...SYDNEY).tecu, 9);
  expect(borrowed.sigmaTecu).toBeGreaterThan(learnt.slant(...SYDNEY).sigmaTecu);

  const stale = without("galileo");
  const southward = Array.from({ length: 6000 }, (_, i) => stale.slant(siteAt(50 - 0.01 * i, 4), LOOK, EPOCH + DAY_S));
  expect(sourcesOf(southward)).toEqual(["ntcm", "klobuchar"]);
  expect(largestStep(southward, "tecu")).toBeLessThan(0.005);
});

test.each([0, 0.3, 1])("gives the map a weight of %d if that is what the stations found it worth", (mapTrust) => {
  const doubted = new GridIonosphere({ ...grid, voxels: { ...grid.voxels, mapTrust } });
  const trusted = new GridIonosphere({ ...grid, voxels: null });
  // Within the fine maps, as they give way, and within the coarse ones.
  for (const leadS of [0, 9000, 18_000]) {
    const ray = [SYDNEY[0], LOOK, EPOCH + leadS];
    const expectedTecu = mapTrust * trusted.slant(...ray).tecu + (1 - mapTrust) * without().slant(...ray).tecu;
    expect(doubted.slant(...ray)).toMatchObject({
      tecu: expect.closeTo(expectedTecu, 9),
      source: mapTrust > 0.5 ? "ionex" : "ntcm",
    });
  }
});
