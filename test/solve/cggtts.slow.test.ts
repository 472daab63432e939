import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readCggtts } from "../../src/formats/cggtts/read.ts";
import { writeCggtts } from "../../src/formats/cggtts/write.ts";
import { Site } from "../../src/gnss/frames.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { recorrectTrack } from "../../src/solve/cggtts/correction.ts";
import { trackStart } from "../../src/solve/cggtts/schedule.ts";
import { trend } from "../../src/solve/transfer/transfer.ts";
import { readShared, readText } from "../support/products.ts";
import { scratchFolder } from "../support/scratch.ts";
import { describeShared, sharedPath } from "../support/shared.ts";
import { slantwise } from "./command.ts";
import { EAST, epochs, simulation, trueClockNs, writeFiles } from "./simulated.ts";

const real = (name) => readShared(readCggtts, `formats/cggtts/${name}`);
const realText = (name) => readFileSync(sharedPath("formats/cggtts", name), "latin1");

describeShared("real CGGTTS files", () => {
  test.each([
    [
      "GZGTR560.258",
      2097,
      [],
      { id: "G08", start: "2023-11-10T00:10Z", refSvNs: 151_304.2, refSysNs: -28.1, issue: 42 },
    ],
    [
      "GZUG0060.600",
      672,
      [],
      { start: "2024-10-17T00:14Z", refSysSlopePsS: -20.3, measuredIonosphereNs: 0.5, signal: "L3P" },
    ],
    [
      "GZSY8259.506",
      81,
      [16, 75],
      { id: "G99", start: "2021-10-19T00:02Z", refSvNs: Number.NaN, refSysNs: 999_998_914.1, ionosphereNs: Number.NaN },
    ],
    ["RZSY8257.000", 4, [16, 20], { id: "R24", start: "2014-12-09T00:06Z", refSysNs: 16.3, glonassChannel: 2 }],
    [
      "javad-57490.cctf",
      746,
      [],
      { id: "G12", start: "2016-04-12T00:10Z", refSysNs: -251.7, measuredIonosphereNs: 7.9 },
    ],
    [
      "trimble-57490.cctf",
      718,
      [],
      { id: "G25", start: "2016-04-12T00:10Z", azimuthDeg: 308.4, ionosphereNs: 12.6, signal: "L1C" },
    ],
  ])("%s", async (name, count, problemLines, first) => {
    const { tracks, problems } = await real(name);
    expect(tracks).toHaveLength(count);
    expect(problems.map(({ line }) => line)).toEqual(problemLines);
    expect(tracks[0]).toMatchObject({ ...first, start: parseTime(first.start), lengthS: 780 });
  });

  test("headers give the position and the delays", async () => {
    const { header } = await real("GZGTR560.258");
    expect(header).toMatchObject({ positionM: { x: 3970727.8 }, cableDelayNs: 155.2, calibrationId: "1015-2021" });
    expect(header.delays[3]).toEqual({ signal: "GPS P2", delayNs: 25.8 });
    expect((await real("javad-57490.cctf")).header.delays).toEqual([{ signal: "GPS C1", delayNs: 46.5 }]);
  });

  test.each(["GZGTR560.258", "GZUG0060.600", "trimble-57490.cctf"])("%s keeps the schedule", async (name) => {
    const whole = (await real(name)).tracks.filter(({ lengthS }) => lengthS === 780);
    expect(whole.filter(({ start }) => trackStart(start + 779) !== start || trackStart(start + 780) !== null)).toEqual(
      [],
    );
  });

  test("tracks are written back as the GTR51 wrote them, checksums and all", async () => {
    const { header, tracks } = await real("GZGTR560.258");
    const body = (text) => text.trim().split(/\r?\n/).slice(19);
    const [ours, theirs] = [body(writeCggtts(header, tracks)), body(realText("GZGTR560.258"))];
    // The receiver keeps the sign of a value that rounds to zero.
    expect(ours.filter((line, index) => line !== theirs[index] && !theirs[index].includes("-0 "))).toEqual([]);
  });

  test("padding, line ends and a byte-order mark change nothing; a changed digit loses one track", async () => {
    const text = realText("trimble-57490.cctf");
    const expected = await readText(readCggtts, text);
    expect(await readText(readCggtts, `\ufeff${text.replaceAll("\n", "  \r\n")}\r\n`)).toEqual(expected);
    const { tracks, problems } = await readText(readCggtts, text.replace("+22077", "+22177"));
    expect(tracks).toEqual(expected.tracks.slice(1));
    expect(problems).toMatchObject([{ line: 20, reason: "the checksum is wrong; track left out" }]);
  });

  test("two receivers on one clock give a flat common-view link", async () => {
    const paths = ["javad-57490.cctf", "trimble-57490.cctf"].map((name) => sharedPath("formats/cggtts", name));
    const { rows } = await slantwise("transfer", ...paths, "--method", "common-view", "--csv", "links");
    expect(rows).toMatchObject([{ baselineKm: 0.2, model: "L1C" }]);
    expect(rows[0].epochs).toBeGreaterThan(80);
    expect(rows[0].scatterNs).toBeLessThan(3);
  });

  test("re-correction scales to each frequency and keeps REFSYS + MDIO", async () => {
    const { header, tracks } = await real("GZGTR560.258");
    const model = { name: "flat", slant: () => ({ tecu: 10, sigmaTecu: 1, source: "flat" }) };
    const corrected = tracks.slice(0, 5).map((track) => recorrectTrack(track, Site.fromEcef(header.positionM), model));
    expect(corrected.map(({ ionosphereNs }) => ionosphereNs)).toEqual([5.4, 5.4, 8.9, 8.9, 9.7]);
    expect(corrected[0].refSysNs).toBeCloseTo(-28.1 + 9.9 - 5.4, 9);
    expect(corrected[0].refSvNs).toBeCloseTo(151_304.2 + 9.9 - 5.4, 9);
  });

  test.each([
    ["GZUG0060.600", /no single-frequency track/],
    ["GZSY8259.506", /81 of 81 tracks lack MDIO/],
  ])("%s cannot be re-corrected", async (name, message) => {
    const args = ["cggtts", "correct", sharedPath("formats/cggtts", name), "--iono", "ntcm", "--az", 80];
    await expect(slantwise(...args)).rejects.toThrow(message);
  });
});

