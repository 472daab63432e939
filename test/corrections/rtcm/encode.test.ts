import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Evaluator } from "../../../src/corrections/evaluator.ts";
import { decodeGrid } from "../../../src/corrections/grid/blob.ts";
import { epochCorrectionsAt } from "../../../src/corrections/rtcm/delays.ts";
import { rtcm2Messages, rtcmEpoch } from "../../../src/corrections/rtcm/encode.ts";
import { RtcmStream } from "../../../src/corrections/rtcm/stream.ts";
import { concatBytes } from "../../../src/formats/io/bytes.ts";
import { BitWriter } from "../../../src/formats/rtcm/bits.ts";
import { HALF_CYCLE, LOCK_LOST } from "../../../src/formats/rtcm/locks.ts";
import { correctionsMessage } from "../../../src/formats/rtcm2/messages.ts";
import { encodeWords } from "../../../src/formats/rtcm2/words.ts";
import { Rtcm2Writer } from "../../../src/formats/rtcm2/writer.ts";
import { RAD_PER_DEG } from "../../../src/gnss/constants.ts";
import { distanceM, Site } from "../../../src/gnss/frames.ts";
import { prnOf } from "../../../src/gnss/satellites.ts";
import { readCapture, valuesOf } from "../../formats/rtcm/support.ts";
import { BRUSSELS, EPOCH, siteAt } from "../../support/edge.ts";
import { describeProgram, describeShared, sharedPath } from "../../support/shared.ts";
import { gpsdecode, plainGrid, simulation, stationNumbersOf, textsOf, typesOf } from "./support.ts";

/** A quarter of an hour after the ephemerides have changed. */
const TIME = EPOCH + 900;
const L1_WAVELENGTH_M = 299_792_458 / 1575.42e6;
const grid = plainGrid(TIME);
const evaluator = new Evaluator(grid);
const epochOf = (format, time = TIME, from = evaluator) => rtcmEpoch(from, BRUSSELS, time, format);
const decoded = async (bytes) => (await readCapture(bytes, { captureDate: TIME })).epochs;
const observed = ({ types, values }, type) => values[types.indexOf(type)] ?? Number.NaN;
const idsOf = (from, time = TIME) => epochCorrectionsAt(from, BRUSSELS, time).delays.map(({ id }) => id);
const streamed = (stream, seconds, from = evaluator) =>
  Array.from({ length: seconds }, (_, second) => stream.next(from, TIME + second));

describe("a satellite's delay", () => {
  test("is the evaluator's ionosphere, a troposphere, and the C/A code's bias", () => {
    const { satellites } = evaluator.corrections({ site: BRUSSELS, time: TIME, maskDeg: 15 });
    const delaysWith = (caBiases) => epochCorrectionsAt(new Evaluator({ ...grid, caBiases }), BRUSSELS, TIME).delays;
    const plain = delaysWith([]);
    expect(satellites.length).toBeGreaterThan(10);
    for (const { id, elevation, delayMeters } of satellites) {
      const zenithM = (plain.find((delay) => delay.id === id).delayM - delayMeters) * Math.sin(elevation * RAD_PER_DEG);
      expect(zenithM).toBeCloseTo(2.4, 0.8);
    }
    const [first, second] = delaysWith([{ id: plain[0].id, biasNs: 2 }]);
    expect([first.delayM - plain[0].delayM, second.delayM - plain[1].delayM]).toEqual([expect.closeTo(0.6, 2), 0]);
  });

  test("is left out while the satellite is unhealthy, has no prediction, or is about to be set unhealthy", () => {
    const [unhealthy, inaccurate, next, ...rest] = idsOf(evaluator).filter((id) => id[0] === "G");
    const galileo = idsOf(evaluator).find((id) => id[0] === "E");
    const products = simulation.products(EPOCH - 7200, EPOCH + 3 * 3600);
    const changed = (each) =>
      each.id === unhealthy || each.id === galileo || (each.id === next && each.toe > EPOCH)
        ? { ...each, healthy: false }
        : { ...each, accuracyM: each.id === inaccurate ? 6144 : each.accuracyM };
    const from = new Evaluator(
      plainGrid(EPOCH, { products: { ...products, ephemerides: products.ephemerides.map(changed) } }),
    );
    // At the first second that the warning is broadcast, while receivers still use the issue before.
    const ids = idsOf(from, EPOCH);
    expect(idsOf(new Evaluator(plainGrid(EPOCH)), EPOCH)).toEqual(
      expect.arrayContaining([unhealthy, inaccurate, next, galileo]),
    );
    expect([unhealthy, inaccurate, next, galileo, rest[0]].filter((id) => ids.includes(id))).toEqual([rest[0]]);
  });
});

