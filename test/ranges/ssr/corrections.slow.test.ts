import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { beforeAll, expect, test } from "vitest";
import { UNKNOWN_STATION } from "../../../src/formats/rinex/obs/header.ts";
import { formatObservationEpoch, formatObservationHeader } from "../../../src/formats/rinex/observation-writer.ts";
import { readSsr } from "../../../src/formats/rtcm/ssr/messages.ts";
import { SPEED_OF_LIGHT_M_S as C } from "../../../src/gnss/constants.ts";
import { distanceM } from "../../../src/gnss/frames.ts";
import { keplerState } from "../../../src/gnss/orbits/kepler.ts";
import { NO_SSR_BIAS, SSR_COLUMNS } from "../../../src/gnss/orbits/ssr.ts";
import { mergeProducts } from "../../../src/gnss/product-sets.ts";
import { satelliteId } from "../../../src/gnss/satellites.ts";
import { summarise } from "../../../src/gnss/statistics.ts";
import { dot, minus, unit } from "../../../src/gnss/vectors.ts";
import { correctedState, rangeSigmaM } from "../../../src/ranges/evaluate.ts";
import { checkedBiases } from "../../../src/ranges/ssr/biases.ts";
import { SsrCorrections, ssrCorrections } from "../../../src/ranges/ssr/corrections.ts";
import {
  captureProducts,
  fileProducts,
  IGS_CAPTURE,
  IGS_NAVIGATION,
  igsProducts,
} from "../../formats/rtcm/ssr-support.ts";
import { at, payloadsOf } from "../../formats/rtcm/support.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { describeProgram, describeShared, sharedPath } from "../../support/shared.ts";

const TIME = at(2026, 5, 22, 14, 45);
const HAS = "formats/rtcm3/has-idd2023229c.rtcm3";
const COLUMN = { radial: 2, clock: 8, firstBias: 12 };
const ofSystem = (set, system) => set.satellites.filter(({ ephemeris }) => ephemeris.id[0] === system);
const l1MinusGroupDelayM = ({ biasesM, ephemeris }) => biasesM.C1C - C * ephemeris.groupDelayS;

/** The products, with `change(value, column, row)` applied to every epoch's numbers. */
const withRows = (products, change) => ({
  ...products,
  ssr: products.ssr.map((epoch) => ({
    ...epoch,
    rows: epoch.rows.map((value, index) => change(value, index % SSR_COLUMNS, Math.floor(index / SSR_COLUMNS))),
  })),
});
const withBiases = (products, change) =>
  withRows(products, (value, column, row) =>
    column >= COLUMN.firstBias && value !== NO_SSR_BIAS ? change(value, row) : value,
  );

/** What RTKLIB's trace says of each satellite's corrected position and clock, for made-up ranges to all of them. */
function rtklibStates(ids, times) {
  const folder = scratchFolder();
  const write = (name, content) => writeFileSync(join(folder, name), content);
  const satellites = ids.map((id) => ({ id, types: ["C1C"], values: [22e6], lossOfLock: [] }));
  const epochs = times.map((time) => ({ time, station: UNKNOWN_STATION, powerFailure: false, satellites }));
  const header = { station: UNKNOWN_STATION, types: { G: ["C1C"], E: ["C1C"] }, firstTime: times[0], comments: [] };
  write("all.obs", formatObservationHeader(header) + epochs.map(formatObservationEpoch).join(""));
  write("all.nav", gunzipSync(readFileSync(sharedPath(IGS_NAVIGATION))));
  write("ssr.rtcm3", readFileSync(sharedPath(IGS_CAPTURE)));
  write("ssr.conf", "pos1-sateph=brdc+ssrapc\npos1-navsys=9\n");
  const args = ["-k", "ssr.conf", "-p", "0", "-x", "4", "-o", "out", "all.obs", "all.nav", "ssr.rtcm3"];
  execFileSync("rnx2rtkp", args, { cwd: folder, stdio: "ignore" });
  const line = /(\d+):(\d+):([\d.]+) sat= *(\d+) rs= *(\S+) +(\S+) +(\S+) dts= *(\S+) .* svh=00/g;
  return [...readFileSync(join(folder, "out.trace"), "latin1").matchAll(line)].flatMap((match) => {
    const [hour, minute, second, number, x, y, z, clockNs] = match.slice(1).map(Number);
    // RTKLIB numbers Galileo after 32 GPS and 27 GLONASS satellites.
    const id = number > 32 ? satelliteId("E", number - 59) : satelliteId("G", number);
    const time = at(2026, 5, 22, hour, minute) + second;
    return x === 0 ? [] : [{ id, time, positionM: { x, y, z }, clockS: clockNs * 1e-9 }];
  });
}

