// `validate` on real days: every station withheld in turn, those at a network's edge too.
import { readdirSync } from "node:fs";
import type { ScoreRow } from "../../src/tomography/validation/summary.ts";
import { sharedPath } from "../shared-data.ts";
import { hasRealDays, slantwise } from "./accuracy/real-days.ts";
import type { Figure } from "./figure.ts";

/** Finds the mean over the withheld stations, for a model and the age of its data. */
type Means = (model: string, ageS: number | null) => ScoreRow;

async function validate(day: string, ...options: string[]): Promise<Means> {
  const data = ["input", "rover"].map((folder) => sharedPath("data", day, folder));
  const output = await slantwise("validate", "--data", ...data, "--no-thin-shell", "--json", ...options);
  const { mean }: { mean: ScoreRow[] } = JSON.parse(output);
  return (model, ageS) => {
    const found = mean.find((row) => row.model === model && row.ageS === ageS && !row.elevationDeg);
    if (!found) throw new Error(`validate did not score ${model} on ${day}`);
    return found;
  };
}

async function everyStation(day: string): Promise<Figure[]> {
  const maps = readdirSync(sharedPath("data", day, "reference")).filter((name) => name.startsWith("codg"));
  const mean = await validate(day, "--ionex", sharedPath("data", day, "reference", maps[0]));
  const [fresh, hourOld, code] = [mean("tomography", 0), mean("tomography", 3600), mean("ionex", null)];
  return [
    { name: `${day} mean dSTEC`, value: fresh.dstecTecu, unit: "TECU" },
    { name: "  an hour old", value: hourOld.dstecTecu, unit: "TECU" },
    { name: "  CODE's final map", value: code.dstecTecu, unit: "TECU" },
    { name: `${day} mean clock`, value: fresh.clockNs, unit: "ns", atMost: Number(code.clockNs.toFixed(3)) },
    { name: "  CODE's final map", value: code.clockNs, unit: "ns" },
    { name: `${day} within 2 sigma`, value: fresh.within2Sigma, unit: "", atLeast: 0.9 },
  ];
}

/** Tenerife lies under the equatorial crest at solar maximum, 2,000 km from the other stations. */
async function underTheCrest(): Promise<Figure[]> {
  const mean = await validate("europe-2025-290", "--stations", "IZAN");
  const [fresh, hourOld] = [mean("tomography", 0), mean("tomography", 3600)];
  return [
    { name: "IZAN dSTEC", value: fresh.dstecTecu, unit: "TECU" },
    { name: "IZAN within 2 sigma", value: fresh.within2Sigma, unit: "", atLeast: 0.85 },
    { name: "  an hour old", value: hourOld.within2Sigma, unit: "", atLeast: 0.85 },
  ];
}

export async function run(): Promise<Figure[]> {
  if (!hasRealDays()) return [];
  const groups = await Promise.all([everyStation("europe-2020-303"), everyStation("europe-2020-001"), underTheCrest()]);
  return groups.flat();
}
