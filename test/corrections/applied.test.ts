// `applied=klobuchar`: what remains after the receiver's own model.
import { expect, test } from "vitest";
import { DeviceClient } from "../../src/client/index.ts";
import { encodeGrid } from "../../src/corrections/grid/blob.ts";
import { after, memoryEdge, sampleGrid } from "../support/edge.ts";

const { grid } = await sampleGrid();
const edge = memoryEdge([grid]);
const REQUEST = { lat: 50.8, lon: 4.36, time: after(60), mask: 10, mode: "mobile" };
const ask = (changes, to = edge) => to.post("/v1/corrections", { ...REQUEST, ...changes });
const textOf = async (more) =>
  (await edge.fetch(`/v1/corrections?${new URLSearchParams(REQUEST)}&${more}`)).arrayBuffer().then(Buffer.from);

test.each(["L1", "L5"])("is the best answer less Klobuchar's on %s, with the best one's sigmas", async (signal) => {
  const [best, own, rest] = await Promise.all(
    [{}, { model: "klobuchar" }, { applied: "klobuchar" }].map((more) => ask({ signal, ...more })),
  );
  const less = (pick, digits) => expect.closeTo(pick(best) - pick(own), digits);
  expect(own.satellites.every(({ source }) => source === "klobuchar")).toBe(true);
  expect(rest).toMatchObject({
    applied: "klobuchar",
    satellites: best.satellites.map(({ sigmaMeters, source }, index) => ({
      delayMeters: less(({ satellites }) => satellites[index].delayMeters, 3),
      rateMetersPerSecond: less(({ satellites }) => satellites[index].rateMetersPerSecond, 5),
      appliedMeters: own.satellites[index].delayMeters,
      sigmaMeters,
      source,
    })),
    timing: {
      correctionNs: less(({ timing }) => timing.correctionNs, 2),
      positionShiftMeters: { up: less(({ timing }) => timing.positionShiftMeters.up, 3) },
      sigmaNs: best.timing.sigmaNs,
    },
  });
});

test.each(["fixed", "mobile"])("turns a %s clock solved with Klobuchar into that with tomography", async (mode) => {
  const { paths } = await edge.get("/openapi.json");
  const { satellites, ...where } = paths["/v1/timing"].post.requestBody.content["application/json"].example;
  const gps = satellites.filter(({ id }) => id[0] === "G");
  const solve = (model) => edge.post("/v1/timing", { ...where, satellites: gps, mode, model, noiseMeters: 10 });
  const [own, best] = [await solve("klobuchar"), await solve("tomography")];
  const used = own.satellites.filter(({ status }) => status === "used").map(({ id }) => id);
  const { timing } = await ask({ ...where, satellites: used, mode, applied: "klobuchar" });
  expect(Math.abs(own.clockNs - best.clockNs)).toBeGreaterThan(0.5);
  expect(Math.abs(own.clockNs - timing.correctionNs - best.clockNs)).toBeLessThan(0.05);
});

test("changes no format for those who do not ask for it", async () => {
  for (const format of ["json", "csv", "binary"]) {
    const plain = await textOf(`format=${format}`);
    expect(await textOf(`format=${format}&applied=none`)).toEqual(plain);
    expect(plain.toString()).not.toMatch(/applied/);
  }
  const versions = [await textOf("format=binary"), await textOf("format=binary&applied=klobuchar")];
  expect(versions.map((record) => record[2])).toEqual([1, 2]);
  expect((await textOf("format=csv&applied=klobuchar")).toString()).toMatch(/^time,.*,disturbed,appliedMeters,/);
});

test("warns, and widens the sigma, where the broadcast coefficients are not known", async () => {
  const [known, guessed] = await Promise.all(
    [edge, memoryEdge([{ ...grid, klobuchar: null }])].map((to) =>
      ask({ applied: "klobuchar", mask: 40, mode: "fixed" }, to),
    ),
  );
  expect([known.warnings, guessed.warnings]).toEqual([[], [expect.stringMatching(/coefficients .* not known/)]]);
  expect(guessed.timing.sigmaNs).toBeGreaterThan(3 * known.timing.sigmaNs);
});

test.each([{ applied: "klobuchar" }, { model: "klobuchar" }])("%j is the same on the device", async (more) => {
  const device = new DeviceClient("", { blob: encodeGrid(grid) });
  expect(device.evaluate({ ...REQUEST, ...more })).toEqual(await ask(more));
});
