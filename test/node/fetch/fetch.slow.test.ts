// `slantwise fetch` against a mock archive of simulated files. `npm run check-package` runs `--fetch` on a real day.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test, vi } from "vitest";
import { MockDailyArchive } from "../../../scripts/mock-daily-archive.ts";
import { gpsFromCalendar } from "../../../src/gnss/time.ts";
import { chooseStations } from "../../../src/node/fetch/daily-stations.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { LAUNCHER, slantwise } from "../../support/cli.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { bytesOf } from "../../workers/builder/support/simulated-archive.ts";

const START = gpsFromCalendar({ year: 2024, month: 5, day: 14, hour: 10, minute: 0, second: 0 });
const PLACES = { NEAR: [51, 4], WEST: [48, -4], EAST: [52, 17], SUED: [41, 12], SYDN: [-34, 151], ROVR: [50, 6] };
const simulation = new Simulation({
  stations: Object.entries(PLACES).map(([id, [latDeg, lonDeg]]) => ({ id, latDeg, lonDeg, heightM: 100 })),
});
const rinexOf = (id) => bytesOf(simulation.observationFile(id, START, START + 1800));
const longName = (id) => `${id}00SIM_R_20241350000_01D_30S_MO.crx.gz`;
const FOLDER = "/root_ftp/IGS/obs/2024/135/";
const NAVIGATION = "BRDC00IGS_R_20241350000_01D_MN.rnx.gz";
const FILES = new Map([
  [`/root_ftp/IGS/BRDC/2024/135/${NAVIGATION}`, gzipSync(bytesOf(simulation.productFiles(START, START + 3600)[0]))],
  ...["NEAR", "WEST", "EAST", "SYDN"].map((id) => [FOLDER + longName(id), gzipSync(rinexOf(id))]),
  ["/root_ftp/EUREF/obs/2024/135/sued1350.24d.gz", gzipSync(rinexOf("SUED"))],
]);
const NEAR = FOLDER + longName("NEAR");

async function setUp() {
  const archive = await MockDailyArchive.start();
  onTestFinished(() => archive.close());
  for (const [path, bytes] of FILES) archive.files.set(path, bytes);
  const folder = scratchFolder();
  const day = join(folder, "day");
  const shared = ["--config", archive.configIn(folder), "--cache", join(folder, "cache")];
  const args = (date = "2024-05-14") => ["fetch", "--date", date, "--near", "50.8,4.36", "-o", day, ...shared];
  return { archive, folder, day, shared, args };
}

test("it takes the stations in reach under long and short names, and a second run needs no archive", async () => {
  const { archive, day, args } = await setUp();
  const { status, stdout, stderr } = await slantwise(...args());
  const names = [NAVIGATION, ...["EAST", "NEAR", "WEST"].map(longName), "sued1350.24d.gz"];
  expect([status, readdirSync(day)]).toEqual([0, names]);
  expect(stdout.trim().split("\n").sort()).toEqual(names.map((name) => join(day, name)));
  expect(stderr).toMatch(/2024-05-14 goes without: orbits, clocks, .*map.*4 stations of 2024-05-14/s);
  expect(readFileSync(join(day, longName("NEAR")))).toEqual(FILES.get(NEAR));

  archive.close();
  const again = await slantwise(...args(), "-o", `${day}2`);
  expect([again.status, readdirSync(`${day}2`)]).toEqual([0, names]);
});

test.each([
  ["a day that the archives lack", "2024-05-15", /the archives have no broadcast file or orbits for 2024-05-15/],
  ["a day to come", "2099-01-01", /2099-01-01 has not ended/],
  ["no day", "2024-02-30", /Give a day as YYYY-MM-DD/],
])("%s is named", async (_, date, message) => {
  const { status, stderr } = await slantwise(...(await setUp()).args(date));
  expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
});

test("a damaged file is named, its good part is kept, and the next run mends it; a web page is left out", async () => {
  const { archive, day, args } = await setUp();
  const cut = FILES.get(NEAR).subarray(0, -2000);
  archive.files.set(NEAR, cut).set(FOLDER + longName("WEST"), Buffer.from("<html><body>Log in</body></html>"));
  const { status, stderr } = await slantwise(...args());
  expect(status).toBe(0);
  expect(stderr).toMatch(/NEAR00SIM\S+ is damaged: /);
  expect(stderr).toMatch(/WEST00SIM\S+ is left out: .*web page/);
  expect(readFileSync(join(day, longName("NEAR")))).toEqual(cut);
  expect(readdirSync(day)).not.toContain(longName("WEST"));

  for (const [path, bytes] of FILES) archive.files.set(path, bytes);
  expect((await slantwise(...args())).stderr).not.toMatch(/damaged|left out/);
  expect(readFileSync(join(day, longName("NEAR")))).toEqual(FILES.get(NEAR));
});

