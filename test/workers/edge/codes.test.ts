// Stable codes, hints, the forms that other software writes, and the OpenAPI document.
import { describe, expect, test } from "vitest";
import { ubxBytes } from "../../../scripts/fuzz/receiver-logs.ts";
import { WARNING_CODES } from "../../../src/corrections/warnings.ts";
import { PROBLEM_CODES } from "../../../src/workers/edge/problem.ts";
import { readPage } from "../../support/docs.ts";
import { after, EPOCH, memoryEdge, STATIONS, sampleGrid, statusOver } from "../../support/edge.ts";

const { grid, simulation } = await sampleGrid();
const edge = memoryEdge([grid]);
edge.report(statusOver("europe", EPOCH, EPOCH));
const document = await edge.get("/openapi.json");
const HERE = `/v1/corrections?lat=50.8&lon=4.36&time=${after(60)}`;

test.each([
  ["/v1/corrections?lat=95&lon=4", "invalid-field"],
  ["/v1/corrections?lat=5", "missing-field"],
  [`${HERE}&satellites=G01:10:`, "invalid-field"],
  [`${HERE}&lng=4`, "unknown-field"],
  [`${HERE}&lat=5`, "repeated-field"],
  [`${HERE}&ranges=true&format=binary&version=1`, "invalid-field"],
  ["/v1/nothing", "unknown-route"],
  ["/v1/corrections/batch", "wrong-method"],
  ["/v1/grid?time=2001-01-01", "no-grid"],
  ["/v1/dop?lat=1&lon=2&from=2001-01-01", "no-data"],
])("%s is refused as %s", async (path, code) => {
  const problem = await edge.get(path);
  expect(problem.code).toBe(code);
  if (problem.errors) expect(problem.errors[0].code).toBe(code);
});

test("each warning has its code, in the same order", async () => {
  const { warnings, warningCodes } = await edge.get(
    "/v1/corrections?lat=1&lon=2&time=2004-08-04&satellites=1:20&applied=klobuchar&mode=mobile",
  );
  expect(warningCodes).toEqual([
    "week-rollover",
    "outside-data",
    "no-orbits",
    "no-solution",
    "fallback",
    "unknown-broadcast-model",
  ]);
  expect(warnings.join("|")).toMatch(
    /^[^|]*rollover[^|]*\|the data cover[^|]*\|no orbits[^|]*\|no timing[^|]*\|not from[^|]*\|GPS's[^|]*$/,
  );
});

test.each([
  ['{"lat": 1, "lon": 2, "lat": 3}', "lat"],
  ['{"lat": 1, "lon": 2, "l\\u0061t" : 3}', "lat"],
  ['{"lat": 1, "lon": 2, "satellites": ["G01", {"id": "G02", "id": "G03"}]}', "satellites[1].id"],
])("a repeated name in %s is refused", async (body, field) => {
  expect(await edge.post("/v1/corrections", body)).toMatchObject({ status: 400, code: "repeated-field", field });
});

test("a name inside text, or in another object, is no repeat", async () => {
  const queries = ['"lat":{', '\\"lat\\":[,'].map((id) => ({ id, lat: 1, lon: 2, time: after(0), only: "timing" }));
  expect((await edge.post("/v1/corrections/batch", { queries })).answers).toMatchObject(
    queries.map(({ id }) => ({ id })),
  );
  expect(await edge.post("/v1/corrections", "{lat")).toMatchObject({ code: "invalid-body" });
});

test.each([
  [`${HERE}&id=7`, /only the queries of a batch have one/],
  [`${HERE}&to=now`, /one time, and \/v1\/corrections\/series a span/],
  ["/v1/corrections/series?lat=1&lon=2&time=now", /did you mean from/],
  ["/v1/profile?lat=1&lon=2&to=now", /takes one time$/],
])("%s gets a hint that fits", async (path, hint) => {
  expect((await edge.get(path)).detail).toMatch(hint);
});

test("Android's numbers and frequencies are read", async () => {
  const satellites = [{ id: "J193", azimuth: 9, elevation: 40, signal: 1176450050 }, "S131:180:30@1.57542E9"];
  expect((await edge.post(HERE, { satellites })).satellites).toMatchObject([
    { id: "J01", frequencyMhz: expect.closeTo(1176.45, 3) },
    { id: "S31", frequencyMhz: 1575.42 },
  ]);
});

test("lists may be repeated, and a place may be in degrees and minutes", async () => {
  const at = (fields) => edge.get(`/v1/corrections?time=${after(60)}&${fields}`);
  const joined = await at("ecef=4027894,307046,4919475&satellites=G01,G21");
  expect(joined.satellites).toHaveLength(2);
  expect(await at("ecef=4027894&ecef=307046&ecef=4919475&satellites[]=G01&satellites[]=G21")).toEqual(joined);
  expect(await at("lat=N 50° 30.0&lon=4 15 W&systems=G&systems=E")).toEqual(await at("lat=50.5&lon=-4.25&systems=GE"));
});

test("a body of UBX gives the place and time of its last fix", async () => {
  const epochs = simulation.epochs(STATIONS[0], EPOCH, EPOCH + 60);
  const post = async (body) => (await edge.fetch("/v1/corrections", { method: "POST", body })).json();
  expect(await post(ubxBytes(epochs, true))).toMatchObject({
    time: after(60),
    timing: { correctionNs: expect.any(Number) },
  });
  expect(await post(ubxBytes(epochs))).toMatchObject({
    code: "invalid-body",
    detail: expect.stringContaining("NAV-PVT"),
  });
});

describe("the OpenAPI document", () => {
  const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ method, path, operation })),
  );
  const ofCorrections = operations.filter(({ path }) => path.startsWith("/v1/corrections"));

  test("and the manual list every code", () => {
    const { ProblemCode, WarningCode } = document.components.schemas;
    expect([ProblemCode.enum, WarningCode.enum]).toEqual([Object.keys(PROBLEM_CODES), Object.keys(WARNING_CODES)]);
    const manual = readPage("docs/reference/api.md");
    expect([...ProblemCode.enum, ...WarningCode.enum].filter((code) => !manual.includes(`\`${code}\``))).toEqual([]);
  });

  test("gives each operation one kind of answer and one name, so that a generated client needs no cast", () => {
    for (const { operation } of ofCorrections) expect(Object.keys(operation.responses[200].content)).toHaveLength(1);
    expect(new Set(operations.map(({ operation }) => operation.operationId)).size).toBe(operations.length);
  });

  test.each(ofCorrections)(
    "has examples of $method $path that the image answers, though it is of the past",
    async ({ path, operation }) => {
      const given = (operation.parameters ?? []).filter(({ example }) => example !== undefined);
      const bodies = Object.values(operation.requestBody?.content ?? {}).map(({ example }) =>
        typeof example === "string" ? example : JSON.stringify(example),
      );
      const search = new URLSearchParams(given.map(({ name, example }) => [name, example]));
      for (const body of bodies.length > 0 ? bodies : [undefined]) {
        const response = await edge.fetch(`${path}?${search}`, { method: body ? "POST" : "GET", body });
        const text = Buffer.from(await response.arrayBuffer()).toString("latin1");
        expect(response.status, text).toBe(200);
        // A record's flags say that a grid served, that it was simulated, and that there is a timing correction.
        if (path.endsWith(".bin")) expect(text.charCodeAt(text[1] === "T" ? 16 : 3) & 11).toBe(11);
        else expect(text).toMatch(/"ageSeconds":0,.*"correctionNs":\d|\d,0,true,false/);
      }
    },
  );
});
