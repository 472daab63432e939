import { expect, test } from "vitest";
import { Evaluator } from "../../src/corrections/evaluator.ts";
import { parseSignal } from "../../src/corrections/signals.ts";
import { DEG_PER_RAD, RAD_PER_DEG } from "../../src/gnss/constants.ts";
import { fitLinear } from "../../src/gnss/least-squares.ts";
import { BroadcastOrbits } from "../../src/gnss/orbits/broadcast-orbits.ts";
import { BRUSSELS, EPOCH, sampleGrid } from "../support/edge.ts";

const { grid, simulation } = await sampleGrid();
const evaluator = new Evaluator(grid);
const ask = (query = {}) => evaluator.corrections({ site: BRUSSELS, time: EPOCH + 47, ...query });
const look = (azimuth, elevation) => ({ azimuthRad: azimuth * RAD_PER_DEG, elevationRad: elevation * RAD_PER_DEG });
const ray = (id, direction = null, signal = null) => ({ id, direction, signal: signal && parseSignal(signal) });
const inView = ask({ maskDeg: 10 }).satellites;
const M_PER_NS = 0.299792458;

test("lists all in view, where the ephemerides put them, with delays near the simulated truth", () => {
  const orbits = new BroadcastOrbits(simulation.products(EPOCH, EPOCH).ephemerides);
  const directions = orbits.satellites.map((id) => [
    id,
    BRUSSELS.directionTo(orbits.stateAt(id, EPOCH + 47).positionM),
  ]);
  const expected = directions.filter(([, { elevationRad }]) => elevationRad >= 10 * RAD_PER_DEG);
  const { satellites } = ask({ maskDeg: 10, systems: "GE" });
  expect(satellites.map(({ id }) => id)).toEqual(expected.map(([id]) => id));
  for (const [index, [, direction]] of expected.entries()) {
    const { azimuth, elevation, tecu, sigmaMeters } = satellites[index];
    expect(azimuth).toBeCloseTo(direction.azimuthRad * DEG_PER_RAD, 2);
    expect(elevation).toBeCloseTo(direction.elevationRad * DEG_PER_RAD, 2);
    expect(Math.abs(tecu - simulation.truth.slant(BRUSSELS, direction, EPOCH + 47).tecu) * 0.162).toBeLessThan(
      4 * sigmaMeters,
    );
  }
  expect(new Set(inView.map(({ id }) => id[0]))).toEqual(new Set("GECR"));
});

test.each([
  ["G01", "L1", 1575.42],
  ["G01", "l2c", 1227.6],
  ["G01", "L5", 1176.45],
  ["E01", "E5b", 1207.14],
  ["E01", "E5", 1191.795],
  ["E01", "E6", 1278.75],
  ["C20", "B1I", 1561.098],
  ["C20", "L1", 1575.42],
  ["C20", "B3I", 1268.52],
  ["R01", "L1", 1602 - 6 * 0.5625],
  ["R01", "G2", 1246 - 6 * 0.4375],
  ["R30", "G1", 1602],
  ["R01", "G3", 1202.025],
  ["R01", 1605.375, 1605.375],
])("%s on %s is at %d MHz", (id, signal, megahertz) => {
  const [answer] = ask({ rays: [ray(id, look(100, 30), signal)], signal: parseSignal("E6") }).satellites;
  expect(answer.frequencyMhz).toBeCloseTo(megahertz, 6);
  expect(answer.delayMeters).toBeCloseTo((40.3e4 * answer.tecu) / megahertz ** 2, 3);
  expect(answer.delayNs * M_PER_NS).toBeCloseTo(answer.delayMeters, 3);
});

test("gives the rate at which the delay then changes", () => {
  const rays = inView.map(({ id }) => ray(id));
  const [before, later] = [-4, 5].map((seconds) => ask({ rays, time: EPOCH + 47 + seconds }).satellites);
  for (const [index, { rateMetersPerSecond }] of inView.entries()) {
    expect(Math.abs(rateMetersPerSecond - (later[index].delayMeters - before[index].delayMeters) / 9)).toBeLessThan(
      1e-4,
    );
  }
  expect(Math.max(...inView.map(({ rateMetersPerSecond }) => rateMetersPerSecond))).toBeGreaterThan(5e-4);
});

