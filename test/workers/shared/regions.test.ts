import { expect, test } from "vitest";
import { formatRegions, parseRegion, parseRegions } from "../../../src/workers/shared/regions.ts";

test("reads presets, named centres and bare centres", () => {
  expect(parseRegions(undefined)).toEqual([{ name: "europe", centre: { latDeg: 50, lonDeg: 15 } }]);
  const regions = parseRegions("Australia; alps = 46.5, 10;");
  expect(regions.map(({ name }) => name)).toEqual(["australia", "alps"]);
  expect(parseRegions(formatRegions(regions))).toEqual(regions);
  expect(parseRegion("-33.5,241")).toEqual({ name: "custom", centre: { latDeg: -33.5, lonDeg: -119 } });
});

test.each([
  ["asia", /no region "asia".*europe/],
  ["constructor", /no region/],
  ["95,10", /not a region's centre/],
  ["50,", /not a region's centre/],
  ["a/b=1,2", /region name/],
  ["europe;europe=1,2", /listed twice/],
])("refuses %s", (text, message) => {
  expect(() => parseRegions(text)).toThrow(message);
});
