// One real day's mobile positions from `slantwise timing` and from RTKLIB's rnx2rtkp, under the same settings.
import { writeFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { openFile } from "../../src/formats/open.ts";
import { unpacked } from "../../src/formats/unpack.ts";
import { distanceM, Site } from "../../src/gnss/frames.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { fileFromPath, warnProblem } from "../../src/node/files.ts";
import { sharedPath } from "../shared-data.ts";

export const DAY = sharedPath("data/europe-2020-303/rover/BRUX00BEL_R_20203030000_01D_30S_MO.crx.gz");
const NAVIGATION = sharedPath("data/europe-2020-303/input/brdc3030.20n");
/** rnx2rtkp gives the antenna's position, and `timing` the marker's. */
const ANTENNA_M = { east: 0, north: 0, up: 0.4689 };

/** Unpacks the day into `folder`, and gives each program's arguments: raw GPS C/A code, Klobuchar, a 15° mask. */
export async function prepareDay(folder: string): Promise<{ ours: string[]; theirs: string[] }> {
  const [observations, config] = [join(folder, "brux.rnx"), join(folder, "single.conf")];
  await writeFile(observations, unpacked(await openFile(fileFromPath(DAY), warnProblem), warnProblem).chunks);
  writeFileSync(config, "pos1-posmode=single\npos1-elmask=15\npos1-navsys=1\npos1-ionoopt=brdc\npos1-tropopt=saas\n");
  const settings = "--iono klobuchar --mode mobile --mask 15 --codes C1C --no-smooth --weighting equal --csv";
  return {
    ours: ["timing", observations, "--products", NAVIGATION, ...settings.split(" ")],
    theirs: ["-k", config, "-e", "-t", "-d", "0", observations, NAVIGATION],
  };
}

/** The 3-D distance between the two outputs, at the epochs that both solved. */
export function agreement(csv: string, rtklibOutput: string): { epochs: number; rmsM: number } {
  const theirs = new Map(
    rtklibOutput.split("\n").map((line) => {
      const [date, clock, x, y, z] = line.trim().split(/\s+/);
      return [parseTime(`${date} ${clock} GPS`), { x: Number(x), y: Number(y), z: Number(z) }];
    }),
  );
  const [header, ...rows] = csv
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  const apartM = rows.map((cells) => {
    const [x, y, z] = cells.slice(header.indexOf("x")).map(Number);
    const other = theirs.get(parseTime(cells[0]));
    return other ? distanceM(Site.fromEcef({ x, y, z }).pointAt(ANTENNA_M), other) : Number.NaN;
  });
  const { count, rms } = summarise(apartM);
  return { epochs: count, rmsM: rms };
}