describeShared("the IGS's SSR of 2026-05-22", () => {
  let products = null;
  beforeAll(async () => {
    products = await igsProducts();
  });

  describeProgram("rnx2rtkp", "against RTKLIB", () => {
    test("gives the same orbits and clocks, to 2 cm", () => {
      const corrections = new SsrCorrections(products);
      const ids = corrections.at(TIME).satellites.map(({ ephemeris }) => ephemeris.id);
      const times = Array.from({ length: 18 }, (_, index) => TIME - 1200 + 125 * index);
      const compared = rtklibStates(ids, times).flatMap(({ id, time, positionM, clockS }) => {
        const own = corrections.at(Math.ceil(time))?.satellites.find(({ ephemeris }) => ephemeris.id === id);
        const state = own && correctedState(own, time);
        if (!state) return [];
        return [{ id, orbitM: distanceM(state.positionM, positionM), clockM: C * Math.abs(state.clockS - clockS) }];
      });
      const worst = (name) => Math.max(...compared.map((each) => each[name]));
      console.log("SSR against RTKLIB:", { states: compared.length, orbitM: worst("orbitM"), clockM: worst("clockM") });
      expect(new Set(compared.map(({ id }) => id)).size).toBeGreaterThan(50);
      expect(compared.length).toBeGreaterThan(800);
      expect(Math.max(worst("orbitM"), worst("clockM"))).toBeLessThan(0.02);
    });
  });

  test.each(["G", "E"])("has biases for %s that follow the group delays, at their level", (system) => {
    const { mean, deviation, count } = summarise(
      ofSystem(ssrCorrections(products, TIME), system).map(l1MinusGroupDelayM),
    );
    expect(count).toBeGreaterThan(20);
    expect(mean).toBeCloseTo(0, 6);
    expect(deviation).toBeLessThan(0.6);
  });

  test("comes out the same with the sign of its biases turned", () => {
    const turned = ssrCorrections(
      withBiases(products, (steps) => -steps),
      TIME,
    );
    const numbersOf = ({ satellites }) =>
      satellites.map(({ biasesM, clockM }) => [...Object.values(biasesM), clockM[0]]);
    const expected = numbersOf(ssrCorrections(products, TIME)).map((row) =>
      row.map((value) => expect.closeTo(value, 9)),
    );
    expect(numbersOf(turned)).toEqual(expected);
  });

  test.each([
    ["zero", () => 0],
    ["halved", (steps) => steps / 2],
    ["unrelated", (_, row) => ((row * 7919) % 601) - 300],
  ])("keeps orbits and clocks, and refuses biases that are %s", (_, change) => {
    const corrections = new SsrCorrections(withBiases(products, change));
    const { satellites } = corrections.at(TIME);
    expect(satellites.map(({ clockM }) => clockM)).toEqual(
      ssrCorrections(products, TIME).satellites.map(({ clockM }) => clockM),
    );
    expect(satellites.flatMap(({ biasesM }) => Object.keys(biasesM))).toEqual([]);
    expect([...corrections.problems]).toEqual(["biasesRefused"]);
  });

  test("comes out the same with its clocks referred to other codes", () => {
    const shiftCm = (row) => 10 * (row % 7) - 30;
    const moved = withBiases(products, (steps, row) => steps + shiftCm(row));
    const both = withRows(moved, (value, column, row) =>
      column === COLUMN.clock ? value - 100 * shiftCm(row) : value,
    );
    const [usual, other] = [products, both].map((each) => ssrCorrections(each, TIME).satellites);
    const termsOf = ({ clockM, biasesM }) => [clockM[0], biasesM.C1C];
    const missesM = other.flatMap((each, row) =>
      termsOf(each).map((termM, index) => termM - termsOf(usual[row])[index]),
    );
    expect(Math.max(...missesM.map(Math.abs))).toBeLessThan(0.03);
  });

  test("refuses one satellite's wrong biases, and keeps the others'", () => {
    const changed = withBiases(products, (steps, row) => (row === 1 ? -steps : steps));
    const without = ofSystem(ssrCorrections(changed, TIME), "G").filter(({ biasesM }) => !("C1C" in biasesM));
    expect(without.map(({ ephemeris }) => ephemeris.id)).toEqual(["G02"]);
  });

  test("uses nothing later than the time asked, and nothing 90 s into a cut", () => {
    const cut = { ...products, ssr: products.ssr.filter(({ time }) => time <= TIME || time > TIME + 600) };
    const timesAt = (laterS) => ssrCorrections(cut, TIME + laterS)?.satellites.map(({ time }) => time - TIME);
    expect([0, 90, 91, 600, 610].map((laterS) => [...new Set(timesAt(laterS))])).toEqual([[0], [0], [], [], [610]]);
  });

  test("has sigmas that cover the error of corrections held through a cut", () => {
    const corrections = new SsrCorrections(products);
    const held = corrections.at(TIME - 900).satellites;
    const receiverM = { x: 0, y: 0, z: 0 };
    for (const ageS of [60, 300, 900, 1800]) {
      const time = TIME - 900 + ageS;
      const errors = corrections.at(time).satellites.flatMap((fresh) => {
        const old = held.find(({ ephemeris }) => ephemeris.id === fresh.ephemeris.id);
        const [guess, truth] = [old && correctedState(old, time), correctedState(fresh, time)];
        if (!guess) return [];
        const radialM = dot(minus(guess.positionM, truth.positionM), unit(truth.positionM));
        return [{ errorM: radialM - C * (guess.clockS - truth.clockS), sigmaM: rangeSigmaM(old, receiverM, time) }];
      });
      const within = errors.filter(({ errorM, sigmaM }) => Math.abs(errorM) <= 2 * sigmaM).length / errors.length;
      console.log("SSR held through a cut:", { ageS, rmsM: summarise(errors.map(({ errorM }) => errorM)).rms, within });
      expect(errors.length).toBeGreaterThan(40);
      expect(within).toBeGreaterThan(0.9);
    }
  });

  test("goes on with the previous correction while the new ephemeris has not come, and never applies it to another", () => {
    const issuesAt = (from, time) =>
      ssrCorrections(from, time).satellites.find(({ ephemeris }) => ephemeris.id === "E03");
    const times = products.ssr.filter(({ system }) => system === "E").map(({ time }) => time);
    const first = issuesAt(products, times[0]).ephemeris;
    const change = times.find((time) => issuesAt(products, time).ephemeris.issue !== first.issue);
    const ephemerides = products.ephemerides.filter(({ id, toe }) => id !== "E03" || toe <= first.toe);
    const late = { ...products, ephemerides };
    expect(issuesAt(late, change)).toMatchObject({ ephemeris: first, time: times[times.indexOf(change) - 1] });
    expect(issuesAt(late, change + 120)).toBeUndefined();
  });

  test("takes each system from one solution, and from another only when that fails", () => {
    const other = products.ssr.map((epoch) => ({ ...epoch, provider: 9, time: epoch.time + 1 }));
    const ssr = [...other, ...products.ssr.filter(({ system, time }) => system === "G" || time < TIME - 200)];
    const set = ssrCorrections({ ...products, ssr }, TIME + 5);
    const timesOf = (system) => [...new Set(ofSystem(set, system).map(({ time }) => time - TIME))];
    expect([timesOf("G"), timesOf("E")]).toEqual([[0], [1]]);
  });

  test("gives no false alarm where messages are lost, also with the ephemerides of only a few satellites", () => {
    // The capture has lost a message in each of these two minutes.
    const ssr = products.ssr.filter(
      ({ system, time }) => system === "G" && [5540, 6150].some((lost) => Math.abs((time % 10_000) - lost) <= 30),
    );
    const gps = products.ephemerides.filter(({ id }) => id[0] === "G");
    for (const ephemerides of [gps, gps.filter(({ id }) => id < "G08")]) {
      const corrections = new SsrCorrections({ ssr, ephemerides });
      const times = ssr.map(({ time }) => time);
      const fewest = Math.min(...times.map((time) => ofSystem(corrections.at(time), "G").length));
      expect([fewest >= 7, ...corrections.problems]).toEqual([true]);
    }
  });

  test("says why it has nothing, without the ephemerides", async () => {
    const corrections = new SsrCorrections({ ...products, ephemerides: [] });
    expect([corrections.at(TIME), ...corrections.problems]).toEqual([null, "noEphemeris"]);
    expect([...new SsrCorrections(await captureProducts(IGS_CAPTURE)).problems]).toEqual(["undated"]);
  });
});

