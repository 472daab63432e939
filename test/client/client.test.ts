import { runInNewContext } from "node:vm";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { afterEach, describe, expect, test, vi } from "vitest";
import { bundleClient } from "../../scripts/bundle-client.ts";
import { fetchGrid } from "../../src/client/grid-history.ts";
import { ApiClient, DeviceClient, toAndroidCorrection } from "../../src/client/index.ts";
import { encodeGrid } from "../../src/corrections/grid/blob.ts";
import { after, EPOCH, memoryEdge, movedBy, sampleGrid } from "../support/edge.ts";

const { grid } = await sampleGrid();
const SERVER = "http://service.test/";
const HERE = { lat: 50.8, lon: 4.36, time: after(60) };

/** A network to an edge that records what passes. `faults` answer first, one request each. */
function network(edge = memoryEdge([grid], { GRID_CACHE_S: 0 })) {
  const link = { edge, calls: [], faults: [], offline: false };
  link.fetch = async (url, init) => {
    const call = { url, ...init };
    link.calls.push(call);
    if (link.offline) throw new TypeError("Network request failed");
    const response = await (link.faults.shift() ?? edge.fetch)(url, init);
    call.status = response.status;
    return response;
  };
  return link;
}

afterEach(() => vi.useRealTimers());

test("answers on the device exactly as the edge does, and sends no position", async () => {
  const link = network(memoryEdge([0, 300, 3600].map((seconds) => movedBy(grid, seconds))));
  const [device, api] = [new DeviceClient(SERVER, link), new ApiClient(SERVER, { fetch: link.edge.fetch })];
  const between = (min, max) =>
    fc.noBias(fc.integer({ min: min * 1000, max: max * 1000 })).map((value) => value / 1000);
  const request = fc.record(
    {
      lat: between(10, 90),
      lon: fc.oneof(between(-20, 40), between(180, 360)),
      time: between(0, 40_000).map((seconds) => new Date(after(seconds))),
      height: between(-100, 12_000),
      asOf: between(0, 5000).map(after),
      satellites: fc.array(
        fc.oneof(
          fc.constantFrom("g1", 21, "R07", { id: "C20", signal: "B1I" }),
          fc.record({ azimuth: between(0, 360), elevation: between(-5, 90) }),
        ),
      ),
      systems: fc.constantFrom("G", "ec"),
      signal: fc.constantFrom("L5", "G2"),
      mode: fc.constantFrom("fixed", "mobile"),
      mask: between(0, 40),
      weighting: fc.constantFrom("equal", "elevation"),
    },
    { requiredKeys: ["lat", "lon", "time"] },
  );
  await fc.assert(
    fc.asyncProperty(request, async (fields) => {
      expect(await device.corrections(fields)).toEqual(await api.corrections(fields));
    }),
    { seed: 7, numRuns: 150 },
  );
  for (const { url, body } of link.calls)
    expect([url.replace(/\?time=[\dTZ:-]+$/, ""), body]).toEqual([`${SERVER}v1/grid`, undefined]);
});

test.each([
  [{ lat: 91 }, "lat"],
  [{ lon: undefined }, "lon"],
  [{ height: Number.NaN }, "height"],
  [{ time: new Date("never") }, "time"],
  [{ heigth: 3 }, "heigth"],
  [{ mode: "walking" }, "mode"],
  [{ satellites: ["G01", "X1"] }, "satellites[1]"],
  [{ satellites: [{ id: "G01", azimuth: 3 }] }, "satellites[0].elevation"],
])("refuses %j in both modes, and does not try again", async (changes, field) => {
  const link = network();
  for (const client of [new DeviceClient(SERVER, link), new ApiClient(SERVER, link)]) {
    await expect(client.corrections({ ...HERE, ...changes })).rejects.toMatchObject({
      code: "bad-input",
      place: { field },
    });
  }
  expect(link.calls).toHaveLength(1);
});

