import fc from "fast-check";
import { expect, test } from "vitest";
import { SPEED_OF_LIGHT_M_S } from "../../src/gnss/constants.ts";
import { fileFromPath } from "../../src/node/files.ts";
import { Reducer, reduceFile } from "../../src/observations/reduce.ts";
import { normal } from "../../src/simulator/random.ts";
import { extendTrack, startTrack } from "../../src/tomography/network/track.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

const HZ = [1575.42e6, 1227.6e6];
const STATION = {
  positionM: null,
  antennaOffsetM: { east: 0, north: 0, up: 0 },
  antennaType: "",
  glonassChannels: new Map(),
};
const TYPES = ["C1C", "C2W", "L1C", "L2W"];
const MILLISECOND_M = SPEED_OF_LIGHT_M_S / 1000;
const calm = (i) => 20 + 0.1 * i + 0.3 * Math.sin(i / 5);

/** Forty samples of one satellite, built from the observation equations. `from20` spoils the second half. */
function samples(tecuAt, from20 = {}) {
  const reducer = new Reducer("TEST");
  for (let i = 0; i < 40; i++) {
    const { cycles = [0, 0], codeM = 0, phaseM = 0, flag = 0, skip = 0 } = i >= 20 ? from20 : {};
    if (i < 20 + skip && i >= 20) continue;
    const rangeM = 2.2e7 + 9000 * i;
    const delaysM = HZ.map((hz) => (40.3e16 * tecuAt(i)) / hz ** 2);
    const codes = delaysM.map((delayM, band) => rangeM + codeM + delayM + 0.15 * normal(band, i));
    const phases = delaysM.map(
      (delayM, band) => ((rangeM + phaseM - delayM) * HZ[band]) / SPEED_OF_LIGHT_M_S + cycles[band],
    );
    const lossOfLock = [0, 0, i === 20 ? flag : 0, 0];
    reducer.push({
      time: 30 * i,
      station: STATION,
      satellites: [{ id: "G01", types: TYPES, values: [...codes, ...phases], lossOfLock }],
    });
  }
  return reducer.take().epochs;
}

function follow([first, ...rest]) {
  const track = startTrack(first.time, first.samples[0]);
  const startTecu = track.phaseTecu;
  const events = rest
    .map(({ time, samples }) => extendTrack(track, time, samples[0]))
    .filter((event) => event !== "smooth");
  return { events, changeTecu: track.phaseTecu - startTecu, slipSigmaTecu: Math.sqrt(track.slipVarianceTecu2) };
}

test("a clean arc follows the TEC", () => {
  const { events, changeTecu } = follow(samples(calm));
  expect(events).toEqual([]);
  expect(changeTecu).toBeCloseTo(calm(39) - calm(0), 3);
});

test("any slip is repaired, or leaves an error within its stated variance", () => {
  const cycles = fc.oneof(fc.integer({ min: -12, max: 12 }), fc.integer({ min: -1e7, max: 1e7 }));
  const property = fc.property(cycles, cycles, fc.constantFrom(0, 1), (first, second, flag) => {
    fc.pre(first !== second);
    const { changeTecu, slipSigmaTecu } = follow(samples(calm, { cycles: [first, second], flag }));
    expect(Math.abs(changeTecu - (calm(39) - calm(0)))).toBeLessThan(0.35 + 2 * slipSigmaTecu);
    expect(slipSigmaTecu).toBeLessThan(2.5);
  });
  fc.assert(property, { seed: 2, numRuns: 300 });
});

test("an equal slip on both carriers, which the wide lane cannot see, is ambiguous if small and repaired if large", () => {
  expect(follow(samples(calm, { cycles: [1, 1] })).events).toEqual(["ambiguous"]);
  expect(follow(samples(calm, { cycles: [100, 100] })).events).toEqual(["repaired"]);
});

test.each([
  ["code alone", { codeM: MILLISECOND_M }],
  ["code and phase", { codeM: -MILLISECOND_M, phaseM: -MILLISECOND_M }],
])("a receiver clock jump in %s is no slip", (_, jump) => {
  expect(follow(samples(calm, jump)).events).toEqual([]);
});

test("a storm front, as sharp as a slip, is kept, even during a clock jump", () => {
  const storm = (i) => calm(i) + (i >= 20 ? 4 * (i - 19) + 2 * Math.sin(i) : 0);
  for (const jump of [{}, { codeM: MILLISECOND_M }]) {
    const { events, changeTecu } = follow(samples(storm, jump));
    expect(events.filter((event) => event !== "ambiguous")).toEqual([]);
    expect(changeTecu).toBeCloseTo(storm(39) - storm(0), 3);
  }
});

test("an arc bridges a short gap and ends at a long one", () => {
  expect(follow(samples(calm, { skip: 4 })).events).toEqual([]);
  expect(follow(samples(calm, { skip: 11 })).events[0]).toBe("broken");
});

describeShared("a real arc with one slip, and its twin with three more put in", () => {
  test("every slip is repaired, and the twins then agree", async () => {
    const followFile = async (name) => {
      const epochs = [];
      for await (const batch of reduceFile(fileFromPath(sharedPath("formats/rinex-obs", name)), () => {}))
        epochs.push(...batch.epochs);
      return follow(epochs);
    };
    const [clean, slipped] = [await followFile("WithoutCycleSlip.16o"), await followFile("WithCycleSlip.16o")];
    expect(clean.events).toEqual(["repaired"]);
    expect(slipped.events).toEqual(Array(4).fill("repaired"));
    expect(slipped.changeTecu).toBeCloseTo(clean.changeTecu, 0);
  });
});
