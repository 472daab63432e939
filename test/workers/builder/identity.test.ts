// A station is known by where it is, and not by its name.
import fc from "fast-check";
import { expect, test } from "vitest";
import { placeOf } from "../../../src/gnss/frames.ts";
import { addSeconds, DAY_S, gpsFromCalendar } from "../../../src/gnss/time.ts";
import { identify } from "../../../src/observations/station-identity.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { chooseStationSet } from "../../../src/workers/builder/rebuild/station-set.ts";
import { batchOf } from "./support/simulated-archive.ts";

const START = gpsFromCalendar({ year: 2024, month: 5, day: 14, hour: 10, minute: 0, second: 0 });
const END = addSeconds(START, 60);
const site = (id, latDeg, lonDeg) => ({ id, latDeg, lonDeg, heightM: 100 });
const sites = [site("BELG", 50.9, 4.7), site("SPAN", 42.6, -5.7), site("APEL", 52.2, 6), site("NEAR", 52.2, 6.001)];
const simulation = new Simulation({ stations: sites });
const [belgium, spain, apeldoorn, nextDoor] = sites.map((station) => batchOf(simulation, station, START, END));
const named = (station, batch, more = {}) => ({ ...batch, station, ...more });
const idsOf = ({ stations }) => stations.map((batches) => [batches[0].station, batches.length]);

test("two stations of one name stay apart, and keep their ids when one is silent", () => {
  const first = identify([], [named("LEON", spain), named("LEON", belgium)], END);
  expect(idsOf(first)).toEqual([
    ["LEON", 1],
    ["LEON-43N006W", 1],
  ]);
  expect(idsOf(identify(first.known, [named("LEON", spain)], END))).toEqual([["LEON-43N006W", 1]]);
});

test("two names of one antenna are one station, under the name that came first", () => {
  const { known } = identify([], [named("APEL0", apeldoorn)], END);
  expect(idsOf(identify(known, [named("APEL", apeldoorn), named("APEL0", apeldoorn)], END))).toEqual([["APEL0", 2]]);
  expect(idsOf(identify(known, [named("HOME", apeldoorn)], END))).toEqual([["APEL0", 1]]);
});

test.each([
  ["a second receiver 70 m away", named("NEAR", nextDoor)],
  ["a base that copies its neighbour's position", named("COPY", belgium, { positionM: apeldoorn.positionM })],
  ["a namesake that gives no position", named("APEL", spain, { positionM: null })],
])("%s is another station", (_name, other) => {
  expect(identify([], [apeldoorn, other], END).stations).toHaveLength(2);
});

test("a header that is a few kilometres off, or has no position, is still the same station", () => {
  const { x, y, z } = apeldoorn.positionM;
  for (const positionM of [{ x: x + 3000, y, z }, null]) {
    expect(idsOf(identify([], [apeldoorn, { ...apeldoorn, positionM }], END))).toEqual([["APEL", 2]]);
  }
});

test("a name is free again once its station has been silent for two days", () => {
  const { known } = identify([], [named("LEON", belgium)], END);
  expect(idsOf(identify(known, [named("LEON", spain)], addSeconds(END, 2 * DAY_S + 1)))).toEqual([["LEON", 1]]);
});

test("the order in which batches come changes nothing", () => {
  const batches = [named("LEON", belgium), named("LEON", spain), apeldoorn, named("APEL0", apeldoorn), nextDoor];
  const expected = identify([], batches, END);
  const property = fc.property(fc.shuffledSubarray(batches, { minLength: batches.length }), (shuffled) => {
    expect(identify([], shuffled, END)).toEqual(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

test("of a dense network 110 sites are read, each under all its names, and the previous ones are kept", () => {
  const claims = Array.from({ length: 200 }, (_, i) => ({
    name: `D${i}`,
    place: { latDeg: 40 + (i % 20), lonDeg: Math.floor(i / 20) },
  }));
  claims.push(...["APEL", "APEL0"].map((name) => ({ name, place: placeOf(apeldoorn.positionM) })));
  const stationSet = chooseStationSet(new Set(claims.map(({ name }) => name)), ["APEL", "D21", "D22"], claims, 110);
  expect(stationSet).toHaveLength(111);
  expect(stationSet).toEqual(expect.arrayContaining(["APEL", "APEL0", "D21", "D22"]));
});
