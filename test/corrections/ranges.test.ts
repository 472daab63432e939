// Range corrections, integrity and the disturbance level in answers. Simulated data.
import { describe, expect, test } from "vitest";
import { DeviceClient as SmallClient } from "../../src/client/index.ts";
import { DeviceClient } from "../../src/client/ranges.ts";
import { Evaluator } from "../../src/corrections/evaluator.ts";
import { encodeGrid } from "../../src/corrections/grid/blob.ts";
import { NS_PER_METER } from "../../src/gnss/constants.ts";
import { sunAndMoonAt } from "../../src/gnss/model/sun-moon.ts";
import { solidTideM } from "../../src/gnss/model/tides.ts";
import { dot } from "../../src/gnss/vectors.ts";
import { after, BRUSSELS, EPOCH, memoryEdge, sampleGrid, siteAt, withClockErrors } from "../support/edge.ts";

const { grid } = await sampleGrid();
const ranged = withClockErrors(grid, 2);
const edge = memoryEdge([ranged]);
const HERE = { lat: 50.8, lon: 4.36, time: after(60) };
const ask = (fields, service = edge) => service.post("/v1/corrections", { ...HERE, ...fields });
const issueOf = (id) => grid.ephemerides.find((ephemeris) => ephemeris.id === id).issue;

