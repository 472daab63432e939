// What the accuracy benchmarks share: running the command on real days, and turning scores into figures.
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { ROOT } from "../../build-cache.ts";
import { withServe } from "../../serve-process.ts";
import { sharedPath } from "../../shared-data.ts";
import type { Figure } from "../figure.ts";
import { AGES, type Age, BASELINES, type Scores } from "../score.ts";

export const WORLD_DAY = "world-2020-002";

/** An error's usual value, and the goal for it where that is not met. */
export type Usual = number | readonly [value: number, goal: number];

/** By age, and by the scorer's name for the figure. */
export type Bounds = Partial<Record<Age, Readonly<Record<string, Usual | undefined>>>>;

/** An error fails this far above its usual value, which is rounded to two decimals. */
const MARGIN = { factor: 1.02, rounding: 0.005 };

const COMMAND = [join(ROOT, "scripts/launch.mjs"), "cli"];
const ERRORS = [
  ["dstecTecu", "dSTEC", "TECU"],
  ["slantTecu", "slant", "TECU"],
  ["clockNs", "clock", "ns"],
] as const;

export function hasRealDays(): boolean {
  const isThere = existsSync(sharedPath("data"));
  if (!isThere) console.log(`  skipped: it needs ${sharedPath("data")}`);
  return isThere;
}

export async function slantwise(...args: string[]): Promise<string> {
  return (await promisify(execFile)(process.execPath, [...COMMAND, ...args], { maxBuffer: 2 ** 26 })).stdout;
}

/** Replays a folder through both Workers, and then hands over the service's address. */
export function replay<Result>(folder: string, region: string, use: (url: string) => Promise<Result>): Promise<Result> {
  return withServe([process.execPath, ...COMMAND, "serve", "--data", folder, `--region=${region}`], ROOT, use);
}

function errorFigures(label: string, row: Scores[Age], usual: Bounds[Age] = {}): Figure[] {
  return ERRORS.map(([key, name, unit]) => {
    const [value, goal] = [usual[key]].flat();
    const atMost = value && Number((MARGIN.factor * (value + MARGIN.rounding)).toFixed(3));
    return { name: `${label} ${name}`, value: row[key], unit, atMost, goal };
  });
}

/** A station's errors and the honesty of its sigma at each age, and the baselines' errors. */
export function stationFigures(label: string, scores: Scores, bounds: Bounds, leastRmsZ: number): Figure[] {
  const { offsetTecu } = scores.age0;
  const offset = { name: `${label} offset`, value: offsetTecu, unit: "TECU", atLeast: -2, atMost: 2 };
  return [
    ...AGES.flatMap((age): Figure[] => [
      ...errorFigures(`${label} ${age}`, scores[age], bounds[age]),
      { name: `${label} ${age} within 2 sigma`, value: scores[age].within2Sigma, unit: "", atLeast: 0.9 },
      { name: `${label} ${age} RMS z`, value: scores[age].rmsZ, unit: "", atLeast: leastRmsZ },
    ]),
    ...(offsetTecu === undefined ? [] : [offset]),
    ...BASELINES.flatMap((model) => (scores[model] ? errorFigures(`${label} ${model}`, scores[model]) : [])),
  ];
}
