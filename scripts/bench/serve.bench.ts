// How long `serve` takes to print `ready`, with the Workers already built.
import { existsSync } from "node:fs";
import { ROOT } from "../build-cache.ts";
import { buildBuilder, buildEdge } from "../build-workers.ts";
import { withServe } from "../serve-process.ts";
import { sharedPath } from "../shared-data.ts";
import type { Figure } from "./figure.ts";

const DAY = "europe-2020-303";

function secondsUntilReady(...args: string[]): Promise<number> {
  const startMs = performance.now();
  return withServe(["npm", "start", "-s", "--", ...args], ROOT, () => (performance.now() - startMs) / 1000);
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