describe("on the device", () => {
  test("refreshes by ETag, behind the answer, when it is due", async () => {
    vi.useFakeTimers({ toFake: ["Date"], now: new Date(after(60)) });
    const link = network();
    const client = new DeviceClient(SERVER, link);
    const epoch = async () => (await client.corrections({ lat: 50, lon: 4 })).grid.epoch;
    await Promise.all([epoch(), epoch()]);
    await epoch();
    expect(await client.refresh()).toBe(false);
    link.edge.publish(movedBy(grid, 300));
    vi.advanceTimersByTime(300_000);
    expect(await epoch()).toBe(after(0));
    await vi.waitFor(() => expect(client.staleness().ageSeconds).toBeLessThan(100));
    expect(await epoch()).toBe(after(300));
    expect(link.calls.map(({ status }) => status)).toEqual([200, 304, 200]);
  });

  test("works offline from a stored blob, and says how stale it is", async () => {
    const link = Object.assign(network(), { offline: true });
    const client = new DeviceClient(SERVER, { ...link, retries: 0, blob: encodeGrid(grid) });
    const at = async (seconds) => [
      (await client.corrections({ ...HERE, time: after(seconds) })).satellites[0].source,
      client.staleness(after(seconds)).state,
    ];
    expect([await at(20_000), await at(7000), await at(60)]).toEqual([
      ["ionex", "expired"],
      ["tomography", "forecast"],
      ["tomography", "fresh"],
    ]);
    expect(client.staleness(after(60))).toMatchObject({
      ageSeconds: 60,
      expiresAt: after(grid.voxels.horizonS),
      error: { code: "unavailable" },
    });
    expect(link.calls).toHaveLength(1);
    expect(await at(-5)).toEqual(["tomography", "fresh"]);
    await expect(client.corrections({ ...HERE, asOf: after(-5) })).rejects.toMatchObject({ code: "unavailable" });
  });

  test("goes on through a recording from the last grid of the history, when the network is lost", async () => {
    const link = network(memoryEdge([0, 300, 30_000].map((seconds) => movedBy(grid, seconds))));
    const client = new DeviceClient(SERVER, { ...link, retries: 0 });
    await client.corrections(HERE);
    link.offline = true;
    expect((await client.corrections({ ...HERE, time: after(900) })).grid.epoch).toBe(after(0));
    expect((await client.corrections({ ...HERE, time: after(29_990) })).grid.epoch).toBe(after(30_000));
  });

  test("has nothing to answer from after a damaged blob, until it has refreshed", async () => {
    const client = new DeviceClient(SERVER, { ...network(), blob: encodeGrid(grid).subarray(0, 900) });
    expect(client.staleness()).toMatchObject({ state: "empty", error: { code: "bad-input" } });
    expect(() => client.evaluate(HERE)).toThrow(/refresh/);
    await client.refresh();
    expect(client.blob).toEqual(encodeGrid(grid));
    expect(client.evaluate(HERE).timing.correctionNs).toBeGreaterThan(0);
  });

  test("runs from a bundle of at most 23 KiB, with nothing but the language itself", async () => {
    const code = await bundleClient("iife");
    expect(gzipSync(await bundleClient(), { level: 9 }).length).toBeLessThanOrEqual(23 * 1024);
    const script = `${code}; JSON.stringify(new slantwise.DeviceClient("", { blob: Uint8Array.from(bytes) }).evaluate(request))`;
    const answer = runInNewContext(script, { bytes: [...encodeGrid(grid)], request: HERE });
    expect(JSON.parse(answer)).toEqual(await network().edge.post("/v1/corrections", HERE));
  });
});

describe("a request", () => {
  async function settled(promise) {
    const outcome = promise.catch((error) => error);
    const pending = Symbol();
    while ((await Promise.race([outcome, new Promise((resolve) => setImmediate(resolve, pending))])) === pending)
      await vi.advanceTimersByTimeAsync(100);
    return outcome;
  }
  const hang = (_, { signal }) =>
    new Promise((_resolve, reject) => signal.addEventListener("abort", () => reject(signal.reason)));

  test("is tried again after a hang, a 500, a short Retry-After and a page sent as 200", async () => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const link = network();
    const replying = (body, init) => async () => new Response(body, init);
    link.faults = [
      hang,
      replying("", { status: 500 }),
      replying("", { status: 429, headers: { "retry-after": "2" } }),
      replying("<html>"),
    ];
    expect(await settled(fetchGrid(SERVER, EPOCH, { ...link, retries: 4, timeoutMs: 500 }))).toMatchObject({
      epoch: EPOCH,
    });
    expect(link.calls).toHaveLength(5);

    link.faults = [hang, hang];
    const error = await settled(fetchGrid(SERVER, EPOCH, { ...link, retries: 1, timeoutMs: 500 }));
    expect(error).toMatchObject({ code: "unavailable", message: expect.stringMatching(/no answer in 500 ms/) });
  });

  test("fails at once on a long Retry-After, a missing grid or a wrong key", async () => {
    const limited = network(memoryEdge([grid], { RATE_LIMITER: { limit: async () => ({ success: false }) } }));
    await expect(fetchGrid(SERVER, null, limited)).rejects.toMatchObject({ code: "unavailable" });
    const keyed = network(memoryEdge([grid], { API_KEYS: "right" }));
    await expect(fetchGrid(SERVER, EPOCH - 1, { ...keyed, apiKey: "right" })).rejects.toMatchObject({
      code: "missing-data",
    });
    await expect(fetchGrid(SERVER, EPOCH, { ...keyed, apiKey: "wrong" })).rejects.toThrow(/key is not valid/);
    expect([limited.calls.length, keyed.calls.length]).toEqual([1, 2]);
  });

  test("can be a batch", async () => {
    const api = new ApiClient(SERVER, network());
    const requests = [HERE, { ...HERE, lat: 10 }];
    expect(await api.batch(requests)).toEqual([await api.corrections(requests[0]), await api.corrections(requests[1])]);
  });
});

test("Android's correction is the delay with the opposite sign", () => {
  const satellite = { frequencyMhz: 1575.42, delayMeters: 3.9, sigmaMeters: 0.15, rateMetersPerSecond: -0.0004 };
  expect(toAndroidCorrection(satellite)).toEqual({
    carrierFrequencyHz: 1_575_420_000,
    correctionMeters: -3.9,
    correctionUncertaintyMeters: 0.15,
    correctionRateMetersPerSecond: 0.0004,
  });
  expect(toAndroidCorrection({ ...satellite, delayMeters: null })).toBeNull();
});
