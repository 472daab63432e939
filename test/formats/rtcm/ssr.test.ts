import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ssrPayload } from "../../../scripts/fuzz/ssr-messages.ts";
import { concatBytes } from "../../../src/formats/io/bytes.ts";
import { decodeProducts, encodeProducts } from "../../../src/formats/products/codec.ts";
import { RtcmDecoder } from "../../../src/formats/rtcm/decoder.ts";
import { frame } from "../../../src/formats/rtcm/frames.ts";
import { ssrSatellites } from "../../../src/gnss/orbits/ssr.ts";
import { mergeProducts, NO_PRODUCTS } from "../../../src/gnss/product-sets.ts";
import { formatUtc, WEEK_S } from "../../../src/gnss/time.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";
import { captureProducts, fileProducts, IGS_CAPTURE, IGS_NAVIGATION } from "./ssr-support.ts";
import { at, readCapture } from "./support.ts";

const START = at(2026, 5, 22);
const EVERY = { fiveS: 2, tenS: 3, minute: 6 };

function decode(payloads, options = {}) {
  const decoder = new RtcmDecoder({ near: START, ...options });
  return { ssr: [...decoder.push(payloads).ssr, ...decoder.flushSsr()], faults: decoder.faults };
}

/** Each epoch's second, and its satellites' issues and clocks. */
const clocksOf = (payloads) =>
  decode(payloads).ssr.map((epoch) => [
    epoch.time - START,
    ...ssrSatellites(epoch).map(({ issue, clockM }) => `${issue}:${clockM[0].toFixed(2)}`),
  ]);
const orbit = (second, issue, options) =>
  ssrPayload("orbit", START + second, [{ prn: 5, issue }], { interval: EVERY.minute, ...options });
const clock = (second, metres, options) =>
  ssrPayload("clock", START + second, [{ prn: 5, clock: [metres * 1e4] }], { interval: EVERY.fiveS, ...options });

describe.each(["rtcm", "igs"])("%s SSR", (format) => {
  test.each(["G", "E"])("joins each kind of message for system %s, with its origin moved to the epoch", (system) => {
    const entry = {
      prn: 36,
      issue: 201,
      orbit: [1000, -2500, 500, 2000, -250, 125],
      clock: [-7000, 1000, 5000],
      fastClock: 300,
      ura: 0b100_010,
      biases: [[system === "G" ? 0 : 2, -123]],
    };
    const send = (...kinds) =>
      kinds.map((kind) => ssrPayload(kind, START, [entry], { format, system, interval: EVERY.tenS }));
    const { ssr } = decode(send("clock", "bias", "ura", "orbit", "fastClock"));
    expect(ssr).toMatchObject([{ system, format, time: START, provider: 7, solution: 2 }]);
    const close = (values) => values.map((value) => expect.closeTo(value, 6));
    expect(ssrSatellites(ssr[0])).toEqual([
      {
        id: `${system}36`,
        issue: 201,
        // Five seconds before the middle of the interval.
        orbitM: close([0.09, -0.9948, 0.1976]),
        orbitRateMS: close([0.002, -0.001, 0.0005]),
        clockM: close([-0.7 - 0.005 + 0.0025 + 0.03, 0, 0.0001]),
        uraM: expect.closeTo(0.1205, 6),
        biasesM: { C1C: expect.closeTo(-1.23, 6) },
      },
    ]);
    expect(decode(send("bias", "ura", "combined", "fastClock")).ssr).toEqual(ssr);
  });

  test("skips and counts orbits in a regional frame", () => {
    const { ssr, faults } = decode([ssrPayload("combined", START, [{ prn: 1 }], { format, regional: 1 })]);
    expect([ssr, faults.regionalSsr]).toEqual([[], 1]);
  });
});

describe("a clock", () => {
  test("takes the new issue, whether its orbit comes before or after it", () => {
    const before = [orbit(0, 10), clock(0, 1), clock(55, 1)];
    const expected = [
      [0, "10:1.00"],
      [55, "10:1.00"],
      [60, "11:-0.50"],
    ];
    expect(clocksOf([...before, orbit(60, 11), clock(60, -0.5)])).toEqual(expected);
    expect(clocksOf([...before, clock(60, -0.5), orbit(60, 11)])).toEqual(expected);
  });

  test("outlasts a lost orbit message, unless it steps as for a new ephemeris", () => {
    const lost = (metres) => clocksOf([orbit(0, 10), clock(0, 1), clock(60, metres), clock(65, metres)]).slice(1);
    expect(lost(1.01).map(([second]) => second)).toEqual([60, 65]);
    expect(lost(-0.5)).toEqual([]);
  });

  test("is not joined with a stale orbit, another provider's, or one of another issue of SSR", () => {
    expect(clocksOf([orbit(0, 10), clock(0, 1), clock(125, 1)])).toEqual([[0, "10:1.00"]]);
    expect(clocksOf([orbit(0, 10), clock(0, 1, { provider: 8 })])).toEqual([]);
    expect(clocksOf([orbit(0, 10), clock(0, 1, { issueOfSsr: 2 })])).toEqual([]);
  });

  test('that says "do not use" leaves its satellite out', () => {
    expect(clocksOf([orbit(0, 10), clock(0, 1), clock(5, Number.NaN)])).toEqual([[0, "10:1.00"]]);
  });
});

