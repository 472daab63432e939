import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { BitWriter } from "../../../src/formats/rtcm/bits.ts";
import { RtcmDecoder } from "../../../src/formats/rtcm/decoder.ts";
import { LockTracker, legacyLockS } from "../../../src/formats/rtcm/locks.ts";
import { writePosition } from "../../../src/formats/rtcm/message-writers.ts";
import { MsmWriter } from "../../../src/formats/rtcm/msm/msm-writer.ts";
import { distanceM } from "../../../src/gnss/frames.ts";
import { WEEK_S } from "../../../src/gnss/time.ts";
import { at, payloadsOf, plainEpoch } from "./support.ts";

const SEED = { seed: 6, numRuns: 100 };
const START = at(2020, 10, 29);

const encode = (epochs, writer = new MsmWriter()) => epochs.flatMap((epoch) => payloadsOf(writer.write(epoch)));

function decode(payloads, options = {}) {
  const decoder = new RtcmDecoder({ near: START, ...options });
  const epochs = [...decoder.push(payloads).epochs, ...decoder.flush()];
  return { epochs, times: epochs.map(({ time }) => time), faults: decoder.faults };
}

const phaseBits = ({ satellites: [{ types, lossOfLock }] }) => lossOfLock[types.indexOf("L1C")];

describe("time", () => {
  test("all systems' tags meet in one epoch, in any week, from any hint within three days", () => {
    const anyMs = fc.integer({ min: at(2010, 1, 1) * 1000, max: at(2040, 1, 1) * 1000 });
    const weekEnds = fc.tuple(fc.integer({ min: 1600, max: 3000 }), fc.integer({ min: -11_000, max: 30 }));
    const times = fc.oneof(
      anyMs.map((ms) => Math.floor(ms / 1000) + (ms % 1000) / 1000),
      weekEnds.map(([week, offsetS]) => week * WEEK_S + offsetS),
    );
    const ids = ["C10", "E11", "G01", "R03"];
    const property = fc.property(times, fc.integer({ min: -259_200, max: 259_200 }), (time, hintS) => {
      const { epochs } = decode(encode([plainEpoch(time, { ids })]), { near: time + hintS });
      expect(epochs.map((epoch) => [epoch.time, epoch.satellites.map(({ id }) => id)])).toEqual([[time, ids]]);
    });
    fc.assert(property, { ...SEED, numRuns: 300 });
  });

  test("GLONASS stays with GPS across a leap second", () => {
    const times = [-40, -1, 10, 16, 19, 40].map((offsetS) => at(2017, 1, 1, 0) + offsetS);
    const epochs = times.map((time) => plainEpoch(time, { ids: ["G01", "R03"] }));
    expect(decode(encode(epochs), { near: times[0] }).times).toEqual(times);
  });

  test("a long recording is followed from week to week", () => {
    const times = Array.from({ length: 12 }, (_, index) => START + index * 2 * 86_400);
    expect(decode(encode(times.map((time) => plainEpoch(time)))).times).toEqual(times);
  });

  test("a repeated epoch and an outlying tag cost only themselves", () => {
    const [a, b, outlier, c, d] = [0, 1, 90_000, 2, 3].map((offsetS) => encode([plainEpoch(START + offsetS)]));
    const { times, faults } = decode([a, b, a, outlier, c, d].flat());
    expect(times).toEqual([START, START + 1, START + 2, START + 3]);
    expect(faults.misplaced).toBe(2);
  });

  test("a recording that starts again at an earlier time is not lost", () => {
    const offsetsS = [7200, 7201, 7202, ...Array.from({ length: 12 }, (_, second) => second)];
    const { times, faults } = decode(offsetsS.flatMap((offsetS) => encode([plainEpoch(START + offsetS)])));
    expect(times.map((time) => time - START)).toEqual([7200, 7201, 7202, 9, 10, 11]);
    expect(faults).toMatchObject({ misplaced: 9, timeWentBack: 1 });
  });

  test("a live stream's epochs must be near the clock", () => {
    const epochs = [-7200, 600, 601, -1].map((offsetS) => encode([plainEpoch(START + offsetS)]));
    const { times, faults } = decode(epochs.flat(), { near: () => START });
    expect(times).toEqual([START - 1]);
    expect(faults.offClock).toBe(3);
  });

  test("a tag a few milliseconds off the second is sampled, and left as it is", () => {
    const epochs = [-0.004, 0.996, 30.003].map((offsetS) => plainEpoch(START + offsetS));
    expect(decode(encode(epochs), { everyS: 30 }).times.map((time) => (time - START).toFixed(3))).toEqual([
      "-0.004",
      "30.003",
    ]);
  });
});

