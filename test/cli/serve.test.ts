import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test, vi } from "vitest";
import { ROOT } from "../../scripts/build-cache.ts";
import { writeEphemeris, writePosition } from "../../src/formats/rtcm/message-writers.ts";
import { MsmWriter } from "../../src/formats/rtcm/msm/msm-writer.ts";
import { addSeconds, DAY_S, formatUtc, gpsFromCalendar, gpsNow } from "../../src/gnss/time.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { startArchive } from "../pipeline/support/live.ts";
import { MockArchive } from "../pipeline/support/mock-archive.ts";
import { bytesOf, stockArchive } from "../pipeline/support/simulated-archive.ts";
import { scratchFolder } from "../support/scratch.ts";

const START = gpsFromCalendar({ year: 2024, month: 5, day: 14, hour: 10, minute: 0, second: 0 });
const SYDNEY = { id: "SYDN", latDeg: -33.8, lonDeg: 151.2, heightM: 80 };

/** Runs `npm start` in a process group of its own, until it is ready or has ended. */
async function start(...args) {
  const child = spawn("npm", ["start", "-s", "--", "--port", "0", ...args], {
    cwd: ROOT,
    detached: true,
  });
  const group = () =>
    execFileSync("ps", ["-A", "-o", "pgid=,stat=,comm="], { encoding: "utf8" })
      .split("\n")
      .filter((row) => new RegExp(`^ *${child.pid} +[^Z ]`).test(row));
  onTestFinished(() => group().length > 0 && process.kill(-child.pid, "SIGKILL"));
  const output = { stderr: "" };
  child.stderr.on("data", (text) => (output.stderr += text));
  const [first] = await Promise.race([once(createInterface(child.stdout), "line"), once(child, "close")]);
  return {
    child,
    group,
    output,
    url: /^ready (http:\/\/127\.0\.0\.1:\d+)$/.exec(first)?.[1],
    exitCode: child.exitCode,
  };
}

async function expectNothingLeftAfter(signal, { child, group }) {
  expect(group().join()).toMatch(/workerd/);
  child.kill(signal);
  await vi.waitFor(() => expect(group()).toEqual([]), { timeout: 20_000, interval: 200 });
}

const getJson = async (url) => (await fetch(url)).json();

/** One station's quarter of an hour on each of two days, under names that say nothing. */
function sydneyFolder({ orbitsFrom = START } = {}) {
  const simulation = new Simulation({ stations: [SYDNEY], centre: SYDNEY });
  const folder = scratchFolder();
  mkdirSync(join(folder, "deeper"));
  for (const [name, day] of [
    ["z", 0],
    ["deeper/a", 1],
  ]) {
    const [start, orbitStart] = [START, orbitsFrom ?? START].map((time) => addSeconds(time, day * DAY_S));
    writeFileSync(join(folder, name), bytesOf(simulation.observationFile(SYDNEY, start, start + 900)));
    if (orbitsFrom)
      writeFileSync(join(folder, `${name}2`), bytesOf(simulation.productFiles(orbitStart, orbitStart + 900)[0]));
  }
  return folder;
}

test("with no option it serves a simulated network up to the present, and SIGTERM leaves no process", async () => {
  const running = await start();
  const { grid, satellites } = await getJson(`${running.url}/v1/corrections?lat=50.8&lon=4.4`);
  expect(grid).toMatchObject({ region: "europe", simulated: true });
  expect(grid.ageSeconds).toBeLessThan(600);
  expect(new Set(satellites.map(({ source }) => source))).toEqual(new Set(["tomography"]));
  expect((await getJson(`${running.url}/v1/status`)).regions[0].stations).toHaveLength(74);
  await expectNothingLeftAfter("SIGTERM", running);
});

test("--data replays several days of one station anywhere, reports bad files and goes on; SIGINT leaves no process", async () => {
  const folder = sydneyFolder();
  writeFileSync(join(folder, "notes.txt"), "nothing of use\n");
  writeFileSync(join(folder, "z"), "> not an epoch\n", { flag: "a" });
  const running = await start("--data", folder, "--region=-30,150", "--api-key", "k");
  expect(running.output.stderr).toMatch(/notes\.txt: skipped/);
  expect(running.output.stderr).toMatch(/\/z:\d+: /);
  for (const time of [START + 600, START + DAY_S + 900].map(formatUtc)) {
    const url = `${running.url}/v1/corrections?lat=-33.9&lon=151&time=${time}`;
    expect((await fetch(url)).status).toBe(401);
    const { grid } = await (await fetch(url, { headers: { authorization: "Bearer k" } })).json();
    expect(grid).toMatchObject({ epoch: time, ageSeconds: 0, simulated: true });
  }
  await expectNothingLeftAfter("SIGINT", running);
});

test("--data takes both observations and orbits from an RTCM capture", async () => {
  const simulation = new Simulation({ stations: 1 });
  const epochs = simulation.epochs("S001", START, START + 600);
  const { positionM, antennaOffsetM } = epochs[0].station;
  const writer = new MsmWriter();
  const path = join(scratchFolder(), "capture");
  const ephemerides = simulation.products(START, START + 600).ephemerides.map(writeEphemeris);
  writeFileSync(
    path,
    Buffer.concat([
      ...ephemerides,
      writePosition(positionM, antennaOffsetM),
      ...epochs.map((epoch) => writer.write(epoch)),
    ]),
  );
  const { url } = await start("--data", path, "--capture-date", "2024-05-14");
  expect((await getJson(`${url}/v1/status`)).regions[0].grid.epoch).toBe(formatUtc(START + 600));
});

test.each([
  ["no station in the region", {}, [], /no station lies in region europe.*--region=-34,151/],
  ["no orbits", { orbitsFrom: null }, ["--region=-30,150"], /no orbits: a RINEX navigation or SP3 file/],
  ["orbits of another month", { orbitsFrom: START - 30 * DAY_S }, ["--region=-30,150"], /no orbits cover 2024-05-15/],
])("--data fails clearly with %s", async (_name, folder, args, message) => {
  const { exitCode, output } = await start("--data", sydneyFolder(folder), ...args);
  expect([exitCode, output.stderr]).toEqual([1, expect.stringMatching(message)]);
});

test("a port that is taken is named", async () => {
  const server = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => server.close());
  await once(server, "listening");
  const { exitCode, output } = await start("--port", String(server.address().port));
  expect([exitCode, output.stderr]).toEqual([1, expect.stringMatching(/^slantwise: Address already in use.*--port/)]);
});

test("--live reads the archives of its configuration", async () => {
  const archive = await startArchive();
  archive.now = gpsNow();
  const hour = 3600 * Math.floor(archive.now / 3600 - 2);
  stockArchive(archive, new Simulation({ stations: 1 }), "euref-hourly", hour, hour + 3600);
  const config = join(scratchFolder(), "config.json");
  writeFileSync(
    config,
    JSON.stringify({ regions: [{ name: "europe", stations: ["S001"] }], mirrors: MockArchive.mirrors(archive) }),
  );
  const { url } = await start("--live", "--config", config);
  expect((await getJson(`${url}/v1/corrections?lat=50&lon=15&satellites=G01`)).satellites).toHaveLength(1);
  await vi.waitFor(() => expect(archive.requests.some(({ path }) => path.includes("S00100SIM"))).toBe(true), {
    timeout: 60_000,
  });
});
