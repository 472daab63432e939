// Each test disturbs a simulated network's files on their way through cron, queue and alarm, and expects the
// very grids of an undisturbed replay: a single observation lost or counted twice would change them.
import { describe, expect, test } from "vitest";
import { decodeGrid } from "../../../src/corrections/grid/blob.ts";
import { addSeconds, gpsFromCalendar } from "../../../src/gnss/time.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { PRESETS } from "../../../src/workers/builder/archives/presets.ts";
import { currentGridKey } from "../../../src/workers/shared/store.ts";
import { replaySimulation } from "../../support/service.ts";
import { askOverhead, gridAt, readHistoryGrid, startArchive, startLive, storeOf } from "./support/live.ts";
import { stockArchive } from "./support/simulated-archive.ts";

const simulation = new Simulation({ stations: 3 });
const observations = PRESETS.europe.observations.filter(({ name }) => name.startsWith("bkg"));
const regions = [{ name: "europe", stations: simulation.stations.map(({ id }) => id), observations, streams: [] }];
const gpsHour = (year, month, day, hour) => gpsFromCalendar({ year, month, day, hour, minute: 0, second: 0 });
const QUARTERS = { layout: "euref-highrate", spanS: 900, middle: gpsHour(2024, 5, 14, 11) };
const HOURS = { ...QUARTERS, layout: "euref-hourly", spanS: 3600 };

const replays = new Map();

const resultAt = (service, time) => gridAt(service, time).then(({ voxels, ranges }) => ({ voxels, ranges }));

/** The image and the range corrections of the last whole step before `end`, from a plain replay. */
async function undisturbed(start, end) {
  const key = `${start} ${end}`;
  if (!replays.has(key)) {
    const service = await replaySimulation(simulation, start - 1, end - 1);
    replays.set(key, await resultAt(service, end - 300).finally(service.close));
  }
  return replays.get(key);
}