describe("CGGTTS from simulated observations", () => {
  /** A free-running clock bends within a track, so the truth is its line, as the format defines REFSYS. */
  function trueTrackNs(start, station) {
    const times = epochs.map(({ time }) => time).filter((time) => trackStart(time) === start);
    return trend(
      times,
      times.map((time) => trueClockNs(time, station)),
      start + 390,
    ).value;
  }

  async function written(station, ...args) {
    const folder = scratchFolder();
    const files = writeFiles(folder);
    const path = join(folder, "out.cggtts");
    await slantwise("cggtts", "write", files[station], ...files.products, "-o", path, ...args);
    return { path, ...files, ...(await readText(readCggtts, readFileSync(path))) };
  }

  test("holds whole tracks of the true clock, less the stated delays", async () => {
    const { header, tracks, problems } = await written(
      "west",
      "--iono",
      "dual",
      "--cable-delay",
      100,
      "--receiver-delay",
      "30,20",
      "--lab",
      "A\nB",
    );
    const delayNs = 100 + 2.5457 * 30 - 1.5457 * 20;
    expect(problems).toEqual([]);
    expect(header).toMatchObject({
      lab: "A?B",
      cableDelayNs: 100,
      delays: [{ signal: "GPS C1" }, { signal: "GPS P2" }],
    });
    expect(tracks.length).toBeGreaterThan(15);
    expect(
      tracks.every(({ lengthS, signal, start }) => lengthS === 780 && signal === "L3P" && trackStart(start) === start),
    ).toBe(true);
    expect(
      Math.abs(summarise(tracks.map(({ start, refSysNs }) => refSysNs + delayNs - trueTrackNs(start))).mean),
    ).toBeLessThan(1.5);
  });

  test("REFSV is against the satellite's clock", async () => {
    const [{ id, start, refSysNs, refSvNs, issue }] = (await written("west", "--systems", "E")).tracks;
    const ephemeris = simulation
      .products(start, start)
      .ephemerides.find((each) => each.id === id && each.issue === issue);
    const satelliteNs = 1e9 * (ephemeris.clockBiasS + ephemeris.clockDriftSPerS * (start + 390 - ephemeris.toc));
    expect(Math.abs(refSysNs - refSvNs - satelliteNs)).toBeLessThan(0.15);
  });

  test("a Klobuchar file, re-corrected, is the file that the new model would have made", async () => {
    const { path, products } = await written("west", "--mask", 15);
    await slantwise("cggtts", "correct", path, ...products, "--iono", "ntcm", "-o", path);
    const { tracks, problems } = await readText(readCggtts, readFileSync(path));
    const direct = (await written("west", "--mask", 15, "--iono", "ntcm")).tracks;
    const apart = (field) => summarise(tracks.map((track, index) => track[field] - direct[index][field])).rms;
    expect(problems).toEqual([]);
    expect(apart("refSysNs")).toBeLessThan(0.15);
    expect(apart("ionosphereSlopePsS")).toBeLessThan(1);
  });

  test("two stations' files give their link", async () => {
    const [west, east] = [await written("west", "--iono", "dual"), await written("east", "--iono", "dual")];
    const { rows } = await slantwise("transfer", west.path, east.path, "--method", "common-view", "--csv");
    const start = parseTime(rows[0].time) - 390;
    expect(Math.abs(rows[0].clockNs - trueTrackNs(start) + trueTrackNs(start, EAST))).toBeLessThan(1.5);
  });

  test("a file cut short keeps its whole tracks", async () => {
    const { path, tracks } = await written("west");
    writeFileSync(path, readFileSync(path).subarray(0, -40));
    const { rows, err } = await slantwise("cggtts", "read", path, "--csv");
    expect(rows).toHaveLength(tracks.length - 1);
    expect(err).toMatch(/out.cggtts:\d+: the track has \d+ fields, not 21/);
  });
});
