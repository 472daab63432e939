import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseTime } from "../../src/gnss/parse.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { score } from "../../src/validation/scores.ts";
import { slantwise } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

const START = parseTime("2024-03-20T09:00:00 GPS");

function simulatedFolder(places, { orbits = true } = {}) {
  const folder = scratchFolder();
  const simulation = new Simulation({
    stations: places.map(([latDeg, lonDeg], i) => ({ id: `S00${i + 1}`, latDeg, lonDeg })),
  });
  const files = simulation.stations.map((station) => simulation.observationFile(station, START, START + 4 * 3600));
  if (orbits) files.push(...simulation.productFiles(START, START + 4 * 3600));
  for (const { name, chunks } of files) writeFileSync(join(folder, name), Buffer.concat([...chunks]));
  return folder;
}

test("scores follow their definitions on a case worked by hand", () => {
  const trial = (arc, time, elevationDeg, errorTecu) => ({
    ray: { arc, time, direction: { elevationRad: (elevationDeg * Math.PI) / 180 }, sigmaTecu: 0.6 },
    errorTecu,
    sigmaTecu: 0.8,
  });
  const trials = [trial(0, 0, 30, 13), trial(0, 300, 60, 10), trial(1, 0, 50, 9), trial(1, 300, 12, 8)];
  expect(score(trials)).toEqual({
    rays: 4,
    dstecTecu: expect.closeTo(Math.sqrt((9 + 1) / 2), 9),
    slantTecu: expect.closeTo(Math.sqrt((9 + 0 + 1 + 4) / 4), 9),
    clockNs: expect.closeTo(0.5 * 0.5416, 3),
    within2Sigma: 0.75,
    rmsZ: expect.closeTo(Math.sqrt(3.5), 9),
  });
  expect(score(trials, [10, 20])).toMatchObject({ rays: 1, dstecTecu: 1, slantTecu: 2 });
});

test("validate ranks tomography above the baselines, and fresh data above old", async () => {
  const folder = simulatedFolder([
    [52, 5],
    [47, 2],
    [46, 12],
    [52, 15],
    [49, 8],
  ]);
  writeFileSync(join(folder, "notes.txt"), "not GNSS data");
  const { status, stdout, stderr } = await slantwise(
    "validate",
    "--data",
    folder,
    "--stations",
    "s005",
    "--warm-up",
    "1.5",
    "--json",
  );
  expect([status, stderr]).toEqual([0, expect.stringMatching(/notes.txt: skipped/)]);
  const { simulated, mean } = JSON.parse(stdout);
  const dstec = (name, age) =>
    mean.find(({ model, ageS, elevationDeg }) => model === name && ageS === age && !elevationDeg).dstecTecu;
  expect(simulated).toBe(true);
  expect(dstec("tomography", 0)).toBeLessThan(dstec("tomography", 3600));
  expect(dstec("tomography", 0)).toBeLessThan(dstec("thin shell", 0));
  expect(dstec("thin shell", 0)).toBeLessThan(Math.min(dstec("ntcm", null), dstec("klobuchar", null)));
});

test("validate prints tables that say when the data are simulated", async () => {
  const folder = simulatedFolder([
    [52, 5],
    [50, 8],
  ]);
  const { stdout } = await slantwise("validate", "--data", folder, "--no-thin-shell", "--stations", "S002");
  expect(stdout).toMatch(/SIMULATED[\s\S]*S002 +tomography[\s\S]*10-20 +tomography +60[\s\S]*all +klobuchar/);
});

describeShared("validate on a real day", () => {
  test.each([
    ["netherlands-2021-001", "ZEGV", true],
    ["europe-2020-001", "BRUX", false],
  ])("%s: warns only if no product gives the satellites' biases", async (day, station, warns) => {
    const data = ["input", "rover"].map((folder) => sharedPath("data", day, folder));
    const { status, stderr } = await slantwise("validate", "--data", ...data, "--stations", station, "--no-thin-shell");
    expect([status, /add satellite code biases/.test(stderr)]).toEqual([0, warns]);
  });
});

test.each([
  ["one station", [[52, 5]], {}, [], /two stations or more/],
  ["no orbits", [[52, 5]], { orbits: false }, [], /no orbits/],
  [
    "an unknown station",
    [
      [52, 5],
      [50, 8],
    ],
    {},
    ["--stations", "BRUX"],
    /no station "BRUX".*S001, S002/,
  ],
  [
    "too little data",
    [
      [52, 5],
      [50, 8],
    ],
    {},
    ["--warm-up", "5"],
    /nothing to score/,
  ],
])("validate names the cause with %s", async (_, places, options, flags, message) => {
  const { status, stderr } = await slantwise("validate", "--data", simulatedFolder(places, options), ...flags);
  expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
});