/** Two files of each station meet at `middle`, and the service has taken in the first. `victims` are the second. */
async function stage({ layout, spanS, middle, settings = {}, archives = 1 } = QUARTERS) {
  const [start, end] = [addSeconds(middle, -spanS), addSeconds(middle, spanS)];
  const mirrors = await Promise.all(Array.from({ length: archives }, startArchive));
  const [paths] = mirrors.map((archive) => stockArchive(archive, simulation, layout, start, end));
  const [expected, live] = [await undisturbed(start, end), await startLive(mirrors, regions, settings)];
  await live.tickAt(middle + 300);
  return {
    live,
    archive: mirrors[0],
    victims: paths.filter((_, index) => index % 2 === 1),
    /** Both count minutes from the tick at which the second files are first there. */
    tick: (minutes) => live.tickAt(end + 300 + 60 * minutes),
    ask: async (minutes) => (await askOverhead(live, end + 300 + 60 * minutes)).satellites[0],
    async expectDisturbed() {
      const { voxels, ranges } = decodeGrid((await readHistoryGrid(await storeOf(live), "europe", end - 300)).bytes);
      expect({ voxels, ranges }).not.toEqual(expected);
    },
    async expectConverged() {
      expect(await resultAt(live, end - 300)).toEqual(expected);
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

  const rejected = (kind, reason = /./) => ({ kind, reason: expect.stringMatching(reason) });

  // Each station's file has its own fault. Five failed requests in a row would close the host, so those come one to a test.
  test.each([
    [
      "500, and a web page sent as 200",
      [answer(500), answer(200, {}, "<!DOCTYPE html><html>Log in</html>")],
      [rejected("dead-letter", /HTTP 500/), rejected("refused-file", /web page/)],
    ],
    ["a hang, and 404", [() => {}, answer(404)], [rejected("dead-letter", /timeout/)]],
    [
      "a connection cut in mid-file, a truncated file and a corrupt one",
      [
        cutOff,
        (response, body) => response.end(body.subarray(0, body.length >> 1)),
        (response, body) => response.end(flipped(body)),
      ],
      [rejected("dead-letter", /broke off/), rejected("damaged-file"), rejected("damaged-file")],
    ],
  ])("%s", async (name, mischiefs, rejects) => {
    const scene = await stage({ ...QUARTERS, settings: name.includes("hang") ? { timeoutSeconds: 1.5 } : {} });
    const { live, archive, victims } = scene;
    archive.mischief = (path) => mischiefs[victims.indexOf(path)];
    await scene.tick(0);
    expect((await scene.ask(0)).source).toBe("tomography");
    await scene.expectDisturbed();
    const listed = await live.rejects();
    for (const [index, { id }] of simulation.stations.entries()) {
      const own = listed.filter(({ subject }) => subject.includes(id));
      expect(own, id).toEqual(rejects[index] ? expect.arrayContaining([expect.objectContaining(rejects[index])]) : []);
    }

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

  test.each([
    [
      "a restart in mid-rebuild, and failed KV writes",
      [fault("STORE.put", "grids/", "restart", 1, 1), fault("GRIDS.put", "grid/", "throw", 3)],
    ],
    [
      "failed R2 writes in the consumer, failed reads in the rebuild, and a restart while the checkpoint is written",
      [
        fault("STORE.put", "observations/", "throw", 2),
        fault("STORE.get", "", "throw", 3),
        fault("STORE.put", "checkpoints/", "restart"),
      ],
    ],
  ])("%s", async (_name, faults) => {
    const scene = await stage();
    const { live } = scene;
    await live.probe({ faults });
    const ticking = scene.tick(0);
    await scene.ask(0);
    await ticking;
    expect((await live.probe()).faultsLeft).toBe(0);
    await scene.expectConverged();
  });

  test("duplicate and reordered messages, and a 429 from KV or R2, fail no rebuild", async () => {
    const scene = await stage();
    const faults = [
      { ...fault("GRIDS.put", "grid/", "throw"), message: "KV PUT failed: 429 Too Many Requests" },
      { ...fault("STORE.put", "grids/", "throw"), message: "put: Reduce your concurrent request rate. (10058)" },
    ];
    await scene.live.probe({ faults, garbleQueue: true });
    const { counters } = await scene.tick(0);
    expect(counters.filesAccepted).toBe(1 + 2 * simulation.stations.length);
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

  test("a damaged blob is answered from history and rewritten, and messages that were never queued are sent again", async () => {
    const scene = await stage();
    const { live } = scene;
    const { GRIDS } = await storeOf(live);
    const blob = new Uint8Array(await GRIDS.get(currentGridKey("europe"), "arrayBuffer"));
    await GRIDS.put(currentGridKey("europe"), blob.with(5000, blob[5000] ^ 1));
    expect((await scene.ask(-15)).source).toBe("tomography");
    await scene.tick(-10);
    expect(new Uint8Array(await GRIDS.get(currentGridKey("europe"), "arrayBuffer"))).toEqual(blob);
    expect(decodeGrid(blob).epoch).toBe(QUARTERS.middle - 60);

    await live.probe({ faults: [fault("FETCHES.sendBatch", "", "throw")] });
    await expect(scene.tick(0)).rejects.toThrow(/scheduled function/);
    await scene.tick(30);
    await scene.expectConverged();
  });

  // A product that is fetched again discards the checkpoints unread, so those are damaged apart.
  test.each([
    [/^checkpoints/, ["checkpoint"]],
    [/^(checkpoints|products|observations)/, ["product", "pack"]],
  ])("damaged objects under %s are listed, and fetched or learnt again", async (prefix, names) => {
    const scene = await stage();
    const { live } = scene;
    const { STORE } = await storeOf(live);
    for (const { key } of (await STORE.list()).objects.filter(({ key }) => prefix.test(key))) {
      const bytes = new Uint8Array(await (await STORE.get(key)).arrayBuffer());
      bytes[bytes.length >> 1] ^= 1;
      await STORE.put(key, bytes);
    }
    await live.probe({ restart: "europe" });
    for (const minutes of [0, 15, 30]) await scene.tick(minutes);
    const reasons = (await live.rejects()).filter(({ kind }) => kind === "damaged-object").map(({ reason }) => reason);
    for (const named of names) expect(reasons.join()).toContain(named);
    await scene.expectConverged();
  });
});

test.each([
  ["midnight at the GPS week's end", { ...QUARTERS, middle: gpsHour(2024, 5, 19, 0) }],
  ["New Year, after a leap year's 366th day", { ...HOURS, middle: gpsHour(2025, 1, 1, 0) }],
])("across %s", async (_name, files) => {
  const scene = await stage(files);
  expect((await scene.ask(0)).source).toBe("tomography");
  await scene.tick(0);
  await scene.expectConverged();
});
