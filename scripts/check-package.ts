// `npm run check-package` installs the package outside the checkout, from `npm pack` and from a git URL of HEAD, and
// checks that its command, exports and types work there. Unlike the tests, it needs the npm registry.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Scores, score } from "./bench/score.ts";
import { ROOT } from "./build-cache.ts";
import { withServe } from "./serve-process.ts";
import { sharedPath } from "./shared-data.ts";

const DAY = "europe-2020-001";
const INPUT = sharedPath("data", DAY, "input");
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

async function checkInstall(source: string, folder: string, expected: Scores | null): Promise<void> {
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  run(folder, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", source);
  const tools = readdirSync(join(folder, "node_modules")).filter((name) => DEVELOPMENT_TOOLS.includes(name));
  assert.deepEqual(tools, [], "development tools were installed");

  writeFileSync(join(folder, "consumer.ts"), CONSUMER);
  const options = ["--strict", "--module", "nodenext", "--target", "es2022", "consumer.ts"];
  run(folder, process.execPath, join(ROOT, "node_modules/typescript/bin/tsc"), ...options);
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
  await checkInstall(`git+${pathToFileURL(ROOT)}`, join(scratch, "cloned"), expected);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
