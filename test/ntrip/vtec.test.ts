// The real-time global map: SSR messages 4076.201 and 1264.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { readRtcmProducts } from "../../src/formats/rtcm/capture.ts";
import { RtcmDecoder } from "../../src/formats/rtcm/decoder.ts";
import { FrameScanner } from "../../src/formats/rtcm/frames.ts";
import { isVtec, mapOfVtec, readVtec } from "../../src/formats/rtcm/vtec.ts";
import { at } from "../formats/rtcm/support.ts";
import { describeShared, sharedPath } from "../support/shared.ts";
import { vtecFrame } from "./vtec-frame.ts";

const NOON = at(2024, 3, 13, 12);
const payloadsOf = (bytes) => new FrameScanner().push(bytes);
const nodesOf = (map) =>
  Array.from(map.tecu, (tecu, index) => ({
    tecu,
    latDeg: map.southDeg + Math.floor(index / map.columns) * map.latStepDeg,
    lonDeg: map.westDeg + (index % map.columns) * map.lonStepDeg,
  }));

test("each term is its fully normalised harmonic, turning with the Sun from 14:00", () => {
  // Degree and order 2: C00 C10 C20 C11 C21 C22, then S11 S21 S22.
  const [payload] = payloadsOf(vtecFrame(NOON, [{ degree: 2, terms: [10, 1, 2, 3, -4, 5, 6, -1.5, 2.5] }]));
  for (const { tecu, latDeg, lonDeg } of nodesOf(mapOfVtec(readVtec(payload), NOON))) {
    const [s, c] = [Math.sin((latDeg * Math.PI) / 180), Math.cos((latDeg * Math.PI) / 180)];
    const wave = (m, cosine, sine) =>
      cosine * Math.cos((m * (lonDeg - 30) * Math.PI) / 180) + sine * Math.sin((m * (lonDeg - 30) * Math.PI) / 180);
    const zonal = 10 + 3 ** 0.5 * s + 5 ** 0.5 * (3 * s * s - 1);
    const rest = 3 ** 0.5 * c * wave(1, 3, 6) + 15 ** 0.5 * (s * c * wave(1, -4, -1.5) + (c * c * wave(2, 5, 2.5)) / 2);
    expect(Math.abs(tecu - Math.max(0, zonal + rest))).toBeLessThan(1e-4);
  }
});

test("layers add up, at their mean height", () => {
  const layers = [
    { heightKm: 300, terms: [30, 0, 0, 0] },
    { heightKm: 1100, terms: [10, 0, 0, 0] },
  ];
  const { tecu, shellHeightM } = mapOfVtec(readVtec(payloadsOf(vtecFrame(NOON, layers))[0]), NOON);
  expect([tecu[100], shellHeightM]).toEqual([40, 500e3]);
});

test("a stream gives one map for each coming quarter hour, and none that is unsound or stale", () => {
  let now = NOON;
  const decoder = new RtcmDecoder({ near: () => now });
  const timesOf = (time, terms = [20, 0, 0, 0]) =>
    decoder.push(payloadsOf(vtecFrame(time, [{ terms }]))).tecMaps.map((map) => map.time - NOON);
  expect([timesOf(now, [0, 0, 0, 0]), timesOf(now, [20, -163.84, 0, 0]), timesOf(now - 86_400)].flat()).toEqual([]);
  expect(decoder.faults).toMatchObject({ malformed: 2, offClock: 1 });
  const times = [];
  for (now = NOON + 15; now <= NOON + 1800; now += 15) times.push(...timesOf(now));
  expect(times).toEqual([900, 1800]);
});

describeShared("real messages", () => {
  const bytesOf = (name) => readFileSync(sharedPath("formats/rtcm3", name));

  test("4076.201 gives the coefficients that pyrtcm reads", () => {
    const { secondOfWeek, layers } = readVtec(payloadsOf(bytesOf("pygpsdata-NTRIP-4076.log")).find(isVtec));
    const rows = String(bytesOf("pygpsdata-NTRIP-4076.201.expected.tsv")).split("\n");
    const terms = (field) =>
      rows.filter((row) => row.startsWith(field)).map((row) => expect.closeTo(Number(row.split("\t")[1]), 6));
    expect(secondOfWeek).toBe(30_300);
    expect(layers).toEqual([
      { heightM: 450e3, degree: 12, order: 12, cosineTecu: terms("IDF039"), sineTecu: terms("IDF040") },
    ]);
  });

  test.each(["pygpsdata-NTRIP-4076.log", "pygpsdata-1240-1264.log"])(
    "%s peaks in the tropical afternoon",
    async (name) => {
      const problems = [];
      const read = (options) =>
        readRtcmProducts({ name, chunks: [bytesOf(name)] }, ({ reason }) => problems.push(reason), options);
      expect((await read()).tecMaps).toEqual([]);
      expect(problems).toContainEqual(expect.stringContaining("--capture-date"));
      const [map] = (await read({ captureDate: NOON })).tecMaps;
      const peak = nodesOf(map).reduce((a, b) => (b.tecu > a.tecu ? b : a));
      expect(Math.abs(peak.latDeg)).toBeLessThanOrEqual(30);
      expect(((map.time % 86_400) / 3600 + peak.lonDeg / 15 + 24) % 24).toSatisfy((hour) => hour > 12 && hour < 18);
      expect(peak.tecu).toSatisfy((tecu) => tecu > 40 && tecu < 160);
    },
  );
});
