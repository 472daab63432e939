// `slantwise position` on simulated data, with its outputs read back by other programs.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { distanceM } from "../../../src/gnss/frames.ts";
import { summarise } from "../../../src/gnss/statistics.ts";
import { describeProgram } from "../../support/shared.ts";
import { slantwise } from "../command.ts";
import { EAST, epochs, trueClockNs, WEST, writeFiles } from "../simulated.ts";

const MARKER_M = epochs[0].station.positionM;
const REFERENCE = `${WEST.latDeg},${WEST.lonDeg},${WEST.heightM}`;
let [folder, files, rows] = [];
const position = (...args) => slantwise("position", files.west, ...args, ...files.products);
async function written(name, ...args) {
  await position("-o", join(folder, name), ...args);
  return readFileSync(join(folder, name), "utf8");
}
beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), "slantwise-test-"));
  files = writeFiles(folder, (text) => text.replace("WEST    ", "W<É>&T  "));
  ({ rows } = await position("--csv"));
  return () => rmSync(folder, { recursive: true });
});

describe("position", () => {
  test("prints a row for each epoch, by default from PPP on all that the receiver has", async () => {
    expect(rows).toHaveLength(epochs.length);
    expect(rows[0].time).toBe("2024-03-20T11:00:12Z");
    expect(distanceM(rows.at(-1), MARKER_M)).toBeLessThan(0.4);
    expect(rows.at(-1).lat).toBeCloseTo(WEST.latDeg, 5);
    expect(rows.at(-1).height).toBeCloseTo(WEST.heightM, 0);
    const { out } = await position("--reference", REFERENCE);
    expect(out).toMatch(
      /mobile PPP, dual, 10° mask, broadcast orbits, codes G C1C\+C2W, E C1C\+C5Q.*RMS from the reference: 0\./s,
    );
  });

  test.each(["code", "ppp"])("--restart forgets all before it, with %s", async (solver) => {
    const args = ["--csv", "--solver", solver, "--mode", "static"];
    const restarted = (await position(...args, "--restart", 1800)).rows.slice(59, 119);
    const late = (await position(...args, "--from", "2024-03-20T11:30:00 GPS")).rows.slice(0, 60);
    expect(Math.max(...restarted.map((row, at) => distanceM(row, late[at])))).toBeLessThan(0.005);
    expect(restarted.at(-1).sigmaVerticalM).toBeLessThan(restarted[0].sigmaVerticalM);
  });

  test("--explain gives terms that add up to the observation, with a small residual", async () => {
    const { id } = epochs[60].satellites.toSorted((a, b) => a.values[0] - b.values[0])[0];
    const { out } = await position("--explain", id, "--at", "2024-03-20T11:30:00 GPS", "--iono", "klobuchar");
    const [heading, , ...lines] = out.split("\n");
    const [observedM, ...termsM] = lines.map((line) => Number(line.trim().split(/ {2,}/)[1]) || 0);
    expect(heading).toContain(`${id} at 2024-03-20T11:29:42Z: C1C`);
    expect(out).toMatch(/ionosphere \(klobuchar\).*troposphere.*solid Earth tide.*wind-up/s);
    expect(termsM.reduce((sum, termM) => sum + termM)).toBeCloseTo(observedM, 1);
    expect(Math.abs(termsM.at(-1))).toBeLessThan(1.5);
    await expect(position("--explain", "R05")).rejects.toThrow(/R05 is not used at any epoch/);
  });

  test("GeoJSON, GPX and the page hold the same track, say that it is simulated, and escape the name", async () => {
    const page = join(folder, "track.html");
    const { features, notes } = JSON.parse(await written("track.geojson", "--html", page, "--reference", REFERENCE));
    expect(features.at(-1).geometry.coordinates.slice(0, 2)).toEqual([rows.at(-1).lon, rows.at(-1).lat]);
    expect(notes).toContain("the observations are simulated");
    const gpx = await written("track.gpx");
    expect(gpx.match(/<trkpt/g)).toHaveLength(rows.length);
    expect(gpx).toContain(`lat="${rows[0].lat.toFixed(9)}"`);
    for (const text of [gpx, readFileSync(page, "utf8")]) {
      expect(text).toMatch(/W&#60;.{1,2}&#62;&#38;T.*simulated/s);
      expect(text).not.toMatch(/NaN|<script/);
    }
  });

  test.each([
    [["--reference", "1000,2,3"], /LAT,LON,HEIGHT/],
    [["--format", "kml"], /Choose from csv, nmea/],
    [["--fetch", "--server", "127.0.0.1:1"], /leave out --server/],
    [["--ranges"], /--ranges needs a Slantwise service/],
  ])("%j is refused", (args, reason) => expect(position(...args)).rejects.toThrow(reason));
});

describeProgram("gpsdecode", "gpsd", () => {
  test("reads the NMEA", async () => {
    const lines = execFileSync("gpsdecode", { input: await written("track.nmea"), encoding: "utf8" })
      .trim()
      .split("\n");
    const fixes = lines.map((line) => JSON.parse(line)).filter((each) => each.class === "TPV" && each.altHAE);
    const fix = fixes.findLast(({ time }) => Date.parse(time) === Date.parse(rows[100].time));
    expect(fix.mode).toBe(3);
    expect(Math.abs(fix.lat - rows[100].lat) + Math.abs(fix.lon - rows[100].lon)).toBeLessThan(1e-8);
    expect(fix.altHAE).toBeCloseTo(rows[100].height, 2);
  });
});

describeProgram("pos2kml", "RTKLIB", () => {
  test("reads the .pos", async () => {
    await written("track.pos");
    execFileSync("pos2kml", [
      "-gpx",
      "-a",
      "-tu",
      "-q",
      "6",
      "-o",
      join(folder, "theirs.gpx"),
      join(folder, "track.pos"),
    ]);
    const gpx = readFileSync(join(folder, "theirs.gpx"), "utf8");
    const [, lat, time] = /<trkpt lat="(.*?)".*?<time>(.*?)</s.exec(gpx);
    expect([Number(lat), Date.parse(time)]).toEqual([rows[0].lat, Date.parse(rows[0].time)]);
    expect(gpx.match(/<trkpt/g)).toHaveLength(rows.length);
  });
});

describe("--solver ppp", () => {
  test.each(["all-in-view", "common-view"])(
    "transfer, %s, follows the difference of the true clocks",
    async (method) => {
      const args = [files.west, files.east, "--solver", "ppp", "--method", method, "--csv", ...files.products];
      const link = (await slantwise("transfer", ...args)).rows;
      const errorsNs = epochs.map(({ time }, at) => link[at].clockNs - trueClockNs(time) + trueClockNs(time, EAST));
      expect(summarise(errorsNs.slice(40)).deviation).toBeLessThan(0.25);
    },
  );

  test("report ranks the models", async () => {
    const args = [files.west, "--solver", "ppp", "--iono", "dual,klobuchar,none", "-o", join(folder, "report.html")];
    const { err } = await slantwise("report", ...args, ...files.products);
    expect(err).toMatch(/varies by \d\.\d\d ns about the dual-frequency clock/);
    expect(readFileSync(join(folder, "report.html"), "utf8")).not.toMatch(/NaN|25°/);
  });
});

test("cggtts write calls a position ITRF only if told so, or if it solved it", async () => {
  const frameOf = async (...args) => {
    await slantwise("cggtts", "write", files.east, "-o", join(folder, "east.cggtts"), ...args, ...files.products);
    return /FRAME = (\S+)/.exec(readFileSync(join(folder, "east.cggtts"), "utf8"))[1];
  };
  const frames = [await frameOf(), await frameOf("--frame", "ETRF2000"), await frameOf("--position", "solve")];
  expect(frames).toEqual(["UNKNOWN", "ETRF2000", "ITRF"]);
});
