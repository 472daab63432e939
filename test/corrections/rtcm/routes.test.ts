import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { Evaluator } from "../../../src/corrections/evaluator.ts";
import { rtcmEpoch } from "../../../src/corrections/rtcm/encode.ts";
import { distanceM } from "../../../src/gnss/frames.ts";
import { gpsToUtc } from "../../../src/gnss/time.ts";
import { ggaSentence } from "../../../src/ntrip/protocol.ts";
import { parseSourceTable } from "../../../src/ntrip/source-table.ts";
import { readCapture } from "../../formats/rtcm/support.ts";
import { after, BRUSSELS, EPOCH, memoryEdge } from "../../support/edge.ts";
import { plainGrid, textsOf, typesOf } from "./support.ts";

const grid = plainGrid();
const PLACE = "lat=50.8&lon=4.36";
const NTRIP = { "ntrip-version": "Ntrip/2.0", "user-agent": "NTRIP test/1" };
const bytesOf = async (response) => new Uint8Array(await response.arrayBuffer());
const epochsIn = async (bytes) => (await readCapture(bytes, { captureDate: EPOCH })).epochs;

beforeEach(() => void vi.useFakeTimers({ now: gpsToUtc(EPOCH + 100.4), toFake: ["Date", "setTimeout"] }));
afterEach(() => void vi.useRealTimers());

/** Lets the clock run for as long as a promise needs it. */
async function clocked(promise) {
  let isDone = false;
  const result = promise.finally(() => (isDone = true));
  while (!isDone) {
    await new Promise(setImmediate);
    if (!isDone) await vi.advanceTimersToNextTimerAsync();
  }
  return result;
}

const wholeStream = async (edge, path, init) => clocked(bytesOf(await edge.fetch(path, init)));

describe("/v1/rtcm", () => {
  test.each([
    ["", { version: 3 }],
    ["&version=2&ranges=false", { version: 2, ranges: false }],
    ["&systems=beidou,gps", { version: 3, systems: "GC" }],
    ["&version=2", { version: 2 }],
    ["&version=2.3&systems=gps&phase=none", { version: 2 }],
    ["&version=3&msm=7&phase=placeholder&systems=galileo", { version: 3, msm: 7, phase: "placeholder", systems: "E" }],
  ])("answers %j as the library does", async (query, format) => {
    const response = await memoryEdge([grid]).fetch(`/v1/rtcm?${PLACE}&time=${after(30)}${query}`);
    expect(await bytesOf(response)).toEqual(rtcmEpoch(new Evaluator(grid), BRUSSELS, EPOCH + 30, format));
  });

  test("says in its headers where the data come from", async () => {
    const headersOf = async (served) =>
      Object.fromEntries((await memoryEdge([served]).fetch(`/v1/rtcm?${PLACE}`)).headers);
    expect(await headersOf(grid)).toMatchObject({
      "slantwise-simulated": "true",
      "slantwise-source": "ntcm",
      "slantwise-ranges": "none",
      "slantwise-epoch": after(0),
      "cache-control": "no-store",
    });
    expect(await headersOf({ ...grid, simulated: false })).toMatchObject({ "slantwise-simulated": "false" });
  });

  test("is for this second by default, and can be cached for a stated time", async () => {
    const edge = memoryEdge([grid]);
    expect((await epochsIn(await bytesOf(await edge.fetch(`/v1/rtcm?${PLACE}`))))[0].time).toBe(EPOCH + 100);
    const url = `/v1/rtcm?${PLACE}&time=${after(30)}`;
    const headers = { "if-none-match": (await edge.fetch(url)).headers.get("etag") };
    expect((await edge.fetch(url, { headers })).status).toBe(304);
  });

  test.each([
    ["/v1/rtcm?lat=50.8", 400, "lon", /missing/],
    [`/v1/rtcm?${PLACE}&version=4`, 400, "version", /2 or 3/],
    [`/v1/rtcm?${PLACE}&msm=5`, 400, "msm", /4 or 7/],
    [`/v1/rtcm?${PLACE}&systems=GR`, 400, "systems", /G, E and C/],
    [`/v1/rtcm?${PLACE}&version=2&phase=placeholder`, 400, "phase", /needs version=3/],
    [`/v1/rtcm?${PLACE}&version=2&systems=GE`, 400, "systems", /needs version=3/],
    [`/v1/rtcm?${PLACE}&time=2020-01-01`, 422, "time", /there is no grid/],
    [`/v1/rtcm?${PLACE}&time=${after(9 * 3600)}`, 422, "time", /valid broadcast ephemeris/],
    [`/v1/rtcm/stream?${PLACE}&interval=0.5`, 400, "interval", /whole number/],
    [`/v1/rtcm/stream?${PLACE}&time=${after(0)}`, 400, "time", /time/],
    ["/RTCM3", 400, "lat", /no position came .* caster/],
  ])("refuses %s with %i", async (path, status, field, detail) => {
    expect(await memoryEdge([grid]).get(path)).toMatchObject({ status, field, detail: expect.stringMatching(detail) });
  });

  test.each(["/v1/rtcm", "/v1/rtcm/stream", "/RTCM2"])(
    "%s refuses clearly with precise orbits alone, or with the stores down",
    async (path) => {
      const precise = await memoryEdge([{ ...grid, ephemerides: [], otherEphemerides: [] }]).get(`${path}?${PLACE}`);
      expect(precise).toMatchObject({ status: 422, detail: expect.stringContaining("navigation file") });
      const logged = vi.spyOn(console, "error").mockImplementation(() => {});
      const edge = memoryEdge([grid]);
      edge.kv.failing = edge.r2.failing = true;
      expect(await edge.get(`${path}?${PLACE}`)).toMatchObject({
        status: 422,
        detail: expect.stringContaining("no grid"),
      });
      logged.mockRestore();
    },
  );
});

