// Each test disturbs a simulated network's files on their way through cron, queue and alarm, and expects the
// very grids of an undisturbed replay: a single observation lost or counted twice would change them.
import { describe, expect, test } from "vitest";
import { decodeGrid } from "../../../src/corrections/grid/blob.ts";
import { addSeconds, gpsFromCalendar } from "../../../src/gnss/time.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { currentGridKey } from "../../../src/workers/shared/store.ts";
import { replaySimulation } from "../../support/service.ts";
import { askOverhead, startArchive, startLive, storeOf, voxelsAt } from "./support/live.ts";
import { stockArchive } from "./support/simulated-archive.ts";

const simulation = new Simulation({ stations: 3 });
const regions = [{ name: "europe", stations: simulation.stations.map(({ id }) => id) }];
const gpsHour = (year, month, day, hour) => gpsFromCalendar({ year, month, day, hour, minute: 0, second: 0 });
const QUARTERS = { layout: "euref-highrate", spanS: 900, middle: gpsHour(2024, 5, 14, 11) };
const HOURS = { ...QUARTERS, layout: "euref-hourly", spanS: 3600 };

const replays = new Map();

/** The voxels of the last whole step before `end`, from a plain replay. */
async function undisturbed(start, end) {
  const key = `${start} ${end}`;
  if (!replays.has(key)) {
    const service = await replaySimulation(simulation, start - 1, end - 1);
    replays.set(key, await voxelsAt(service, end - 300).finally(service.close));
  }
  return replays.get(key);
}

/** Two files of each station meet at `middle`, and the service has taken in the first. `victim` is one of the second. */
async function stage({ layout, spanS, middle, settings = {}, archives = 1 } = QUARTERS) {
  const [start, end] = [addSeconds(middle, -spanS), addSeconds(middle, spanS)];
  const mirrors = await Promise.all(Array.from({ length: archives }, startArchive));
  const [paths] = mirrors.map((archive) => stockArchive(archive, simulation, layout, start, end));
  const [expected, live] = [await undisturbed(start, end), await startLive(mirrors, regions, settings)];
  await live.tickAt(middle + 300);
  return {
    live,
    archive: mirrors[0],
    victim: paths[1],
    /** Both count minutes from the tick at which the second files are first there. */
    tick: (minutes) => live.tickAt(end + 300 + 60 * minutes),
    ask: async (minutes) => (await askOverhead(live, end + 300 + 60 * minutes)).satellites[0],
    expectDisturbed: async () => expect(await voxelsAt(live, end - 300)).not.toEqual(expected),
    async expectConverged() {
      expect(await voxelsAt(live, end - 300)).toEqual(expected);
      const { grid, problem } = await live.operator.status();
      expect([grid.epoch, problem]).toEqual([end - 60, null]);
      expect((await askOverhead(live, end)).satellites[0].source).toBe("tomography");
    },
  };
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
    const scene = await stage({
      ...QUARTERS,
      settings: name === "a hang" ? { timeoutSeconds: 1.5 } : {},
    });
    const { live, archive, victim } = scene;
    archive.mischief = (path) => (path === victim ? mischief : undefined);
    await scene.tick(0);
    expect((await scene.ask(0)).source).toBe("tomography");
    await scene.expectDisturbed();
    expect(await live.rejects()).toEqual(reject ? expect.arrayContaining([expect.objectContaining(reject)]) : []);

    archive.mischief = () => undefined;
    await scene.tick(15);
    await scene.expectConverged();
  });
});

describe("an archive in trouble", () => {
  test("429 keeps every request away for as long as Retry-After says", async () => {
    const scene = await stage();
    const { archive } = scene;
    archive.mischief = () => answer(429, { "retry-after": "1200" });
    await scene.tick(0);
    archive.mischief = () => undefined;
    const before = archive.requests.length;
    await scene.tick(15);
    expect(archive.requests.length).toBe(before);
    await scene.ask(15);
    await scene.tick(30);
    await scene.expectConverged();
  });

  test("down for three hours, it is asked seldom, answers fall back, and its files are used afterwards", async () => {
    const scene = await stage(HOURS);
    const { archive } = scene;
    archive.mischief = () => (response) => response.destroy();
    const sigmas = [];
    for (let minutes = 0; minutes < 180; minutes += 15) {
      await scene.tick(minutes);
      sigmas.push((await scene.ask(minutes)).sigmaMeters);
    }
    expect(sigmas.at(-1)).toBeGreaterThan(sigmas[0]);
    expect((await scene.ask(165)).source).not.toBe("tomography");
    const lastHour = archive.requests.filter(({ time }) => time > archive.now - 3600);
    expect(lastHour.length).toBeLessThanOrEqual(4 * 4);

    archive.mischief = () => undefined;
    await scene.tick(195);
    await scene.expectConverged();
  });

  test("a mirror stands in at once", async () => {
    const scene = await stage({ ...QUARTERS, archives: 2 });
    const { archive } = scene;
    archive.mischief = () => answer(503);
    await scene.tick(0);
    await scene.expectConverged();
  });
});

