// The operator routes, streams beside files, settling and expiry, in workerd.
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { ByteWriter } from "../../../src/formats/io/bytes.ts";
import { encodeProducts } from "../../../src/formats/products/codec.ts";
import { RAD_PER_DEG } from "../../../src/gnss/constants.ts";
import { orbitsOf } from "../../../src/gnss/orbits/orbits.ts";
import { addSeconds, DAY_S, floorTime, gpsFromCalendar, gpsNow } from "../../../src/gnss/time.ts";
import { startService } from "../../../src/node/serve/start.ts";
import { siteOf } from "../../../src/simulator/network.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { readStatus } from "../../../src/workers/shared/store.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { askOverhead, readHistoryGrid, startUnfed, storeOf, voxelsAt } from "./support/live.ts";
import { bytesOf, postOf } from "./support/simulated-archive.ts";

const simulation = new Simulation({ stations: 3 });
const START = gpsFromCalendar({ year: 2024, month: 5, day: 14, hour: 10, minute: 0, second: 0 });
const at = (minutes) => addSeconds(START, 60 * minutes);

const stream = ({ operator }, after, until) =>
  operator.call("POST", "/v1/batches", {}, [postOf(simulation, after, until)]);

async function upload({ operator }, after, until, stations = simulation.stations) {
  for (const station of stations) await operator.upload(simulation.observationFile(station, after, until));
}

/** A live service with no archives, its clock at `time`, holding orbits for half a day. */
async function startFed(time, settings = {}) {
  const live = await startUnfed(time, settings);
  for (const file of simulation.productFiles(START, at(720))) await live.operator.upload(file);
  return live;
}

describe("operator routes", () => {
  const shared = { service: null };
  beforeAll(async () => {
    shared.service = await startService({ token: "right" });
    return () => shared.service.close();
  });
  const send = (method, path, token, body, { builderUrl } = shared.service) =>
    fetch(builderUrl + path, { method, body, headers: token ? { authorization: `Bearer ${token}` } : {} });
  const ROUTES = [
    "POST /v1/files",
    "POST /v1/batches",
    "POST /v1/products",
    "POST /v1/rebuild",
    "GET /v1/rejects",
    "GET /v1/status",
  ];

  test("need the secret, and are closed when none is set", async () => {
    const closed = await startService({ token: "" });
    onTestFinished(() => closed.close());
    for (const [method, path] of ROUTES.map((route) => route.split(" "))) {
      for (const token of [null, "wrong", "righ"]) expect((await send(method, path, token)).status).toBe(401);
      for (const token of [null, "undefined"])
        expect((await send(method, path, token, undefined, closed)).status).toBe(403);
    }
  });

  test.each([
    ["/v1/files?region=asia", "", 400, /no such region/],
    ["/v1/files?nme=x", "", 400, /nme: no such parameter/],
    ["/v1/files?name=page.gz", "<html><body>Log in</body></html>", 415, /page\.gz.*web page/],
    ["/v1/rebuild?hours=7", "", 400, /hours/],
    ["/v1/batches", "", 400, /no epoch/],
    ["/v1/batches", postOf(simulation, at(0), at(1)).subarray(0, 99), 400, /ends too soon/],
    ["/v1/batches", postOf(simulation, at(0), at(1)), 400, /6 epochs are not dated between/],
    ["/v1/batches", postOf(simulation, gpsNow() + 3600, gpsNow() + 3660), 400, /not dated between/],
    ["/v1/batches", new ByteWriter().u32(2 ** 21).finish(), 413, /a batch is over/],
    ["/v1/batches", new Uint8Array(9 << 20), 413, /the body is over/],
    ["/v1/files", "nothing of use\n".repeat(1e6), 415, /not recognised/],
    ["/v1/products", "garbage", 400, /product/],
    ["/v1/nothing", "", 404, /there are/],
  ])("POST %s names what is wrong (%#)", async (path, body, status, detail) => {
    const response = await send("POST", path, "right", body);
    expect([response.status, response.headers.get("content-type")]).toEqual([status, "application/problem+json"]);
    expect((await response.json()).detail).toMatch(detail);
  });

  test("a damaged file is reported by name and line, listed as a reject, and its good epochs are kept", async () => {
    const until = floorTime(gpsNow(), 300);
    const lines = Buffer.concat([...simulation.observationFile("S001", until - 600, until).chunks])
      .toString()
      .split("\n");
    const damaged = lines.findLastIndex((line) => line.startsWith(">"));
    const chunks = [Buffer.from(lines.with(damaged, "> not an epoch").join("\n"))];
    const { operator } = shared.service;
    const receipt = await operator.upload({ name: "S001.rnx", chunks });
    expect(receipt).toMatchObject({
      stations: ["S001"],
      stored: 19,
      problems: [{ file: "S001.rnx", line: damaged + 1 }],
    });
    const { rejects } = await operator.call("GET", "/v1/rejects");
    expect(rejects[0]).toMatchObject({
      kind: "damaged-file",
      subject: "S001.rnx",
      reason: expect.stringContaining(`line ${damaged + 1}`),
    });
  });
});