test("gives a direction its satellite's rate only if it is that satellite's", () => {
  const { id, azimuth, elevation, rateMetersPerSecond } = inView[0];
  const rays = [
    ray(id, look(azimuth + 0.05, elevation)),
    ray(id, look(azimuth + 90, 5)),
    ray(null, look(azimuth, elevation)),
  ];
  const rates = ask({ rays }).satellites.map((satellite) => satellite.rateMetersPerSecond);
  expect(rates).toEqual([expect.closeTo(rateMetersPerSecond, 4), null, null]);
});

test("gives each satellite a status of its own, and counts only the sound ones", () => {
  const [sick, sound] = ask({ maskDeg: 20, systems: "G" }).satellites;
  const set = grid.ephemerides.find(({ id }) => !ask().satellites.some((satellite) => satellite.id === id));
  const ephemerides = grid.ephemerides.map((orbit) => ({ ...orbit, healthy: orbit.id !== sick.id }));
  const rays = [
    ray(sick.id),
    ray(set.id),
    ray("G99"),
    ray("G98", look(0, 5)),
    ray(null, look(0, -1)),
    ray(sound.id),
    ray(sound.id),
  ];
  const { satellites, timing } = new Evaluator({ ...grid, ephemerides }).corrections({
    site: BRUSSELS,
    time: EPOCH + 47,
    rays,
    maskDeg: 15,
  });
  expect(satellites.map(({ status, delayMeters }) => [status, delayMeters !== null])).toEqual([
    ["unhealthy", true],
    ["below-horizon", false],
    ["unknown", false],
    ["below-mask", true],
    ["below-horizon", false],
    ["ok", true],
    ["ok", true],
  ]);
  expect(timing).toMatchObject({
    satellitesUsed: 1,
    correctionNs: sound.delayNs,
    sigmaNs: expect.closeTo(sound.sigmaMeters / M_PER_NS, 2),
  });
});

test.each(["elevation", "equal"])("corrects a fixed receiver by the mean with %s weights", (weighting) => {
  const weights = inView.map(({ elevation }) => (weighting === "equal" ? 1 : Math.sin(elevation * RAD_PER_DEG) ** 2));
  const mean = (name) =>
    inView.reduce((sum, satellite, i) => sum + weights[i] * satellite[name], 0) / weights.reduce((a, b) => a + b);
  const { timing } = ask({ maskDeg: 10, weighting });
  expect(timing).toMatchObject({ correctionNs: expect.closeTo(mean("delayNs"), 2), positionShiftMeters: null });
  expect(timing.dop.tdop).toBeCloseTo(1 / Math.sqrt(inView.length), 2);
  // Between what wholly shared errors would give, and well above what independent ones would.
  expect(timing.sigmaNs * M_PER_NS).toBeLessThan(mean("sigmaMeters"));
  expect(timing.sigmaNs * M_PER_NS).toBeGreaterThan((2 * mean("sigmaMeters")) / Math.sqrt(inView.length));
});

test("gives a mobile receiver the errors that its own solution would have", () => {
  const rows = inView.map(({ azimuth, elevation }) => {
    const [az, el] = [azimuth * RAD_PER_DEG, elevation * RAD_PER_DEG];
    return [-Math.cos(el) * Math.sin(az), -Math.cos(el) * Math.cos(az), -Math.sin(el), M_PER_NS];
  });
  const { unknowns } = fitLinear(
    rows,
    inView.map(({ delayMeters }) => delayMeters),
  );
  const [east, north, up, correctionNs] = unknowns.map((value) => expect.closeTo(value, 2));
  const { timing } = ask({ maskDeg: 10, mode: "mobile", weighting: "equal" });
  expect(timing).toMatchObject({ correctionNs, positionShiftMeters: { east, north, up } });
  expect(timing.positionShiftMeters.up).toBeGreaterThan(1);
});

test("says why there is no timing correction", () => {
  const few = ask({ rays: inView.slice(0, 3).map(({ id }) => ray(id)), mode: "mobile" });
  expect(few).toMatchObject({ timing: null, warnings: [expect.stringMatching(/four/)] });
  expect(ask({ time: EPOCH + 2 * 86400 }).warnings[0]).toMatch(/no orbits/);
});

test("answers the same whatever was asked before", () => {
  ask({ time: EPOCH + 5000 });
  expect(ask()).toEqual(new Evaluator(grid).corrections({ site: BRUSSELS, time: EPOCH + 47 }));
});
