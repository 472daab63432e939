import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseTime } from "../../../src/gnss/parse.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { slantwise } from "../../support/cli.ts";
import { scratchFolder } from "../../support/scratch.ts";

const START = parseTime("2024-03-20T09:00:00 GPS");
const SHORT = ["--warm-up", "0.5", "--no-thin-shell"];

function simulatedFolder(places, { orbits = true, spanS = 5400 } = {}) {
  const folder = scratchFolder();
  const simulation = new Simulation({
    stations: places.map(([latDeg, lonDeg], i) => ({ id: `S00${i + 1}`, latDeg, lonDeg })),
  });
  const files = simulation.stations.map((station) => simulation.observationFile(station, START, START + spanS));
  if (orbits) files.push(...simulation.productFiles(START, START + spanS));
  for (const { name, chunks } of files) writeFileSync(join(folder, name), Buffer.concat([...chunks]));
  return folder;
}

function jsonFile(text) {
  const path = join(scratchFolder(), "tuning.json");
  writeFileSync(path, text);
  return path;
}

test.each([
  ['{ "tuning": { "maskDeg": 95 } }', /tuning.json: tuning.maskDeg must be a number from/],
  ["{ maskDeg: 5 }", /--tuning .*tuning.json: .*JSON/],
])("validate names the fault in the tuning file %s", async (text, message) => {
  const { status, stderr } = await slantwise("validate", "--data", scratchFolder(), "--tuning", jsonFile(text));
  expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
});

test("validate ranks tomography above the baselines, and fresh data above old", async () => {
  const folder = simulatedFolder(
    [
      [52, 5],
      [47, 2],
      [46, 12],
      [52, 15],
      [49, 8],
    ],
    { spanS: 4 * 3600 },
  );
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

test("validate prints tables that say when the data are simulated, and takes a tuning file", async () => {
  const folder = simulatedFolder([
    [52, 5],
    [50, 8],
  ]);
  const run = (...flags) => slantwise("validate", "--data", folder, ...SHORT, "--stations", "S002", ...flags);
  const [{ stdout, stderr }, tuned] = [await run(), await run("--tuning", jsonFile('{ "levelSigmaTecu": 10 }'))];
  const rmsZ = (table) => Number(/S002 +tomography.* (\S+)\n/.exec(table)[1]);
  expect(rmsZ(tuned.stdout)).toBeLessThan(rmsZ(stdout) / 2);
  expect(stderr).toMatch(/add satellite code biases/);
  expect(stdout).toMatch(/SIMULATED[\s\S]*S002 +tomography[\s\S]*10-20 +tomography +60[\s\S]*all +klobuchar/);
});

test("validate warns of a station that the others' image does not reach", async () => {
  const folder = simulatedFolder([
    [65, 25],
    [37, -5],
  ]);
  const { stderr } = await slantwise("validate", "--data", folder, ...SHORT, "--stations", "S002");
  expect(stderr).toMatch(/S002: it is so far from the others that a fallback gave \d+% of its answers/);
});

test("validate finds each station's region, of the world's or of a configuration's", async () => {
  const folder = simulatedFolder([
    [50, 8],
    [48, 11],
    [-33, 149],
    [-35, 146],
  ]);
  const config = join(scratchFolder(), "slantwise.json");
  writeFileSync(config, JSON.stringify({ regions: [{ name: "outback", centre: [-30, 140] }] }));
  const run = async (...flags) => {
    const options = ["--stations", "S001,S003", "--folds", "1", ...SHORT, "--json", ...flags];
    const { stdout, stderr } = await slantwise("validate", "--data", folder, ...options);
    const fresh = JSON.parse(stdout).stations.filter(({ ageS, elevationDeg }) => ageS === 0 && !elevationDeg);
    return { stderr, dstecTecu: Object.fromEntries(fresh.map(({ station, dstecTecu }) => [station, dstecTecu])) };
  };
  const [world, outback] = await Promise.all([run("--region=world"), run("--region=outback", "--config", config)]);
  expect(Object.keys(world.dstecTecu)).toEqual(["S001", "S003"]);
  expect(Math.max(...Object.values(world.dstecTecu))).toBeLessThan(1.5);
  expect(Object.keys(outback.dstecTecu)).toEqual(["S003"]);
  expect(outback.stderr).toMatch(/S001: no GPS arc to score within the image/);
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