describe("with ranges", () => {
  test.each(["fixed", "mobile"])("each satellite has its error, and a %s clock loses it too", async (mode) => {
    const [plain, answer] = await Promise.all([false, true].map((ranges) => ask({ systems: "GE", mode, ranges })));
    expect(answer.satellites).toEqual(
      plain.satellites.map((satellite) => ({
        ...satellite,
        range: {
          correctionMeters: expect.closeTo(-2, 1),
          sigmaMeters: expect.closeTo(0.1, 1),
          issue: issueOf(satellite.id),
          source: "network",
        },
      })),
    );
    expect(answer.timing.correctionNs - plain.timing.correctionNs).toBeCloseTo(-2 * NS_PER_METER, 1);
    expect(answer.timing.sigmaNs).toBeGreaterThan(plain.timing.sigmaNs);
    expect(answer.warnings).toEqual([]);
    expect(plain).toEqual(await ask({ systems: "GE", mode }, memoryEdge([grid])));
  });

  test("one satellite's error moves the position shift away from that satellite", async () => {
    const { satellites } = withClockErrors(grid, 0).ranges;
    const one = satellites.map((each) => (each.ephemeris.id === "G26" ? { ...each, clockM: [-5] } : each));
    const request = { systems: "G", mode: "mobile", mask: 10 };
    const before = await ask(request);
    const shifted = await ask(
      { ...request, ranges: true },
      memoryEdge([{ ...grid, ranges: { epoch: EPOCH, satellites: one } }]),
    );
    const azimuthRad = (before.satellites.find(({ id }) => id === "G26").azimuth * Math.PI) / 180;
    const [east, north] = ["east", "north"].map(
      (axis) => shifted.timing.positionShiftMeters[axis] - before.timing.positionShiftMeters[axis],
    );
    expect(east * Math.sin(azimuthRad) + north * Math.cos(azimuthRad)).toBeLessThan(-0.5);
    expect(shifted.timing.expectedErrorMeters.horizontal).toBeLessThan(before.timing.expectedErrorMeters.horizontal);
  });

  test("another system, a bare direction, an unknown issue and an unknown bias get none, and a warning", async () => {
    const other = { id: "G21", issue: (issueOf("G21") + 7) % 256 };
    const satellites = [{ id: "G01", issue: issueOf("G01") }, "R14", "10:50", other, "G22@1500", "G99"];
    const answer = await ask({ satellites, ranges: true });
    expect(answer.satellites.map(({ range }) => (range === null ? null : range.issue))).toEqual([
      issueOf("G01"),
      null,
      null,
      null,
      null,
      null,
    ]);
    expect([answer.warningCodes, answer.warnings]).toEqual([["missing-ranges"], [expect.stringContaining("for 4 of")]]);
    const search = `lat=50.8&lon=4.36&time=${HERE.time}&ranges=1&satellites=G01/${issueOf("G01")},G21@L1/${other.issue}`;
    expect((await edge.get(`/v1/corrections?${search}`)).satellites).toEqual([
      answer.satellites[0],
      answer.satellites[3],
    ]);
  });

  test("a blend takes them all from one region: the heaviest that has any", () => {
    const rangesOf = (...grids) => {
      const parts = grids.map((each, index) => ({ evaluator: new Evaluator(each), weight: [0.5, 0.3, 0.2][index] }));
      const { satellites } = parts[0].evaluator
        .blendedWith(parts)
        .corrections({ site: BRUSSELS, time: EPOCH, systems: "GE", ranges: true });
      return [...new Set(satellites.map(({ range }) => range && Math.round(range.correctionMeters)))];
    };
    const gpsOnly = {
      ...ranged,
      ranges: { epoch: EPOCH, satellites: ranged.ranges.satellites.filter(({ ephemeris }) => ephemeris.id[0] === "G") },
    };
    expect(rangesOf(grid, withClockErrors(grid, 7), ranged)).toEqual([-7]);
    expect(rangesOf(gpsOnly, withClockErrors(grid, 7), grid)).toEqual([null, -2]);
  });

  test("a past time, or asOf, gets the corrections of that time though the image has not changed", async () => {
    const service = memoryEdge([ranged, { ...withClockErrors(grid, 5, EPOCH + 1200), issued: EPOCH + 1200 }]);
    const rangeAt = async (fields) =>
      (await ask({ satellites: "G01", ranges: true, ...fields }, service)).satellites[0].range.correctionMeters;
    expect(await rangeAt({ time: after(1260) })).toBeCloseTo(-5, 1);
    expect(await rangeAt({ time: after(60) })).toBeCloseTo(-2, 1);
    expect(await rangeAt({ time: after(1260), asOf: after(1190) })).toBeCloseTo(-2, 1);
  });

  test("CSV and a batch have them", async () => {
    const {
      satellites: [{ range }],
      ...answer
    } = await ask({ satellites: "G01", ranges: true });
    const csv = await (
      await edge.fetch(`/v1/corrections.csv?${new URLSearchParams(HERE)}&satellites=G01&ranges=true`)
    ).text();
    expect(
      csv
        .trim()
        .split("\n")
        .map((line) => line.split(",").slice(-4).join()),
    ).toEqual(["rangeCorrectionMeters,rangeSigmaMeters,rangeIssue,rangeSource", Object.values(range).join()]);
    const batch = await edge.post("/v1/corrections/batch", { queries: [{ ...HERE, satellites: "G01", ranges: true }] });
    expect(batch.answers).toMatchObject([{ ...answer, satellites: [{ range }] }]);
  });

  test("the device answers alike, and the small client names the entry point that can", async () => {
    const request = {
      ...HERE,
      ranges: true,
      tides: true,
      mode: "mobile",
      satellites: ["G01", "G21", "G22", { id: "G26", issue: issueOf("G26") }, "E12"],
    };
    const options = { blob: encodeGrid(ranged) };
    expect(new DeviceClient("", options).evaluate(request)).toEqual(await ask(request));
    expect(() => new SmallClient("", options).evaluate(request)).toThrow(/slantwise\/client\/ranges/);
  });
});