test("the OpenAPI document says why an example cannot work, and only then", async () => {
  const reasonsOf = async (served) => {
    const { paths } = await (await memoryEdge([served]).fetch("/openapi.json")).json();
    return ["/v1/rtcm", "/v1/rtcm/stream", "/RTCM2"].map(
      (path) => /navigation file|of the past/.exec(JSON.stringify(paths[path]))?.[0],
    );
  };
  expect(await reasonsOf(grid)).toEqual([undefined, undefined, undefined]);
  expect(await reasonsOf(plainGrid(EPOCH - 86_400))).toEqual([undefined, "of the past", "of the past"]);
  expect(await reasonsOf({ ...grid, ephemerides: [], otherEphemerides: [] })).toEqual(Array(3).fill("navigation file"));
});

describe("/v1/rtcm/stream", () => {
  test("gives this second at once, and then each whole interval", async () => {
    const bytes = await wholeStream(memoryEdge([grid]), `/v1/rtcm/stream?${PLACE}&interval=5&count=4`);
    expect((await epochsIn(bytes)).map(({ time }) => time - EPOCH)).toEqual([100, 105, 110, 115]);
    expect(textsOf(bytes)[0]).toMatch(/^SIMULATED/);
  });

  test("does no work for a reader who pauses, and then gives the present", async () => {
    const reader = (await memoryEdge([grid]).fetch(`/v1/rtcm/stream?${PLACE}`)).body.getReader();
    await reader.read();
    expect(vi.getTimerCount()).toBe(0);
    vi.advanceTimersByTime(60_000);
    expect((await epochsIn((await clocked(reader.read())).value))[0].time).toBe(EPOCH + 160);
    await reader.cancel();
    expect(vi.getTimerCount()).toBe(0);
  });

  test("takes up new grids, reads the store once a minute, and ends after three hours with a word", async () => {
    const edge = memoryEdge([grid]);
    const reader = (await edge.fetch(`/v1/rtcm/stream?${PLACE}&interval=30&systems=G`)).body.getReader();
    const parts = [];
    for (let read = await reader.read(); !read.done; read = await clocked(reader.read())) {
      if (parts.push(read.value) % 240 === 0) edge.publish(plainGrid(EPOCH + 30 * parts.length));
    }
    expect(textsOf(parts.pop())).toEqual([expect.stringMatching(/connect again/)]);
    expect(parts.filter((bytes) => typesOf(bytes).includes(1074))).toHaveLength(361);
    expect(edge.kv.reads + edge.r2.reads).toBeLessThan(190);
  });

  test("pays for its time, and ends for a caller who has no work left", async () => {
    let units = 0;
    const WORK_LIMITER = { limit: async () => ({ success: ++units <= 2 }) };
    const bytes = await wholeStream(memoryEdge([grid], { WORK_LIMITER }), `/v1/rtcm/stream?${PLACE}&interval=30`);
    // 220 ms, at 24 ms an epoch and a few for reading the grid.
    expect((await epochsIn(bytes)).length).toBeGreaterThan(5);
    expect((await epochsIn(bytes)).length).toBeLessThan(11);
  });

  test.each(["/v1/rtcm", "/v1/rtcm/stream", "/RTCM3"])(
    "like every route, %s needs a key and counts as a request",
    async (path) => {
      let requests = 0;
      const edge = memoryEdge([grid], {
        API_KEYS: "secret",
        RATE_LIMITER: { limit: async () => ({ success: ++requests <= 2 }) },
      });
      const statuses = [];
      for (const key of ["wrong", "secret", "secret"])
        statuses.push((await edge.fetch(`${path}?${PLACE}&key=${key}`)).status);
      expect(statuses).toEqual([401, 200, 429]);
    },
  );
});

