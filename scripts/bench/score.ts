import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { sharedPath } from "../shared-data.ts";

export const AGES = ["age0", "age15", "age60"] as const;
export const BASELINES = ["code-final", "yesterdays-map", "klobuchar"] as const;

export type Age = (typeof AGES)[number];
/** By age of the data, and for the baselines that the day has. */
export type Scores = Record<Age, Record<string, number>> &
  Partial<Record<(typeof BASELINES)[number], Record<string, number>>>;

/** Scores a running service against a station withheld from a real day. `rays` names its file in `reference/`. */
export async function score(url: string, day: string, rays = "rays"): Promise<Scores> {
  const args = [sharedPath("tools/score.mjs"), url, sharedPath("data", day, `reference/${rays}.csv`), "--json"];
  return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
}
