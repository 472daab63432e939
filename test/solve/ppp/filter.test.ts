// The PPP filter on simulated data.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { driveTrial } from "../../../scripts/figures/drive.ts";
import { L1_HZ, NS_PER_METER, SPEED_OF_LIGHT_M_S } from "../../../src/gnss/constants.ts";
import { distanceM } from "../../../src/gnss/frames.ts";
import { summarise } from "../../../src/gnss/statistics.ts";
import { PppSolver } from "../../../src/solve/ppp/solver.ts";
import { changed, epochs, products, simulation, trueClockNs } from "../simulated.ts";

const MARKER_M = epochs[0].station.positionM;
const CYCLES_PER_M = L1_HZ / SPEED_OF_LIGHT_M_S;
const AT = 50;
const short = epochs.slice(0, 70);

function solve(list, options = {}) {
  const solver = new PppSolver(products, { mode: "mobile", maskDeg: 10, systems: ["G"], dual: false, ...options });
  return list.map((epoch) => solver.solve(epoch, simulation.truth));
}
/** From epoch `AT` on, for `count` epochs. */
const withChange = (change, count = Number.POSITIVE_INFINITY) =>
  short.map((epoch, at) => (at < AT || at >= AT + count ? epoch : changed(epoch, change)));
const clean = solve(short);
const highest = clean[AT].satellites.toSorted((a, b) => b.elevationRad - a.elevationRad)[0].id;
const largestMoveM = (fixes) => Math.max(...fixes.map((fix, at) => distanceM(fix.markerM, clean[at].markerM)));

describe("accuracy", () => {
  test("static on two frequencies ends within its sigma, at decimetres", () => {
    const { markerM, sigmaM } = solve(epochs, { dual: true, isStatic: true, systems: ["G", "E"] }).at(-1);
    expect(distanceM(markerM, MARKER_M)).toBeLessThan(Math.min(0.2, 2 * Math.hypot(...Object.values(sigmaM))));
  });

  test("a fixed clock follows the true one", () => {
    const fixes = solve(epochs, { dual: true, mode: "fixed" }).slice(40);
    expect(summarise(fixes.map(({ time, clockNs }) => clockNs - trueClockNs(time))).deviation).toBeLessThan(0.1);
  });

  test.each([
    ["with phase", false, 1, 0.005],
    ["as a phone without phase", true, 4, 0.1],
  ])("a drive %s is followed without lag", (_, isPhone, mostM, mostLagS) => {
    const { epochs: count, rmsM, lagS } = driveTrial(120, isPhone);
    expect(count).toBe(90);
    expect(rmsM).toBeLessThan(mostM);
    expect(Math.abs(lagS)).toBeLessThan(mostLagS);
  });
});

describe("faults", () => {
  test.each([2, -1000])("a slip of %i cycles with no flag is found", (cycles) => {
    const fixes = solve(withChange((value, type, id) => value + (type === "L1C" && id === highest ? cycles : 0)));
    expect(fixes[AT].slips).toContain(highest);
    expect(largestMoveM(fixes)).toBeLessThan(0.3);
  });

  test.each([20, -299_792.458])("a code that is off by %d m is excluded", (errorM) => {
    const fixes = solve(withChange((value, type, id) => value + (type === "C1C" && id === highest ? errorM : 0), 5));
    expect(fixes[AT + 4]).toMatchObject({ excluded: [highest], alarm: false });
    expect(largestMoveM(fixes)).toBeLessThan(0.3);
  });

  test("a satellite clock that jumps by 10 m does not move the fix", () => {
    const jump = (value, type, id) => value + (id === highest ? 10 * (type[0] === "L" ? CYCLES_PER_M : 1) : 0);
    expect(largestMoveM(solve(withChange(jump)))).toBeLessThan(0.4);
  });

  test.each([
    ["a millisecond in code and phase", 1e-3, 1e-3],
    ["a millisecond in code alone", 1e-3, 0],
    ["150 ns in phase alone", 0, 1.5e-7],
  ])("a clock jump of %s keeps the ambiguities", (_, codeS, phaseS) => {
    const jumped = withChange((value, type) => value + (type[0] === "C" ? codeS * SPEED_OF_LIGHT_M_S : phaseS * L1_HZ));
    const fixes = solve(jumped.map((epoch, at) => (at < AT ? epoch : { ...epoch, time: epoch.time + codeS })));
    expect(fixes.flatMap(({ slips }) => slips)).toEqual(clean.flatMap(({ slips }) => slips));
    expect(largestMoveM(fixes)).toBeLessThan(0.1);
    expect(fixes.at(-1).clockNs - clean.at(-1).clockNs - 1e9 * codeS).toBeCloseTo(0, 0);
  });

  test("phase that drifts from the code by 0.5 m/s costs no satellite", () => {
    const drifting = short.map((epoch, at) =>
      changed(epoch, (value, type) => value + (type[0] === "L" ? 15 * at * CYCLES_PER_M : 0)),
    );
    const fixes = solve(drifting);
    expect(fixes.flatMap(({ excluded }) => excluded)).toEqual([]);
    expect(largestMoveM(fixes)).toBeLessThan(0.3);
  });

  test("it carries on with code where the phase is missing", () => {
    const fixes = solve(withChange((value, type) => (type[0] === "L" ? Number.NaN : value), 10));
    expect(fixes[AT + 5].satellites.some(({ hasPhase }) => hasPhase)).toBe(false);
    expect(fixes.at(-1).satellites.every(({ hasPhase }) => hasPhase)).toBe(true);
    expect(largestMoveM(fixes)).toBeLessThan(2);
  });

  test("four satellites raise the alarm, and three are a gap", () => {
    const only = (count) => {
      const ids = clean[0].satellites.slice(0, count).map(({ id }) => id);
      return { ...short[0], satellites: short[0].satellites.filter(({ id }) => ids.includes(id)) };
    };
    expect([solve([only(4)])[0].alarm, solve([only(3)])[0]]).toEqual([true, null]);
  });

  test("ranges that are wrong at random give an alarm or a right fix, and it recovers", () => {
    const errors = fc.array(fc.oneof(fc.constant(0), fc.double({ min: 100, max: 1e6, noNaN: true })), {
      minLength: 12,
    });
    const property = fc.property(errors, fc.nat(5), (errorsM, start) => {
      const ids = short[start].satellites.map(({ id }) => id);
      // Each error differs, since equal ones on most satellites are a clock.
      const spoil = (value, _, id) => value + (errorsM[ids.indexOf(id)] ?? 0) * (1 + ids.indexOf(id));
      const fixes = solve(short.slice(0, 14).map((epoch, at) => (at === start ? changed(epoch, spoil) : epoch)));
      for (const fix of fixes) if (fix && !fix.alarm) expect(distanceM(fix.markerM, MARKER_M)).toBeLessThan(10);
      expect(fixes.at(-1).alarm).toBe(false);
      expect(Math.abs(fixes.at(-1).clockNs - clean[13].clockNs) / NS_PER_METER).toBeLessThan(3);
    });
    fc.assert(property, { seed: 3, numRuns: 40 });
  });
});
