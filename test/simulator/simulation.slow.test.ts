import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { positionError } from "../../scripts/rnx2rtkp.ts";
import { writeOutput } from "../../src/cli/output.ts";
import { readObservations } from "../../src/formats/observations.ts";
import { openFile } from "../../src/formats/open.ts";
import { readProducts } from "../../src/formats/products.ts";
import { distanceM } from "../../src/gnss/frames.ts";
import { BroadcastOrbits, ephemerisState } from "../../src/gnss/orbits/broadcast-orbits.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { Reducer } from "../../src/observations/reduce.ts";
import { solvePosition } from "../../src/observations/station-position.ts";
import { siteOf } from "../../src/simulator/network.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { gps } from "../support/products.ts";
import { scratchFolder } from "../support/scratch.ts";
import { describeProgram } from "../support/shared.ts";

const START = gps(2026, 10, 20);
const HOUR = 3600;
const ZENITH = { azimuthRad: 0, elevationRad: Math.PI / 2 };
const noProblem = (problem) => expect.unreachable(problem.reason);

/** For each satellite tracked over two epochs in a row: its change in phase TEC, and the truth's. */
function tecSteps(simulation, station, after, until) {
  const reducer = new Reducer(station.id);
  for (const epoch of simulation.epochs(station, after, until)) reducer.push(epoch);
  const orbits = new BroadcastOrbits(simulation.products(after, until).ephemerides);
  const site = siteOf(station);
  const truth = (id, time) =>
    simulation.truth.slant(site, site.directionTo(orbits.stateAt(id, time).positionM), time).tecu;
  const { epochs } = reducer.take();
  return epochs.slice(1).flatMap(({ time, samples }, index) =>
    samples.flatMap(({ id, phaseTecu, lockLost }) => {
      const before = epochs[index].samples.find((sample) => sample.id === id);
      return before
        ? { lockLost, measured: phaseTecu - before.phaseTecu, real: truth(id, time) - truth(id, time - 30) }
        : [];
    }),
  );
}

describe("the network", () => {
  test("is 74 stations from Iberia to Lapland and Turkey, none close to another", () => {
    const { stations } = new Simulation();
    expect(stations).toHaveLength(74);
    expect(stations.some(({ latDeg, lonDeg }) => latDeg < 43 && lonDeg < -5)).toBe(true);
    expect(stations.some(({ latDeg, lonDeg }) => latDeg < 41 && lonDeg > 32)).toBe(true);
    expect(stations.some(({ latDeg }) => latDeg > 66)).toBe(true);
    const points = stations.map((station) => siteOf(station).positionM);
    expect(Math.min(...points.flatMap((a, i) => points.slice(0, i).map((b) => distanceM(a, b))))).toBeGreaterThan(80e3);
  });

  test("can have 900 stations, or lie across the date line", () => {
    expect(new Set(new Simulation({ stations: 900 }).stations.map(({ id }) => id)).size).toBe(900);
    const centre = { latDeg: -18, lonDeg: 179 };
    const { stations } = new Simulation({ stations: 20, centre });
    for (const station of stations)
      expect(distanceM(siteOf(station).positionM, siteOf(centre).positionM)).toBeLessThan(1800e3);
    expect(new Set(stations.map(({ lonDeg }) => Math.sign(lonDeg))).size).toBe(2);
  });

  test.each([0, 901, 2.5])("refuses %s stations", (stations) => {
    expect(() => new Simulation({ stations })).toThrow(/1 to 900 stations/);
  });
});

