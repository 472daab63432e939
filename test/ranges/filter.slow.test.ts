import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { simulatedBatches } from "../../scripts/simulated-network.ts";
import { distanceM } from "../../src/gnss/frames.ts";
import { keplerState } from "../../src/gnss/orbits/kepler.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { plus } from "../../src/gnss/vectors.ts";
import { RangeFilter } from "../../src/ranges/filter.ts";
import { MAX_MEMBERS } from "../../src/ranges/network/stations.ts";
import { siteOf } from "../../src/simulator/network.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import {
  batchesOf,
  broadcast,
  eachSample,
  epochOf,
  errorsOf,
  longer,
  products,
  run,
  STATIONS,
  trueSsr,
} from "./support.ts";

const [WARM, LAST] = [24, 30];
const reference = new RangeFilter();
const plain = [null, ...run(reference, 1, WARM)];
const checkpoint = reference.checkpoint();
plain.push(...run(reference, WARM + 1, LAST));
const victim = errorsOf(plain[LAST]).rays.toSorted((a, b) => a.sigmaM - b.sigmaM)[0].id;
const warm = () => RangeFilter.restore(checkpoint);
const goOn = (options) => run(warm(), WARM + 1, LAST, options);
const worstZ = (rays) => Math.max(...rays.map(({ errorM, sigmaM }) => Math.abs(errorM) / sigmaM));
const largestLevelStepM = (reports) =>
  Math.max(...reports.slice(1).map((report, i) => Math.abs(errorsOf(report).levelM - errorsOf(reports[i]).levelM)));
const stationIn = ({ stations }, id) => stations.find(({ station }) => station === id);