describe("RTCM 3", () => {
  test("is a virtual station with GPS and Galileo code, and no phase", async () => {
    const bytes = epochOf({ version: 3 });
    expect(typesOf(bytes)).toEqual([1005, 1029, 1029, 1094, 1074]);
    const [{ time, station, satellites }] = await decoded(bytes);
    expect([time, distanceM(station.positionM, BRUSSELS.positionM)]).toEqual([TIME, expect.closeTo(0, 3)]);
    expect(satellites.map(({ id }) => id).sort()).toEqual(idsOf(evaluator).sort());
    expect(satellites.map((satellite) => observed(satellite, "L1C")).filter(Number.isFinite)).toEqual([]);
    expect(typesOf(epochOf({ version: 3, systems: "E" })).at(-1)).toBe(1094);
    expect(typesOf(epochOf({ version: 3, systems: "E" }))).not.toContain(1074);
  });

  test("has, as MSM7, the Doppler of its own ranges", async () => {
    const bytes = concatBytes([-1, 0, 1].map((second) => epochOf({ version: 3, msm: 7 }, TIME + second)));
    const [before, now, after] = await decoded(bytes);
    expect(now.satellites.length).toBeGreaterThan(10);
    for (const [index, satellite] of now.satellites.entries()) {
      const rateMS = (observed(after.satellites[index], "C1C") - observed(before.satellites[index], "C1C")) / 2;
      expect(-observed(satellite, "D1C") * L1_WAVELENGTH_M).toBeCloseTo(rateMS, 2);
    }
  });

  test.each([4, 7])(
    "has, as MSM%i, a placeholder whose lock is always new and whose half cycle is unknown",
    async (msm) => {
      const stream = new RtcmStream({ version: 3, msm, phase: "placeholder" }, BRUSSELS);
      const [, ...epochs] = await decoded(concatBytes(streamed(stream, 12)));
      const flags = [...valuesOf(epochs).values()].filter(({ type }) => type === "L1C").map(({ bits }) => bits);
      expect(flags.length).toBeGreaterThan(150);
      expect(new Set(flags)).toEqual(new Set([LOCK_LOST | HALF_CYCLE]));
    },
  );

  test("says when the data are simulated, and when no image serves", () => {
    expect(textsOf(epochOf({ version: 3 }))).toEqual([
      expect.stringMatching(/^SIMULATED DATA/),
      "no image covers this place and time: the ionosphere is from ntcm",
    ]);
    expect(textsOf(epochOf({ version: 3 }, TIME, new Evaluator({ ...grid, simulated: false }))).join()).not.toMatch(
      /simul/i,
    );
  });

  test("can be made anywhere, at any fraction of a second", () => {
    const within = (min, max) => fc.double({ min, max, noNaN: true });
    const places = fc.record({
      latRad: within(-Math.PI / 2, Math.PI / 2),
      lonRad: within(-Math.PI, Math.PI),
      heightM: within(-1000, 1e5),
    });
    return fc.assert(
      fc.asyncProperty(places, within(0, 3600), async (place, laterS) => {
        const site = new Site(place);
        const [{ satellites }] = await decoded(rtcmEpoch(evaluator, site, TIME + laterS, { version: 3, msm: 7 }));
        const rangesM = satellites.map((satellite) => observed(satellite, "C1C"));
        expect(rangesM.filter((rangeM) => !(rangeM > 1.8e7 && rangeM < 3.2e7))).toEqual([]);
        expect(
          rtcmEpoch(evaluator, site, TIME + laterS, { version: 2 }).filter((byte) => byte >> 6 !== 1),
        ).toHaveLength(0);
      }),
      { seed: 1, numRuns: 60 },
    );
  });
});

