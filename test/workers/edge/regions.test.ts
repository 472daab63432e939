// Several regions behind one edge: two that meet on the date line and disagree, and an idle one.
import { describe, expect, test, vi } from "vitest";
import { simulatedGrid } from "../../../scripts/simulated-grid.ts";
import { DeviceClient } from "../../../src/client/index.ts";
import { encodeGrid } from "../../../src/corrections/grid/blob.ts";
import { serverGrids } from "../../../src/node/server-grids.ts";
import { after, EPOCH, memoryEdge, sampleGrid, siteAt } from "../../support/edge.ts";

async function regionAt(name, lonDeg, activity) {
  const stations = [-9, 0, 9].map((eastDeg, index) => ({
    id: `${name.slice(0, 3).toUpperCase()}${index}`,
    latDeg: 38 + 4 * (index % 2),
    lonDeg: lonDeg + eastDeg,
    heightM: 0,
  }));
  return (await simulatedGrid({ epoch: EPOCH, steps: 2, stations, activity, region: `${name}=40,${lonDeg}` })).grid;
}

const { grid: europe } = await sampleGrid();
const [west, east] = [await regionAt("west", 168, "moderate"), await regionAt("east", -168, "minimum")];
const REGIONS = "europe; west=40,168; east=40,-168; africa";
const edge = memoryEdge([europe, west, east], { REGIONS });
const TIME = after(60);
const zenith = (lon, more, lat = 40) => ({
  lat,
  lon,
  time: TIME,
  satellites: [{ azimuth: 0, elevation: 90 }],
  ...more,
});
const ask = (...request) => edge.post("/v1/corrections", zenith(...request));

describe("where two regions overlap", () => {
  test("the value is their weighted mean, and the sigma also holds their disagreement", async () => {
    const { grid, satellites } = await ask(180);
    expect(grid.blend.map(({ region }) => region).sort()).toEqual(["east", "west"]);
    const alone = await Promise.all(grid.blend.map(async ({ region }) => (await ask(180, { region })).satellites[0]));
    const mean = (name) => grid.blend.reduce((sum, { weight }, index) => sum + weight * alone[index][name], 0);
    expect(Math.abs(alone[0].tecu - alone[1].tecu)).toBeGreaterThan(1);
    const [first, second] = grid.blend.map(({ weight }) => weight);
    const spreadM = Math.sqrt(first * second) * (alone[0].delayMeters - alone[1].delayMeters);
    expect(satellites[0]).toMatchObject({
      tecu: expect.closeTo(mean("tecu"), 1),
      sigmaMeters: expect.closeTo(Math.hypot(mean("sigmaMeters"), spreadM), 2),
    });
  });

  test("a traveller across the date line sees no step in either", async () => {
    const map = await edge.get(`/v1/map?south=40&north=40&west=120&east=-120&step=0.1&time=${TIME}`);
    for (const [row] of [map.tecu, map.sigmaTecu]) {
      expect(row).toHaveLength(1201);
      expect(Math.max(...row.slice(1).map((value, index) => Math.abs(value - row[index])))).toBeLessThan(0.3);
    }
    expect(map.regions.map(({ region }) => region)).toEqual(expect.arrayContaining(["west", "east"]));
  });
});

test("each route picks by place", async () => {
  const place = `lat=40&lon=-160&time=${TIME}`;
  const answers = [
    await ask(-160),
    (await edge.post("/v1/corrections/batch", { queries: [zenith(4), zenith(-160)] })).answers[1],
    await edge.get(`/v1/profile?${place}`),
    await edge.get(`/v1/dop?${place.replace("time", "from")}&to=${TIME}`),
    await edge.get(`/v1/map?south=38&north=42&west=-162&east=-158&time=${TIME}`),
  ];
  expect(answers.map(({ grid }) => grid.region)).toEqual(Array(5).fill("east"));
  expect(answers[0].grid.blend).toBeUndefined();
});

