// Each real day through `serve --data`, scored at a station that the service never saw.
import { existsSync } from "node:fs";
import { ROOT } from "../build-cache.ts";
import { withServe } from "../serve-process.ts";
import { sharedPath } from "../shared-data.ts";
import type { Figure } from "./figure.ts";
import { type Age, type Scores, score } from "./score.ts";

/** The most dSTEC error allowed, in TECU. */
const DAYS: Readonly<Record<string, Partial<Record<Age, number>>>> = {
  "europe-2020-303": { age0: 0.52, age60: 1.25 },
  "europe-2020-001": { age0: 0.45 },
  "europe-2025-290": { age0: 1, age60: 2.8 },
  "netherlands-2021-001": { age0: 0.6 },
};

function errorFigures(label: string, row: Scores[Age], mostDstecTecu?: number): Figure[] {
  return [
    { name: `${label} dSTEC`, value: row.dstecTecu, unit: "TECU", atMost: mostDstecTecu },
    { name: `${label} slant`, value: row.slantTecu, unit: "TECU" },
    { name: `${label} clock`, value: row.clockNs, unit: "ns" },
  ];
}

function figuresOf(day: string, scores: Scores): Figure[] {
  const { offsetTecu, fromTomography } = scores.age0;
  const byAge = (["age0", "age15", "age60"] as const).flatMap((age): Figure[] => [
    ...errorFigures(`${day} ${age}`, scores[age], DAYS[day][age]),
    { name: `${day} ${age} within 2 sigma`, value: scores[age].within2Sigma, unit: "", atLeast: 0.9 },
    { name: `${day} ${age} RMS z`, value: scores[age].rmsZ, unit: "", atLeast: 0.5 },
  ]);
  const baselines = (["code-final", "klobuchar"] as const).flatMap((model): Figure[] =>
    scores[model] ? errorFigures(`${day} ${model}`, scores[model]) : [],
  );
  const offset = { name: `${day} offset`, value: offsetTecu, unit: "TECU", atLeast: -2, atMost: 2 };
  const share = { name: `${day} from tomography`, value: fromTomography, unit: "", atLeast: 0.98 };
  return [...byAge, share, ...(offsetTecu === undefined ? [] : [offset]), ...baselines];
}

export async function run(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const day of Object.keys(DAYS)) {
    const folder = sharedPath("data", day, "input");
    if (!existsSync(folder)) {
      console.log(`  ${day} skipped: it needs ${folder}`);
      continue;
    }
    const scores = await withServe(["npm", "start", "-s", "--", "--data", folder], ROOT, (url) => score(url, day));
    figures.push(...figuresOf(day, scores));
  }
  return figures;
}
