import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { withFault } from "../../scripts/figures/real-days.ts";
import { L1_HZ, RAD_PER_DEG, SPEED_OF_LIGHT_M_S } from "../../src/gnss/constants.ts";
import { distanceM } from "../../src/gnss/frames.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { addSeconds } from "../../src/gnss/time.ts";
import { changed, epochs, products, START, simulation, solve, trueClockNs, WEST } from "./simulated.ts";

const errorsOf = (solved) => summarise(solved.map(({ time, clockNs }) => clockNs - trueClockNs(time)));
const largestStep = (solved, others) =>
  Math.max(...solved.map((each, i) => Math.abs(each.clockNs - others[i].clockNs)));
const clean = solve(epochs).solved;
const highestFirst = clean[0].satellites.toSorted((a, b) => b.elevationRad - a.elevationRad);

describe("the clock", () => {
  test.each(["fixed", "mobile"])("on two frequencies follows the true one, %s", (mode) => {
    const { solved } = solve(epochs, { mode, dual: true });
    expect(errorsOf(solved).rms).toBeLessThan(mode === "fixed" ? 1 : 3);
    expect(distanceM(solved.at(-1).markerM, epochs[0].station.positionM)).toBeLessThan(2);
  });

  test("is steadier for smoothing", () => {
    const [smoothed, raw] = [undefined, 0].map((smoothingS) => solve(epochs, { dual: true, smoothingS }).solved);
    expect(errorsOf(smoothed.slice(20)).deviation).toBeLessThan(errorsOf(raw.slice(20)).deviation / 2);
  });

  test("loses its calibrated delay, and gains the broadcast offset for UTC", () => {
    const utcOffsets = [{ system: "G", time: addSeconds(epochs[0].time, -1000), biasS: 4e-9, driftSPerS: 1e-12 }];
    const [first] = solve(epochs.slice(0, 1), { delayNs: 100 }, { ...products, utcOffsets }).solved;
    expect(first.clockNs).toBeCloseTo(clean[0].clockNs - 100, 6);
    expect(first.clockUtcNs).toBeCloseTo(first.clockNs + 5, 6);
    expect(clean[0].clockUtcNs).toBeNull();
  });

  test("is found with a mobile receiver anywhere on Earth, from no first guess", () => {
    const place = fc.record({ latDeg: fc.integer({ min: -90, max: 90 }), lonDeg: fc.integer({ min: -180, max: 180 }) });
    const property = fc.property(place, (at) => {
      const [epoch] = simulation.epochs({ id: "ROAM", heightM: 2000, ...at }, START, addSeconds(START, 30));
      const [solved] = solve([epoch], { mode: "mobile", maskDeg: 5, systems: ["G", "E"] }).solved;
      expect(distanceM(solved.markerM, epoch.station.positionM)).toBeLessThan(8);
    });
    fc.assert(property, { seed: 4, numRuns: 30 });
  });

  test("stays on GPS time when Galileo is delayed, and finds the delay", () => {
    const delayed = epochs.map((epoch) =>
      changed(epoch, (value, type, id) => value + (id[0] + type[0] === "EC" ? 30 : 0)),
    );
    const [before, after] = [epochs, delayed].map((list) => solve(list, { systems: ["G", "E"] }).solved);
    expect(after.at(-1).systemBiasNs - before.at(-1).systemBiasNs).toBeCloseTo(100.07, 1);
    expect(largestStep(after, before)).toBeLessThan(0.01);
    expect(largestStep(after, clean)).toBeLessThan(1.5);
    expect(after.at(-1).satellites.length).toBeGreaterThan(clean.at(-1).satellites.length);
  });
});

