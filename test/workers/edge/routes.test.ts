import { describe, expect, test } from "vitest";
import { gpsNow } from "../../../src/gnss/time.ts";
import { API_LIMITS } from "../../../src/workers/edge/limits.ts";
import { COUNTERS } from "../../../src/workers/shared/status.ts";
import { STREAMS_STATUS_KEY } from "../../../src/workers/shared/stream-status.ts";
import { after, EPOCH, memoryEdge, movedBy, sampleGrid } from "../../support/edge.ts";

const { grid } = await sampleGrid();
const edge = memoryEdge([grid, { ...movedBy(grid, 300), disturbed: true }]);
const HERE = `lat=50.8&lon=4.36&time=${after(60)}`;

describe("corrections", () => {
  const typeFor = async (accept, more = "") =>
    (await edge.fetch(`/v1/corrections?${HERE}${more}`, { headers: { accept } })).headers.get("content-type");

  test("come in the format that is asked for", async () => {
    expect(await typeFor("text/html,application/xml;q=0.9,*/*;q=0.8")).toBe("application/json");
    expect(await typeFor("Text/CSV; charset=utf-8")).toBe("text/csv");
    expect(await typeFor("application/json;q=0.5, application/octet-stream")).toBe("application/octet-stream");
    expect(await typeFor("text/csv;q=0")).toBe("application/json");
    expect(await typeFor("application/json", "&format=csv")).toBe("text/csv");
  });

  test("are the same in CSV", async () => {
    const path = `/v1/corrections?${HERE}&satellites=G01,G99`;
    const { time, satellites, timing } = await edge.get(path);
    const [header, ...rows] = (await (await edge.fetch(`${path}&format=csv`)).text())
      .trimEnd()
      .split("\n")
      .map((line) => line.split(","));
    const shared = {
      time,
      correctionNs: timing.correctionNs,
      sigmaNs: timing.sigmaNs,
      satellitesUsed: 1,
      ageSeconds: 60,
      simulated: true,
      disturbed: false,
    };
    expect(rows).toEqual(
      satellites.map((satellite) => header.map((name) => String({ ...shared, ...satellite }[name] ?? ""))),
    );
    expect(header).toEqual(expect.arrayContaining([...Object.keys(satellites[0]), ...Object.keys(shared)]));
  });

  test("may be cached for a stated time, each format under its own ETag, but never for now", async () => {
    const etag = (await edge.fetch(`/v1/corrections?${HERE}`)).headers.get("etag");
    const again = (accept) => edge.fetch(`/v1/corrections?${HERE}`, { headers: { "if-none-match": etag, accept } });
    expect([(await again("*/*")).status, (await again("text/csv")).status]).toEqual([304, 200]);
    const { headers } = await memoryEdge([movedBy(grid, Math.floor(gpsNow()) - EPOCH)]).fetch(
      "/v1/corrections?lat=1&lon=2&time=now",
    );
    expect([headers.get("cache-control"), headers.get("etag")]).toEqual(["no-store", null]);
  });

  test("can come from Klobuchar alone, for comparison", async () => {
    const { satellites } = await edge.get(`/v1/corrections?${HERE}&model=klobuchar&systems=gps,galileo`);
    expect(new Set(satellites.map(({ id, source }) => id[0] + source))).toEqual(new Set(["Gklobuchar", "Eklobuchar"]));
  });
});

describe("a batch", () => {
  const batch = (queries) => edge.post("/v1/corrections/batch", { queries });

  test("answers each query as if it came alone, in order", async () => {
    const queries = [400, 10, -10, 20].map((seconds, index) => ({
      lat: 50 - 20 * index,
      lon: 4,
      time: after(seconds),
    }));
    const { answers } = await batch(queries);
    expect(answers).toEqual(await Promise.all(queries.map((query) => edge.post("/v1/corrections", query))));
    expect(answers.map(({ grid }) => grid?.disturbed)).toEqual([true, false, undefined, false]);
  });

  test("names the query at fault, and has a limit", async () => {
    const good = { lat: 1, lon: 2 };
    expect(await batch([good, { lat: 1 }])).toMatchObject({ status: 400, field: "queries[1].lon" });
    expect(await batch([good, { ...good, region: "x" }])).toMatchObject({ field: "queries[1].region" });
    expect(await batch([{ ...good, satellites: ["x"] }])).toMatchObject({ field: "queries[0].satellites[0]" });
    expect((await batch(Array(API_LIMITS.batchQueries).fill(good))).answers).toHaveLength(API_LIMITS.batchQueries);
    expect((await batch(Array(API_LIMITS.batchQueries + 1).fill(good))).detail).toMatch(/queries must be at most 500/);
  });
});

test("the map, the profile and a ray to the zenith agree", async () => {
  const place = `lat=50&lon=5&time=${after(60)}`;
  const [{ tecu }] = (await edge.get(`/v1/corrections?${place}&satellites=0:90`)).satellites;
  const map = await edge.get(`/v1/map?time=${after(60)}&south=-30&north=50&west=5&east=45&step=40`);
  expect(map).toMatchObject({ latitudes: [-30, 10, 50], longitudes: [5, 45], sources: ["tomography", "ionex"] });
  expect([map.tecu[2][0], map.coverage[2][0], map.coverage[0][0]]).toEqual([expect.closeTo(tecu, 1), 1, 0]);
  expect(map.stations[0]).toEqual({ id: "WEST", lat: 51, lon: 0 });

  const { layers, ...profile } = await edge.get(`/v1/profile?${place}`);
  const { edgesM } = grid.voxels.basis;
  const content = layers.reduce((sum, layer, i) => sum + layer.electronsPerCubicMeter * (edgesM[i + 1] - edgesM[i]), 0);
  expect(profile.tecu).toBe(tecu);
  expect(content / 1e16 / tecu).toBeCloseTo(1, 1);
  expect(await edge.get(`/v1/profile?lat=-30&lon=5&time=${after(60)}`)).toMatchObject({ source: "ionex", layers: [] });
});

