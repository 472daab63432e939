// How long `serve` takes to print `ready`, with the Workers already built.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { ROOT } from "../build-cache.ts";
import { buildBuilder, buildEdge } from "../build-workers.ts";
import { sharedPath } from "../shared-data.ts";
import type { Figure } from "./figure.ts";

const DAY = "europe-2020-303";

async function secondsUntilReady(...args: string[]): Promise<number> {
  const startMs = performance.now();
  const child = spawn("npm", ["start", "-s", "--", "--port", "0", ...args], {
    cwd: ROOT,
    stdio: ["ignore", "pipe", "ignore"],
  });
  const closed = once(child, "close");
  const [first] = await Promise.race([once(child.stdout, "data"), closed]);
  const elapsedS = (performance.now() - startMs) / 1000;
  child.kill("SIGTERM");
  await closed;
  if (!String(first).startsWith("ready ")) throw new Error(`\`serve ${args.join(" ")}\` ended before it was ready`);
  return elapsedS;
}

export async function run(): Promise<Figure[]> {
  await Promise.all([buildEdge(), buildBuilder()]);
  const startUp = { name: "npm start, 74 simulated stations", value: await secondsUntilReady(), unit: "s", atMost: 20 };
  const folder = sharedPath("data", DAY, "input");
  if (!existsSync(folder)) {
    console.log(`  replay skipped: it needs ${folder}`);
    return [startUp];
  }
  const value = await secondsUntilReady("--data", folder);
  return [startUp, { name: `replay of ${DAY}, eight stations`, value, unit: "s", atMost: 60 }];
}
