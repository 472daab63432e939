import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { openFile } from "../../src/formats/open.ts";
import { isProductFormat, readProducts } from "../../src/formats/products.ts";
import { SPEED_OF_LIGHT_M_S } from "../../src/gnss/constants.ts";
import { distanceM } from "../../src/gnss/frames.ts";
import { orbitsOf } from "../../src/gnss/orbits/orbits.ts";
import { mergeProducts } from "../../src/gnss/product-sets.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { fileFromPath, listFiles } from "../../src/node/files.ts";
import { Reducer, reduceFile } from "../../src/observations/reduce.ts";
import { solvePosition } from "../../src/observations/station-position.ts";
import { siteOf } from "../../src/simulator/network.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { gps } from "../support/products.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

const START = gps(2026, 10, 20, 12);
const simulation = new Simulation({ stations: 1 });
const timed = orbitsOf(simulation.products(START, START + 300));
const clockless = { ...timed, stateAt: (id, time) => ({ ...timed.stateAt(id, time), clockS: null }) };

function observe(latDeg, lonDeg) {
  const station = { id: "HERE", latDeg, lonDeg };
  const reducer = new Reducer(station.id);
  for (const epoch of simulation.epochs(station, START, START + 300)) reducer.push(epoch);
  return { epochs: reducer.take().epochs, truthM: siteOf(station).positionM };
}

const withRanges = (epochs, extraM) =>
  epochs.map(({ time, samples }, index) => ({
    time,
    samples: samples.map((sample, slot) => ({ ...sample, rangeM: sample.rangeM + extraM(index, slot) })),
  }));

describe.each([
  ["with satellite clocks", timed, 8],
  ["without them", clockless, 300],
])("%s", (_, orbits, mostM) => {
  test("finds a station anywhere on Earth, from no guess or a wild one", () => {
    const degrees = (most) => fc.integer({ min: -most, max: most });
    const guess = fc.option(fc.record({ latDeg: degrees(90), lonDeg: degrees(180) }));
    const property = fc.property(degrees(90), degrees(180), guess, (latDeg, lonDeg, place) => {
      const { epochs, truthM } = observe(latDeg, lonDeg);
      const { positionM, sigmaM } = solvePosition(epochs, orbits, place && siteOf(place).positionM);
      expect(distanceM(positionM, truthM)).toBeLessThan(Math.min(mostM, 3 * sigmaM));
    });
    fc.assert(property, { seed: 1, numRuns: 30 });
  });

  test("is not moved by a bad satellite and a clock jump", () => {
    const { epochs, truthM } = observe(48, 2);
    const steady = epochs.map(({ time, samples }) => ({
      time,
      samples: samples.filter(({ id }) => epochs.every((e) => e.samples.some((s) => s.id === id))),
    }));
    const faulty = withRanges(
      steady,
      (index, slot) => (index >= 5 ? 1e-3 * SPEED_OF_LIGHT_M_S : 0) + (slot === 2 ? 5000 * (index + 1) : 0),
    );
    expect(distanceM(solvePosition(faulty, orbits, null).positionM, truthM)).toBeLessThan(mostM);
  });

  test("gives nothing for too few satellites, or for ranges that fit no place", () => {
    const { epochs } = observe(48, 2);
    const few = epochs.map(({ time, samples }) => ({ time, samples: samples.slice(0, 4) }));
    const scrambled = withRanges(epochs, (index, slot) => 3e5 * Math.sin(1 + index * slot + slot ** 2));
    for (const input of [[], few, scrambled]) expect(solvePosition(input, orbits, null)).toBeNull();
  });
});

describeShared("real stations", () => {
  test.each([
    ["netherlands-2021-001", 10],
    // These orbits are from two-line elements: kilometres off, and without clocks.
    ["europe-2025-290", 2000],
  ])("of %s are placed within %i m, with an honest sigma", async (day, mostM) => {
    const [stations, products] = [[], []];
    for (const path of listFiles([sharedPath("data", day, "input")])) {
      const opened = await openFile(fileFromPath(path), () => {});
      if (isProductFormat(opened.format)) products.push(await readProducts(opened, () => {}));
      else stations.push(path);
      await opened.close();
    }
    const orbits = orbitsOf(mergeProducts(products));
    const ratios = [];
    for (const path of stations.slice(0, 1)) {
      for await (const { epochs, positionM } of reduceFile(fileFromPath(path), () => {})) {
        if (epochs.length < 10) continue;
        const fix = solvePosition(epochs.slice(0, 10), orbits, null);
        expect(distanceM(fix.positionM, positionM)).toBeLessThan(mostM);
        ratios.push(distanceM(fix.positionM, positionM) / fix.sigmaM);
      }
    }
    expect(ratios).toHaveLength(24);
    expect(summarise(ratios).rms).toBeGreaterThan(0.5);
    expect(summarise(ratios).rms).toBeLessThan(1.5);
  });
});