test("a map crosses the date line, and has a limit", async () => {
  expect((await edge.get("/v1/map?west=170&east=-170&step=10")).longitudes).toEqual([170, 180, 190]);
  expect(await edge.get("/v1/map?step=0.1")).toMatchObject({ status: 400, field: "step" });
  expect(await edge.get("/v1/map?south=60&north=50")).toMatchObject({ status: 400, field: "north" });
});

describe("health", () => {
  function reporting(ageS, station = "BRUX") {
    const service = memoryEdge([grid]);
    const now = Math.floor(gpsNow());
    const place = { latDeg: 50.798, lonDeg: 4.359 };
    service.report({
      format: "slantwise-status",
      version: 1,
      region: "europe",
      simulated: true,
      replay: false,
      updatedAt: now,
      historyFrom: EPOCH,
      grid: { epoch: now - ageS, bytes: 20000, rays: 900, disturbed: false, rotiTecuPerMin: 0.05 },
      innovations: { rmsTecu: 0.3, rmsZ: 0.9, within2Sigma: 0.96 },
      problem: null,
      rebuild: null,
      stations: [
        {
          station,
          state: "quarantined",
          reason: "bias jump",
          place,
          lastObservation: EPOCH,
          rays: 0,
          via: "stream",
          latencyS: 4.2,
        },
      ],
      counters: Object.fromEntries(Object.keys(COUNTERS).map((name) => [name, 7])),
    });
    return service;
  }

  test.each([
    [600, "ok", 200],
    [9000, "degraded", 200],
    [20000, "down", 503],
  ])("of a grid %d s old is %s", async (ageS, health, status) => {
    const service = reporting(ageS);
    expect((await service.fetch("/health?cachebuster=1")).status).toBe(status);
    expect(await service.get("/v1/status")).toMatchObject({
      health,
      regions: [
        {
          health,
          historyFrom: after(0),
          stations: [{ id: "BRUX", state: "quarantined", reason: "bias jump", latencySeconds: 4.2 }],
        },
      ],
    });
  });

  test("is down when the builder is well but its grid cannot be read", async () => {
    const service = reporting(600);
    service.kv.values.clear();
    for (const key of service.r2.values.keys()) if (key.startsWith("grids/")) service.r2.values.delete(key);
    expect(await service.get("/health")).toMatchObject({
      health: "down",
      regions: [{ reasons: ["no grid can be read"] }],
    });
  });

  test("shows each stream's state and why it is down, and marks a report that is old", async () => {
    const now = Math.floor(gpsNow());
    const stream = {
      name: "euref",
      url: "ntrip://caster.test/A",
      station: "BRUX",
      reason: null,
      since: EPOCH,
      retryAt: null,
    };
    const refused = {
      url: "ntrip://caster.test/B",
      state: "down",
      reason: "the login was refused",
      retryAt: EPOCH + 300,
    };
    function streaming(updatedAt) {
      const service = reporting(600);
      const streams = [
        { ...stream, state: "flowing" },
        { ...stream, ...refused },
      ];
      const sockets = { objects: 2, maxObjects: 4, socketsPerObject: 6, notices: ["only six sockets are granted"] };
      const regions = { europe: { streams, credits: ["EUREF"] } };
      const record = { format: "slantwise-streams", version: 1, updatedAt, ...sockets, regions };
      service.r2.values.set(STREAMS_STATUS_KEY, JSON.stringify(record));
      return service;
    }
    expect(await streaming(now).get("/v1/status")).toMatchObject({
      regions: [
        {
          streams: [
            { state: "flowing", since: after(0) },
            { ...refused, retryAt: after(300) },
          ],
          credits: ["EUREF"],
        },
      ],
      streaming: { socketsPerObject: 6, notices: ["only six sockets are granted"] },
    });
    expect(await (await streaming(now).fetch("/metrics")).text()).toMatch(/^slantwise_stream_up\{.*\/B"\} 0$/m);
    expect((await streaming(now - 3600).get("/v1/status")).regions[0].streams[0]).toMatchObject({
      state: "down",
      reason: expect.stringMatching(/not reported .* 60 minutes/),
    });
    expect(await reporting(600).get("/v1/status")).toMatchObject({ regions: [{ streams: [] }], streaming: null });
  });

  test("is in Prometheus's format, whatever a station is called", async () => {
    const text = await (await reporting(600, 'A"} 1\nevil\\').fetch("/metrics")).text();
    const sample = /^slantwise_[a-z_]+\{\w+="(?:[^"\\\n]|\\["\\])*"(?:,\w+="(?:[^"\\\n]|\\["\\])*")*\} [\d.]+$/;
    for (const line of text.trimEnd().split("\n")) if (!line.startsWith("# ")) expect(line).toMatch(sample);
    expect(text).toContain('slantwise_stations{region="europe",state="quarantined"} 1\n');
    expect(text).toContain('# TYPE slantwise_steps_total counter\nslantwise_steps_total{region="europe"} 7\n');
    expect(text).toMatch(/slantwise_grid_age_seconds\{region="europe"\} 60\d/);
  });
});