test("an epoch that has lost most of its satellites keeps their previous clocks, once", () => {
  const payloads = [9, 2, 9, 8, 2, 2].map((count, index) =>
    ssrPayload(
      "combined",
      START + index,
      Array.from({ length: count }, (_, row) => ({ prn: row + 1 })),
    ),
  );
  expect(decode(payloads).ssr.map((epoch) => ssrSatellites(epoch).length)).toEqual([9, 9, 9, 8, 8, 2]);
});

test("of a signal id that repeats, the first bias is kept", () => {
  const biases = [
    [0, 290],
    [11, 577],
    [0, 48],
  ];
  const [epoch] = decode([orbit(0, 1), ssrPayload("bias", START, [{ prn: 5, biases }]), clock(0, 0)]).ssr;
  expect(ssrSatellites(epoch)[0].biasesM).toEqual({ C1C: expect.closeTo(2.9), C2W: expect.closeTo(5.77) });
});

test("a live stream is thinned to 30 s, and what is tagged far from now is skipped", () => {
  const seconds = [-7200, ...Array.from({ length: 13 }, (_, index) => 5 * index - 60), 600];
  const payloads = seconds.map((second) => ssrPayload("combined", START + second, [{ prn: 1 }]));
  const { ssr, faults } = decode(payloads, { near: () => START, everyS: 30 });
  expect([ssr.map(({ time }) => time - START), faults.offClock]).toEqual([[-60, -30, 0], 2]);
});

test("a capture runs on through the end of a week", async () => {
  const end = Math.ceil(START / WEEK_S) * WEEK_S;
  const frames = [-10, 0, 10].map((second) => frame(ssrPayload("combined", end + second, [{ prn: 1 }])));
  const { summary } = await readCapture(concatBytes(frames));
  expect(summary).toMatchObject({ datedBy: null, ssr: [{ epochs: 3, intervalS: 10, spanS: 20 }] });
});

test("damaged messages are counted and never thrown, and what they give can be stored", () => {
  const kinds = fc.constantFrom("orbit", "clock", "combined", "bias", "ura", "fastClock");
  const damaged = fc.tuple(kinds, fc.constantFrom("rtcm", "igs"), fc.nat(), fc.nat(255), fc.nat(3));
  const entries = [1, 2].map((prn) => ({ prn, fastClock: 1, ura: 1, biases: [[0, 1]] }));
  fc.assert(
    fc.property(fc.array(damaged, { minLength: 4 }), (list) => {
      const payloads = list.map(([kind, format, place, byte, cut]) => {
        const payload = ssrPayload(kind, START, entries, { format });
        return payload.with(place % payload.length, byte).subarray(0, payload.length - (cut >> 1));
      });
      const { ssr } = decode(payloads);
      expect(decodeProducts(encodeProducts({ ...NO_PRODUCTS, ssr })).ssr ?? []).toEqual(ssr);
    }),
    { seed: 1, numRuns: 200 },
  );
});

describeShared("real SSR", () => {
  test("with no date takes its week from the ephemerides that it names, and from no others", async () => {
    const [capture, navigation] = [await captureProducts(IGS_CAPTURE), await fileProducts(IGS_NAVIGATION)];
    expect([capture.ssr, capture.undatedSsr.length]).toEqual([undefined, 1]);
    const merged = mergeProducts([mergeProducts([capture]), navigation]);
    expect([formatUtc(merged.ssr[0].time), merged.undatedSsr]).toEqual([
      expect.stringMatching(/^2026-05-22T14:2/),
      undefined,
    ]);
    // Galileo's issues recur after some weeks, and GPS's then tell the weeks apart.
    const other = navigation.ephemerides.map((each) =>
      each.id[0] === "G" ? { ...each, issue: each.issue + 1 } : each,
    );
    expect(mergeProducts([capture, { ...navigation, ephemerides: other }]).ssr).toBeUndefined();
    expect(encodeProducts(merged).length - encodeProducts(navigation).length).toBeLessThan(1000 * merged.ssr.length);
  });

  test("from Galileo HAS keeps its biases, whose time tag stands still", async () => {
    const { ssr } = await captureProducts("formats/rtcm3/has-idd2023229c.rtcm3", { ssrEveryS: 600 });
    const codesOf = (system) => Object.keys(ssrSatellites(ssr.findLast((epoch) => epoch.system === system))[0].biasesM);
    expect(codesOf("G")).toEqual(expect.arrayContaining(["C1C", "C2W"]));
    expect(codesOf("E")).toEqual(["C1C", "C5Q", "C7Q", "C6C"]);
  });

  test("in the IGS's format is read to its last satellite", async () => {
    const { summary } = await readCapture(readFileSync(sharedPath("formats/rtcm3/pygpsdata-NTRIP-4076.log")));
    expect(summary.ssr).toMatchObject([
      { system: "G", format: "igs", satellites: 28 },
      { system: "E", format: "igs", satellites: 22 },
    ]);
  });
});