describe("the observations", () => {
  test("are the same however a span is cut, and in whatever order", () => {
    const shared = new Simulation({ stations: 3, storm: { start: START } });
    const property = fc.property(
      fc.integer({ min: -2e8, max: 2e8 }),
      fc.integer({ min: 0, max: 300 }),
      (offsetS, cutS) => {
        const from = START + offsetS;
        const late = shared.epochs("S002", from + cutS, from + 300);
        const whole = new Simulation({ stations: 3, storm: { start: START } }).epochs("S002", from, from + 300);
        expect([...shared.epochs("S002", from, from + cutS), ...late]).toEqual(whole);
        expect(Math.min(...whole.map(({ satellites }) => satellites.length))).toBeGreaterThan(10);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 20 });
  });

  test("read back from RINEX as they were made, and are labelled simulated", async () => {
    const simulation = new Simulation({ stations: 1 });
    const file = simulation.observationFile("S001", START, START + HOUR);
    const read = [];
    for await (const batch of readObservations(await openFile(file, noProblem), noProblem)) read.push(...batch);
    const plain = (epochs) => epochs.map(({ time, satellites }) => ({ time, satellites }));
    expect(plain(read)).toEqual(plain(simulation.epochs("S001", START, START + HOUR)));
    for (const { chunks } of [file, ...simulation.productFiles(START, START + HOUR)]) {
      expect(Buffer.concat([...chunks]).toString()).toMatch(/^SIMULATED DATA.*COMMENT$/m);
    }
  });

  test("follow the true TEC, but for slips, of which only some are flagged", () => {
    const simulation = new Simulation({ stations: 1 });
    const steps = tecSteps(simulation, simulation.stations[0], START, START + 9 * HOUR);
    const slips = steps.filter(({ measured, real }) => Math.abs(measured - real) > 1.5);
    expect(slips.filter(({ lockLost }) => lockLost).length).toBeGreaterThan(0);
    expect(slips.filter(({ lockLost }) => !lockLost).length).toBeGreaterThan(0);
    expect(slips.length).toBeLessThan(40);
    const sound = steps.filter((step) => !slips.includes(step));
    expect(summarise(sound.map(({ measured, real }) => measured - real)).rms).toBeLessThan(0.1);
  });

  test("come from some receivers whose clocks step by a millisecond, and some that never do", () => {
    const simulation = new Simulation({ stations: 20 });
    const largestStepsMs = simulation.stations.map((station) => {
      const clocksS = Array.from({ length: 288 }, (_, index) =>
        simulation.receiverClockS(station, START + 300 * index),
      );
      return Math.round(1000 * Math.max(...clocksS.slice(1).map((clockS, index) => Math.abs(clockS - clocksS[index]))));
    });
    expect(new Set(largestStepsMs)).toEqual(new Set([0, 1]));
  });
});

test("the ephemerides survive RINEX, and join up across issues and the week's end", async () => {
  const weekEnd = gps(2026, 10, 25);
  const simulation = new Simulation({ stations: 1 });
  const [file] = simulation.productFiles(weekEnd - HOUR, weekEnd + HOUR);
  const { ephemerides, klobuchar, galileo } = await readProducts(await openFile(file, noProblem), noProblem);
  const made = simulation.products(weekEnd - HOUR, weekEnd + HOUR);
  expect(ephemerides).toHaveLength(made.ephemerides.length);
  expect([klobuchar[0].value, galileo[0].value]).toEqual([made.klobuchar[0].value, made.galileo[0].value]);
  for (const ephemeris of ephemerides) {
    const [read, first] = [ephemeris, made.ephemerides.find(({ id }) => id === ephemeris.id)].map((each) =>
      ephemerisState(each, weekEnd),
    );
    expect(distanceM(read.positionM, first.positionM)).toBeLessThan(0.01);
    expect(Math.abs(read.clockS - first.clockS)).toBeLessThan(1e-9);
  }
});

test("broadcast errors are of a real size, change with the issue, and leave the observations alone", () => {
  const [exact, flawed] = [false, true].map((broadcastErrors) => new Simulation({ stations: 1, broadcastErrors }));
  expect(flawed.epochs("S001", START, START + 60)).toEqual(exact.epochs("S001", START, START + 60));
  const [truths, broadcasts] = [exact, flawed].map((each) => each.products(START, START + 12 * HOUR).ephemerides);
  const errors = truths.map((truth, i) => {
    const [a, b] = [truth, broadcasts[i]].map((ephemeris) => ephemerisState(ephemeris, truth.toe + 1800));
    return { id: truth.id, orbitM: distanceM(a.positionM, b.positionM), clockM: (a.clockS - b.clockS) * 3e8 };
  });
  const rmsM = (system, kind) => summarise(errors.filter(({ id }) => id[0] === system).map((each) => each[kind])).rms;
  expect([rmsM("G", "orbitM"), rmsM("G", "clockM")]).toEqual([expect.closeTo(1, 0), expect.closeTo(0.4, 0.5)]);
  expect(rmsM("E", "orbitM")).toBeLessThan(rmsM("G", "orbitM") / 2);
  expect(new Set(errors.map(({ clockM }) => clockM)).size).toBe(errors.length);
});

