// Two days of the world through one `serve --data`, scored at six stations that it never saw.
// With SLANTWISE_SERVER set, it scores that service, which must have replayed the same folder.
import { readdirSync } from "node:fs";
import { sharedPath } from "../shared-data.ts";
import { hasRealDays, replay, slantwise, stationFigures, WORLD_DAY } from "./accuracy/real-days.ts";
import type { Figure } from "./figure.ts";
import { score } from "./score.ts";

/** The usual errors: dSTEC in TECU, fresh and an hour old, then the clock in ns, likewise. */
const STATIONS: Readonly<Record<string, readonly [number, number, number, number]>> = {
  BRUX: [0.5, 0.74, 0.19, 0.22],
  BREW: [0.47, 1.01, 0.17, 0.3],
  ATRU: [0.74, 1.18, 0.33, 0.51],
  BOAV: [2.07, 2.59, 0.52, 0.71],
  ANMG: [2.57, 2.89, 0.56, 0.89],
  AIRA: [1.88, 1.88, 0.59, 0.59],
};

const INPUT = sharedPath("data", WORLD_DAY, "input");

async function scoreStation(url: string, station: string): Promise<Figure[]> {
  const [freshTecu, hourOldTecu, freshNs, hourOldNs] = STATIONS[station];
  const scores = await score(url, WORLD_DAY, station);
  // The run is long, so a later failure must not lose these.
  console.error(`  ${station} ${JSON.stringify(scores)}`);
  const bounds = {
    age0: { dstecTecu: freshTecu, clockNs: freshNs },
    age60: { dstecTecu: hourOldTecu, clockNs: hourOldNs },
  };
  return stationFigures(station, scores, bounds, 0.4);
}

/** The link from Brussels to Brewster on the second day, against the same receivers' dual-frequency link. */
async function transatlanticLink(url: string): Promise<Figure> {
  const ends = ["BRUX00BEL", "BREW00USA"].map((name) =>
    sharedPath("data", WORLD_DAY, "rover", `${name}_R_20200020000_01D_30S_MO.crx.gz`),
  );
  const products = readdirSync(INPUT).flatMap((name) => (name.includes(".crx") ? [] : [`${INPUT}/${name}`]));
  const options = ["--iono", "tomography,dual", "--server", url, "--csv", "links", "--products", ...products];
  const [header, ...rows] = (await slantwise("transfer", ...ends, ...options))
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  const fromDualNs = rows.find((row) => row.includes("tomography"))?.[header.indexOf("fromDualNs")];
  return { name: "BRUX to BREW against dual frequency, sigma", value: Number(fromDualNs), unit: "ns", atMost: 0.4 };
}

async function scoreAll(url: string): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const station of Object.keys(STATIONS)) figures.push(...(await scoreStation(url, station)));
  return [...figures, await transatlanticLink(url)];
}

export async function run(): Promise<Figure[]> {
  if (!hasRealDays()) return [];
  const url = process.env.SLANTWISE_SERVER;
  return url ? scoreAll(url) : replay(INPUT, "world", scoreAll);
}
