import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, onTestFinished, vi } from "vitest";
import { ROOT } from "../../scripts/build-cache.ts";
import { addSeconds, DAY_S, gpsFromCalendar } from "../../src/gnss/time.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { scratchFolder } from "../support/scratch.ts";
import { bytesOf } from "../workers/builder/support/simulated-archive.ts";

export const START = gpsFromCalendar({ year: 2024, month: 5, day: 14, hour: 10, minute: 0, second: 0 });
const SYDNEY = { id: "SYDN", latDeg: -33.8, lonDeg: 151.2, heightM: 80 };

/** Runs `npm start` in a process group of its own, until it is ready or has ended. */
export async function start(...args) {
  const child = spawn("npm", ["start", "-s", "--", "--port", "0", ...args], {
    cwd: ROOT,
    detached: true,
  });
  const group = () =>
    execFileSync("ps", ["-A", "-o", "pgid=,stat=,pid=,comm="], { encoding: "utf8" })
      .split("\n")
      .filter((row) => new RegExp(`^ *${child.pid} +[^Z ]`).test(row));
  onTestFinished(() => group().length > 0 && process.kill(-child.pid, "SIGKILL"));
  const output = { stderr: "" };
  child.stderr.on("data", (text) => (output.stderr += text));
  const [first] = await Promise.race([once(createInterface(child.stdout), "line"), once(child, "close")]);
  return {
    child,
    group,
    output,
    url: /^ready (http:\/\/127\.0\.0\.1:\d+)$/.exec(first)?.[1],
    exitCode: child.exitCode,
  };
}

export async function expectNothingLeftAfter(signal, { child, group }) {
  expect(group().join()).toMatch(/workerd/);
  child.kill(signal);
  await vi.waitFor(() => expect(group()).toEqual([]), { timeout: 20_000, interval: 200 });
}

export const getJson = async (url) => (await fetch(url)).json();

/** One station's quarter of an hour on each of two days, under names that say nothing. */
export function sydneyFolder({ orbitsFrom = START } = {}) {
  const simulation = new Simulation({ stations: [SYDNEY], centre: SYDNEY });
  const folder = scratchFolder();
  mkdirSync(join(folder, "deeper"));
  for (const [name, day] of [
    ["z", 0],
    ["deeper/a", 1],
  ]) {
    const [start, orbitStart] = [START, orbitsFrom ?? START].map((time) => addSeconds(time, day * DAY_S));
    writeFileSync(join(folder, name), bytesOf(simulation.observationFile(SYDNEY, start, start + 900)));
    if (orbitsFrom)
      writeFileSync(join(folder, `${name}2`), bytesOf(simulation.productFiles(orbitStart, orbitStart + 900)[0]));
  }
  return folder;
}