test("a request with no place and no region means the first region", async () => {
  const alone = memoryEdge([europe]);
  expect(await (await edge.fetch("/v1/grid")).bytes()).toEqual(encodeGrid(europe));
  const path = `/v1/map?step=10&time=${TIME}`;
  expect(await edge.get(path)).toEqual(await alone.get(path));
});

test("a query inside one region reads no other's grid", async () => {
  const cold = memoryEdge([europe, west, east], { REGIONS });
  await cold.post("/v1/corrections", zenith(4.36, {}, 50.8));
  expect([cold.kv.reads, cold.r2.reads]).toEqual([1, 0]);
});

test("the map covers the globe, meets itself on the date line, and says where it is not tomography", async () => {
  const map = await edge.get(`/v1/map?region=world&step=10&time=${TIME}`);
  expect([map.latitudes, map.longitudes].map((axis) => [axis[0], axis.at(-1)])).toEqual([
    [-90, 90],
    [-180, 180],
  ]);
  for (const row of map.tecu) expect(row[0]).toBe(row.at(-1));
  expect(map.stations).toHaveLength(10);
  expect(map.warnings).toEqual([expect.stringMatching(/^not from tomography for \d+ of 703 points/)]);
});

test("an answer that is not from tomography says so, and why", async () => {
  expect((await ask(168)).warnings).toEqual([]);
  for (const [answer, why] of [
    [await ask(20, {}, -30), /no station is near, so ionex answered/],
    [await edge.get(`/v1/profile?lat=-30&lon=20&time=${TIME}`), /no station is near/],
    [await ask(168, { time: after(20_000) }), /the grid is too old/],
    [await ask(168, { time: after(-1000) }), /there is no grid for this time, so klobuchar answered/],
    [await ask(168, { model: "klobuchar" }), /asks for klobuchar/],
  ]) {
    expect(answer.warnings.join()).toMatch(new RegExp(`not from tomography: .*${why.source}`));
  }
});

describe("a device", () => {
  function device(options) {
    const calls = [];
    function fetch(url, init) {
      calls.push([url, init.body]);
      return edge.fetch(url, init);
    }
    return { calls, client: new DeviceClient("http://service.test", { fetch, ...options }) };
  }

  test("answers as the service does all round the globe, and asks only for regions by name", async () => {
    const { client, calls } = device();
    for (let lon = -180; lon <= 180; lon += 7.5) {
      for (const lat of [40, -20]) {
        const request = { lat, lon, time: TIME, systems: "G", mask: 30 };
        expect(await client.corrections(request)).toEqual(await edge.post("/v1/corrections", request));
      }
    }
    expect(calls.map(([url, body]) => [url.slice(19), body]).sort()).toEqual(
      ["", "?region=africa", "?region=east", "?region=west"].map((query) => [`/v1/grid${query}`, undefined]),
    );
  });

  test("blends offline from the blobs that it stored", async () => {
    const { client } = device();
    const online = await client.corrections(zenith(180));
    const { grid, satellites } = new DeviceClient("", { blobs: client.blobs }).evaluate(zenith(180));
    expect([grid, satellites]).toEqual([online.grid, online.satellites]);
  });

  test("keeps to a region that it is given", async () => {
    const { client, calls } = device({ region: "west" });
    expect(await client.corrections(zenith(-170))).toEqual(await ask(-170, { region: "west" }));
    expect(calls).toHaveLength(1);
  });
});

test("the commands' grids are picked by place too", async (context) => {
  vi.stubGlobal("fetch", edge.fetch);
  context.onTestFinished(() => vi.unstubAllGlobals());
  const grids = serverGrids({ server: "http://service.test" });
  const site = siteAt(40, 180);
  const { tecu } = (await grids.around(EPOCH + 60, site)).slant(
    site,
    { azimuthRad: 0, elevationRad: Math.PI / 2 },
    EPOCH + 60,
  );
  expect(tecu).toBeCloseTo((await ask(180)).satellites[0].tecu, 2);
  expect((await grids(EPOCH)).region).toBe("europe");
});
