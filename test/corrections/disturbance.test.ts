import { expect, test } from "vitest";
import { disturbanceAt } from "../../src/corrections/disturbance.ts";
import { siteOf } from "../../src/simulator/network.ts";

const stations = [
  { id: "NORT", latDeg: 65, lonDeg: 180, rotiTecuPerMin: 2 },
  { id: "SOUT", latDeg: 50, lonDeg: -180, rotiTecuPerMin: 0.05 },
  { id: "NONE", latDeg: 50, lonDeg: 179 },
];
const levelAt = (latDeg, ageS = 0) => disturbanceAt({ epoch: 0, stations }, siteOf({ latDeg, lonDeg: 180 }), ageS);

test("the level is a station's own beside it, and rises steadily towards a disturbed one", () => {
  const levels = Array.from({ length: 16 }, (_, i) => levelAt(50 + i));
  expect([levels[0], levels[15]]).toEqual([expect.closeTo(0.05, 2), expect.closeTo(2, 2)]);
  expect(levels).toEqual(levels.toSorted((a, b) => a - b));
  expect(levelAt(57.5)).toBeCloseTo(1.025, 6);
});

test("there is none far from the stations, or from an old grid", () => {
  expect([levelAt(33), levelAt(31), levelAt(50, 4 * 3600)]).toEqual(
    [0.05, null, null].map((x) => x && expect.closeTo(x)),
  );
});
