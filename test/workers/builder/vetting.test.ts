// Orbits from several sources, some of them wrong, against a simulated network's ranges.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { distanceM } from "../../../src/gnss/frames.ts";
import { ephemerisKey } from "../../../src/gnss/orbits/ephemeris-checks.ts";
import { orbitsOf } from "../../../src/gnss/orbits/orbits.ts";
import { mergeKeepingConflicts, NO_PRODUCTS } from "../../../src/gnss/product-sets.ts";
import { addSeconds, gpsFromCalendar } from "../../../src/gnss/time.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { vetOrbits } from "../../../src/workers/builder/vetting/vet-orbits.ts";
import { batchOf } from "./support/simulated-archive.ts";
import { movedAlong, sentBy, turned } from "./support/wrong-orbits.ts";

const simulation = new Simulation({ stations: 3 });
const START = gpsFromCalendar({ year: 2024, month: 5, day: 14, hour: 10, minute: 0, second: 0 });
const at = (minutes) => addSeconds(START, 60 * minutes);
const right = simulation.products(at(-60), at(120)).ephemerides.filter(({ id }) => id[0] === "G");
const truth = orbitsOf({ ephemerides: right, orbitSamples: [] });
const precise = truth.satellites.flatMap((id) =>
  Array.from({ length: 13 }, (_, i) => at(15 * i - 90)).map((time) => ({
    id,
    time,
    positionM: truth.stateAt(id, time).positionM,
    clockS: null,
  })),
);
const batchesAt = (minutes) =>
  simulation.stations.map((station) => batchOf(simulation, station, at(minutes - 2), at(minutes)));
const batches = batchesAt(5);
const seenBy = (id) =>
  batches.filter(({ epochs }) => epochs.every(({ samples }) => samples.some((sample) => sample.id === id))).length;
const [inView, outOfView] = [3, 0].map((count) => truth.satellites.find((id) => seenBy(id) === count));
const only = (id, change, items = right) => items.map((item) => (item.id === id ? change(item) : item));

function vet(sets, { orbitSamples = [], quarantined = [], ...more } = {}) {
  const products = mergeKeepingConflicts(sets.map((ephemerides) => ({ ...NO_PRODUCTS, ephemerides, orbitSamples })));
  const fileOf = (_, ephemeris) => (ephemeris ? "nav" : "sp3");
  return vetOrbits({
    epoch: at(5),
    products,
    fileOf,
    batches,
    quarantined: new Set(quarantined),
    rejections: [],
    ...more,
  });
}

/** Every satellite is healthy, with the true position and clock. */
function expectTruth({ products, contradicted }) {
  const orbits = orbitsOf(products);
  for (const id of truth.satellites) {
    const [state, expected] = [orbits, truth].map((source) => source.stateAt(id, at(5)));
    expect(distanceM(state.positionM, expected.positionM), id).toBeLessThan(1);
    expect([state.clockS, state.healthy]).toEqual([expect.closeTo(expected.clockS, 9), true]);
  }
  expect(contradicted).toEqual([]);
}

const sourcesOf = ({ faults }) => [...new Set(faults.map(({ source }) => source))];

test("sound orbits pass untouched", () => {
  const products = { ...NO_PRODUCTS, ephemerides: right, orbitSamples: precise };
  const vetting = vet([], { products });
  expect(vetting.products).toBe(products);
  expect(vetting).toMatchObject({ faults: [], contradicted: [], rejections: [] });
});

describe("one base that sends every ephemeris wrong", () => {
  const wrong = sentBy(
    "BAD",
    right.map((each) => movedAlong(each)),
  );

  test.each([[["BAD"]], [[]]])("loses to one sound base, whichever came last (quarantined: %s)", (quarantined) => {
    for (const sets of [
      [sentBy("GOOD", right), wrong],
      [wrong, sentBy("GOOD", right)],
    ]) {
      const vetting = vet(sets, { quarantined });
      expectTruth(vetting);
      expect(sourcesOf(vetting)).toEqual(["BAD"]);
    }
  });

  test("loses to a file or to two bases with no ranges at all", () => {
    expectTruth(vet([right, wrong], { batches: [] }));
    expectTruth(vet([sentBy("A", right), sentBy("B", right), wrong], { batches: [] }));
  });

  test("leaves every satellite flagged if nothing tells which of two bases is right", () => {
    expect(vet([sentBy("GOOD", right), wrong], { batches: [] }).contradicted).toEqual(truth.satellites);
  });

  test.each([
    ["marks them unhealthy", (each) => ({ ...each, healthy: false })],
    ["moves all their clocks alike", (each) => ({ ...each, clockBiasS: each.clockBiasS + 1e-5 })],
  ])("cannot override a file if it %s", (_name, change) => {
    expectTruth(vet([right, sentBy("BAD", right.map(change))]));
  });

  test("is found at any angle from 0.01°", () => {
    const property = fc.property(fc.double({ min: -2, max: 2.2, noNaN: true }), (exponent) => {
      expectTruth(
        vet([
          sentBy("GOOD", right),
          sentBy(
            "BAD",
            right.map((each) => movedAlong(each, 10 ** exponent)),
          ),
        ]),
      );
    });
    fc.assert(property, { seed: 1, numRuns: 8 });
  });
});

