// Requests as people type them, and the refusals.
import { describe, expect, test } from "vitest";
import { geodeticToEcef } from "../../../src/gnss/frames.ts";
import { WEEK_S } from "../../../src/gnss/time.ts";
import { API_LIMITS } from "../../../src/workers/edge/limits.ts";
import { after, EPOCH, memoryEdge, sampleGrid } from "../../support/edge.ts";
import { sentences } from "../../support/nmea.ts";

const edge = memoryEdge([(await sampleGrid()).grid]);
const PATH = "/v1/corrections";
const TIME = "2024-03-20T12:00:42Z";
const REQUEST = { lat: 50.8, lon: -4.5, height: 158, time: TIME, satellites: ["G01", "G21"] };
const expected = await edge.post(PATH, REQUEST);
const { x, y, z } = geodeticToEcef({ latRad: (50.8 * Math.PI) / 180, lonRad: (-4.5 * Math.PI) / 180, heightM: 158 });
const NO_PLACE = { lat: undefined, lon: undefined, height: undefined };
const WEEK = { time: undefined, week: Math.floor(EPOCH / WEEK_S), tow: (EPOCH + 60) % WEEK_S };

/** Unescaped, as at a shell. */
const typed = (changes) =>
  Object.entries({ ...REQUEST, ...changes })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${value}`)
    .join("&");

test("answers in the contract's shape", () => {
  expect(TIME).toBe(after(60));
  expect(expected).toMatchObject({
    time: TIME,
    grid: { region: "europe", epoch: "2024-03-20T11:59:42Z", ageSeconds: 60, simulated: true, disturbed: false },
    satellites: [{ id: "G01", source: "tomography" }, { id: "G21" }],
    timing: { satellitesUsed: 2 },
  });
});

describe("the same request", () => {
  test.each([
    {},
    { satellites: "g1, 21" },
    { satellites: "G01 G21" },
    { satellites: "GPS 1;prn21," },
    { satellites: "G01@L1,G21" },
    { lat: " 50.8 ", lon: "355.5", height: "1.58e2" },
    { lat: "50,800", lon: "\u22124.5°" },
    { lat: "+50.8" },
    { lat: "50.8N", lon: "4.5° w", asOf: "now" },
    { time: "2024-03-20T14:00:42+02:00" },
    { time: "2024-03-20 12:00:42" },
    { time: 1710936042 },
    { time: "1710936042000" },
    WEEK,
    { ...NO_PLACE, ecef: [x, y, z] },
    { signal: "l1", mode: "Fixed", region: "Europe", format: "JSON" },
  ])("with %j, by GET, as JSON and as a form", async (changes) => {
    expect(await edge.get(`${PATH}?${typed(changes)}`)).toEqual(expected);
    expect(await edge.post(PATH, { ...REQUEST, ...changes })).toEqual(expected);
    expect(await edge.post(PATH, typed(changes))).toEqual(expected);
  });

  test.each([
    { satellites: [1, { id: "g21", azimuth: null, signal: null }], asOf: null },
    { ...NO_PLACE, ecef: { x, y, z } },
  ])("with %j as JSON", async (changes) => {
    expect(await edge.post(PATH, { ...REQUEST, ...changes })).toEqual(expected);
  });

  test("with a repeated list, a trailing slash, or its fields split between the query string and the body", async () => {
    expect(await edge.get(`${PATH}/?${typed({ satellites: "G01" })}&satellites=G21&`)).toEqual(expected);
    expect(await edge.post(`${PATH}?lat=50.8&height=158`, { ...REQUEST, height: undefined })).toEqual(expected);
  });

  test("under curl's default content type, after a byte-order mark", async () => {
    const headers = { "content-type": "application/x-www-form-urlencoded" };
    const response = await edge.fetch(PATH, { method: "POST", headers, body: `\ufeff\n${JSON.stringify(REQUEST)}` });
    expect(await response.json()).toEqual(expected);
  });
});

test("takes directions by GET as by POST", async () => {
  const satellites = [
    { id: "G07", azimuth: 288.8, elevation: 33, signal: "L5" },
    { azimuth: 10, elevation: 20 },
  ];
  const posted = await edge.post(PATH, { ...REQUEST, satellites });
  expect(posted.satellites).toMatchObject([
    { azimuth: 288.8, elevation: 33, frequencyMhz: 1176.45 },
    { id: null, status: "ok" },
  ]);
  expect(await edge.get(`${PATH}?${typed({ satellites: "G07:-71.2:33@L5,10:20" })}`)).toEqual(posted);
});

test("answers at the poles, and alike on both sides of the date line", async () => {
  const at = async (lat, lon) => (await edge.post(PATH, { lat, lon, time: TIME })).timing.correctionNs;
  expect(await at(10, 180)).toBeCloseTo(await at(10, -180), 2);
  expect(await at(10, 360)).toBe(await at(10, 0));
  for (const pole of [90, -90]) expect(await at(pole, 0)).toBeCloseTo(await at(pole, 123), 1);
});

describe("a body of NMEA", () => {
  const fix = [
    "GNRMC,120042.00,A,5048.000,N,00430.000,W,0.0,,200324,,,A",
    "GNGGA,120042.00,5048.000,N,00430.000,W,1,09,0.9,111.0,M,47.0,M,,",
  ];
  const text = sentences(...fix, "GPGSV,1,1,01,05,40,083,46", "GAGSV,1,1,01,11,65,010,44");
  const satellites = [
    { id: "G05", azimuth: 83, elevation: 40 },
    { id: "E11", azimuth: 10, elevation: 65 },
  ];

  test("gives the place, time and sky, also after gpsd's JSON lines", async () => {
    const same = await edge.post(PATH, { ...REQUEST, satellites });
    expect(await edge.post(PATH, text)).toEqual(same);
    expect(await edge.post(PATH, `{"class":"VERSION"}\n${text}`)).toEqual(same);
  });

  test("is overridden by the query string, and without GSV means all in view", async () => {
    expect(await edge.post(`${PATH}?satellites=G01,G21`, text)).toEqual(expected);
    expect(await edge.post(`${PATH}?lat=1&lon=2&signal=L5`, sentences(...fix))).toEqual(
      await edge.post(PATH, { lat: 1, lon: 2, time: TIME, signal: "L5" }),
    );
  });

  test("is refused without a fix", async () => {
    const damaged = text.replaceAll("5048", "5148");
    expect(await edge.post(PATH, damaged)).toMatchObject({
      status: 400,
      field: "body",
      detail: expect.stringMatching(/2 had a wrong checksum/),
    });
  });
});

describe("a refusal", () => {
  test.each([
    [{ lat: 91 }, "lat", /from -90 to 90, not 91/],
    [{ lat: "" }, "lat", /not ""/],
    [{ lat: "50.8E" }, "lat", /number/],
    [{ lat: "-50.8N" }, "lat", /number/],
    [{ lat: true }, "lat", /not true/],
    [{ lat: "0x10" }, "lat", /number/],
    [{ lon: undefined }, "lon", /missing/],
    [{ height: "1,200" }, "height", /number/],
    [{ lat: undefined, latitude: 50 }, "latitude", /did you mean lat\?/],
    [{ heigth: 5 }, "heigth", /did you mean height\?/],
    [{ asof: TIME }, "asof", /did you mean asOf\?/],
    [{ sats: "G01" }, "sats", /did you mean satellites\?/],
    [{ colour: 1 }, "colour", /the fields are lat, lon/],
    [{ time: "20/03/2024" }, "time", /ISO 8601/],
    [{ asOf: "" }, "asOf", /ISO 8601/],
    [{ ...WEEK, week: 258 }, "week", /full GPS week/],
    [{ ...WEEK, tow: undefined }, "tow", /missing/],
    [{ ...WEEK, time: TIME }, "time", /not both/],
    [{ ecef: [x, y, z] }, "ecef", /not both/],
    [{ ...NO_PLACE, ecef: [x / 1000, y / 1000, z / 1000] }, "ecef", /metres/],
    [{ signal: "B1" }, "signal", /B1I, B1C/],
    [{ mode: "static" }, "mode", /fixed, mobile/],
    [{ systems: "X" }, "systems", /letters/],
    [{ region: "mars" }, "region", /europe/],
    [{ satellites: ["G01", 65] }, "satellites[1]", /GPS number/],
    [{ satellites: [{ id: "G01", azimuth: 5 }] }, "satellites[0].elevation", /missing/],
    [{ satellites: [{ id: "G01", azimuth: 5, elevaton: 5 }] }, "satellites[0].elevaton", /did you mean elevation\?/],
    [{ satellites: [{ azimuth: 5, elevation: 91 }] }, "satellites[0].elevation", /90/],
    [{ satellites: Array(API_LIMITS.satellites + 1).fill("G01") }, "satellites", /at most 200/],
  ])("names the field in case %#", async (changes, field, detail) => {
    const response = await edge.fetch(PATH, { method: "POST", body: JSON.stringify({ ...REQUEST, ...changes }) });
    expect(response.headers.get("content-type")).toBe("application/problem+json");
    const problem = await response.json();
    expect(problem).toMatchObject({ status: 400, title: "Bad Request", field, detail: expect.stringMatching(detail) });
    expect(problem.detail).toContain(field);
  });

  test("names every field at fault, one given twice, and a required one that is missing", async () => {
    const { errors } = await edge.get(`${PATH}?lat=x&lon=y&hieght=1`);
    expect(errors.map(({ field }) => field)).toEqual(["hieght", "lat", "lon"]);
    expect(await edge.get(`${PATH}?lat=1&lon=2&lat=3`)).toMatchObject({ status: 400, field: "lat" });
    expect(await edge.post(`${PATH}?lat=1`, REQUEST)).toMatchObject({ status: 400, field: "lat" });
    expect((await edge.post("/v1/timing", { time: TIME, satellites: [{ id: 1 }] })).detail).toMatch(
      /^satellites\[0\].pseudorange is missing/,
    );
  });

  test.each(['{"lat": 50.8,', "[1]", "null", "<xml/>"])("names the body %s", async (body) => {
    expect(await edge.post(PATH, body)).toMatchObject({ status: 400, field: "body" });
  });

  test("stops reading a body at the limit, though it states no length", async () => {
    let sent = 0;
    const body = new ReadableStream({
      pull(controller) {
        sent += 65536;
        controller.enqueue(new Uint8Array(65536).fill(32));
      },
    });
    expect((await edge.fetch(PATH, { method: "POST", body, duplex: "half" })).status).toBe(413);
    expect(sent).toBeLessThan(2 * API_LIMITS.bodyBytes);
  });

  test("tells an unknown route from a wrong method", async () => {
    expect(await edge.get("/v1/correction")).toMatchObject({ status: 404 });
    const response = await edge.fetch("/v1/grid", { method: "DELETE" });
    expect([response.status, response.headers.get("allow")]).toEqual([405, "GET"]);
  });
});
