import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { concatBytes } from "../../../src/formats/io/bytes.ts";
import { readRtcmProducts } from "../../../src/formats/rtcm/capture.ts";
import { dateCapture, dateInName, dayOf } from "../../../src/formats/rtcm/dating.ts";
import { looksLikeRtcm } from "../../../src/formats/rtcm/frames.ts";
import { writeEphemeris } from "../../../src/formats/rtcm/message-writers.ts";
import { MsmWriter } from "../../../src/formats/rtcm/msm/msm-writer.ts";
import { formatUtc, WEEK_S } from "../../../src/gnss/time.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";
import { at, payloadsOf, plainEpoch, readCapture } from "./support.ts";

const NOON = at(2024, 3, 13);
const simulation = new Simulation({ stations: 1 });
const ephemerisAt = (system, time) =>
  writeEphemeris(simulation.products(time, time).ephemerides.find(({ id }) => id[0] === system));
const observationsAt = (time) => new MsmWriter().write(plainEpoch(time));

describe("the week of a capture", () => {
  const firstTime = async (parts, options) => {
    const { epochs, problems, summary } = await readCapture(concatBytes(parts), options);
    return [epochs[0].time, summary.datedBy, ...problems];
  };

  test("comes from an ephemeris, even a later one, before the name or the option", async () => {
    const parts = [observationsAt(NOON), ephemerisAt("E", NOON)];
    expect(await firstTime(parts, { name: "copied-2025-01-01.rtcm3" })).toEqual([NOON, "messages"]);
    expect(await firstTime(parts, { captureDate: at(2025, 1, 1) })).toEqual([
      NOON,
      "messages",
      "its messages date it 2024-03-13, so --capture-date 2025-01-01 is not used",
    ]);
  });

  test("else from the option, else from the name", async () => {
    const [parts, name] = [[observationsAt(NOON)], "roof_20240306.rtcm3"];
    expect(await firstTime(parts, { name, captureDate: NOON })).toEqual([NOON, "option"]);
    expect(await firstTime(parts, { name })).toEqual([NOON - WEEK_S, "file name"]);
    expect((await firstTime(parts, { name: "roof_20240311.rtcm3" }))[2]).toMatch(/another day of the week/);
  });

  test("is never guessed: the error names the file and the option", async () => {
    await expect(readCapture(observationsAt(NOON), { name: "roof.log" })).rejects.toThrow(
      /^roof.log: .*--capture-date/,
    );
  });

  test("is not taken from a cold receiver's week 0", async () => {
    const cold = ephemerisAt("G", at(2019, 4, 10));
    await expect(readCapture(concatBytes([cold, observationsAt(NOON)]))).rejects.toThrow(/--capture-date/);
  });

  test("rejects an ephemeris of another week, which is then skipped", async () => {
    const ephemerides = [NOON - 2 * WEEK_S, NOON, NOON].map((time) => ephemerisAt("E", time));
    const { epochs, problems } = await readCapture(concatBytes([...ephemerides, observationsAt(NOON)]));
    expect(epochs[0].time).toBe(NOON);
    expect(problems).toEqual([expect.stringMatching(/another week.*: 1$/)]);
  });

  test("says so when GPS's ten-bit week allows two dates", () => {
    const clues = { fileName: "x", firstBytes: new Uint8Array(), now: at(2026, 1, 1) };
    const date = (parts, more) => dateCapture({ ...clues, payloads: payloadsOf(concatBytes(parts)), ...more });
    const ephemeris = ephemerisAt("G", NOON);
    expect([dayOf(date([ephemeris]).near), date([ephemeris]).ambiguity]).toEqual([
      "2024-03-13",
      expect.stringContaining("2004-07-28"),
    ]);
    // There was no MSM in 2004.
    expect(date([ephemeris, observationsAt(NOON)]).ambiguity).toBeNull();
    expect(dayOf(date([ephemeris], { captureDate: at(2004, 7, 28) }).near)).toBe("2004-07-28");
  });

  test.each([
    ["GMSD7_20121014.rtcm3", "2012-10-14"],
    ["logs/1999/roof-2020-10-29T12.rtcm", "2020-10-29"],
    ["base_20201029120000.rtcm3", "2020-10-29"],
    ["BRUX00BEL_S_20203031200_01H_01S.rtcm3", "2020-10-29"],
    ["brux303m.20r", "2020-10-29"],
    ["2020-02-30.rtcm3", null],
    ["2020-10-29/pygpsdata-1240-1264.log", null],
  ])("in the name %s is %s", (name, day) => expect(dateInName(name) && dayOf(dateInName(name))).toBe(day));
});

describeShared("real captures", () => {
  const sample = (name) => readFileSync(sharedPath("formats/rtcm3", name));

  test.each([
    ["GMSD7_20121014.rtcm3", 257, "2012-10-13T23:59:28Z", 31, 0],
    ["rtcm3.2.log", 24, "2016-04-06T20:38:00Z", 88, 0],
    ["pygpsdata-MIXED-RTCM3.log", 1, "2022-02-08T08:41:59.001Z", 0, 0],
    ["pygpsdata-MIXED-RTCM3BADCRC.log", 1, "2022-02-08T08:41:59.001Z", 0, 1],
    ["pygpsdata-NTRIP-USCL00CHL0.log", 2, "2024-03-13T16:35:27Z", 5, 0],
    ["RTCM3EPH01.dat", 0, undefined, 440, 0],
    ["pygpsdata-1240-1264.log", 0, undefined, 0, 0],
    ["pygpsdata-NTRIP-4076.log", 0, undefined, 0, 0],
  ])("%s is recognised, dated and read", async (name, ...expected) => {
    expect(looksLikeRtcm(sample(name).subarray(0, 4096))).toBe(true);
    const { epochs, ephemerides, summary } = await readCapture(sample(name), { name });
    expect([epochs.length, epochs[0] && formatUtc(epochs[0].time), ephemerides.length, summary.badCrc]).toEqual(
      expected,
    );
  });

  test("the messages are those that gpsd finds", async () => {
    const counts = {};
    for (const [, type] of sample("rtcm3.2.log.chk")
      .toString()
      .matchAll(/"type":(\d+)/g))
      counts[type] = (counts[type] ?? 0) + 1;
    expect((await readCapture(sample("rtcm3.2.log"))).summary.messages).toEqual(counts);
  });

  test("BeiDou tagged in GPS time joins its epoch, with a warning", async () => {
    const { epochs, problems } = await readCapture(sample("GMSD7_20121014.rtcm3"));
    const systems = epochs.map(({ satellites }) => [...new Set(satellites.map(({ id }) => id[0]))].join(""));
    expect(new Set(systems)).toEqual(new Set(["GRJC"]));
    expect(problems).toContainEqual(expect.stringMatching(/BeiDou tagged in GPS time.*257/));
  });

  test("an epoch sent in several kinds of message is read from the finest", async () => {
    const { epochs } = await readCapture(sample("pygpsdata-NTRIP-USCL00CHL0.log"));
    const { types, values } = epochs[0].satellites.find(({ id }) => id === "G02");
    expect(values[types.indexOf("C1C")].toFixed(3)).toBe("22874239.742");
    expect(epochs[0].station).toMatchObject({ receiverType: "SEPT POLARX5", antennaType: "SEPCHOKE_B3E6   SPKE" });
  });

  test("a stream's repeated ephemerides count once", async () => {
    const { ephemerides } = await readRtcmProducts({ name: "x", chunks: [sample("RTCM3EPH01.dat")] }, () => {});
    expect(ephemerides).toHaveLength(138);
  });
});
