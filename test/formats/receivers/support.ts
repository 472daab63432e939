import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, onTestFinished, vi } from "vitest";
import { decodeGrid } from "../../../src/corrections/grid/blob.ts";
import { LAUNCHER } from "../../support/cli.ts";
import { scratchFolder } from "../../support/scratch.ts";

/** A simulated grid over Europe, which costs no filter run. */
export const FIXTURE_GRID = decodeGrid(readFileSync(join(import.meta.dirname, "../../fixtures/grid-v1.bin")));

/** Waits until `check` passes, however busy the machine is. */
export const eventually = (check) => vi.waitFor(check, { timeout: 90_000, interval: 50 });

/** Starts `server` on a free port of loopback, until the test ends. Gives the port. */
export async function listening(server, port = 0) {
  await once(server.listen(port, "127.0.0.1"), "listening");
  onTestFinished(() => server.close());
  return server.address().port;
}

/** An edge of `memoryEdge` behind a real socket: `{ url, paths, stop }`. */
export async function served(edge) {
  const paths = [];
  const server = createServer(async (request, response) => {
    paths.push(request.url);
    const answer = await edge.fetch(request.url, { headers: request.headers });
    response.writeHead(answer.status, Object.fromEntries(answer.headers)).end(Buffer.from(await answer.arrayBuffer()));
  });
  const url = `http://127.0.0.1:${await listening(server)}`;
  return { url, paths, stop: () => server.close().closeAllConnections() };
}

const SHARED_MEMORY = "/proc/sysvipc/shm";

const membersOf = (group) => spawnSync("pgrep", ["-g", String(group)], { encoding: "utf8" }).stdout.match(/\d+/g) ?? [];

/** The ids of the shared memory that a process group has made. gpsd makes some for ntpd, and never removes it. */
function sharedMemoryOf(group) {
  if (!existsSync(SHARED_MEMORY)) return [];
  const pids = membersOf(group);
  const rows = readFileSync(SHARED_MEMORY, "utf8").trim().split("\n");
  const segments = rows.map((row) => row.trim().split(/\s+/));
  return segments.filter(([, , , , creator]) => pids.includes(creator)).map(([, id]) => id);
}

/** A program in a process group of its own, which ends with the test: `{ child, stdout, stderr, closed }`. */
export function started(command, args, env = {}) {
  const child = spawn(command, args, { detached: true, env: { ...process.env, ...env } });
  const run = { child, stdout: "", stderr: "", closed: once(child, "close").then(([status]) => status) };
  for (const stream of ["stdout", "stderr"]) child[stream].on("data", (text) => (run[stream] += text));
  onTestFinished(async () => {
    const segments = sharedMemoryOf(child.pid);
    // gpsfake may linger until the second signal.
    for (const signal of ["SIGTERM", "SIGKILL"]) {
      if (membersOf(child.pid).length > 0) spawnSync("kill", ["-s", signal, "--", `-${child.pid}`]);
      await Promise.race([run.closed, setTimeout(1000)]);
    }
    for (const id of segments) spawnSync("ipcrm", ["-m", id]);
  });
  return run;
}

/** `slantwise follow`, with a cache of its own unless `env` names one. `answers()` parses its lines so far. */
export function follow(args, env = {}) {
  const run = started(process.execPath, [LAUNCHER, "cli", "follow", ...args], {
    XDG_CACHE_HOME: scratchFolder(),
    ...env,
  });
  return Object.assign(run, {
    answers: () =>
      run.stdout
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
  });
}

/** The same, run to its end, which must be a success. */
export async function followed(args, env) {
  const run = follow(args, env);
  expect(await run.closed, run.stderr).toBe(0);
  return run;
}