describe("locks", () => {
  test.each([4, 7])("MSM%i: a loss in any skipped epoch reaches the next one kept, and none is invented", (level) => {
    const property = fc.property(fc.uniqueArray(fc.integer({ min: 5, max: 145 }), { maxLength: 4 }), (seconds) => {
      // A coarse lock time cannot resolve the second after a loss, so keep clear of sample instants.
      const slips = seconds.filter((second) => second % 30 !== 0);
      const epochs = Array.from({ length: 151 }, (_, s) => plainEpoch(START + s, { bits: Number(slips.includes(s)) }));
      const kept = decode(encode(epochs, new MsmWriter(level)), { everyS: 30 }).epochs.slice(2);
      const expected = [60, 90, 120, 150].map((end) =>
        Number(slips.some((second) => second > end - 30 && second < end)),
      );
      expect(kept.map(phaseBits)).toEqual(expected);
    });
    fc.assert(property, { ...SEED, numRuns: 30 });
  });

  test("a loss during an outage is found, and a lock that outlasts one is trusted", () => {
    const seconds = [0, 100, 130, 140, 400, 430];
    const [a, b, c, , e, f] = encode(seconds.map((s) => plainEpoch(START + s, { bits: Number(s === 140) })));
    expect(decode([a, b, c, e, f]).epochs.map(phaseBits)).toEqual([1, 0, 0, 1, 0]);
  });

  test("a lock time that has stopped counting is no loss", () => {
    const locks = new LockTracker();
    const reports = [0, 30, 60].map((second) => {
      locks.update(1, START + second, 64.5, false);
      return locks.report(1);
    });
    expect(reports).toEqual([1, 0, 0]);
  });

  test("an unresolved half cycle is marked, and only its changes break the arc", () => {
    const epochs = [0, 0, 2, 2, 0, 0].map((bits, second) => plainEpoch(START + second, { bits }));
    expect(decode(encode(epochs)).epochs.map(phaseBits)).toEqual([1, 0, 3, 2, 1, 0]);
  });

  test("legacy indicators follow the standard's table", () => {
    const table = { 0: 0, 23: 23, 24: 24, 47: 70, 48: 72, 71: 164, 72: 168, 96: 360, 120: 744, 126: 936, 127: 937 };
    expect(Object.keys(table).map((indicator) => legacyLockS(Number(indicator)))).toEqual(Object.values(table));
  });

  test("another station's number restarts every phase", () => {
    const payloads = [1, 1, 2].flatMap((number, s) => encode([plainEpoch(START + s)], new MsmWriter(7, number)));
    expect(decode(payloads).epochs.map(({ powerFailure }) => powerFailure)).toEqual([false, false, true]);
  });
});

describe("messages", () => {
  test("a legacy phase runs on through its rollover of 1500 cycles", () => {
    const wavelengthM = 299792458 / 1575.42e6;
    const message = (second, offsetCycles) => {
      const bits = new BitWriter().unsigned(12, 1002).unsigned(12, 0);
      bits
        .unsigned(30, ((START % WEEK_S) + second) * 1000)
        .unsigned(1, 0)
        .unsigned(5, 1)
        .unsigned(4, 0);
      bits
        .unsigned(6, 1)
        .unsigned(1, 0)
        .unsigned(24, 0)
        .signed(20, (offsetCycles * wavelengthM) / 0.0005);
      return bits.unsigned(7, 127).unsigned(8, 70).unsigned(8, 180).finish();
    };
    const [before, after] = decode([message(0, 749), message(1, -749)]).epochs.map((e) => e.satellites[0].values[1]);
    expect(after - before).toBeCloseTo(2, 2);
  });

  test("GLONASS MSM4 gives code but no phase until the channel is known", () => {
    const [first, second] = encode(
      [0, 1].map((s) => plainEpoch(START + s, { ids: ["R03"] })),
      new MsmWriter(4),
    );
    const decoder = new RtcmDecoder({ near: START });
    const read = (payload) => [...decoder.push([payload]).epochs, ...decoder.flush()][0].satellites[0].values;
    expect(read(first).slice(0, 2).map(Number.isFinite)).toEqual([true, false]);
    decoder.station.learnChannel("R03", 5);
    expect(read(second).slice(0, 2).map(Number.isFinite)).toEqual([true, true]);
    expect(decoder.faults.noChannel).toBe(1);
  });

  test("1006 gives the marker below the antenna", () => {
    const epoch = plainEpoch(START);
    const position = payloadsOf(writePosition(epoch.station.positionM, { east: 0, north: 0, up: 1.25 }));
    const { station } = decode([...position, ...encode([epoch])]).epochs[0];
    expect(station.antennaOffsetM.up).toBe(1.25);
    expect(distanceM(station.positionM, epoch.station.positionM)).toBeLessThan(1e-4);
  });

  test("random or cut messages with a good CRC are counted, never thrown, and keep epochs in order", () => {
    const types = [63, 1002, 1004, 1005, 1006, 1012, 1019, 1020, 1033, 1042, 1044, 1045, 1046, 1074, 1087, 1126, 4001];
    const random = fc
      .tuple(fc.constantFrom(...types), fc.uint8Array({ minLength: 2, maxLength: 400, size: "max" }))
      .map(([type, bytes]) => Uint8Array.of(type >> 4, ((type & 15) << 4) | (bytes[1] & 15), ...bytes.subarray(2)));
    const [good] = encode([plainEpoch(START, { ids: ["G01", "G02", "G03"] })]);
    const mangled = fc
      .tuple(fc.integer({ min: 2, max: good.length }), fc.nat(good.length), fc.nat(255))
      .map(([length, index, byte]) => good.map((old, i) => (i === index ? byte : old)).subarray(0, length));
    const property = fc.property(fc.array(fc.oneof(random, mangled), { maxLength: 30, size: "max" }), (payloads) => {
      const { times, faults } = decode(payloads);
      if (faults.timeWentBack === 0) expect(times).toEqual([...new Set(times)].sort((a, b) => a - b));
    });
    fc.assert(property, { ...SEED, numRuns: 400 });
    expect(decode([good.subarray(0, 30), Uint8Array.of(0xfa, 0x10)]).faults).toMatchObject({
      malformed: 1,
      unknown: 1,
    });
  });
});