describe("on a simulated network of four stations", () => {
  test.each(["G", "E"])("removes most of the broadcast error of system %s, within its sigmas", (system) => {
    const errors = plain.slice(12).map((report) => errorsOf(report, system));
    const rms = (key) => summarise(errors.map((each) => each[key])).rms;
    expect(rms("spreadM")).toBeLessThan(0.6 * rms("broadcastSpreadM"));
    expect(worstZ(errors.flatMap(({ rays }) => rays))).toBeLessThan(3);
  });

  test("a restored filter goes on bit for bit, whatever the order of the stations", () => {
    expect(goOn({ change: (batches) => batches.toReversed() })).toEqual(plain.slice(WARM + 1));
  });

  test("a change of ephemeris moves no corrected range", () => {
    let changes = 0;
    for (let step = 13; step <= LAST; step++) {
      const [before, after] = [plain[step - 1], plain[step]];
      const issueIn = ({ corrections }, id) =>
        corrections.satellites.find((each) => each.ephemeris.id === id).ephemeris.issue;
      for (const { id, errorM, sigmaM } of errorsOf(after).rays) {
        const earlier = errorsOf(before).rays.find((ray) => ray.id === id);
        if (!earlier || sigmaM > 0.4 || issueIn(before, id) === issueIn(after, id)) continue;
        expect(Math.abs(errorM - earlier.errorM)).toBeLessThan(0.1);
        changes++;
      }
    }
    expect(changes).toBeGreaterThan(3);
  });

  test("a header that is 5 m off is reported, and changes no correction", () => {
    const change = (batches) =>
      batches.with(0, { ...batches[0], positionM: siteOf(STATIONS[0]).pointAt({ east: 3, north: 0, up: 4 }) });
    for (const last of [run(new RangeFilter(), 1, LAST, { change }).at(-1), goOn({ change }).at(-1)]) {
      const { offsetM, positionM } = stationIn(last, "WEST");
      expect(Math.hypot(offsetM.east + 3, offsetM.north, offsetM.up + 4)).toBeLessThan(0.5);
      expect(distanceM(positionM, stationIn(plain[LAST], "WEST").positionM)).toBeLessThan(0.01);
      expect(errorsOf(last).spreadM).toBeCloseTo(errorsOf(plain[LAST]).spreadM, 2);
    }
  });

  test("an antenna that really moves by 5 m is surveyed again", () => {
    const site = siteOf(STATIONS[0]);
    const movedM = plus(site.positionM, site.east, 5);
    const change = eachSample((sample, time, station) => {
      const { positionM } = broadcast.stateAt(sample.id, time);
      return station === "WEST"
        ? longer(sample, distanceM(positionM, movedM) - distanceM(positionM, site.positionM))
        : sample;
    });
    const reports = goOn({ change });
    expect(worstZ(reports.flatMap((report) => errorsOf(report).rays))).toBeLessThan(3);
    expect(distanceM(stationIn(reports.at(-1), "WEST").positionM, movedM)).toBeLessThan(0.6);
  });

  test.each([
    ["all stations", 4],
    ["a single station", 1],
  ])("a satellite's clock that jumps by 10 m is followed at once by %s", (_, count) => {
    const jump = eachSample((sample, time) =>
      sample.id === victim && time > epochOf(WARM) + 100 ? longer(sample, 10) : sample,
    );
    for (const report of goOn({ change: (batches) => jump(batches.slice(0, count)) })) {
      const { rays, levelM } = errorsOf(report);
      expect(worstZ(rays.map((ray) => (ray.id === victim ? { ...ray, errorM: ray.errorM - 10 } : ray)))).toBeLessThan(
        3,
      );
      expect(rays.find(({ id }) => id === victim).sigmaM).toBeLessThan(count > 1 ? 0.5 : 3);
      expect(Math.abs(levelM - errorsOf(plain[WARM]).levelM)).toBeLessThan(0.2);
    }
  });

  test.each([
    ["an unflagged slip that leaves TEC unchanged", (sample) => ({ ...sample, phaseM: sample.phaseM + 1.72 })],
    ["a code that is 80 m long", (sample) => ({ ...sample, rangeM: sample.rangeM + 80 })],
  ])("%s at one station does no harm", (_, spoil) => {
    const change = eachSample((sample, _time, station) =>
      station === "EAST" && sample.id === victim ? spoil(sample) : sample,
    );
    const errorM = (report) => errorsOf(report).rays.find(({ id }) => id === victim).errorM;
    expect(Math.abs(errorM(goOn({ change }).at(-1)) - errorM(plain[LAST]))).toBeLessThan(0.05);
  });

  test("the level holds when half of the stations go, and across a restart", () => {
    expect(largestLevelStepM([plain[WARM], ...goOn({ change: (batches) => batches.slice(2) })])).toBeLessThan(0.1);
    const restarted = run(warm().restarted(), WARM + 1, LAST);
    expect(largestLevelStepM([plain[WARM], ...restarted])).toBeLessThan(0.15);
    expect(stationIn(restarted[0], "WEST").sigmaM).toBeLessThan(0.5);
  });

  test("SSR on another clock and bias level takes over and is cut, with no step and no mixing", () => {
    const isOn = (step) => step > WARM + 1 && step < LAST - 1;
    const reports = goOn({ ssr: (step) => (isOn(step) ? trueSsr(epochOf(step), () => 7) : null) });
    for (const [i, { corrections, systems }] of reports.entries()) {
      const source = isOn(WARM + 1 + i) ? "ssr" : "network";
      expect(systems.map((each) => each.source)).toEqual([source, "network"]);
      const sources = new Set(corrections.satellites.map((each) => each.ephemeris.id[0] + each.source));
      expect([...sources]).toEqual([`G${source}`, "Enetwork"]);
    }
    expect(largestLevelStepM([plain[WARM], ...reports])).toBeLessThan(0.15);
  });

  test("SSR loses a satellite on which the stations contradict it, and its place if that is many", () => {
    const [one] = run(warm(), WARM + 1, WARM + 1, {
      ssr: (step) => trueSsr(epochOf(step), (id) => (id === victim ? 5 : 0)),
    });
    expect(one.systems[0].source).toBe("ssr");
    expect(one.corrections.satellites.map(({ ephemeris }) => ephemeris.id)).not.toContain(victim);
    const [many] = run(warm(), WARM + 1, WARM + 1, {
      ssr: (step) => trueSsr(epochOf(step), (id) => 3 * Number(id[2])),
    });
    expect(many.systems[0].source).toBe("network");
  });

  test("takes the precise orbit but never its clock, and ignores one that is kilometres off", () => {
    const sampled = (offsetM, clockS) => ({
      ...products,
      orbitSamples: Array.from({ length: 32 }, (_, i) => epochOf(3 * i - 9)).map((time) => {
        const { positionM } = keplerState(broadcast.ephemerisAt(victim, epochOf(WARM)), time);
        return { id: victim, time, positionM: { ...positionM, z: positionM.z + offsetM }, clockS };
      }),
    });
    const step = (using) => run(warm(), WARM + 1, WARM + 1, { using })[0];
    expect(step(sampled(0.5, 1e-6))).toEqual(step(sampled(0.5, null)));
    expect(step(sampled(0.5, null))).not.toEqual(plain[WARM + 1]);
    expect(step(sampled(3000, null))).toEqual(plain[WARM + 1]);
  });
});

