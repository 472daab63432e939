// No request gets a 5xx, or a number that is not finite.
import fc from "fast-check";
import { expect, test } from "vitest";
import { after, memoryEdge, sampleGrid } from "../../support/edge.ts";
import { sentences } from "../../support/nmea.ts";
import { openApiChecker } from "../../support/openapi.ts";

const edge = memoryEdge([(await sampleGrid()).grid]);
const conforms = openApiChecker(await edge.get("/openapi.json"));

const between = (min, max) =>
  fc.oneof(fc.double({ min, max, noNaN: true }), fc.integer({ min, max }), fc.constantFrom(min, max));
const instant = fc.oneof(
  fc.integer({ min: -600, max: 100_000 }).map(after),
  fc.constantFrom("1980-01-06", "2099-12-31T23:59:59.9999Z"),
);
const id = fc.tuple(fc.constantFrom(..."GECRJIS"), fc.integer({ min: 1, max: 40 })).map((parts) => parts.join(""));
const signal = fc.constantFrom("L1", "L5", "G2", "B1I", 1000, 2600);
const direction = fc.record(
  { id, azimuth: between(-180, 360), elevation: between(-90, 90), signal },
  { requiredKeys: ["azimuth", "elevation"] },
);
const place = { lat: between(-90, 90), lon: between(-180, 360), height: between(-1000, 100_000), time: instant };
const some = (shape) =>
  fc.record(shape, { requiredKeys: Object.keys(shape).filter((name) => /^(lat|lon|time|step)$/.test(name)) });
const query = some({
  ...place,
  asOf: instant,
  satellites: fc.array(fc.oneof(id, direction)),
  signal,
  mode: fc.constantFrom("fixed", "mobile"),
  mask: between(0, 90),
  weighting: fc.constantFrom("equal", "elevation"),
  model: fc.constantFrom("best", "klobuchar"),
});
const VALID = {
  "POST /v1/corrections": query,
  "POST /v1/corrections/batch": fc.record({ queries: fc.array(query, { minLength: 1, maxLength: 3 }) }),
  "GET /v1/corrections": some({ ...place, satellites: fc.array(id), mask: between(0, 90) }),
  "GET /v1/profile": some(place),
  "GET /v1/map": some({ time: instant, west: place.lon, east: place.lon, step: between(20, 90) }),
};
const NAMES =
  "lat lon height ecef time week tow asOf region satellites systems signal mode mask format queries step north __proto__ constructor".split(
    " ",
  );
const junk = fc.dictionary(
  fc.constantFrom(...NAMES),
  fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.string({ unit: "binary" }),
    fc.constantFrom("1e999", "NaN", "-0", "%", "::@"),
  ),
  { maxKeys: 2 },
);

async function statusOf(operation, fields) {
  const [method, path] = operation.split(" ");
  const text = (value) =>
    encodeURIComponent(
      (Array.isArray(value)
        ? value.map((item) => text(item)).join()
        : typeof value === "string"
          ? value
          : JSON.stringify(value)
      ).toWellFormed(),
    );
  const search = Object.entries(fields).map(
    ([name, value]) => `${name}=${Array.isArray(value) ? value.map(text).join() : text(value)}`,
  );
  const response = await (method === "GET"
    ? edge.fetch(`${path}?${search.join("&")}`)
    : edge.fetch(path, { method, body: JSON.stringify(fields) }));
  await checked(method, path, response);
  return response.status;
}

/** JSON writes a number that is not finite as null, so the schema finds those, and this finds the rest. */
async function checked(method, path, response) {
  expect(response.status).toBeLessThan(500);
  const body = await conforms(method, path, response);
  for (const satellite of (body.answers ?? [body]).flatMap((answer) => answer.satellites ?? [])) {
    if (satellite.source)
      expect(satellite.delayMeters >= 0 && satellite.delayMeters !== null && satellite.sigmaMeters > 0).toBe(true);
  }
}

test.each(Object.keys(VALID))("%s answers every valid request", async (operation) => {
  const property = fc.asyncProperty(VALID[operation], async (fields) => (await statusOf(operation, fields)) === 200);
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test.each(Object.keys(VALID))("%s answers or refuses any other", async (operation) => {
  const property = fc.asyncProperty(VALID[operation], junk, async (fields, changes) => {
    expect([200, 400]).toContain(await statusOf(operation, { ...fields, ...changes }));
  });
  await fc.assert(property, { seed: 2, numRuns: 150 });
});

test("any body is answered or refused", async () => {
  const cell = fc.constantFrom(
    "",
    "A",
    "N",
    "E",
    "1",
    "05",
    "120042.00",
    "5048.0",
    "200324",
    "999999",
    "99999999",
    "1e999",
    "-5",
  );
  const sentence = fc.tuple(
    fc.constantFrom("GPGGA", "GNRMC", "GPZDA", "GAGSV"),
    fc.array(cell, { minLength: 1, maxLength: 14, size: "max" }),
  );
  const nmea = fc.array(sentence).map((parts) => sentences(...parts.map((part) => part.join())));
  const property = fc.asyncProperty(
    fc.oneof(nmea, fc.uint8Array(), fc.json()),
    fc.constantFrom("", "?lat=1&lon=2"),
    async (body, search) => {
      await checked("POST", "/v1/corrections", await edge.fetch(`/v1/corrections${search}`, { method: "POST", body }));
    },
  );
  await fc.assert(property, { seed: 3, numRuns: 500 });
});