describe("a stream", () => {
  test("sends the position every ten seconds, and in between stays within 2 cm of epochs made afresh", async () => {
    const format = { version: 3, msm: 7 };
    const parts = streamed(new RtcmStream(format, BRUSSELS), 21);
    expect(parts.flatMap((bytes, second) => (typesOf(bytes).includes(1005) ? [second] : []))).toEqual([0, 10, 20]);
    const afresh = valuesOf(await decoded(concatBytes(parts.map((_, second) => epochOf(format, TIME + second)))));
    const missesM = [...valuesOf(await decoded(concatBytes(parts)))]
      .filter(([key, { type }]) => type === "C1C" && afresh.has(key))
      .map(([key, { value }]) => Math.abs(value - afresh.get(key).value));
    expect(missesM.length).toBeGreaterThan(300);
    expect(Math.max(...missesM)).toBeLessThan(0.02);
  });

  test("keeps its station while the receiver is near, and then takes a new number", () => {
    const stream = new RtcmStream({ version: 3 }, BRUSSELS);
    const uphill = new Site({ ...siteAt(50.9, 4.36), heightM: 150 });
    const seen = [BRUSSELS, siteAt(50.82, 4.36), siteAt(50.9, 4.36), uphill].map((site, second) => {
      stream.follow(site);
      const bytes = stream.next(evaluator, TIME + second);
      return [[...new Set(stationNumbersOf(bytes))], typesOf(bytes)[0]];
    });
    expect(seen).toEqual([
      [[1], 1005],
      [[1], 1094],
      [[2], 1005],
      [[3], 1005],
    ]);
  });

  test("says why it has nothing once the ephemerides have run out, and starts again with a new grid", () => {
    const stream = new RtcmStream({ version: 3, systems: "G" }, BRUSSELS);
    const late = TIME + 5 * 3600;
    const bytes = stream.next(evaluator, late);
    expect([typesOf(bytes), textsOf(bytes)]).toEqual([
      [1029],
      [expect.stringMatching(/^no corrections: no healthy GPS/)],
    ]);
    expect(stream.next(evaluator, late + 1)).toHaveLength(0);
    expect(typesOf(stream.next(new Evaluator(plainGrid(late)), late + 10))).toContain(1074);
  });
});

test("a blob of the first release serves both versions", async () => {
  const released = decodeGrid(readFileSync(new URL("../../fixtures/grid-v1.bin", import.meta.url)));
  for (const laterS of [0, 1800]) {
    const ask = (version) => epochOf({ version }, released.issued + laterS, new Evaluator(released));
    expect(typesOf(ask(3))).toEqual([1005, 1029, 1094, 1074]);
    expect(ask(2).length).toBeGreaterThan(150);
  }
});

