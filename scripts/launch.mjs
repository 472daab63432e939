// The entry of every npm script: installs what is missing, then runs the task in this process, so signals reach it.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath, pathToFileURL } from "node:url";
import { buildCommand } from "./build-command.mjs";

const ROOT = new URL("../", import.meta.url);
const TASKS = {
  test: "node_modules/vitest/vitest.mjs",
  bench: "scripts/bench/main.ts",
  build: "scripts/build.ts",
  "check-package": "scripts/check-package.ts",
  "pack-client": "scripts/pack-client.ts",
  fuzz: "scripts/fuzz/main.ts",
  deploy: "scripts/deploy/main.ts",
};
const NO_CALLS_HOME = {
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
  WRANGLER_SEND_METRICS: "false",
  WRANGLER_SEND_ERROR_REPORTS: "false",
  WRANGLER_HIDE_BANNER: "true",
  DO_NOT_TRACK: "1",
};

const readJson = (path) => JSON.parse(readFileSync(new URL(path, ROOT), "utf8"));

function isInstalled([name, version]) {
  const manifest = `node_modules/${name}/package.json`;
  return existsSync(new URL(manifest, ROOT)) && readJson(manifest).version === version;
}

function installIfNeeded() {
  const { dependencies, devDependencies } = readJson("package.json");
  if (Object.entries({ ...dependencies, ...devDependencies }).every(isInstalled)) return;
  console.error("installing dependencies");
  // npm's output goes to standard error, since standard output is for results.
  const { status } = spawnSync("npm ci --include=dev --ignore-scripts --no-audit --no-fund", {
    cwd: ROOT,
    shell: true,
    stdio: ["ignore", 2, 2],
  });
  if (status !== 0) process.exit(status ?? 1);
}

const [task, ...args] = process.argv.slice(2);
for (const [name, value] of Object.entries(NO_CALLS_HOME)) process.env[name] ??= value;
installIfNeeded();

const entry = task === "cli" ? pathToFileURL(await buildCommand()) : new URL(TASKS[task], ROOT);
process.argv = [process.argv[0], fileURLToPath(entry), ...(task === "test" ? ["run"] : []), ...args];
if (entry.pathname.endsWith(".ts")) (await import("tsx/esm/api")).register();
// npm runs scripts from the package root, but paths on the command line are relative to where the user stood.
if (task === "cli" && process.env.npm_lifecycle_script?.includes("launch.mjs cli")) process.chdir(process.env.INIT_CWD);
await import(entry.href);
