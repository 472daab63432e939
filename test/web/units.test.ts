import fc from "fast-check";
import { expect, test } from "vitest";
import { cityList } from "../../scripts/cities.ts";
import { Projection } from "../../src/web/map/projection.ts";
import { findCities, parseCities } from "../../src/web/place/cities.ts";
import { meaning } from "../../src/web/place/meaning.ts";

const cities = parseCities(cityList());

test.each([
  ["New York City", "New York City, United States", 40.7],
  ["nyc", "New York City", 40.7],
  ["new yo", "New York City", 40.7],
  ["Washington DC", "Washington", 38.9],
  ["Washington, D.C.", "Washington", 38.9],
  ["London", "London, United Kingdom", 51.5],
  ["London, England", "London, United Kingdom", 51.5],
  ["london uk", "London, United Kingdom", 51.5],
  ["London, Ontario", "London, Canada", 43],
  ["San Francisco, CA", "San Francisco", 37.8],
  ["Portland, Maine", "Portland, Maine, United States", 43.7],
  ["springfield ill", "Springfield, Illinois", 39.8],
  ["Vancouver BC", "Vancouver, Canada", 49.2],
  ["saint louis, usa", "St. Louis", 38.6],
  ["Bangalore", "Bengaluru", 13],
  ["Bombay", "Mumbai", 19.1],
  ["München", "Munich", 48.1],
  ["Köln, Deutschland", "Köln", 50.9],
  ["Praha", "Prague", 50.1],
  ["Łódź", "Łódź", 51.8],
  ["lodz", "Łódź", 51.8],
  ["Roma", "Rome, Italy", 41.9],
  ["Wien", "Vienna, Austria", 48.2],
  ["Bruxelles", "Brussels", 50.85],
  ["Москва", "Moscow", 55.75],
  ["東京", "Tokyo", 35.7],
  ["서울", "Seoul", 37.6],
  ["sao paulo", "São Paulo", -23.5],
  ["Monaco", "Monaco, Monaco", 43.7],
  ["york", "York, United Kingdom", 54],
  ["Kiruna", "Kiruna", 67.9],
])("%s finds %s", (text, label, latDeg) => {
  expect(findCities(cities, text)[0]).toMatchObject({
    label: expect.stringContaining(label),
    latDeg: expect.closeTo(latDeg, 0.8),
  });
});

test("a city's label finds that city again, and nonsense finds none", () => {
  for (const { label } of cities.filter((_, index) => index % 500 === 0))
    expect(findCities(cities, label)[0].label).toBe(label);
  expect(["zzz", "London, Peru", "?"].flatMap((text) => findCities(cities, text))).toEqual([]);
});

test("the sentence is true however Klobuchar's model compares", () => {
  const answer = (correctionNs, source) => ({
    grid: { region: "central-asia", ageSeconds: 600, simulated: false },
    satellites: [{ status: "ok", source }],
    timing: { mode: "fixed", correctionNs, sigmaNs: 0.3 },
  });
  const said = (klobucharNs, source = "tomography") =>
    meaning(answer(3, source), answer(klobucharNs, "klobuchar"), { name: "Brussels", isForecast: false })
      .map((phrase) => phrase.figure ?? phrase)
      .join("");
  expect(said(6.4)).toBe(
    "In Brussels, the ionosphere puts a receiver's ranges and clock out by 0.90 m (3.0 ns), give or take 0.090 m (0.30 ns). " +
      "Klobuchar's model, which GPS broadcasts, corrects too much, for an error of about 1.0 m (3.4 ns), which is worse than no correction. " +
      "The answer comes from the image of Central Asia, made from data 10 min old.",
  );
  expect(said(2)).toContain("corrects too little, for an error of about 0.31 m (1.0 ns). ");
  expect(said(3.2)).toContain("agrees with that");
  expect(said(3, "klobuchar")).toMatch(/ns\). The answer comes from Klobuchar's model, since/);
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
