import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { sharedPath } from "../shared-data.ts";

export type Age = "age0" | "age15" | "age60";
/** By age of the data, and for the baselines that the day has. */
export type Scores = Record<Age, Record<string, number>> &
  Partial<Record<"klobuchar" | "code-final", Record<string, number>>>;

/** Scores a running service against the station withheld from a real day. */
export async function score(url: string, day: string): Promise<Scores> {
  const args = [sharedPath("tools/score.mjs"), url, sharedPath("data", day, "reference/rays.csv"), "--json"];
  return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
}