test("a run that is interrupted says so, and the next goes on from the byte where it stopped", async () => {
  const { archive, folder, day, args } = await setUp();
  const afterBytes = FILES.get(NEAR).length - 1000;
  const asked = () => archive.requests.filter(({ path }) => path === NEAR);
  // The first request is for its header.
  archive.interruption = (path) => (path === NEAR && asked().length > 1 ? { afterBytes, stalls: true } : undefined);
  const child = spawn(process.execPath, [LAUNCHER, "cli", ...args()]);
  const stderr = child.stderr.toArray();
  const partBytes = () =>
    readdirSync(folder, { recursive: true })
      .filter((name) => /NEAR.*\.part$/.test(name))
      .map((name) => statSync(join(folder, name)).size);
  await vi.waitFor(() => expect(partBytes()).toEqual([afterBytes]), { timeout: 60_000 });
  child.kill("SIGINT");
  expect((await once(child, "close"))[0]).toBe(130);
  expect((await stderr).join("")).toContain("run the same command again to resume");

  archive.interruption = () => undefined;
  expect((await slantwise(...args())).status).toBe(0);
  expect(asked().at(-1).range).toBe(`bytes=${afterBytes}-`);
  expect(readFileSync(join(day, longName("NEAR")))).toEqual(FILES.get(NEAR));
});

test("an archive that keeps breaking off is not taken for a missing day", async () => {
  const { archive, args } = await setUp();
  archive.interruption = () => ({ afterBytes: 500 });
  const { status, stderr } = await slantwise(...args());
  expect([status, stderr]).toEqual([1, expect.stringMatching(/broke off.*could be downloaded.*again to resume/s)]);
});

test("a file that two products name is downloaded once", async () => {
  const { archive, folder, args } = await setUp();
  const config = archive.configIn(folder);
  const urls = [`https://igs.bkg.bund.de/root_ftp/IGS/BRDC/2024/135/${NAVIGATION}`];
  const daily = { products: ["one", "other"].map((name) => ({ name, urls })) };
  writeFileSync(config, JSON.stringify({ ...JSON.parse(readFileSync(config, "utf8")), daily }));
  const { status, stderr } = await slantwise(...args());
  expect([status, stderr]).toEqual([0, expect.not.stringContaining("warning")]);
  expect(archive.requests.filter(({ path }) => path.endsWith(NAVIGATION))).toHaveLength(1);
});

test("the choice keeps the nearest stations, and spreads the others", () => {
  const line = Array.from({ length: 40 }, (_, at) => ({ place: { latDeg: 50, lonDeg: at }, distanceKm: 71 * at }));
  expect(chooseStations(line, 5).map(({ place }) => place.lonDeg)).toEqual([0, 1, 2, 11, 21]);
});

test("--fetch places a log with no position by its ranges, and position, timing and correct need nothing else", async () => {
  const { folder, shared } = await setUp();
  const log = join(folder, "rover.obs");
  writeFileSync(
    log,
    Buffer.from(rinexOf("ROVR"))
      .toString()
      .replace(/^.*APPROX POSITION XYZ.*\n/m, ""),
  );
  const lastRow = async (...args) => {
    const { status, stdout, stderr } = await slantwise(...args, log, "--fetch", "--csv", ...shared);
    expect(status, stderr).toBe(0);
    const rows = stdout
      .trim()
      .split("\n")
      .map((line) => line.split(","));
    return Object.fromEntries(rows[0].map((name, at) => [name, Number(rows.at(-1)[at])]));
  };
  expect(await lastRow("position")).toMatchObject({ lat: expect.closeTo(50, 4), lon: expect.closeTo(6, 4) });
  expect((await lastRow("timing", "--mode", "mobile")).satellites).toBeGreaterThan(5);
  const { stdout, stderr } = await slantwise("correct", log, "--fetch", ...shared);
  expect(stdout, stderr).toMatch(/Slantwise.*END OF HEADER/is);
});
