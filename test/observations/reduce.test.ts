import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseTime } from "../../src/gnss/parse.ts";
import { groupBy, summarise } from "../../src/gnss/statistics.ts";
import { fileFromPath } from "../../src/node/files.ts";
import { mergeBatches, sliceBatch } from "../../src/observations/batch.ts";
import { decodeBatch, encodeBatch } from "../../src/observations/batch-codec.ts";
import { Reducer, reduceFile, stationId } from "../../src/observations/reduce.ts";
import { spreadEvenly } from "../../src/observations/thinning.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

const START = parseTime("2024-03-20T12:00:00 GPS");
const simulation = new Simulation({ stations: 1 });
const observed = simulation.epochs("S001", START, START + 600);

function reduce(epochs) {
  const reducer = new Reducer("S001");
  for (const epoch of epochs) reducer.push(epoch);
  return reducer.take();
}

test.each([
  ["Liège", "station.obs", "LIEGE"],
  ["BRUX00BEL", "anything.txt", "BRUX"],
  ["brux", "", "BRUX"],
  ["Brussels roof", "day/brux3030.20d.gz", "BRUX"],
  ["", "BRUX00BEL0_2020-10-29_13.rtcm3", "BRUX"],
  ["Lab roof <1>", "today.obs", "LAB-ROOF-1-"],
  ["Lab roof 2", "today.obs", "LAB-ROOF-2"],
])("marker %j in file %j is station %s", (marker, file, id) => {
  expect(stationId(marker, file)).toBe(id);
});

test("the order of observation types changes nothing", () => {
  const reverse = (list) => Array.from(list).reverse();
  const reversed = observed.map((epoch) => ({
    ...epoch,
    satellites: epoch.satellites.map(({ id, types, values, lossOfLock }) => ({
      id,
      types: reverse(types),
      values: reverse(values),
      lossOfLock: reverse(lossOfLock),
    })),
  }));
  expect(reduce(reversed)).toEqual(reduce(observed));
});

test("a loss of lock between two samples of a 1 Hz stream marks the next sample only", () => {
  const epochs = simulation.epochs("S001", START, START + 90, 1).map((epoch) => {
    const [satellite] = epoch.satellites;
    return {
      ...epoch,
      satellites: [{ ...satellite, lossOfLock: satellite.types.map(() => Number(epoch.time === START + 47)) }],
    };
  });
  expect(reduce(epochs).epochs.map(({ samples }) => samples[0].lockLost)).toEqual([false, true, false]);
});

test("however a batch is cut, repeated and shuffled, merging gives it back", () => {
  const whole = reduce(observed);
  const spans = fc.array(fc.tuple(fc.nat(20), fc.nat(20)), { maxLength: 5 });
  const property = fc.property(spans, fc.nat(20), (extra, cut) => {
    const parts = [...extra, [cut, 20], [0, cut]].map(([from, to]) =>
      sliceBatch(whole, START + 30 * from, START + 30 * to),
    );
    expect(mergeBatches(parts)).toEqual(whole);
  });
  fc.assert(property, { seed: 3, numRuns: 30 });
});

test("a stored batch keeps TEC to 0.001 TECU and ranges to 1 mm, and any flipped bit is refused", () => {
  const batch = reduce(observed);
  const bytes = encodeBatch(batch);
  const samplesOf = ({ epochs }) => epochs.flatMap(({ samples }) => samples);
  const stored = samplesOf(decodeBatch(bytes));
  for (const [i, sample] of samplesOf(batch).entries()) {
    expect(Math.abs(stored[i].phaseTecu - sample.phaseTecu)).toBeLessThan(0.00051);
    expect(Math.abs(stored[i].rangeM - sample.rangeM)).toBeLessThan(0.00051);
    if ("GE".includes(sample.id[0])) expect(Math.abs(stored[i].phaseM - sample.phaseM)).toBeLessThan(0.00051);
    expect([stored[i].id, stored[i].codes, stored[i].lockLost]).toEqual([sample.id, sample.codes, sample.lockLost]);
  }
  const property = fc.property(fc.nat(bytes.length - 1), fc.nat(7), (at, bit) => {
    expect(() => decodeBatch(bytes.with(at, bytes[at] ^ (1 << bit)))).toThrow(/the observation batch/);
  });
  fc.assert(property, { seed: 4 });
});

test("the antenna comes through merging and storing", () => {
  const antenna = { type: "LEIAR25.R4 LEIT", offsetM: { east: 0, north: -0.001, up: 0.4689 } };
  const station = { ...observed[0].station, antennaType: antenna.type, antennaOffsetM: antenna.offsetM };
  const { antenna: _, ...bare } = reduce(observed);
  const merged = mergeBatches([bare, reduce(observed.map((epoch) => ({ ...epoch, station })))]);
  expect(decodeBatch(encodeBatch(merged)).antenna).toEqual(antenna);
});

test("a time tag off the sample instant counts as the receiver's clock", () => {
  const late = observed.map((epoch) => ({ ...epoch, time: epoch.time + 1 / 1024 }));
  const [moved, plain] = [late, observed].map((epochs) =>
    reduce(epochs).epochs[0].samples.find(({ id }) => id[0] === "G"),
  );
  expect(plain.rangeM - moved.rangeM).toBeCloseTo(299_792_458 / 1024, 4);
  expect(plain.phaseM - moved.phaseM).toBeCloseTo(299_792_458 / 1024, 4);
});

test("opens the fixture of version 2", () => {
  const fixture = (name) => readFileSync(new URL(`../fixtures/${name}`, import.meta.url));
  const { time, sample } = JSON.parse(fixture("batch-v2.json"));
  const [stored] = decodeBatch(fixture("batch-v2.bin")).epochs.find((epoch) => epoch.time === time).samples;
  expect(stored.rangeM).toBeCloseTo(sample.rangeM, 2);
  expect(stored.phaseM).toBeCloseTo(sample.phaseM, 2);
});

test("thinning takes one station from a cluster before a second, and keeps those in use", () => {
  const places = [
    [50, 10],
    [50.1, 10],
    [50, 10.1],
    [40, -4],
    [60, 25],
  ].map(([latDeg, lonDeg]) => ({ latDeg, lonDeg }));
  const chosen = (keep) => spreadEvenly(places, 3, (place) => place, keep).map((place) => places.indexOf(place));
  expect(chosen()).toEqual([0, 3, 4]);
  expect(chosen((place) => place === places[2])).toEqual([2, 3, 4]);
});

describeShared("a real station", () => {
  test("phase TEC differs from the reference rays by a constant along each arc", async () => {
    const day = sharedPath("data/netherlands-2021-001");
    const phases = new Map();
    for await (const { epochs } of reduceFile(fileFromPath(`${day}/rover/zegv0010.21d.gz`), () => {})) {
      for (const { time, samples } of epochs) for (const { id, phaseTecu } of samples) phases.set(time + id, phaseTecu);
    }
    const rays = readFileSync(`${day}/reference/rays.csv`, "utf8")
      .trim()
      .split("\n")
      .slice(2)
      .map((line) => line.split(","));
    const arcs = [...groupBy(rays, (cells) => cells[2]).values()];
    expect(arcs.length).toBeGreaterThan(30);
    for (const arc of arcs) {
      const gaps = summarise(
        arc.map(([time, id, , , , measured]) => phases.get(parseTime(time) + id) - Number(measured)),
      );
      expect(gaps.count).toBe(arc.length);
      expect(gaps.deviation).toBeLessThan(0.01);
    }
  });
});
