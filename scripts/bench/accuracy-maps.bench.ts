// The world's two days with no predicted map, and with one that is twice too large.
import { copyFileSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { sharedPath } from "../shared-data.ts";
import { hasRealDays, replay, WORLD_DAY } from "./accuracy/real-days.ts";
import type { Figure } from "./figure.ts";
import { type Scores, score } from "./score.ts";

const INPUT = sharedPath("data", WORLD_DAY, "input");
const MAP = "yesterdays-map-0020.20i.gz";
const ROVERS = ["BRUX", "BREW", "ATRU", "BOAV", "ANMG", "AIRA"];

interface Network {
  readonly region: string;
  readonly stations: readonly string[];
  readonly rover: string;
}

const EUROPE: Network = { region: "europe", stations: ["ARUC", "BOGI", "BOR1", "BRST", "BSHM"], rover: "BRUX" };
const AMERICA: Network = { region: "north-america", stations: ["ALBH", "ALGO", "AMC4", "BAIE", "BAKE"], rover: "BREW" };

/** An IONEX file's rows of values are its only lines of nothing but five-column whole numbers. */
const doubled = (ionex: string): string =>
  ionex.replace(/^(?:[ \d]{4}\d)+$/gm, (row) => row.replace(/.{5}/g, (cell) => String(2 * Number(cell)).padStart(5)));

async function scoresOf({ region, stations }: Network, hasBadMap: boolean, rovers: string[]): Promise<Scores[]> {
  const folder = mkdtempSync(join(tmpdir(), "slantwise-maps-"));
  try {
    for (const name of readdirSync(INPUT)) {
      const isWanted = name.includes(".crx") ? stations.includes(name.slice(0, 4)) : name !== MAP;
      if (isWanted) copyFileSync(join(INPUT, name), join(folder, name));
    }
    const ionex = gunzipSync(readFileSync(join(INPUT, MAP))).toString();
    if (hasBadMap) writeFileSync(join(folder, "doubled0020.20i"), doubled(ionex));
    return await replay(folder, region, (url) => Promise.all(rovers.map((rover) => score(url, WORLD_DAY, rover))));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

async function badMapFigures(network: Network, without: Scores): Promise<Figure[]> {
  const [bad] = await scoresOf(network, true, [network.rover]);
  return (["age0", "age60"] as const).flatMap((age) =>
    ["dstecTecu", "slantTecu", "clockNs"].map((figure) => ({
      name: `${network.rover} ${age} ${figure}, with a doubled map over none`,
      value: bad[age][figure] / without[age][figure],
      unit: "×",
      atMost: 1.1,
    })),
  );
}

export async function run(): Promise<Figure[]> {
  if (!hasRealDays()) return [];
  const european = await scoresOf(EUROPE, false, ROVERS);
  const [american] = await scoresOf(AMERICA, false, [AMERICA.rover]);
  return [
    ...european.map(({ age0, klobuchar }, i) => ({
      name: `${ROVERS[i]} slant over Klobuchar's, with Europe alone and no map`,
      value: age0.slantTecu / (klobuchar?.slantTecu ?? Number.NaN),
      unit: "×",
      atMost: 1.1,
    })),
    ...(await badMapFigures(EUROPE, european[ROVERS.indexOf(EUROPE.rover)])),
    ...(await badMapFigures(AMERICA, american)),
  ];
}