describe("streams", () => {
  test("refresh the current grid each minute, while history is what the same data give in one post", async () => {
    const live = await startFed(at(0));
    for (let minute = 0.5; minute <= 6; minute += 0.5) {
      await live.setClock(addSeconds(at(minute), 4));
      await stream(live, at(minute - 0.5), at(minute));
      if (minute % 1 === 0) expect((await live.drain()).grid.epoch).toBe(at(minute));
    }
    const { stations } = await readStatus(await storeOf(live), "europe");
    for (const { via, latencyS } of stations) expect([via, latencyS >= 4 && latencyS < 60]).toEqual(["stream", true]);
    expect((await readHistoryGrid(await storeOf(live), "europe", at(6))).time).toBe(at(5));

    const atOnce = await startFed(at(6));
    await stream(atOnce, at(0), at(6));
    await atOnce.drain();
    expect(await voxelsAt(live, at(5))).toEqual(await voxelsAt(atOnce, at(5)));
  });

  test("merge with files without counting twice; files fill their gaps, and take over when they stop", async () => {
    const mixed = await startFed(at(30));
    const ephemerides = encodeProducts(simulation.products(START, at(60)));
    await Promise.all([1, 2].map(() => mixed.operator.call("POST", "/v1/products", {}, [ephemerides])));
    for (const [from, to] of [
      [0, 7],
      [0, 7],
      [14, 20],
    ])
      await stream(mixed, at(from), at(to));
    expect((await mixed.drain()).counters.batchesAccepted).toBe(2);
    const gapped = await voxelsAt(mixed, at(20));
    await upload(mixed, at(0), at(30));
    const { grid, stations } = await mixed.drain();
    expect([grid.epoch, stations[0].via]).toEqual([at(30), "file"]);

    const files = await startFed(at(30));
    await upload(files, at(0), at(30));
    expect((await files.drain()).grid.rays).toBe(grid.rays);
    expect(await voxelsAt(mixed, at(20))).not.toEqual(gapped);
    // RINEX rounds what a stream carries exactly.
    const [ours, theirs] = await Promise.all(
      [mixed, files].map(async (live) => (await askOverhead(live, at(30))).satellites[0]),
    );
    expect(ours.delayMeters).toBeCloseTo(theirs.delayMeters, 2);
    expect(ours.sigmaMeters).toBeCloseTo(theirs.sigmaMeters, 3);
  });

  test("what was acknowledged survives a kill, and is used unaided after the restart", async () => {
    const options = { persistDir: scratchFolder() };
    const until = floorTime(gpsNow(), 300);
    const killed = await startService(options);
    for (const file of simulation.productFiles(until - 3600, until)) await killed.operator.upload(file);
    await stream(killed, until - 600, until);
    await killed.close();

    const [port, builderPort] = [killed.url, killed.builderUrl].map((url) => Number(new URL(url).port));
    const restarted = await startService({ ...options, port, builderPort, token: killed.token });
    onTestFinished(() => restarted.close());
    expect((await killed.operator.settle()).grid.epoch).toBe(until);
  });
});

test("a replay's rebuild takes in input that comes just as it ends", async () => {
  const service = await startService({ mode: "replay" });
  onTestFinished(() => service.close());
  for (const file of simulation.productFiles(START, at(240))) await service.operator.upload(file);
  await upload(service, START, at(70));
  const late = [[at(70), at(80)]];
  const { grid } = await service.rebuild(async () => {
    for (const [after, until] of late.splice(0)) {
      await service.operator.settle();
      await upload(service, after, until);
    }
  });
  expect(grid.epoch).toBe(at(80));
});

test("observations that are dated 1024 weeks before the orbits are named as a week rollover", async () => {
  const service = await startService({ mode: "replay" });
  onTestFinished(() => service.close());
  for (const file of simulation.productFiles(START, at(60))) await service.operator.upload(file);
  const early = addSeconds(START, -1024 * 7 * DAY_S);
  await upload(service, early, addSeconds(early, 300));
  expect((await service.rebuild()).problem).toMatch(/2004-09-28 and the orbits of 2024-05-14.*week rollover/);
});