test("with tides, the position shift also holds the solid Earth tide", async () => {
  const [plain, tidal] = await Promise.all([false, true].map((tides) => ask({ mode: "mobile", tides })));
  const tideM = solidTideM(BRUSSELS.positionM, sunAndMoonAt(EPOCH + 60));
  expect(Math.hypot(tideM.x, tideM.y, tideM.z)).toBeGreaterThan(0.02);
  for (const axis of ["east", "north", "up"]) {
    expect(tidal.timing.positionShiftMeters[axis] - plain.timing.positionShiftMeters[axis]).toBeCloseTo(
      dot(tideM, BRUSSELS[axis]),
      3,
    );
  }
  expect(tidal.satellites).toEqual(plain.satellites);
});

describe("what the builder's checks found", () => {
  const checked = memoryEdge([{ ...ranged, integrity: { sigmaScale: 1.8, contradicted: ["G01"] } }]);

  test("leaves a contradicted satellite with no direction, no range and no part in the timing", async () => {
    const answer = await ask({ satellites: "G01,G01:212:45,G21", ranges: true }, checked);
    expect(answer.satellites).toMatchObject([
      { status: "contradicted", elevation: null, delayMeters: null, range: null },
      {
        status: "contradicted",
        elevation: 45,
        delayMeters: expect.any(Number),
        rateMetersPerSecond: null,
        range: null,
      },
      { status: "ok" },
    ]);
    expect(answer.timing.satellitesUsed).toBe(1);
    expect(answer.warningCodes).toEqual(["widened-sigmas", "contradicted-satellites"]);
    expect(answer.warnings).toEqual([expect.stringContaining("1.8 times"), expect.stringContaining("G01")]);
    expect(
      (await checked.get(`/v1/dop?lat=50.8&lon=4.36&from=${HERE.time}&to=${HERE.time}`)).points[0].satellites,
    ).not.toContain("G01");
  });

  test.each(["profile?lat=50.8&lon=4.36&", "map?south=50&north=51&west=4&east=5&"])("shows in /v1/%s", async (path) => {
    expect((await checked.get(`/v1/${path}time=${HERE.time}`)).warningCodes).toEqual(["widened-sigmas"]);
  });
});

test("the disturbance level follows the nearest stations, in answers and on the map", async () => {
  const stations = grid.stations.map((station) => ({ ...station, rotiTecuPerMin: station.id === "WEST" ? 2 : 0.05 }));
  const service = memoryEdge([{ ...grid, stations }]);
  const levels = await Promise.all([0, 12].map(async (lon) => (await ask({ lat: 52, lon }, service)).disturbance));
  expect(levels[0]).toBeGreaterThan(1.5);
  expect(levels[1]).toBeLessThan(0.2);
  const map = await service.get(`/v1/map?south=52&north=52&west=0&east=96&step=12&time=${HERE.time}`);
  expect(map.disturbance).toEqual([[...levels, expect.any(Number), expect.any(Number), null, null, null, null, null]]);
  expect((await ask({}, memoryEdge([grid]))).disturbance).toBeNull();
});

test.each([
  ["a global map", grid],
  ["NTCM-G", { ...grid, globalMaps: [], fineMaps: [] }],
  ["Klobuchar", null],
])("at a pole, %s gives one value whatever the longitude, with no step beside it", (_, each) => {
  const { ionosphere } = new Evaluator(each);
  for (const latDeg of [90, -90]) {
    const along = (lat, lon, azimuthDeg, elevationRad) =>
      ionosphere.smoothSlant(siteAt(lat, lon), { azimuthRad: (azimuthDeg * Math.PI) / 180, elevationRad }, EPOCH).tecu;
    for (const lon of [-170, 33, 100]) {
      expect(along(latDeg, lon, 0, Math.PI / 2)).toBeCloseTo(along(latDeg, 0, 0, Math.PI / 2), 6);
      expect(along(latDeg, lon, 40 + Math.sign(latDeg) * lon, 0.5)).toBeCloseTo(along(latDeg, 0, 40, 0.5), 6);
      expect(along(latDeg * 0.9995, lon, 0, Math.PI / 2)).toBeCloseTo(along(latDeg, 0, 0, Math.PI / 2), 1);
    }
  }
});