describe("NTRIP 2", () => {
  test("takes the place from Ntrip-GGA, and the key from the login", async () => {
    const edge = memoryEdge([grid], { API_KEYS: "secret" });
    const headers = { ...NTRIP, "ntrip-gga": ggaSentence({ latDeg: 50.8, lonDeg: 4.36 }) };
    expect((await edge.fetch("/RTCM3", { headers })).headers.get("www-authenticate")).toMatch(/^Basic/);
    const init = { headers: { ...headers, authorization: `Basic ${btoa("anyone:secret")}` } };
    const response = await edge.fetch("/RTCM3_MSM7?count=2", init);
    expect(Object.fromEntries(response.headers)).toMatchObject({
      "content-type": "gnss/data",
      "ntrip-version": "Ntrip/2.0",
    });
    const bytes = await clocked(bytesOf(response));
    expect(typesOf(bytes).slice(-2)).toEqual([1097, 1077]);
    expect(distanceM((await epochsIn(bytes))[1].station.positionM, BRUSSELS.positionM)).toBeLessThan(0.01);
  });

  test("says when the GGA sentence has no altitude, and takes `height` for it", async () => {
    const headers = { ...NTRIP, "ntrip-gga": "$GPGGA,120000.00,5048.0,N,00421.6,E,1,05,1.0,,M,,M,," };
    const [bare, given] = [
      await wholeStream(memoryEdge([grid]), "/RTCM3?count=1", { headers }),
      await wholeStream(memoryEdge([grid]), "/RTCM3?count=1&height=1500", { headers }),
    ];
    expect([bare, given].map((bytes) => textsOf(bytes).join().includes("no height"))).toEqual([true, false]);
    expect(distanceM((await epochsIn(given))[0].station.positionM, BRUSSELS.positionM)).toBeCloseTo(1500, 1);
  });

  test("refuses a GGA sentence with no fix", async () => {
    const headers = { ...NTRIP, "ntrip-gga": "$GPGGA,120000.00,,,,,0,00,99.9,,,,,," };
    expect((await (await memoryEdge([grid]).fetch("/RTCM3", { headers })).json()).detail).toMatch(/no valid fix/);
  });

  test("lists its mount points with no login, and says when they are simulated", async () => {
    const response = await memoryEdge([grid], { API_KEYS: "secret" }).fetch("/", { headers: NTRIP });
    expect(response.headers.get("content-type")).toBe("gnss/sourcetable");
    const table = await response.text();
    expect(table).toMatch(/^STR;RTCM2;SIMULATED.*;B;N;.*\r\nSTR;RTCM3;SIMULATED.*ENDSOURCETABLE\r\n$/s);
    // A builder must never take a virtual station for a real one.
    expect(parseSourceTable(table)).toEqual({ streams: [], leftOut: { network: 5 } });
    const real = await memoryEdge([{ ...grid, simulated: false }]).fetch("/", { headers: NTRIP });
    expect(await real.text()).not.toMatch(/simul|;B;/i);
  });
});
