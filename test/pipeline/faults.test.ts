// Each test disturbs two hours of a simulated network on their way through cron, queue and alarm, and expects the
// very grids of an undisturbed replay: a single observation lost or counted twice would change them.
import { beforeAll, describe, expect, test } from "vitest";
import { addSeconds, gpsFromCalendar } from "../../src/gnss/time.ts";
import { decodeGrid } from "../../src/grid/blob.ts";
import { currentGridKey } from "../../src/service/store.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { replaySimulation } from "../support/service.ts";
import { askOverhead, startArchive, startLive, storeOf, voxelsAt } from "./support/live.ts";
import { stockArchive } from "./support/simulated-archive.ts";

const HOUR = 3600;
const simulation = new Simulation({ stations: 3 });
const regions = [{ name: "europe", stations: simulation.stations.map(({ id }) => id) }];
const gpsHour = (year, month, day, hour) => gpsFromCalendar({ year, month, day, hour, minute: 0, second: 0 });
const START = gpsHour(2024, 5, 14, 10);

/** Five minutes after the hours' files are due, and the last step that they complete. */
const tickAfter = (hours, start = START) => addSeconds(start, hours * HOUR + 300);
const lastStep = (start) => addSeconds(start, 2 * HOUR - 300);

async function undisturbedFrom(start) {
  const service = await replaySimulation(simulation, addSeconds(start, -1), addSeconds(start, 2 * HOUR - 1));
  try {
    return await voxelsAt(service, lastStep(start));
  } finally {
    await service.close();
  }
}

let undisturbed = null;
beforeAll(async () => {
  undisturbed = await undisturbedFrom(START);
});

/** A service that has taken in the first hour. `victim` is one station's file of the second. */
async function afterFirstHour({ start = START, settings = {}, archives = 1 } = {}) {
  const mirrors = await Promise.all(Array.from({ length: archives }, startArchive));
  const [paths] = mirrors.map((archive) =>
    stockArchive(archive, simulation, "euref-hourly", start, addSeconds(start, 2 * HOUR)),
  );
  const live = await startLive(mirrors, regions, settings);
  await live.tickAt(tickAfter(1, start));
  return { live, archive: mirrors[0], victim: paths[1] };
}

async function expectConverged(live, start = START, expected = undisturbed) {
  expect(await voxelsAt(live, lastStep(start))).toEqual(expected);
  const { grid, satellites } = await askOverhead(live, addSeconds(start, 2 * HOUR));
  expect([grid.ageSeconds, satellites[0].source]).toEqual([60, "tomography"]);
  expect((await live.operator.status()).problem).toBeNull();
}

const answer =
  (status, headers = {}, text = "") =>
  (response) =>
    response.writeHead(status, headers).end(text);

describe("a file that first comes wrong", () => {
  const flipped = (body) => Buffer.from(body).map((byte, index) => (index === body.length >> 1 ? byte ^ 0x10 : byte));
  const cutOff = (response, body) => {
    response
      .writeHead(200, { "content-length": body.length })
      .write(body.subarray(0, body.length >> 1), () => response.destroy());
  };

  test.each([
    ["404", answer(404), null],
    ["500", answer(500), { kind: "dead-letter", reason: expect.stringMatching(/HTTP 500/) }],
    ["a hang", () => {}, { kind: "dead-letter", reason: expect.stringMatching(/timeout/) }],
    [
      "a web page sent as 200",
      answer(200, {}, "<!DOCTYPE html><html>Log in</html>"),
      { kind: "refused-file", reason: expect.stringMatching(/web page/) },
    ],
    ["a connection cut in mid-file", cutOff, { kind: "dead-letter", reason: expect.stringMatching(/broke off/) }],
    [
      "a truncated file",
      (response, body) => response.end(body.subarray(0, body.length >> 1)),
      { kind: "damaged-file" },
    ],
    ["a corrupt file", (response, body) => response.end(flipped(body)), { kind: "damaged-file" }],
  ])("%s", async (name, mischief, reject) => {
    const { live, archive, victim } = await afterFirstHour({
      settings: name === "a hang" ? { timeoutSeconds: 1.5 } : {},
    });
    archive.mischief = (path) => (path === victim ? mischief : undefined);
    await live.tickAt(tickAfter(2));
    expect((await askOverhead(live, tickAfter(2))).satellites[0].source).toBe("tomography");
    expect(await voxelsAt(live, lastStep(START))).not.toEqual(undisturbed);
    expect(await live.rejects()).toEqual(reject ? expect.arrayContaining([expect.objectContaining(reject)]) : []);

    archive.mischief = () => undefined;
    await live.tickAt(tickAfter(2.25));
    await expectConverged(live);
  });
});

