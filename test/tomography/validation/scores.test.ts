import { expect, test } from "vitest";
import { score } from "../../../src/tomography/validation/scores.ts";

test("scores follow their definitions on a case worked by hand", () => {
  const trial = (arc, time, elevationDeg, errorTecu) => ({
    ray: { arc, time, direction: { elevationRad: (elevationDeg * Math.PI) / 180 }, sigmaTecu: 0.6 },
    errorTecu,
    sigmaTecu: 0.8,
  });
  const trials = [trial(0, 0, 30, 13), trial(0, 300, 60, 10), trial(1, 0, 50, 9), trial(1, 300, 12, 8)];
  expect(score(trials)).toEqual({
    rays: 4,
    dstecTecu: expect.closeTo(Math.sqrt((9 + 1) / 2), 9),
    slantTecu: expect.closeTo(Math.sqrt((9 + 0 + 1 + 4) / 4), 9),
    clockNs: expect.closeTo(0.5 * 0.5416, 3),
    within2Sigma: 0.75,
    rmsZ: expect.closeTo(Math.sqrt(3.5), 9),
  });
  expect(score(trials, [10, 20])).toMatchObject({ rays: 1, dstecTecu: 1, slantTecu: 2 });
});