test("a quarantined station's ephemerides are not used though they are right, unless every station is quarantined", () => {
  const sets = [sentBy("S001", right)];
  expect(vet(sets, { quarantined: ["S001"] }).products.ephemerides).toEqual([]);
  expectTruth(vet(sets, { quarantined: batches.map(({ station }) => station) }));
});

describe("one satellite whose only orbit is wrong", () => {
  test.each([
    ["ephemeris", () => vet([only(inView, movedAlong)]), "nav"],
    ["clock, by 300 m", () => vet([only(inView, (each) => ({ ...each, clockBiasS: each.clockBiasS + 1e-6 }))]), "nav"],
    ["precise orbit, which has no clock", () => vet([[]], { orbitSamples: only(inView, turned, precise) }), "sp3"],
  ])("is flagged for its %s", (_name, run, source) => {
    const { contradicted, faults, products } = run();
    expect(contradicted).toEqual([inView]);
    expect(faults).toEqual([
      { satellite: inView, source, flagged: true, reason: expect.stringMatching(/3 stations contradict/) },
    ]);
    expect(orbitsOf(products).satellites).toContain(inView);
  });

  test("stays flagged with no ranges, until a right ephemeris replaces it", () => {
    const wrong = only(inView, movedAlong);
    const { rejections } = vet([wrong]);
    expect(vet([wrong], { batches: [], epoch: at(90), rejections }).contradicted).toEqual([inView]);
    expectTruth(vet([wrong, right], { rejections }));
  });

  test("is flagged out of view, if a precise orbit disagrees", () => {
    expect(vet([only(outOfView, movedAlong)], { orbitSamples: precise }).contradicted).toEqual([outOfView]);
  });
});

test("a precise orbit stands in for a file that is wrong for many satellites, but not for one that may be broadcast", () => {
  const { contradicted, products } = vet([right.map((each) => movedAlong(each))], { orbitSamples: precise });
  expect([
    contradicted.includes(inView),
    products.ephemerides.some(({ id, toe }) => id === inView && toe === START),
  ]).toEqual([false, false]);
  expect(vet([only(inView, movedAlong)], { orbitSamples: precise }).contradicted).toEqual([inView]);
});

test("a wrong precise orbit gives way to an ephemeris that the ranges confirm", () => {
  const vetting = vet([right], { orbitSamples: only(inView, (sample) => turned(sample, 0.01), precise) });
  expectTruth(vetting);
  expect([sourcesOf(vetting), vetting.products.orbitSamples.some(({ id }) => id === inView)]).toEqual([["sp3"], false]);
});

test("one station's wrong ranges, position or time flag no satellite", () => {
  const [first, ...others] = batches;
  const mapEpochs = (change) => ({ ...first, epochs: first.epochs.map((epoch) => ({ ...epoch, ...change(epoch) })) });
  const longer = mapEpochs(({ samples }) => ({
    samples: only(inView, (s) => ({ ...s, rangeM: s.rangeM + 3e5 }), samples),
  }));
  expectTruth(vet([right], { batches: [longer, ...others] }));
  expectTruth(vet([right], { batches: [longer], orbitSamples: precise }));
  expectTruth(vet([right], { batches: [mapEpochs(({ time }) => ({ time: time - 3600 }))] }));
  for (const offsetM of [10, 30, 60, 100, 300, 3000, 1e5]) {
    expectTruth(
      vet([right], { batches: [{ ...first, positionM: { ...first.positionM, y: first.positionM.y + offsetM } }] }),
    );
  }
});

test("copies of an ephemeris are joined, and one sender's versions of it are bounded", () => {
  const [first] = right;
  const merged = (...sets) =>
    mergeKeepingConflicts(sets.map((ephemerides) => ({ ...NO_PRODUCTS, ephemerides }))).ephemerides;
  const rounded = { ...first, accuracyM: 99, eccentricity: Number(first.eccentricity.toExponential(11)) };
  expect(merged(sentBy("A", [first]), sentBy("B", [rounded]))).toEqual([{ ...first, senders: ["A", "B"] }]);
  expect(merged([first], sentBy("B", [rounded]))).toEqual([first]);
  const flood = Array.from({ length: 50 }, (_, i) => movedAlong(first, i + 1));
  const kept = merged(sentBy("BAD", flood), sentBy("GOOD", [first])).map(ephemerisKey);
  expect(kept).toEqual([flood[0], flood[1], flood[49], first].map(ephemerisKey));
});
