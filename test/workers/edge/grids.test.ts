// Which grid answers, and what happens when the stores fail.
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { encodeGrid } from "../../../src/corrections/grid/blob.ts";
import { currentGridKey, historyKey } from "../../../src/workers/shared/store.ts";
import { after, EPOCH, memoryEdge, movedBy, sampleGrid } from "../../support/edge.ts";

const { grid } = await sampleGrid();
const series = (...seconds) => seconds.map((offset) => movedBy(grid, offset));
const ask = (edge, seconds, more = "lat=50.8&lon=4.36") =>
  edge.get(`/v1/corrections?time=${after(seconds)}&satellites=G07:70:30&${more}`);
const epochAt = async (edge, seconds, more) => (await ask(edge, seconds, more)).grid?.epoch;
const logged = () => console.error.mock.calls.map(([line]) => JSON.parse(line).event);

beforeEach(() => {
  vi.useFakeTimers({ toFake: ["Date"] });
  vi.spyOn(console, "error").mockImplementation(() => {});
});
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

test("serves each time from the newest grid at or before it, and before asOf", async () => {
  const edge = memoryEdge(series(0, 300, 1800, 1860));
  const asOf = (seconds) => `lat=50.8&lon=4.36&asOf=${after(seconds)}`;
  expect(await epochAt(edge, 5000)).toBe(after(1860));
  expect(await epochAt(edge, 1859)).toBe(after(1800));
  expect(await epochAt(edge, 1799)).toBe(after(300));
  expect(await epochAt(edge, 299)).toBe(after(0));
  expect(await ask(edge, 2000, asOf(300))).toMatchObject({ grid: { epoch: after(300), ageSeconds: 1700 } });
  expect(await epochAt(edge, 2000, asOf(299.9))).toBe(after(0));
  expect(await epochAt(edge, 10, asOf(9000))).toBe(after(0));
  for (const answer of [await ask(edge, -1), await ask(edge, 100, asOf(-1)), await ask(edge, 100 * 86400)]) {
    expect(answer).toMatchObject({ grid: null, satellites: [{ source: "klobuchar" }] });
  }
});

test("takes an old time's orbits from the history, when the newest grid has an old epoch too", async () => {
  const edge = memoryEdge([grid, { ...grid, issued: EPOCH + 3 * 86400 }]);
  expect((await edge.get(`/v1/corrections?lat=50&lon=4&time=${after(60)}`)).satellites.length).toBeGreaterThan(20);
});

test("reads no store when warm, and sees a new grid after ten seconds", async () => {
  const edge = memoryEdge(series(0, 300));
  await Promise.all([ask(edge, 900), ask(edge, 10)]);
  const reads = [edge.kv.reads, edge.r2.reads];
  edge.publish(movedBy(grid, 600));
  vi.advanceTimersByTime(9000);
  expect([await epochAt(edge, 900), await epochAt(edge, 20)]).toEqual([after(300), after(0)]);
  expect([edge.kv.reads, edge.r2.reads]).toEqual(reads);
  vi.advanceTimersByTime(1000);
  await Promise.all([ask(edge, 900), ask(edge, 900), ask(edge, 900)]);
  expect(await epochAt(edge, 900)).toBe(after(600));
  expect(edge.kv.reads).toBe(reads[0] + 1);
});

test("sees history that late files have rewritten", async () => {
  const edge = memoryEdge(series(0, 300));
  await ask(edge, 10);
  edge.r2.values.set(historyKey("europe", EPOCH), encodeGrid({ ...grid, disturbed: true }));
  vi.advanceTimersByTime(10_000);
  expect((await ask(edge, 10)).grid.disturbed).toBe(true);
});

describe("a query is still answered", () => {
  test("from the history when KV fails, or holds a damaged blob and so does the newest history", async () => {
    const failing = memoryEdge(series(0, 300));
    failing.kv.failing = true;
    expect(await epochAt(failing, 400)).toBe(after(300));

    const damaged = memoryEdge(series(0, 300));
    damaged.kv.values.get(currentGridKey("europe"))[999] ^= 1;
    expect(await epochAt(damaged, 400)).toBe(after(0));
    expect(logged()).toEqual(["kv-read-failed", "grid-damaged", "grid-damaged"]);
  });

  test("from memory when both stores fail, and from the fallback when there is nothing in it", async () => {
    const edge = memoryEdge(series(0, 300));
    await ask(edge, 400);
    edge.kv.failing = edge.r2.failing = true;
    vi.advanceTimersByTime(60_000);
    expect(await epochAt(edge, 400)).toBe(after(300));
    expect(await ask(edge, 10)).toMatchObject({ grid: null, satellites: [{ source: "klobuchar" }] });
    expect(await edge.get(`/v1/grid?time=${after(10)}`)).toMatchObject({ status: 503 });
    edge.r2.failing = false;
    expect(await epochAt(edge, 10)).toBe(after(0));
    expect(console.error.mock.calls.join()).not.toMatch(/50\.8|4\.36/);
  });

  test("before the first grid, which is then seen within a second", async () => {
    const edge = memoryEdge();
    expect((await ask(edge, 0)).timing.correctionNs).toBeGreaterThan(0);
    expect(await edge.get("/v1/grid")).toMatchObject({ status: 503 });
    edge.publish(grid);
    vi.advanceTimersByTime(1000);
    expect(await epochAt(edge, 0)).toBe(after(0));
  });
});

test("picks the region that images the place, and else the nearest with a grid", async () => {
  const moved = (region, latDeg, lonDeg) => ({
    ...grid,
    region,
    voxels: { ...grid.voxels, centre: { latDeg, lonDeg } },
  });
  const grids = [grid, moved("australia", -26, 134), { ...grid, region: "benelux", voxels: null }];
  const edge = memoryEdge(grids, { REGIONS: "benelux=51,4; europe; australia; united-states" });
  const regionAt = async (place) => (await ask(edge, 0, place)).grid.region;
  expect(await regionAt("lat=50.8&lon=4.36")).toBe("europe");
  expect(await regionAt("lat=-25&lon=128")).toBe("australia");
  expect(await regionAt("lat=40&lon=-100")).toBe("benelux");
  expect(await regionAt("lat=50.8&lon=4.36&region=australia")).toBe("australia");
});

test("serves the blob as stored, with an ETag that changes with it", async () => {
  const edge = memoryEdge(series(0, 8 * 3600), { GRID_CACHE_S: 0 });
  const newest = await edge.fetch("/v1/grid");
  expect(await newest.bytes()).toEqual(edge.kv.values.get(currentGridKey("europe")));
  expect(newest.headers.get("cache-control")).toBe("public, max-age=30");
  const again = () =>
    edge.fetch("/v1/grid", { headers: { "if-none-match": `"other", W/${newest.headers.get("etag")}` } });
  expect((await again()).status).toBe(304);
  edge.publish(movedBy(grid, 8 * 3600 + 60));
  expect((await again()).status).toBe(200);

  const past = await edge.fetch(`/v1/grid?time=${after(200)}`);
  expect(await past.bytes()).toEqual(encodeGrid(grid));
  expect(past.headers.get("cache-control")).toBe("public, max-age=86400");
  expect(await edge.get(`/v1/grid?time=${after(-1)}`)).toMatchObject({ status: 404, field: "time" });
});