test("without a bias product, stations on C/A and on P(Y) show a satellite's C/A bias", () => {
  // The P(Y) stations see no bias, and the others 1 m on the first code.
  const change = eachSample((sample, _, station) => {
    if (sample.id[0] !== "G") return sample;
    if (station === "WEST" || station === "EAST") return { ...sample, codes: "1W2W" };
    return sample.id === victim ? { ...sample, rangeM: sample.rangeM + 1, codeTecu: sample.codeTecu - 9.52 } : sample;
  });
  const { corrections } = run(new RangeFilter(), 15, WARM, { change, using: { ...products, codeBiases: [] } }).at(-1);
  const { biasesM } = corrections.satellites.find(({ ephemeris }) => ephemeris.id === victim);
  expect(Math.abs(biasesM.C1C - biasesM.C1W - 1)).toBeLessThan(0.3);
});

test("batches of version 1 give no corrections, and the report says so", () => {
  const [{ corrections, stations }] = run(new RangeFilter(), 1, 1, {
    change: eachSample(({ phaseM, ...rest }) => rest),
  });
  expect(corrections).toBeNull();
  expect(stations.map(({ state }) => state)).toEqual(batchesOf(1).map(() => "unusable"));
});

test("SSR alone is served on broadcast time, ages after a cut, and expires", () => {
  const filter = new RangeFilter();
  const at = (step, ssr = null) => filter.step(epochOf(step), [], products, ssr);
  const first = at(
    1,
    trueSsr(epochOf(1), () => 7),
  );
  expect(Math.abs(errorsOf(first).levelM)).toBeLessThan(0.3);
  const biasesM = first.corrections.satellites.map(
    (each) => each.biasesM.C1C - 299_792_458 * each.ephemeris.groupDelayS,
  );
  expect(summarise(biasesM).rms).toBeLessThan(0.001);
  const stale = at(10);
  expect(stale.systems[0].satellites).toBe(0);
  expect(errorsOf(stale).rays[0].sigmaM).toBeGreaterThan(2 * errorsOf(first).rays[0].sigmaM);
  expect(at(26).corrections).toBeNull();
});

test("with more stations than it holds, each takes its turn", () => {
  const simulation = new Simulation({ stations: MAX_MEMBERS + 2, broadcastErrors: true });
  const filter = new RangeFilter();
  const gps = { ...products, ephemerides: products.ephemerides.filter(({ id }) => id[0] === "G") };
  const step = (n) => filter.step(epochOf(n), simulatedBatches(simulation, epochOf(n), 120), gps).stations;
  const count = (stations, wanted) => stations.filter(({ state }) => state === wanted).length;
  const reports = [1, 6, 30, 36].map(step);
  expect(reports.map((each) => [count(each, "used"), count(each, "standby")])).toEqual(
    reports.map(() => [MAX_MEMBERS, 2]),
  );
  const used = reports.flat().filter(({ state }) => state === "used");
  expect(new Set(used.map(({ station }) => station)).size).toBe(MAX_MEMBERS + 2);
});

test("opens the checkpoint fixture and goes on from it, and refuses a damaged or later one", () => {
  const bytes = readFileSync(new URL("../fixtures/range-checkpoint-v1.bin", import.meta.url));
  const filter = RangeFilter.restore(bytes);
  expect(filter.epoch).toBe(epochOf(3));
  const [report] = run(filter, 4, 4, { change: (batches) => batches.slice(0, 1), using: products });
  expect(report.stations).toMatchObject([{ station: "WEST", state: "used" }]);
  expect(() => RangeFilter.restore(Uint8Array.from(bytes).with(900, bytes[900] ^ 1))).toThrow(/checksum/);
  expect(() => RangeFilter.restore(Uint8Array.from(bytes).with(4, 2))).toThrow(/version 2/);
});