describe("the platform in trouble", () => {
  const fault = (call, key, effect, times = 1, skip = 0) => ({ call, key, effect, times, skip });

  test("duplicate and reordered messages", async () => {
    const scene = await stage();
    const { live } = scene;
    await live.probe({ garbleQueue: true });
    const { counters } = await scene.tick(0);
    expect(counters.filesAccepted).toBe(1 + 2 * simulation.stations.length);
    await scene.expectConverged();
  });

  test.each([
    ["a restart in mid-rebuild", fault("STORE.put", "grids/", "restart", 1, 1)],
    ["a restart while the checkpoint is written", fault("STORE.put", "checkpoints/", "restart")],
    ["failed KV writes", fault("GRIDS.put", "grid/", "throw", 3)],
    ["failed R2 writes in the consumer", fault("STORE.put", "observations/", "throw", 2)],
    ["failed R2 reads in the rebuild", fault("STORE.get", "", "throw", 3)],
  ])("%s", async (_name, injected) => {
    const scene = await stage();
    const { live } = scene;
    await live.probe({ faults: [injected] });
    const ticking = scene.tick(0);
    await scene.ask(0);
    await ticking;
    expect((await live.probe()).faultsLeft).toBe(0);
    await scene.expectConverged();
  });

  test("a 429 from KV or R2 is waited out, and fails no rebuild", async () => {
    const scene = await stage();
    const faults = [
      { ...fault("GRIDS.put", "grid/", "throw"), message: "KV PUT failed: 429 Too Many Requests" },
      { ...fault("STORE.put", "grids/", "throw"), message: "put: Reduce your concurrent request rate. (10058)" },
    ];
    await scene.live.probe({ faults });
    const { counters } = await scene.tick(0);
    expect([counters.rebuildFailures, (await scene.live.probe()).faultsLeft]).toEqual([0, 0]);
    await scene.expectConverged();
  });

  test("the wait after a failed rebuild doubles up to five minutes, though the object restarts in between", async () => {
    const scene = await stage();
    const { live } = scene;
    await live.probe({ faults: [fault("GRIDS.put", "grid/", "throw", 1000)] });
    await live.operator.call("POST", "/v1/rebuild");
    const waitsS = new Map();
    while (!waitsS.has(10)) {
      const failuresOf = async () => (await live.operator.status()).counters.rebuildFailures;
      const [failures, { alarmInS, alarmsRunning }] = [await failuresOf(), await live.probe({ alarmOf: "europe" })];
      if (alarmsRunning > 0 || !(alarmInS > 0) || failures !== (await failuresOf())) continue;
      waitsS.set(failures, alarmInS);
      await live.probe({ restart: "europe" });
      await live.probe({ ring: "europe" });
    }
    for (const [failures, waitS] of waitsS) expect(waitS).toBeLessThanOrEqual(Math.min(2 ** failures, 300));
    expect(waitsS.get(7)).toBeGreaterThan(64);
    expect(waitsS.get(10)).toBeGreaterThan(200);

    await live.probe({ faults: [] });
    await scene.tick(0);
    await scene.expectConverged();
  });

  test("messages that were never queued are dispatched again", async () => {
    const scene = await stage();
    const { live } = scene;
    await live.probe({ faults: [fault("FETCHES.sendBatch", "", "throw")] });
    await expect(scene.tick(0)).rejects.toThrow(/scheduled function/);
    await scene.tick(30);
    await scene.expectConverged();
  });

  test("a damaged blob is answered from history, and mended at the next tick", async () => {
    const scene = await stage();
    const { live } = scene;
    const { GRIDS } = await storeOf(live);
    const blob = new Uint8Array(await GRIDS.get(currentGridKey("europe"), "arrayBuffer"));
    await GRIDS.put(currentGridKey("europe"), blob.with(5000, blob[5000] ^ 1));
    expect((await scene.ask(-15)).source).toBe("tomography");
    await scene.tick(-10);
    expect(new Uint8Array(await GRIDS.get(currentGridKey("europe"), "arrayBuffer"))).toEqual(blob);
    expect(decodeGrid(blob).epoch).toBe(QUARTERS.middle - 60);
  });

  test.each([
    ["checkpoints/", "checkpoint"],
    ["products/", "product"],
    ["observations/", "pack"],
  ])("damage under %s", async (prefix, named) => {
    const scene = await stage();
    const { live } = scene;
    const { STORE } = await storeOf(live);
    for (const { key } of (await STORE.list({ prefix })).objects) {
      const bytes = new Uint8Array(await (await STORE.get(key)).arrayBuffer());
      bytes[bytes.length >> 1] ^= 1;
      await STORE.put(key, bytes);
    }
    await live.probe({ restart: "europe" });
    if (named === "pack") await live.operator.call("POST", "/v1/rebuild", { hours: "1" });
    await scene.tick(0);
    await scene.tick(15);
    expect(await live.rejects()).toContainEqual(
      expect.objectContaining({ kind: "damaged-object", reason: expect.stringContaining(named) }),
    );
    await scene.expectConverged();
  });
});

test.each([
  ["midnight", { ...QUARTERS, middle: gpsHour(2024, 5, 15, 0) }],
  ["the GPS week's end", { ...QUARTERS, middle: gpsHour(2024, 5, 19, 0) }],
  ["New Year, after a leap year's 366th day", { ...HOURS, middle: gpsHour(2025, 1, 1, 0) }],
])("across %s", async (_name, files) => {
  const scene = await stage(files);
  expect((await scene.ask(0)).source).toBe("tomography");
  await scene.tick(0);
  await scene.expectConverged();
});
