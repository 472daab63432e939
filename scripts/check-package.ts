// `npm run check-package` installs the package outside the checkout, from `npm pack` and from a git URL of HEAD, and
// checks that its command, exports and types work there, also on Node's current LTS, and that no released export has
// gone. It checks `slantwise-client` too. Unlike the tests, it needs the npm registry.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Scores, score } from "./bench/score.ts";
import { ROOT } from "./build-cache.ts";
import { checkClient } from "./check-client.ts";
import { COMPILER } from "./client-package.ts";
import { ENTRIES, releasedUses } from "./released-exports.ts";
import { withServe } from "./serve-process.ts";
import { sharedPath } from "./shared-data.ts";

const DAY = "europe-2020-001";
const INPUT = sharedPath("data", DAY, "input");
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

function run(cwd: string, command: string, ...args: string[]): string {
  return execFileSync(command, args, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
}

const replayScores = (command: readonly string[], cwd: string): Promise<Scores> =>
  withServe([...command, "--data", INPUT], cwd, (url) => score(url, DAY));

function install(source: string, folder: string): void {
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  run(folder, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", source);
}

/** Starts the package that is installed in `installed` on another Node, and asks it for a correction with its own command. */
async function checkOnNode(major: number, installed: string, folder: string): Promise<void> {
  install(`${NODE_PACKAGE}@${major}`, folder);
  const node = join(folder, "node_modules/.bin/node");
  const version = run(folder, node, "--version").trim();
  assert(version.startsWith(`v${major}.`), `Node ${major} was wanted, and ${version} came`);
  run(installed, node, "consumer.js");
  const command = join(installed, "node_modules/.bin/slantwise");
  const query = (url: string): string =>
    run(installed, node, command, "query", "--lat", "50.8", "--lon", "4.36", "--json", "--server", url);
  const { grid, timing } = JSON.parse(await withServe([node, command, "serve"], installed, query));
  assert(grid.simulated && timing.correctionNs > 0, "the service gave no correction");
  console.log(`Node ${version}: serves, and answers a query`);
}

async function checkInstall(source: string, folder: string, expected: Scores | null): Promise<void> {
  install(source, folder);
  const tools = readdirSync(join(folder, "node_modules")).filter((name) => DEVELOPMENT_TOOLS.includes(name));
  assert.deepEqual(tools, [], "development tools were installed");

  const released = ENTRIES.map((entry, index) => {
    writeFileSync(join(folder, `released-${index}.ts`), releasedUses(entry));
    return `import "./released-${index}.js";`;
  });
  writeFileSync(join(folder, "consumer.ts"), released.join("\n") + CONSUMER);
  const options = ["--strict", "--module", "nodenext", "--target", "es2022", "consumer.ts"];
  // The compiler prints its errors on standard output.
  execFileSync(process.execPath, [COMPILER, ...options], { cwd: folder, stdio: "inherit" });
  run(folder, process.execPath, "consumer.js");

  const command = join(folder, "node_modules/.bin/slantwise");
  assert.match(run(folder, command, "--help"), /serve[\s\S]*timing[\s\S]*inspect/);
  if (expected) assert.deepEqual(await replayScores([command, "serve"], folder), expected);
  console.log(`${source}: installs${expected ? `, and scores ${DAY} as the checkout does` : ""}`);
}

if (!existsSync(INPUT)) {
  assert(!process.env.CI, `the replay needs ${INPUT}, and CI never skips`);
  console.warn(`skipping the replay: it needs ${INPUT}`);
}
const scratch = mkdtempSync(join(tmpdir(), "slantwise-package-"));
try {
  const expected = existsSync(INPUT) ? await replayScores(["npm", "start", "-s", "--"], ROOT) : null;
  run(ROOT, "npm", "pack", "--silent", "--pack-destination", scratch);
  await checkInstall(join(scratch, readdirSync(scratch)[0]), join(scratch, "packed"), expected);
  for (const major of LTS_MAJORS) await checkOnNode(major, join(scratch, "packed"), join(scratch, `node-${major}`));
  const { sizeKib, examples } = await checkClient(join(scratch, "client"));
  console.log(`slantwise-client: installs in ${sizeKib} KiB, and the manual's ${examples} examples compile`);
  await checkInstall(`git+${pathToFileURL(ROOT)}`, join(scratch, "cloned"), expected);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
