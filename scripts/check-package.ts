// `npm run check-package` installs the package outside the checkout, from `npm pack` and from a git URL of HEAD, and
// checks that its command, exports and types work there, also on Node's current LTS, and that no released export has
// gone. It checks `slantwise-client` too. Unlike the tests, it needs the npm registry.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { listFiles } from "../src/node/files.ts";
import { allFinished } from "../src/workers/builder/concurrency.ts";
import { ROOT } from "./build-cache.ts";
import { checkClient } from "./check-client.ts";
import { COMPILER } from "./client-package.ts";
import { MockDailyArchive } from "./mock-daily-archive.ts";
import { ENTRIES, releasedUses } from "./released-exports.ts";
import { withServe } from "./serve-process.ts";
import { sharedPath } from "./shared-data.ts";

const DAY = sharedPath("data/europe-2020-303");
/** From ../shared/data/positions.tsv. */
const BRUX_M = { x: 4027881.362, y: 306998.764, z: 4919499.031 };
/** The 3-D RMS of code fixes there is 1.1 m with no range corrections. */
const WORST_RMS_M = 0.8;
/** Node's long-term releases. The newer takes over in October, so both are in use. */
const LTS_MAJORS = [24, 26];
/** The package `node` fetches the one for the machine in an install script, which npm may be told not to run. */
const NODE_PACKAGE = process.platform === "linux" ? `node-linux-${process.arch}` : "node";
const DEVELOPMENT_TOOLS = ["typescript", "esbuild", "tsx", "vitest", "wrangler", "assemblyscript", "@biomejs"];
const CONSUMER = `
import { NtcmG, parseTime, Site, Tomography } from "slantwise";
import { DeviceClient } from "slantwise/client";
import { loadKernels } from "slantwise/node";

const time = parseTime("2024-03-20T12:00:00Z");
const site = new Site({ latRad: 0.9, lonRad: 0.1, heightM: 0 });
if (!time || !(new NtcmG(100).slant(site, { azimuthRad: 0, elevationRad: 1 }, time).tecu > 0)) throw new Error("no TEC");
if (!new Tomography({ latDeg: 50, lonDeg: 15 }, await loadKernels()).isLive) throw new Error("no filter");
// @ts-expect-error: the types are real, so a misspelt method does not pass.
new DeviceClient("http://127.0.0.1").evaluated;
`;

async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  const { stdout } = await promisify(execFile)(command, args, { cwd, maxBuffer: 2 ** 26 }).catch((error) => {
    // The compiler prints its errors on standard output.
    throw new Error(`${error.message}${error.stdout}`);
  });
  return stdout;
}

async function install(source: string, folder: string): Promise<void> {
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  await run(folder, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", source);
}

/** A checksum of each file in a package's or the checkout's built folders. */
function builtFiles(root: string, folders: readonly string[]): Record<string, string> {
  const paths = listFiles(folders.map((folder) => join(root, folder)));
  return Object.fromEntries(
    paths.map((path) => [relative(root, path), createHash("sha256").update(readFileSync(path)).digest("hex")]),
  );
}

/** Starts the package that is installed in `installed` on another Node, and asks it for a correction with its own command. */
async function checkOnNode(major: number, installed: string, folder: string): Promise<void> {
  await install(`${NODE_PACKAGE}@${major}`, folder);
  const node = join(folder, "node_modules/.bin/node");
  const version = (await run(folder, node, "--version")).trim();
  assert(version.startsWith(`v${major}.`), `Node ${major} was wanted, and ${version} came`);
  await run(installed, node, "consumer.js");
  const command = join(installed, "node_modules/.bin/slantwise");
  await run(folder, node, command, "simulate", "day", "--from", "2026-03-20T10:00Z", "--hours", "1", "--stations", "2");
  const query = (url: string): Promise<string> =>
    run(
      installed,
      node,
      command,
      "query",
      "--lat",
      "50.8",
      "--lon",
      "4.36",
      "--time",
      "2026-03-20T10:50Z",
      "--json",
      "--server",
      url,
    );
  const { grid, timing } = JSON.parse(await withServe([node, command, "serve", "--data", "day"], folder, query));
  assert(grid.simulated && timing.correctionNs > 0, "the service gave no correction");
  console.log(`Node ${version}: serves, and answers a query`);
}

async function checkInstall(source: string, folder: string): Promise<void> {
  await install(source, folder);
  const tools = readdirSync(join(folder, "node_modules")).filter((name) => DEVELOPMENT_TOOLS.includes(name));
  assert.deepEqual(tools, [], "development tools were installed");

  const released = ENTRIES.map((entry, index) => {
    writeFileSync(join(folder, `released-${index}.ts`), releasedUses(entry));
    return `import "./released-${index}.js";`;
  });
  writeFileSync(join(folder, "consumer.ts"), released.join("\n") + CONSUMER);
  await run(
    folder,
    process.execPath,
    COMPILER,
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2022",
    "consumer.ts",
  );
  await run(folder, process.execPath, "consumer.js");
  assert.match(
    await run(folder, join(folder, "node_modules/.bin/slantwise"), "--help"),
    /serve[\s\S]*timing[\s\S]*inspect/,
  );
  // The same bytes give the same scores as the tests measured in the checkout.
  const built = ["dist/lib", "dist/workers"];
  assert.deepEqual(builtFiles(join(folder, "node_modules/slantwise"), built), builtFiles(ROOT, built));
  console.log(`${source}: installs, with the checkout's Workers and library`);
}

/** One command corrects a real day's file, from a mock of the daily archives. */
async function checkFetch(installed: string): Promise<void> {
  const archive = await MockDailyArchive.start();
  archive.addRealDay();
  const [file] = listFiles([join(DAY, "rover")]);
  const flags = ["--fetch", "--csv", "--config", archive.configIn(installed), "--cache", "cache"];
  const csv = await run(installed, "node_modules/.bin/slantwise", "position", file, ...flags).finally(() =>
    archive.close(),
  );
  const [header, ...rows] = csv
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  const errorsM = rows
    .filter(([time]) => time >= "2020-10-29T03")
    .map((row) =>
      Math.hypot(...Object.entries(BRUX_M).map(([axis, truth]) => Number(row[header.indexOf(axis)]) - truth)),
    );
  const rmsM = Math.hypot(...errorsM) / Math.sqrt(errorsM.length);
  assert(errorsM.length > 2400 && rmsM < WORST_RMS_M, `${errorsM.length} fixes were ${rmsM} m off`);
  console.log(`position --fetch: BRUX is ${rmsM.toFixed(2)} m off, in 3-D RMS`);
}

assert(existsSync(DAY) || !process.env.CI, `--fetch needs ${DAY}, and CI never skips`);
const scratch = mkdtempSync(join(tmpdir(), "slantwise-package-"));
try {
  const packed = join(scratch, "packed");
  await run(ROOT, "npm", "pack", "--silent", "--pack-destination", scratch);
  await checkInstall(join(scratch, readdirSync(scratch)[0]), packed);
  const checkTheRest = async (): Promise<void> => {
    for (const major of LTS_MAJORS) await checkOnNode(major, packed, join(scratch, `node-${major}`));
    await checkInstall(`git+${pathToFileURL(ROOT)}`, join(scratch, "cloned"));
  };
  await allFinished([
    checkTheRest(),
    existsSync(DAY) ? checkFetch(packed) : Promise.resolve(console.warn(`skipping --fetch: it needs ${DAY}`)),
  ]);
  const { sizeKib, examples } = await checkClient(join(scratch, "client"));
  console.log(`slantwise-client: installs in ${sizeKib} KiB, and the manual's ${examples} examples compile`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