test("a moving receiver is found where it has moved to", () => {
  const simulation = new Simulation({ stations: 1 });
  const rover = {
    id: "ROVR",
    latDeg: 50,
    lonDeg: 5,
    offsetAt: (time) => ({ east: 20 * (time - START), north: 0, up: 0 }),
  };
  const reducer = new Reducer(rover.id);
  reducer.push(simulation.epochs(rover, START + 90, START + 120)[0]);
  const orbits = new BroadcastOrbits(simulation.products(START, START + 120).ephemerides);
  const { positionM } = solvePosition(reducer.take().epochs, orbits, null);
  expect(distanceM(positionM, siteOf(rover).pointAt({ east: 2400, north: 0, up: 0 }))).toBeLessThan(10);
});

describe("the ionosphere", () => {
  const verticalTecu = (activity, latDeg, hour) =>
    new Simulation({ stations: 1, activity }).truth.slant(siteOf({ latDeg, lonDeg: 15 }), ZENITH, START + hour * HOUR)
      .tecu;

  test.each([
    ["minimum", 6, 14],
    ["moderate", 15, 30],
    ["maximum", 35, 65],
  ])("at solar %s has %i to %i TECU at a mid-latitude noon, and far less by night", (activity, least, most) => {
    const noon = verticalTecu(activity, 50, 11);
    expect(noon).toBeGreaterThan(least);
    expect(noon).toBeLessThan(most);
    expect(verticalTecu(activity, 50, 2)).toBeLessThan(noon / 2);
  });

  test("has a trough by night, and crests either side of the magnetic equator by day", () => {
    const tecu = (latDeg, hour) => verticalTecu("maximum", latDeg, hour);
    expect(tecu(62, 23)).toBeLessThan(0.7 * Math.min(tecu(48, 23), tecu(78, 23)));
    expect(tecu(0, 12)).toBeLessThan(Math.min(tecu(-14, 12), tecu(14, 12)));
  });

  test("in a storm changes many times faster, and not before the storm starts", () => {
    const station = { id: "NORT", latDeg: 60, lonDeg: 15 };
    const start = START + 15 * HOUR;
    const simulation = new Simulation({ stations: [station], activity: "maximum", storm: { start } });
    const rotiTecuPerMin = (from) =>
      2 * summarise(tecSteps(simulation, station, from, from + 600).map(({ real }) => real)).deviation;
    expect(rotiTecuPerMin(start - 600)).toBeLessThan(0.6);
    expect(rotiTecuPerMin(start + HOUR)).toBeGreaterThan(2);
  });
});

describeProgram("rnx2rtkp", "RTKLIB", () => {
  test.each([
    ["GPS on two frequencies", { "pos1-ionoopt": "dual-freq" }, 3.5],
    ["Galileo with Klobuchar", { "pos1-ionoopt": "brdc", "pos1-navsys": "8", "pos1-elmask": "10" }, 3.5],
  ])("solves a station whose clock steps, from %s", async (_, settings, mostM) => {
    const simulation = new Simulation({ stations: 10, activity: "minimum" });
    const until = START + 4 * HOUR;
    const station = simulation.stations.find((each) => Math.abs(simulation.receiverClockS(each, START)) > 1e-5);
    const [observations, navigation] = ["day.obs", "day.nav"].map((name) => join(scratchFolder(), name));
    await writeOutput(simulation.observationFile(station, START, until).chunks, observations);
    await writeOutput(simulation.productFiles(START, until)[0].chunks, navigation);
    const { epochs, rmsM } = await positionError(observations, navigation, siteOf(station).positionM, settings);
    expect(epochs).toBe(480);
    expect(rmsM).toBeLessThan(mostM);
  });
});