describeProgram("gpsdecode", "gpsdecode", () => {
  test("reads RTCM 2: the station, the label, and corrections that take the delays out", () => {
    const [station, label, , corrections, ...rest] = gpsdecode(epochOf({ version: 2 }));
    expect(rest).toEqual([]);
    expect(station).toMatchObject({ class: "RTCM2", type: 3, station_id: 1, zcount: 900, station_health: 0 });
    expect(distanceM(station, BRUSSELS.positionM)).toBeLessThan(0.01);
    expect(label).toMatchObject({ type: 16, message: expect.stringMatching(/^SIMULATED DATA.* real sky$/) });
    const delays = epochCorrectionsAt(evaluator, BRUSSELS, TIME, { systems: "G" }).delays.toSorted(
      (a, b) => prnOf(a.id) - prnOf(b.id),
    );
    expect(corrections.satellites).toMatchObject(
      delays.map(({ id, delayM, rateMS, ephemeris }) => ({
        ident: prnOf(id) % 32,
        iod: ephemeris.issue,
        prc: expect.closeTo(-delayM, 1.69),
        rrc: expect.closeTo(-rateMS, 2.69),
      })),
    );
  });

  test.each([
    ["a stream", () => streamed(new RtcmStream({ version: 2 }, BRUSSELS), 200)],
    [
      "single epochs end to end",
      () => Array.from({ length: 200 }, (_, second) => epochOf({ version: 2 }, TIME + second)),
    ],
  ])("loses no message of %s", (_, make) => {
    const zCounts = gpsdecode(concatBytes(make())).flatMap(({ type, zcount }) => (type === 1 ? [zcount] : []));
    expect(zCounts.map(Math.ceil)).toEqual(Array.from({ length: 200 }, (_, second) => 900 + second));
  });

  test("reads every message when the satellites are many and the texts long", () => {
    const corrections = epochCorrectionsAt(evaluator, BRUSSELS, TIME, { systems: "G" });
    const delays = Array.from({ length: 18 }, (_, index) => ({ ...corrections.delays[0], id: `G${30 - index}` }));
    const notices = [`${"word ".repeat(20)}end`, "x".repeat(73)];
    const messages = rtcm2Messages({ ...corrections, delays }, TIME, { withPosition: true, notices });
    const read = gpsdecode(Rtcm2Writer.writeAlone(messages, TIME, 1));
    expect(read).toHaveLength(messages.length);
    expect(read.at(-1).satellites.map(({ ident }) => ident)).toEqual(
      Array.from({ length: 14 }, (_, index) => 17 + index),
    );
    const texts = read.slice(3, -1).map(({ message }) => message);
    expect([texts.slice(0, 2).join(" "), texts.slice(2).join("")]).toEqual(notices);
  });

  test("reads RTCM 3", () => {
    const messages = gpsdecode(epochOf({ version: 3 }));
    expect(messages.map(({ type }) => type)).toEqual([1005, 1029, 1029, 1094, 1074]);
    expect(messages[0]).toMatchObject({ class: "RTCM3", station_id: 1, system: ["GPS", "GALILEO"] });
    expect(distanceM(messages[0], BRUSSELS.positionM)).toBeLessThan(0.001);
    expect(messages[1]).toMatchObject({ mjd: 60389, sec: 44_082, msg: expect.stringMatching(/^SIMULATED DATA/) });
  });
});

describeShared("a real beacon's RTCM 2", () => {
  test("comes out bit for bit from its decoded values", () => {
    // A beacon's words start anywhere in a byte.
    const bitsOf = (bytes) =>
      Array.from(bytes, (byte) => [0, 1, 2, 3, 4, 5].map((bit) => (byte >> bit) & 1).join("")).join("");
    const recorded = bitsOf(readFileSync(sharedPath("formats/rtcm2/sample.rtcm2")).filter((byte) => byte >> 6 === 1));
    const lines = readFileSync(sharedPath("formats/rtcm2/sample.rtcm2.chk"), "utf8").trim().split("\n");
    const messages = lines.map((line) => JSON.parse(line)).filter(({ type }) => type === 9);
    const isRecorded = ({ station_id, zcount, seqnum, length, station_health, satellites }) => {
      // Type 9 has the layout of type 1.
      const { body } = correctionsMessage(
        satellites.map(({ ident, udre, iod, prc, rrc }) => ({
          prn: ident,
          correctionM: prc,
          rateMS: rrc,
          issue: iod,
          sigmaM: [0.5, 2, 6, 10][udre],
        })),
      );
      const header = new BitWriter()
        .unsigned(8, 0x66)
        .unsigned(6, 9)
        .unsigned(10, station_id)
        .unsigned(13, zcount / 0.6);
      const data = concatBytes([
        header.unsigned(3, seqnum).unsigned(5, length).unsigned(3, station_health).finish(),
        body,
      ]);
      return [0, 1, 2, 3].some((carry) => recorded.includes(bitsOf(encodeWords(data, carry).bytes)));
    };
    expect(messages.length).toBeGreaterThan(100);
    // Where either scale would do, we take the fine one, and the beacon sometimes the coarse.
    const isWhole = (steps) => Math.abs(steps - Math.round(steps)) < 1e-6;
    const mayBeCoarse = ({ prc, rrc }) => isWhole(prc / 0.32) && isWhole(rrc / 0.032) && Math.abs(rrc) < 0.255;
    const different = messages.filter((message) => !isRecorded(message));
    expect(different.map(({ satellites }) => satellites.some(mayBeCoarse))).toEqual([true, true]);
  });
});