describeShared("other real SSR", () => {
  test("moves orbits towards the IGS's, and is refused once it is moved on to their centres of mass", async () => {
    const products = mergeProducts([
      await captureProducts("formats/rtcm3/SSRA03IGS0_2026188140760_3epoch.rtcm3"),
      await fileProducts("formats/rinex-nav/SSRA03IGS0_2026188.nav.rnx"),
    ]);
    const { orbitSamples } = await fileProducts("formats/sp3/SSRA03IGS0_2026188.ultra.sp3");
    const { time } = products.ssr.find(({ system }) => system === "G");
    const misses = ssrCorrections(products, time).satellites.flatMap((correction) => {
      const samples = orbitSamples.filter(({ id }) => id === correction.ephemeris.id);
      const sample = samples.find((each) => Math.abs(each.time - time) <= 450);
      if (!sample) return [];
      const up = unit(sample.positionM);
      const missOf = ({ positionM }) => minus(sample.positionM, positionM);
      const [corrected, broadcast] = [
        correctedState(correction, sample.time),
        keplerState(correction.ephemeris, sample.time),
      ].map(missOf);
      const across = (miss) => Math.sqrt(dot(miss, miss) - dot(miss, up) ** 2);
      return [{ correctedM: across(corrected), broadcastM: across(broadcast), belowM: dot(corrected, up) }];
    });
    const rms = (name) => summarise(misses.map((each) => each[name])).rms;
    expect(rms("correctedM")).toBeLessThan(0.4 * rms("broadcastM"));

    expect(misses).toHaveLength(30);
    const toCentre = (value, column, row) =>
      column === COLUMN.radial ? value - 1e4 * (misses[row]?.belowM ?? 0) : value;
    const moved = new SsrCorrections(withRows(products, toCentre));
    expect([moved.at(time), ...moved.problems]).toEqual([null, "centreOfMass"]);
  });

  test("from Galileo HAS has clocks near the broadcast ones, and biases that follow the group delays", async () => {
    const products = await captureProducts(HAS, { ssrEveryS: 600 });
    const corrections = new SsrCorrections(products);
    const set = corrections.at(products.ssr[3].time);
    expect([...corrections.problems]).toEqual([]);
    const ratio = (1575.42 / 1176.45) ** 2;
    const galileo = ofSystem(set, "E");
    expect(summarise(galileo.map(({ biasesM }) => ratio * biasesM.C1C - biasesM.C5Q)).rms).toBeLessThan(0.01);
    // Galileo's broadcast clocks are good to a decimetre or two, so a wrong pair would show.
    expect(summarise(galileo.map(({ clockM }) => clockM[0])).deviation).toBeLessThan(0.2);
    for (const system of "GE") {
      const { count, deviation } = summarise(ofSystem(set, system).map(l1MinusGroupDelayM));
      expect([count > 18, deviation < 0.5]).toEqual([true, true]);
    }
  });

  test("whose biases have the opposite sign is turned round", async () => {
    const { ephemerides } = await captureProducts(HAS, { ssrEveryS: 3600 });
    const messages = payloadsOf(readFileSync(sharedPath("formats/rtcm3/pygpsdata-NTRIP-4076.log"))).map(readSsr);
    const { entries } = messages.find((message) => message?.kind === "bias" && message.system === "G");
    const sent = entries.flatMap(({ prn, biases: [ca, p1, p2] }) => {
      const ephemeris = ephemerides.find(({ id }) => id === satelliteId("G", prn));
      return ephemeris ? [{ ephemeris, biasesM: { C1C: ca / 100, C1W: p1 / 100, C2W: p2 / 100 } }] : [];
    });
    const checked = checkedBiases("G", sent).map((each, index) => ({ ...sent[index], ...each }));
    const spreadM = (list) => summarise(list.map(l1MinusGroupDelayM)).deviation;
    expect(spreadM(checked)).toBeLessThan(0.6);
    // As the standard has it, a bias is the delay with its sign turned.
    expect(spreadM(sent.map((each) => ({ ...each, biasesM: { C1C: -each.biasesM.C1C } })))).toBeGreaterThan(3);
  });
});
