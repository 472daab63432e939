import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { distanceM } from "../../src/gnss/frames.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { formatUtc } from "../../src/gnss/time.ts";
import { scratchFolder } from "../support/scratch.ts";
import { replaySimulation } from "../support/service.ts";
import { slantwise } from "./command.ts";
import { END, epochs, START, simulation, solve, writeFiles } from "./simulated.ts";

let service = null;
beforeAll(async () => {
  service = await replaySimulation(simulation, START, END);
});
afterAll(() => service?.close());

const epoch = epochs.at(-2);
const markerM = epoch.station.positionM;
const ranges = (systems = "G") =>
  epoch.satellites
    .filter(({ id }) => systems.includes(id[0]))
    .map(({ id, values }) => ({ id, pseudorange: values[0] }));
const [truth] = solve([epoch], { smoothingS: 0 }).solved;

async function answerOf(path, init) {
  const response = await fetch(service.url + path, init);
  return { ...(await response.json()), status: response.status };
}
const post = (fields) =>
  answerOf("/v1/timing", {
    method: "POST",
    body: JSON.stringify({ time: formatUtc(epoch.time), satellites: ranges(), ...fields }),
  });

describe("POST /v1/timing, in workerd", () => {
  test("a fixed clock is that of the true ionosphere, within its sigma", async () => {
    const answer = await post({ ecef: markerM, delayNs: 10 });
    expect(answer).toMatchObject({
      mode: "fixed",
      alarm: false,
      excluded: [],
      position: null,
      grid: { simulated: true },
    });
    expect(Math.abs(answer.clockNs + 10 - truth.clockNs)).toBeLessThan(2.5 * answer.sigmaNs);
    expect(answer.sigmaNs).toBeLessThan(5);
    expect(answer.satellites.filter(({ status }) => status === "used")).toHaveLength(truth.satellites.length);
    expect((await post({ ecef: markerM, model: "none" })).clockNs - truth.clockNs).toBeGreaterThan(5);
  });

  test("with no place it finds one, and the Galileo bias", async () => {
    const { mode, position, galileoBiasNs, dop } = await post({
      satellites: [...ranges("GE"), { id: "R05", pseudorange: 2e7 }],
    });
    const [x, y, z] = position.ecef;
    expect(mode).toBe("mobile");
    expect(distanceM({ x, y, z }, markerM)).toBeLessThan(4);
    expect(position.lat).toBeCloseTo(51, 4);
    expect(Math.abs(galileoBiasNs)).toBeLessThan(100);
    expect(dop.pdop).toBeGreaterThan(1);
  });

  test("a faulty satellite is excluded", async () => {
    const { id } = truth.satellites[0];
    const satellites = ranges().map((each) => ({ ...each, pseudorange: each.pseudorange + (each.id === id ? 30 : 0) }));
    expect(await post({ satellites })).toMatchObject({ excluded: [id], alarm: false });
  });

  test("wild ranges give a finite answer or a refusal", async () => {
    const errorM = fc.oneof(fc.constant(0), fc.integer({ min: -9e6, max: 5e7 }));
    const errorsM = fc.array(errorM, { minLength: 1, maxLength: ranges("GE").length });
    const property = fc.asyncProperty(errorsM, fc.boolean(), async (errors, isFixed) => {
      const satellites = errors.map((error, i) => ({
        ...ranges("GE")[i],
        pseudorange: ranges("GE")[i].pseudorange + error,
      }));
      const answer = await post({ satellites, mask: 0, ecef: isFixed ? markerM : undefined });
      expect([200, 422]).toContain(answer.status);
      if (answer.status === 200) expect([answer.clockNs, answer.sigmaNs].every(Number.isFinite)).toBe(true);
    });
    await fc.assert(property, { seed: 4, numRuns: 150 });
  });

  test.each([
    [{ time: undefined }, 400, "time"],
    [{ time: "2019-01-01" }, 422, "time"],
    [{ mode: "fixed" }, 400, "lat"],
    [{ lat: 51, lon: 0 }, 400, "height"],
    [{ satellites: ranges().slice(0, 3) }, 422, "satellites"],
    [{ satellites: [ranges()[0], ranges()[0]] }, 400, "satellites[1].id"],
    [{ satellites: [{ id: "G01", pseudorange: 0.07 }] }, 400, "satellites[0].pseudorange"],
  ])("%j is refused by name", async (fields, status, field) => {
    expect(await post(fields)).toMatchObject({ status, field });
  });
});

