import fc from "fast-check";
import { expect, test } from "vitest";
import { cityList } from "../../scripts/cities.ts";
import { Projection } from "../../src/web/map/projection.ts";
import { findCities, parseCities } from "../../src/web/place/cities.ts";
import { parseCoordinates } from "../../src/web/place/coordinates.ts";

test.each([
  ["50.8, 4.36", 50.8, 4.36],
  ["-33.9 151.2", -33.9, 151.2],
  ["−33.9;−70.6", -33.9, -70.6],
  ["50,8 4,36", 50.8, 4.36],
  ["50,4", 50, 4],
  ["33.9s 70.6w", -33.9, -70.6],
  ["N50.8 E4.36", 50.8, 4.36],
  ["4.36E, 50.8N", 50.8, 4.36],
  [`50°48'36"N 4°21'W`, 50.81, -4.35],
  ["-0°30′ 10°", -0.5, 10],
])("%s is a place", (text, latDeg, lonDeg) => {
  expect(parseCoordinates(text)).toEqual({ latDeg: expect.closeTo(latDeg, 9), lonDeg: expect.closeTo(lonDeg, 9) });
});

test.each(["", "50.8", "95, 4", "50N 4N", "50°61'N 4E", "1, 2, 3", "New York", "50,8,4,36"])("%j is not", (text) => {
  expect(parseCoordinates(text)).toBeNull();
});

test("cities are found without accents, by country or province, and the largest first", () => {
  const cities = parseCities(cityList());
  const first = (text) => findCities(cities, text)[0];
  expect(first("sao paulo")).toMatchObject({ latDeg: expect.closeTo(-23.55, 1), lonDeg: expect.closeTo(-46.63, 1) });
  expect(first("London").label).toMatch(/United Kingdom/);
  expect(first("london, canada").lonDeg).toBeCloseTo(-81.25, 1);
  expect(first("york").label).toMatch(/^York, /);
  expect(first("springfield ill").label).toMatch(/Illinois/);
  expect(first("zzz")).toBeUndefined();
});

test("a pixel maps to a place and back, and zooming keeps the place under the pointer", () => {
  const between = (min, max) => fc.double({ min, max, noNaN: true });
  const view = fc.record({
    centre: fc.record({ latDeg: between(-50, 50), lonDeg: between(-180, 180) }),
    zoom: between(4, 16),
  });
  const property = fc.property(view, between(0, 800), between(0, 600), between(1, 2), (viewpoint, x, y, factor) => {
    const projection = new Projection(viewpoint, 800, 600);
    const place = projection.toPlace(x, y);
    for (const each of [projection, projection.zoomed(factor, x, y)]) {
      expect(each.toScreen(place)).toEqual([expect.closeTo(x, 4), expect.closeTo(y, 4)]);
    }
  });
  fc.assert(property, { seed: 17 });
});
