// What a request may cost: reads of storage, units of work, and other requests' time.
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { API_LIMITS } from "../../../src/workers/edge/limits.ts";
import { COST_MS, Meter } from "../../../src/workers/edge/meter.ts";
import { historyKey } from "../../../src/workers/shared/store.ts";
import { after, EPOCH, limiter, memoryEdge, movedBy, sampleGrid, statusOver } from "../../support/edge.ts";

const { grid } = await sampleGrid();
const HERE = { lat: 50.8, lon: 4.36, satellites: "0:90" };
const QUERY = `/v1/corrections?lat=50.8&lon=4.36&time=${after(60)}`;
const batchOf = (length, query) => ({ queries: Array.from({ length }, (_, index) => query(index)) });
const posted = (edge, body, headers) =>
  edge.fetch("/v1/corrections/batch", { method: "POST", body: JSON.stringify(body), headers });
const paying = (most) =>
  Object.assign(new Meter(), { payer: { limiter: most.limit ? most : limiter(most), key: "a" } });

beforeEach(() => vi.useFakeTimers({ toFake: ["Date"], now: new Date(after(60)) }));
afterEach(() => vi.useRealTimers());

describe("storage", () => {
  const old = batchOf(API_LIMITS.batchQueries, (index) => ({ ...HERE, time: after(-(index + 1) * 86_400) }));

  test("is never listed for 500 old times, and the misses are remembered", async () => {
    const edge = memoryEdge([grid]);
    await edge.index("europe");
    expect((await edge.post("/v1/corrections/batch", old)).answers).toHaveLength(500);
    // The index, and the status for the span that the data cover.
    expect([edge.kv.reads, edge.r2.reads, edge.r2.lists]).toEqual([1, 2, 0]);
    await edge.post("/v1/corrections/batch", old);
    expect([edge.kv.reads, edge.r2.reads, edge.r2.lists]).toEqual([1, 2, 0]);
  });

  test("is listed once where the history has no index yet, even with the cache turned off", async () => {
    const edge = memoryEdge([grid], { GRID_CACHE_S: 0 });
    await edge.post("/v1/corrections/batch", old);
    expect([edge.kv.reads, edge.r2.lists, edge.breaches]).toEqual([1, 1, []]);
  });

  test("is read once for each grid of a batch, in whatever order its times come", async () => {
    const edge = memoryEdge([movedBy(grid, 9000)]);
    const blob = edge.r2.values.get(historyKey("europe", EPOCH + 9000));
    for (let mark = 0; mark < 30; mark++) edge.r2.values.set(historyKey("europe", EPOCH + 300 * mark), blob);
    await edge.index("europe");
    await edge.post(
      "/v1/corrections/batch",
      batchOf(90, (index) => ({ ...HERE, time: after(300 * (index % 30)) })),
    );
    expect(edge.r2.reads).toBe(31);
  });

  test("is read once in ten seconds by the routes that have no limit, also while it fails", async () => {
    vi.spyOn(console, "error").mockImplementation(() => {});
    const edge = memoryEdge([grid]);
    edge.report(statusOver("europe", EPOCH, EPOCH));
    const flood = () =>
      Promise.all(Array.from({ length: 20 }, (_, n) => edge.fetch(n % 5 ? "/health" : "/openapi.json")));
    await flood();
    await flood();
    expect([edge.kv.reads, edge.r2.reads]).toEqual([1, 1]);
    edge.kv.failing = edge.r2.failing = true;
    vi.advanceTimersByTime(30_000);
    await flood();
    await flood();
    expect([edge.kv.reads, edge.r2.reads]).toEqual([2, 3]);
    vi.restoreAllMocks();
  });

  test("is closed to a request that has had its reads, and an endless one is told well before", async () => {
    const meter = new Meter();
    const { STORE } = meter.counting({ GRIDS: { get() {} }, STORE: { get: async () => null } });
    let reads = 0;
    for (; meter.hasRoom; reads++) await STORE.get("key");
    expect(reads).toBeLessThan(1000);
    for (; reads < API_LIMITS.storageReads; reads++) await STORE.get("key");
    await expect(STORE.get("key")).rejects.toMatchObject({ status: 422 });
  });
});

