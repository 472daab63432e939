import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { writeEphemeris, writePosition } from "../../src/formats/rtcm/message-writers.ts";
import { MsmWriter } from "../../src/formats/rtcm/msm/msm-writer.ts";
import { DAY_S, formatUtc } from "../../src/gnss/time.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { WORLD_REGIONS } from "../../src/workers/shared/regions.ts";
import { scratchFolder } from "../support/scratch.ts";
import { expectNothingLeftAfter, getJson, START, start, sydneyFolder } from "./serving.ts";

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

async function takenPort() {
  const server = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => server.close());
  await once(server, "listening");
  return String(server.address().port);
}

test("a port that is taken is named", async () => {
  const { exitCode, output } = await start("--port", await takenPort());
  expect([exitCode, output.stderr]).toEqual([1, expect.stringMatching(/^slantwise: Address already in use.*--port/)]);
});

test("the rate limit counts true addresses, operator routes stay private, and SIGKILL leaves no workerd", async () => {
  const flags = ["--data", sydneyFolder(), "--region=-30,150", "--rate-limit", "3"];
  const running = await start(...flags);
  const statuses = [];
  // Enough that the limit is passed even if a new minute begins among them.
  for (let at = 0; at < 8; at++) {
    const headers = { "cf-connecting-ip": `10.0.0.${at}`, "x-forwarded-for": `10.0.0.${at}` };
    statuses.push((await fetch(`${running.url}/v1/corrections?lat=-34&lon=151`, { headers })).status);
  }
  expect([statuses[0], statuses.includes(429)]).toEqual([200, true]);
  expect((await fetch(`${running.url}/v1/rebuild`, { method: "POST" })).ok).toBe(false);
  const [, pid] = running
    .group()
    .map((row) => / (\d+) +node/.exec(row))
    .findLast(Boolean);
  await expectNothingLeftAfter("SIGKILL", {
    ...running,
    child: { kill: (signal) => process.kill(Number(pid), signal) },
  });
});

test("--region=world images every continent, and a query gets the region of its place", async () => {
  const { url } = await start("--region=world");
  const { regions, health } = await getJson(`${url}/v1/status`);
  expect([health, regions[0].region, regions.length]).toEqual(["ok", "europe", WORLD_REGIONS.length]);
  for (const { region, centre } of regions) {
    const { grid, satellites } = await getJson(`${url}/v1/corrections?lat=${centre.lat}&lon=${centre.lon}`);
    expect(grid).toMatchObject({ region, simulated: true });
    expect(satellites.map(({ source }) => source)).toContain("tomography");
  }
});

test("--stream has the builder read the simulated stations from a caster", async () => {
  const running = await start("--stream");
  await vi.waitFor(
    async () => {
      const [{ streams, stations }] = (await getJson(`${running.url}/v1/status`)).regions;
      expect(streams.filter(({ state }) => state === "flowing")).toHaveLength(74);
      expect(stations.filter(({ via }) => via === "stream").length).toBeGreaterThan(70);
    },
    { timeout: 280_000, interval: 2000 },
  );
  await expectNothingLeftAfter("SIGTERM", running);
});

test("--stream still ends when its port is taken", async () => {
  const { exitCode, output } = await start("--stream", "--port", await takenPort());
  expect([exitCode, output.stderr]).toEqual([1, expect.stringMatching(/Address already in use/)]);
});