test("late files are used until their steps settle; then old data, checkpoints and grids expire", async () => {
  const live = await startFed(at(500), { historyDays: 1 });
  const [prompt, late] = simulation.stations;
  for (let hour = 0; hour <= 8; hour++) await upload(live, at(60 * hour), at(60 * hour + 10), [prompt]);
  await live.drain();
  const [settled, unsettled] = [await voxelsAt(live, at(70)), await voxelsAt(live, at(190))];

  await expect(upload(live, at(60), at(70), [late])).rejects.toThrow(/too late/);
  await upload(live, at(180), at(190), [late]);
  await live.drain();
  expect(await voxelsAt(live, at(70))).toEqual(settled);
  expect(await voxelsAt(live, at(190))).not.toEqual(unsettled);

  const rerun = await voxelsAt(live, at(490));
  await live.operator.call("POST", "/v1/rebuild", { hours: "all" });
  await live.drain();
  expect(await voxelsAt(live, at(490))).toEqual(rerun);

  const store = await storeOf(live);
  const count = async (prefix) => (await store.STORE.list({ prefix })).objects.length;
  await live.tickAt(at(570));
  expect(await count("checkpoints/")).toBeLessThanOrEqual(2 * 10);
  expect((await live.tickAt(addSeconds(at(120), DAY_S))).historyFrom).toBe(at(120));
  expect(await readHistoryGrid(store, "europe", at(70))).toBeNull();
  expect([await count("observations/"), await voxelsAt(live, at(490))]).toEqual([11, rerun]);
  expect((await live.tickAt(addSeconds(at(500), 2 * DAY_S))).stations).toEqual([]);
  expect(await count("observations/")).toBe(0);
});

test("a station with a wrong position is quarantined in the public status, and returns when it is put right", async () => {
  const live = await startFed(at(120));
  const [moved, ...sound] = simulation.stations;
  const [own, other] = [moved, sound[0]].map((station) =>
    Buffer.from(bytesOf(simulation.observationFile(station, at(0), at(15)))).toString(),
  );
  const POSITION = /^.*APPROX POSITION XYZ/m;
  const wrong = own.replace(POSITION, POSITION.exec(other)[0]);
  const stateOf = async () => {
    await live.drain();
    const { regions } = await (await fetch(`${live.url}/v1/status`)).json();
    return regions[0].stations.find(({ id }) => id === moved.id);
  };
  await live.operator.upload({ name: "moved", chunks: [Buffer.from(wrong)] });
  await upload(live, at(0), at(15), sound);
  expect(await stateOf()).toMatchObject({ state: "quarantined", reason: expect.stringMatching(/position/) });
  await upload(live, at(15), at(25));
  expect(await stateOf()).toMatchObject({ state: "used" });
});

test("a grid that fails the quality check replaces nothing, and a failure of the range filter costs no grid", async () => {
  const live = await startFed(at(30));
  await stream(live, at(0), at(15));
  await live.drain();
  const good = await askOverhead(live, at(20));

  await live.probe({ brokenFilter: "image" });
  await stream(live, at(15), at(20));
  const { grid, problem } = await live.drain();
  expect([grid.epoch, problem]).toEqual([at(15), expect.stringMatching(/withheld/)]);
  expect(await live.rejects()).toMatchObject([{ kind: "withheld-grid" }]);
  expect((await readHistoryGrid(await storeOf(live), "europe", at(20))).time).toBe(at(15));
  expect(await askOverhead(live, at(20))).toEqual(good);

  await live.probe({ brokenFilter: "ranges" });
  await stream(live, at(20), at(25));
  expect(await live.drain()).toMatchObject({
    grid: { epoch: at(25) },
    problem: null,
    counters: { rangeFailures: 1 },
    ranges: { systems: [] },
  });
  await live.probe({ brokenFilter: "none" });
  await stream(live, at(25), at(30));
  expect((await live.drain()).ranges).toMatchObject({ problems: [], systems: { length: 2 } });
});

test("the configuration's tuning reaches a new filter and a restored one", async () => {
  const live = await startFed(at(10), { tuning: { maskDeg: 40 } });
  const highRays = (minutes) =>
    simulation.stations.flatMap((station) => {
      const [site, orbits] = [siteOf(station), orbitsOf(simulation.products(START, at(60)))];
      return orbits.satellites.filter(
        (id) => site.directionTo(orbits.stateAt(id, at(minutes)).positionM).elevationRad >= 40 * RAD_PER_DEG,
      );
    }).length;
  for (const minutes of [5, 10]) {
    await stream(live, at(minutes - 5), at(minutes));
    expect((await live.drain()).grid.rays).toBe(highRays(minutes));
    await live.probe({ restart: "europe" });
  }
});