describe("GET /v1/dop, in workerd", () => {
  const dop = (query) => answerOf(`/v1/dop?lat=51&lon=0&from=${formatUtc(epoch.time)}&${query}`);

  test("predicts six hours, starting from the sky as it is", async () => {
    const { points } = await dop("mode=fixed");
    expect(points).toHaveLength(73);
    expect(points[0].satellites).toEqual(truth.satellites.map(({ id }) => id).sort());
    expect(points[0].dop.tdop).toBeCloseTo(truth.dop.tdop, 3);
    expect((await dop("mask=85")).points[0].dop).toBeNull();
  });

  test.each([
    ["step=1", 400, "step"],
    ["to=2024-03-19", 400, "to"],
    ["to=2024-03-23&step=3600", 422, "to"],
  ])("%s is refused by name", async (query, status, field) => {
    expect(await dop(query)).toMatchObject({ status, field });
  });
});

describe("timing --iono tomography", () => {
  test("downloads the service's grids, and beats Klobuchar", async () => {
    const { west, products } = writeFiles(scratchFolder());
    const best = new Map(solve(epochs).solved.map(({ time, clockNs }) => [time, clockNs]));
    const run = async (model) => {
      const { rows, err } = await slantwise(
        "timing",
        west,
        ...products,
        "--iono",
        model,
        "--server",
        service.url,
        "--csv",
      );
      return { err, ...summarise(rows.slice(-60).map(({ time, clockNs }) => clockNs - best.get(parseTime(time)))) };
    };
    const [tomography, klobuchar] = [await run("tomography"), await run("klobuchar")];
    expect(tomography.err).toMatch(/the service's grids are simulated/);
    expect(tomography.rms).toBeLessThan(klobuchar.rms);
  });
});

describe("the service's range corrections", () => {
  test("POST /v1/timing applies them on request, and names the satellites that have one", async () => {
    const [plain, ranged] = [await post({ ecef: markerM }), await post({ ecef: markerM, ranges: true })];
    expect(plain.satellites[0]).not.toHaveProperty("rangeCorrected");
    expect(
      ranged.satellites.filter(({ status }) => status === "used").every(({ rangeCorrected }) => rangeCorrected),
    ).toBe(true);
    expect(ranged).toMatchObject({ alarm: false, warningCodes: [] });
    expect(ranged.clockNs).not.toBe(plain.clockNs);
    expect(Math.abs(ranged.clockNs - plain.clockNs)).toBeLessThan(2);
  });

  test("timing --ranges and position --server need no other file", async () => {
    const args = [writeFiles(scratchFolder()).west, "--server", service.url, "--csv"];
    const timing = await slantwise("timing", ...args, "--ranges");
    expect(timing.err).toMatch(/fixed, tomography, 15° mask, corrected orbits/);
    expect(Math.abs(timing.rows.at(-2).clockNs - truth.clockNs)).toBeLessThan(5);
    const { rows } = await slantwise("position", ...args);
    expect(distanceM(rows.at(-1), markerM)).toBeLessThan(1);
    const plain = await slantwise("position", ...args, "--no-ranges", "--iono", "klobuchar", "--solver", "code");
    expect([rows.at(-1).orbits, plain.rows.at(-1).orbits]).toEqual(["corrected", "broadcast"]);
  });
});