describe("the work limit", () => {
  const MAP = "/v1/map?south=0&north=49.5&west=0&east=49.5&step=0.5";

  test("refuses a heavy request before it starts, and still answers that caller's queries", async () => {
    const edge = memoryEdge([grid], { RATE_LIMITER: limiter(600), WORK_LIMITER: limiter(0) });
    const refused = await edge.fetch(MAP);
    expect([refused.status, refused.headers.get("retry-after"), edge.kv.reads]).toEqual([429, "60", 0]);
    expect((await edge.fetch(`/v1/ionex?from=${after(0)}`)).status).toBe(429);
    const large = batchOf(100, () => ({ lat: 50, lon: 4 }));
    expect((await posted(edge, large)).status).toBe(429);
    expect((await edge.fetch(QUERY)).status).toBe(200);
  });

  test("is shared by an IPv6 /48", async () => {
    const WORK_LIMITER = limiter(0);
    const edge = memoryEdge([grid], { WORK_LIMITER });
    for (const address of ["2001:db8:7:1::1", "2001:db8:7:2::1", "2001:db8:8:1::1"]) {
      await edge.fetch(MAP, { headers: { "cf-connecting-ip": address } });
    }
    expect([...WORK_LIMITER.counts.values()]).toEqual([2, 1]);
  });

  test("never stops a query a second, for now or the past, in a world with one busy region", async () => {
    const [RATE_LIMITER, WORK_LIMITER] = [limiter(600), limiter(120)];
    const edge = memoryEdge(
      [-600, -300, 0].map((seconds) => movedBy(grid, seconds)),
      { REGIONS: "world", RATE_LIMITER, WORK_LIMITER },
    );
    for (let second = 0; second < 130; second++) {
      const time = second % 2 ? "now" : after(-7 * second);
      const response = await edge.fetch(`/v1/corrections?lat=${50 - second}&lon=${second}&systems=G&time=${time}`);
      expect(response.status, `second ${second}`).toBe(200);
      vi.advanceTimersByTime(1000);
    }
  });

  test("serves as many of one caller's requests as it has room for, when they come together", async () => {
    const shared = limiter(25);
    const outcomes = await Promise.allSettled([0, 1, 2].map(() => paying(shared).reserve(10 * COST_MS.unit)));
    expect(outcomes.map(({ status }) => status).sort()).toEqual(["fulfilled", "fulfilled", "rejected"]);
  });

  test("charges reads that run side by side no more than the same in turn", async () => {
    const meter = paying(100);
    await Promise.all(Array.from({ length: 30 }, () => meter.spend(COST_MS.r2Read)));
    expect(meter.payer.limiter.counts.get("a")).toBe(1);
  });

  test("slows a request that is larger than a minute's allowance, and does not refuse it", async () => {
    vi.useFakeTimers({ now: 0 });
    const meter = paying(120);
    const work = (async () => {
      await meter.reserve(30_000);
      for (let step = 0; step < 30; step++) await meter.work(1000);
      return Date.now();
    })();
    await vi.advanceTimersByTimeAsync(200_000);
    expect(Math.floor((await work) / 60_000)).toBe(2);
    expect(meter.hasRoom).toBe(false);
  });
});

describe("a large batch", () => {
  const edge = memoryEdge([grid]);
  const directions = Array.from({ length: API_LIMITS.satellites }, (_, index) => `${index}:45`).join();
  const query = (index) => ({ lat: 45 + index / 10, lon: 4, time: after(60 - index), satellites: directions });

  test("is streamed in order, and lets a small query through meanwhile", async () => {
    await edge.fetch(QUERY);
    const done = [];
    const large = posted(edge, batchOf(60, query)).finally(() => done.push("large"));
    await new Promise((resolve) => setTimeout(resolve, 0));
    await edge.fetch(QUERY).then(() => done.push("small"));
    const chunks = [];
    for await (const chunk of (await large).body) chunks.push(chunk);
    const { answers } = JSON.parse(Buffer.concat(chunks));
    expect([done, chunks.length > 40]).toEqual([["small", "large"], true]);
    expect(answers.map(({ time }) => time)).toEqual(batchOf(60, query).queries.map(({ time }) => time));
    expect(answers[59]).toEqual(await edge.post("/v1/corrections", query(59)));
  });

  test("of 500 by 200 invalid satellites is refused by its first faults", async () => {
    const invalid = batchOf(500, () => ({ ...HERE, satellites: Array(200).fill("x:x@x") }));
    const problem = await edge.post("/v1/corrections/batch", invalid);
    expect(problem).toMatchObject({ status: 400, field: "queries[0].satellites[0].azimuth" });
    expect(problem.errors).toHaveLength(10);
  });
});

test("a body of brackets is refused unparsed, while the densest valid batch gets past that check", async () => {
  const edge = memoryEdge([grid]);
  const brackets = `{"lat":${"[".repeat(5000)}${"]".repeat(5000)}}`;
  expect((await edge.post("/v1/corrections", brackets)).detail).toMatch(/over 4096 lists, objects or names/);
  const dense = batchOf(500, () => ({ lat: 0, lon: 0, satellites: Array(200).fill({ id: 1 }) }));
  for (const query of dense.queries.slice(0, 10)) query.lat = 91;
  expect(await edge.post("/v1/corrections/batch", dense)).toMatchObject({ field: "queries[0].lat" });
});

test("a body that breaks off is the caller's fault", async () => {
  const body = new ReadableStream({ pull: (controller) => controller.error(new Error("reset")) });
  const response = await memoryEdge().fetch("/v1/corrections", { method: "POST", body, duplex: "half" });
  expect(await response.json()).toMatchObject({ status: 400, detail: "the body was cut short" });
});