describe("receivers' habits", () => {
  test("a second code on some satellites is not mixed in", () => {
    const withP1 = (each) => ({
      ...each,
      types: [...each.types, "C1W"],
      values: [...each.values, each.values[0] + 1.2],
    });
    const mixed = epochs.map((epoch) => ({
      ...epoch,
      satellites: epoch.satellites.map((each) => (each.id === highestFirst[0].id ? withP1(each) : each)),
    }));
    const { solver, solved } = solve(mixed);
    expect(solver.preprocessor.picker.choices).toEqual(["G C1C"]);
    expect(largestStep(solved, clean)).toBe(0);
  });

  test.each([
    ["code and phase", 0.001, true],
    ["code alone", 0.001, false],
    ["tags off the second", -0.007, true],
  ])("a step of the clock in %s goes through smoothing whole", (_, stepS, inPhase) => {
    const shifts = { C: stepS * SPEED_OF_LIGHT_M_S, L: inPhase ? stepS * L1_HZ : 0 };
    const stepped = epochs.map((epoch, index) =>
      index < 60 ? epoch : { ...changed(epoch, (value, type) => value + shifts[type[0]]), time: epoch.time + stepS },
    );
    const expected = clean.map(({ clockNs }, index) => ({ clockNs: clockNs + (index < 60 ? 0 : stepS * 1e9) }));
    expect(largestStep(solve(stepped).solved, expected)).toBeLessThan(0.02);
  });

  test.each([
    [true, 2],
    [false, 30],
    [false, 1000],
  ])("a slip that no flag marks does no harm (dual %s, %i cycles)", (dual, cycles) => {
    const slip = (value, type, id) => value + (type === "L1C" && id === highestFirst[0].id ? cycles : 0);
    const slipped = epochs.map((epoch, index) => (index < 40 ? epoch : changed(epoch, slip)));
    const [before, after] = [epochs, slipped].map((list) => solve(list, { dual }).solved);
    expect(largestStep(after, before)).toBeLessThan(1.5);
    expect(largestStep(after.slice(70), before.slice(70))).toBeLessThan(0.3);
  });
});

describe("faults and gaps", () => {
  const [first] = epochs;
  const only = (count) => {
    const ids = highestFirst.slice(0, count).map(({ id }) => id);
    return { ...first, satellites: first.satellites.filter(({ id }) => ids.includes(id)) };
  };

  test.each([30, -3000, 299_792.458])("a fault of %d m is excluded in both modes", (errorM) => {
    for (const mode of ["fixed", "mobile"]) {
      for (const { id } of highestFirst) {
        const [solved] = solve([withFault(first, id, errorM)], { mode }).solved;
        expect(solved).toMatchObject({ excluded: [id], alarm: false });
        expect(Math.abs(solved.clockNs - clean[0].clockNs)).toBeLessThan(15);
      }
    }
  });

  test("the mask comes down when an exclusion leaves too few", () => {
    const maskDeg = highestFirst[3].elevationRad / RAD_PER_DEG - 0.1;
    const [solved] = solve([withFault(first, highestFirst[0].id, 30)], { mode: "mobile", maskDeg }).solved;
    expect(solved.excluded).toEqual([highestFirst[0].id]);
    expect(solved.maskDeg).toBeLessThan(maskDeg);
    expect(solved.satellites.length).toBeGreaterThanOrEqual(5);
  });

  test.each([
    ["fixed", 2],
    ["mobile", 5],
  ])("a fault that cannot be isolated raises the alarm (%s, %i satellites)", (mode, count) => {
    const { solver, solved } = solve([withFault(only(count), highestFirst[1].id, 300)], { mode });
    expect(solved[0]).toMatchObject({ alarm: true, excluded: [] });
    expect(solver.tally.alarms).toBe(1);
  });

  test("too few satellites leave a counted gap", () => {
    const { solver, solved } = solve([only(3), only(0), epochs[1]], { mode: "mobile" });
    expect(solved.map(Boolean)).toEqual([false, false, true]);
    expect(solver.tally).toMatchObject({ epochs: 3, solved: 1, gaps: { satellites: 1, signals: 1 } });
  });

  test("an unhealthy satellite is not used", () => {
    const { id } = highestFirst[0];
    const ephemerides = products.ephemerides.map((each) => ({ ...each, healthy: each.id !== id }));
    const [solved] = solve([first], {}, { ...products, ephemerides }).solved;
    expect(solved.satellites).toHaveLength(highestFirst.length - 1);
  });

  test("an antenna that ANTEX lacks is named, and one that it has moves the clock", () => {
    const offsetsM = new Map([["G01", [0, 0, 1]]]);
    const antennas = [{ type: "OTHER NONE", serial: "", vehicle: "", from: null, to: null, offsetsM }];
    const mounted = (antennaType) =>
      solve([{ ...first, station: { ...first.station, antennaType } }], {}, { ...products, antennas });
    expect(mounted(WEST.id).solver.preprocessor.omissions.list().join()).toMatch(/"WEST" is not in the ANTEX file/);
    expect(mounted("OTHER").solved[0].clockNs - clean[0].clockNs).toBeGreaterThan(2);
  });
});