describe("an archive in trouble", () => {
  test("429 keeps every request away for as long as Retry-After says", async () => {
    const { live, archive } = await afterFirstHour();
    archive.mischief = () => answer(429, { "retry-after": "1200" });
    await live.tickAt(tickAfter(2));
    archive.mischief = () => undefined;
    const before = archive.requests.length;
    await live.tickAt(tickAfter(2.25));
    expect(archive.requests.length).toBe(before);
    await askOverhead(live, tickAfter(2.25));
    await live.tickAt(tickAfter(2.5));
    await expectConverged(live);
  });

  test("down for three hours, it is asked seldom, answers fall back, and its files are used afterwards", async () => {
    const { live, archive } = await afterFirstHour();
    archive.mischief = () => (response) => response.destroy();
    const sigmas = [];
    for (let hours = 2; hours < 5; hours += 0.25) {
      await live.tickAt(tickAfter(hours));
      sigmas.push((await askOverhead(live, tickAfter(hours))).satellites[0].sigmaMeters);
    }
    expect(sigmas.at(-1)).toBeGreaterThan(sigmas[0]);
    expect((await askOverhead(live, tickAfter(4.75))).satellites[0].source).not.toBe("tomography");
    const lastHour = archive.requests.filter(({ time }) => time >= tickAfter(4));
    expect(lastHour.length).toBeLessThanOrEqual(4 * 4);

    archive.mischief = () => undefined;
    await live.tickAt(tickAfter(5.25));
    await expectConverged(live);
  });

  test("a mirror stands in at once", async () => {
    const { live, archive } = await afterFirstHour({ archives: 2 });
    archive.mischief = () => answer(503);
    await live.tickAt(tickAfter(2));
    await expectConverged(live);
  });
});

describe("the platform in trouble", () => {
  const fault = (call, key, effect, times = 1, skip = 0) => ({ call, key, effect, times, skip });

  test("duplicate and reordered messages", async () => {
    const { live } = await afterFirstHour();
    await live.probe({ garbleQueue: true });
    const { counters } = await live.tickAt(tickAfter(2));
    expect(counters.filesAccepted).toBe(1 + 2 * simulation.stations.length);
    await expectConverged(live);
  });

  test.each([
    ["a restart in mid-rebuild", fault("STORE.put", "grids/", "restart", 1, 5)],
    ["a restart while the checkpoint is written", fault("STORE.put", "checkpoints/", "restart")],
    ["failed KV writes", fault("GRIDS.put", "grid/", "throw", 3)],
    ["failed R2 writes in the consumer", fault("STORE.put", "observations/", "throw", 2)],
    ["failed R2 reads in the rebuild", fault("STORE.get", "", "throw", 3)],
  ])("%s", async (_name, injected) => {
    const { live } = await afterFirstHour();
    await live.probe({ faults: [injected] });
    const ticking = live.tickAt(tickAfter(2));
    await askOverhead(live, tickAfter(2));
    await ticking;
    expect((await live.probe()).faultsLeft).toBe(0);
    await expectConverged(live);
  });

  test("messages that were never queued are dispatched again", async () => {
    const { live } = await afterFirstHour();
    await live.probe({ faults: [fault("FETCHES.sendBatch", "", "throw")] });
    await expect(live.tickAt(tickAfter(2))).rejects.toThrow(/scheduled function/);
    await live.tickAt(tickAfter(2.5));
    await expectConverged(live);
  });

  test("a damaged blob is answered from history, and mended at the next tick", async () => {
    const { live } = await afterFirstHour();
    const { GRIDS } = await storeOf(live);
    const blob = new Uint8Array(await GRIDS.get(currentGridKey("europe"), "arrayBuffer"));
    await GRIDS.put(currentGridKey("europe"), blob.with(5000, blob[5000] ^ 1));
    expect((await askOverhead(live, tickAfter(1))).satellites[0].source).toBe("tomography");
    await live.tickAt(tickAfter(1.1));
    expect(new Uint8Array(await GRIDS.get(currentGridKey("europe"), "arrayBuffer"))).toEqual(blob);
    expect(decodeGrid(blob).epoch).toBe(START + HOUR - 60);
  });

  test.each([
    ["checkpoints/", "checkpoint"],
    ["products/", "product"],
    ["observations/", "pack"],
  ])("damage under %s", async (prefix, named) => {
    const { live } = await afterFirstHour();
    const { STORE } = await storeOf(live);
    for (const { key } of (await STORE.list({ prefix })).objects) {
      const bytes = new Uint8Array(await (await STORE.get(key)).arrayBuffer());
      bytes[bytes.length >> 1] ^= 1;
      await STORE.put(key, bytes);
    }
    await live.probe({ restart: "europe" });
    if (named === "pack") await live.operator.call("POST", "/v1/rebuild", { hours: "1" });
    await live.tickAt(tickAfter(2));
    await live.tickAt(tickAfter(2.25));
    expect(await live.rejects()).toContainEqual(
      expect.objectContaining({ kind: "damaged-object", reason: expect.stringContaining(named) }),
    );
    await expectConverged(live);
  });
});

test.each([
  ["midnight", gpsHour(2024, 5, 14, 23)],
  ["the GPS week's end", gpsHour(2024, 5, 18, 23)],
  ["New Year, after a leap year's 366th day", gpsHour(2024, 12, 31, 23)],
])("across %s", async (_name, start) => {
  const { live } = await afterFirstHour({ start });
  await askOverhead(live, tickAfter(1, start));
  await live.tickAt(tickAfter(2, start));
  await expectConverged(live, start, await undisturbedFrom(start));
});
