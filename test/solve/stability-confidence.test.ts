import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { normal } from "../../src/simulator/random.ts";
import { chiSquaredQuantile, confidenceInterval } from "../../src/solve/stability/confidence.ts";
import { removeDrift } from "../../src/solve/stability/drift.ts";
import { noiseExponent } from "../../src/solve/stability/noise-type.ts";
import { stability } from "../../src/solve/stability/stability.ts";
import { slantwise } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

const white = (seed, length) => Array.from({ length }, (_, index) => normal(seed, index));
function summed(values) {
  let sum = 0;
  return values.map((value) => (sum += value));
}
const phase = (values) => ({ kind: "phase", tau0S: 1, values });
/** Phase by α. */
const NOISES = { 2: white, 0: (...args) => summed(white(...args)), [-2]: (...args) => summed(summed(white(...args))) };

test.each([
  [0.025, 1, 0.000982],
  [0.975, 1, 5.024],
  [0.05, 10, 3.94],
  [0.995, 100, 140.169],
])("the %f quantile of chi-squared with %i degrees of freedom is the tables' %f", (share, freedom, expected) => {
  expect(chiSquaredQuantile(share, freedom) / expected).toBeCloseTo(1, 2);
});

describeShared("Stable32's noise type and 68.3% intervals", () => {
  const rowsOf = (name) =>
    readFileSync(sharedPath("formats/stability", name), "utf8")
      .split("\n")
      .filter((line) => /^\s*[-\d]/.test(line))
      .map((line) => line.trim().split(/\s+/).map(Number));

  test.each(["adev", "oadev", "mdev", "tdev", "hdev", "ohdev", "totdev"])("of %s, to 5% of their reach", (name) => {
    const samples = phase(rowsOf("PHASE.DAT").flat());
    const rows = rowsOf(`phase_dat_${name}_octave.txt`);
    expect(rows.length).toBeGreaterThan(7);
    for (const [m, , , alpha, low, value, high] of rows) {
      expect(noiseExponent(samples, m)).toBe(alpha);
      const interval = confidenceInterval(name, stability(samples, [name], [m])[0][name], m, alpha);
      expect(Math.abs((interval.high - interval.low) / (high - low) - 1), `m = ${m}`).toBeLessThan(0.05);
      expect(Math.abs(interval.low - low)).toBeLessThan(0.06 * (value - low));
    }
  });
});

test.each([2, 0, -2])(
  "simulated noise of α = %i is identified, and 90%% intervals hold its true MDEV about so often",
  (alpha) => {
    const runs = Array.from({ length: 150 }, (_, seed) => phase(NOISES[alpha](seed, 400)));
    expect(runs.filter((run) => noiseExponent(run, 1) === alpha).length).toBeGreaterThan(145);
    const estimates = runs.map((run) => stability(run, ["mdev"], [16])[0].mdev);
    const truth = Math.sqrt(estimates.reduce((sum, { value }) => sum + value ** 2, 0) / runs.length);
    const { low, high } = confidenceInterval("mdev", { ...estimates[0], value: 1 }, 16, alpha, 0.9);
    const share = estimates.filter(({ value }) => low * value < truth && truth < high * value).length / runs.length;
    expect(share).toBeGreaterThan(0.83);
    expect(share).toBeLessThan(0.97);
  },
);

test("a drift is found and removed, from phase with gaps and from frequency", () => {
  const driftPerS = 1e-15;
  const noise = white(3, 2000).map((value) => 1e-12 * value);
  const values = noise.map((value, at) =>
    at % 50 === 7 ? Number.NaN : value + 1e-3 + 0.5 * driftPerS * (10 * at) ** 2,
  );
  const fromPhase = removeDrift({ kind: "phase", tau0S: 10, values });
  expect(fromPhase.driftPerDay / 86_400 / driftPerS).toBeCloseTo(1, 4);
  expect(fromPhase.samples.values[7]).toBeNaN();
  expect(Math.abs(fromPhase.samples.values[1500] - noise[1500])).toBeLessThan(2e-13);
  const fromFrequency = removeDrift({
    kind: "frequency",
    tau0S: 10,
    values: noise.map((value, at) => value + driftPerS * 10 * at),
  });
  expect(fromFrequency.driftPerDay / 86_400 / driftPerS).toBeCloseTo(1, 1);
});

test("the command prints intervals, reports the drift and writes a plot", async () => {
  const [series, plot] = ["a<b>.txt", "plot.html"].map((name) => join(scratchFolder(), name));
  writeFileSync(
    series,
    NOISES[0](1, 600)
      .map((value, at) => 1e-10 * value + 1e-10 * at ** 2)
      .join("\n"),
  );
  const options = ["--tau0", "1", "--csv", "--statistics", "oadev,mtie", "--taus", "1,64"];
  const { stdout, stderr } = await slantwise(
    "stability",
    series,
    ...options,
    "--confidence",
    "95",
    "--remove-drift",
    "--plot",
    plot,
  );
  const [header, , last] = stdout
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  expect(header).toEqual(["tau", "oadev", "mtie", "oadevLow", "oadevHigh", "noise"]);
  const [, value, , low, high] = last.map(Number);
  expect([low < value, value < high, low < 1e-10 / 8, high > 1e-10 / 8, last[5]]).toEqual([
    true,
    true,
    true,
    true,
    "white FM",
  ]);
  expect(stderr).toContain("a frequency drift of 1.73e-5 a day is removed");
  expect(readFileSync(plot, "utf8")).toMatch(
    /a&#60;b&#62;\.txt: stability.*95% confidence.*Frequency stability.*OADEV.*Time stability.*MTIE/s,
  );
});
