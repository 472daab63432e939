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

export async function unpackTo(path: string, source: string): Promise<void> {
  await writeFile(path, unpacked(await openFile(fileFromPath(source), warnProblem), warnProblem).chunks);
}

/** Unpacks the day into `folder`, and gives each program's arguments: raw GPS C/A code, Klobuchar, a 15° mask. */
export async function prepareDay(folder: string): Promise<{ ours: string[]; theirs: string[] }> {
  const [observations, config] = [join(folder, "brux.rnx"), join(folder, "single.conf")];
  await unpackTo(observations, DAY);
  writeFileSync(config, "pos1-posmode=single\npos1-elmask=15\npos1-navsys=1\npos1-ionoopt=brdc\npos1-tropopt=saas\n");
  const settings = "--iono klobuchar --mode mobile --mask 15 --codes C1C --no-smooth --weighting equal --csv";
  return {
    ours: ["timing", observations, "--products", NAVIGATION, ...settings.split(" ")],
    theirs: ["-k", config, "-e", "-t", "-d", "0", observations, NAVIGATION],
  };
}

/** The same for a day of moving PPP on two frequencies, with final orbits and clocks, tides and wind-up. */
export async function preparePppDay(folder: string): Promise<{ ours: string[]; theirs: string[] }> {
  const sources = {
    "ppp.rnx": "europe-2020-001/rover/BRUX00BEL_R_20200010000_01D_30S_MO.crx.gz",
    // RTKLIB 2.4.3 cannot read the SP3 that goes with these clocks, which has over 85 satellites.
    "final.sp3": "world-2020-002/input/COD20863.EPH.Z",
    "final.clk": "europe-2020-001/reference/WHU5MGXFIN_20200010000_01D_30S_CLK.CLK.Z",
    "brdc.nav": "europe-2020-001/input/brdc0010.20n",
    "gps.atx": "antennas/igs20_gps.atx.gz",
  };
  const paths = Object.keys(sources).map((name) => join(folder, name));
  for (const [at, source] of Object.values(sources).entries()) await unpackTo(paths[at], sharedPath("data", source));
  const config = join(folder, "ppp.conf");
  const options =
    "posmode=ppp-kine elmask=10 navsys=1 ionoopt=dual-freq tropopt=est-ztd sateph=precise tidecorr=on posopt1=on posopt3=on";
  writeFileSync(
    config,
    [...options.split(" ").map((each) => `pos1-${each}`), `file-satantfile=${paths[4]}`, ""].join("\n"),
  );
  return {
    ours: ["position", paths[0], "--products", ...paths.slice(1), ..."--iono dual --systems G --csv".split(" ")],
    theirs: ["-k", config, "-e", "-t", "-d", "0", ...paths.slice(0, 4)],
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
