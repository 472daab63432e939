import { spawnSync } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { gpsEpochs, observationText } from "../../scripts/fuzz/observation-texts.ts";
import { encodeGrid } from "../../src/corrections/grid/blob.ts";
import { listFiles } from "../../src/node/files.ts";
import { inspectFile } from "../../src/node/inspect/inspect.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { sampleGrid } from "../support/edge.ts";
import { fileOf } from "../support/observations.ts";
import { gps } from "../support/products.ts";
import { scratchFolder } from "../support/scratch.ts";

const EPOCHS = gpsEpochs(new Simulation({ stations: 1 }), gps(2024, 3, 20, 12), gps(2024, 3, 20, 12, 10));
const PLAIN = observationText(EPOCHS, { version: 3, compact: false });
const COMPACT = observationText(EPOCHS, { version: 3, compact: true });
const CUT = COMPACT.slice(0, -100);
const inspect = (content) => inspectFile(fileOf(content), () => {});

function slantwise(command, content, ...flags) {
  const path = join(scratchFolder(), "station.txt");
  writeFileSync(path, content);
  const launcher = join(import.meta.dirname, "../../scripts/launch.mjs");
  return spawnSync(process.execPath, [launcher, "cli", command, path, ...flags], { encoding: "utf8" });
}

test("inspect prints the summary, and warns of damage by file and line", () => {
  const { status, stdout, stderr } = slantwise("inspect", gzipSync(CUT), "--json");
  expect(status).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    format: "crinex",
    compression: ["gzip"],
    station: "S001",
    first: "2024-03-20T12:00:12Z",
    epochs: 19,
    intervalS: 30,
  });
  expect(stderr).toMatch(
    new RegExp(`^warning: .*station.txt:${CUT.trimEnd().split("\n").length}: the file ends inside`),
  );
  expect(slantwise("inspect", CUT, "--strict")).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/epochs +19\n/),
  });
});

test("unpack prints the plain text, and fails after the good part of a damaged file", () => {
  expect(slantwise("unpack", gzipSync(COMPACT))).toMatchObject({ status: 0, stdout: PLAIN, stderr: "" });
  expect(slantwise("unpack", CUT)).toMatchObject({ status: 1, stdout: PLAIN.slice(0, PLAIN.lastIndexOf(">")) });
});

test("the fingerprint follows the values, not the form", async () => {
  const changed = PLAIN.replace(/\d(?=\s*$)/, (digit) => String((Number(digit) + 1) % 10));
  const [plain, compact, other] = await Promise.all([PLAIN, COMPACT, changed].map(inspect));
  expect(compact.fingerprint).toBe(plain.fingerprint);
  expect(other.fingerprint).not.toBe(plain.fingerprint);
});

test("a grid is summarised, and a damaged one is refused by name", async () => {
  const blob = encodeGrid((await sampleGrid()).grid);
  expect(await inspect(blob)).toMatchObject({ format: "grid", region: "europe", simulated: true, stations: 4 });
  await expect(inspect(blob.subarray(0, -1))).rejects.toThrow(/^sample: /);
});

test.each(["", "Dear all,\nthe file is attached.\n", "\0\u0001\u0002"])(
  "%j is refused as no known format",
  async (content) => {
    await expect(inspect(content)).rejects.toThrow("sample: this is not a file that Slantwise reads");
  },
);

test("folders are walked in order, each file once, past hidden files and loops", () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, "sub"));
  for (const name of ["b", "a", ".hidden", "sub/c"]) writeFileSync(join(folder, name), "");
  symlinkSync(folder, join(folder, "sub/loop"));
  expect(listFiles([folder, join(folder, "a")])).toEqual(["a", "b", "sub/c"].map((name) => join(folder, name)));
  expect(() => listFiles([join(folder, "absent")])).toThrow("absent: no such file or folder");
});
