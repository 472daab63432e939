import { expect, test } from "vitest";
import { DAY_S } from "../../src/gnss/time.ts";
import { GridIonosphere } from "../../src/grid/grid-ionosphere.ts";
import { Klobuchar } from "../../src/ionosphere/klobuchar.ts";
import { effectiveIonisation, NtcmG } from "../../src/ionosphere/ntcm.ts";
import { BRUSSELS, EPOCH, sampleGrid, siteAt } from "../support/edge.ts";

const { grid } = await sampleGrid();
const LOOK = { azimuthRad: 2, elevationRad: 0.7 };
const sourcesOf = (answers) => answers.map(({ source }) => source).filter((source, i, all) => source !== all[i - 1]);
const largestStep = (answers, name) =>
  Math.max(...answers.slice(1).map((answer, i) => Math.abs(answer[name] / answers[i][name] - 1)));

// With a map that is far off, a jump between the models could not hide.
const doubled = grid.globalMaps.map((map) => ({ ...map, tecu: map.tecu.map((tecu) => 2 * tecu) }));
const ionosphere = new GridIonosphere({ ...grid, globalMaps: doubled });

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

test("falls back on the best model that the grid has", () => {
  const ray = [siteAt(-34, 151), LOOK, EPOCH];
  const without = (...names) =>
    new GridIonosphere({ ...grid, globalMaps: [], ...Object.fromEntries(names.map((name) => [name, null])) }).slant(
      ...ray,
    );
  expect(without()).toMatchObject(new NtcmG(effectiveIonisation(grid.galileo)).slant(...ray));
  expect(without("galileo")).toMatchObject(new NtcmG(grid.voxels.backgroundAz).slant(...ray));
  expect(without("galileo", "voxels")).toMatchObject(new Klobuchar(grid.klobuchar).slant(...ray));
  const blind = without("galileo", "voxels", "klobuchar");
  expect(blind.source).toBe("klobuchar");
  expect(blind.sigmaTecu).toBeGreaterThan(blind.tecu);
});
