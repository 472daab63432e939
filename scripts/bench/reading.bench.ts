// Reading a real multi-GNSS day against RTKLIB, ten such days, and compression bombs. Times are CPU, from a cold start.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { constants, deflateRawSync, gunzipSync, gzipSync } from "node:zlib";
import { build } from "esbuild";
import { openFile } from "../../src/formats/open.ts";
import { unpacked } from "../../src/formats/unpack.ts";
import { fileFromPath, warnProblem } from "../../src/node/files.ts";
import { sharedPath } from "../shared-data.ts";
import type { Figure } from "./figure.ts";
import type { Reading } from "./reading-child.ts";

const DAY = sharedPath("data/europe-2020-303/rover/BRUX00BEL_R_20203030000_01D_30S_MO.crx.gz");
const DAY_EPOCHS = 2880;
const CAP_MB = 256;

type Read = (path: string, expected: Partial<Reading>, types?: "imaging") => Reading;

async function childReader(folder: string): Promise<Read> {
  const outfile = join(folder, "read.mjs");
  const entryPoints = [join(import.meta.dirname, "reading-child.ts")];
  await build({
    entryPoints,
    outfile,
    bundle: true,
    format: "esm",
    platform: "neutral",
    mainFields: ["module"],
    external: ["node:*"],
  });
  return (path, { epochs, refusal = null }, types) => {
    // Through a shell that forks, since a process started directly inherits this one's peak memory.
    const command = [process.execPath, `--max-old-space-size=${CAP_MB}`, outfile, path, types ?? "all"];
    const output = execFileSync("sh", ["-c", '"$@"; exit', "sh", ...command]);
    const reading: Reading = JSON.parse(output.toString());
    if (reading.refusal !== refusal || reading.epochs !== epochs) throw new Error(`${path} was misread: ${output}`);
    return reading;
  };
}

/** convbin has no mode that only reads, so its time includes writing the same observations out again. */
function convbinCpuS(path: string): number | null {
  const script = 'convbin -r rinex -v 3.04 -od -os -f 6 -o "$1.obs" "$1" >/dev/null 2>&1 && times';
  const { status, stdout } = spawnSync("sh", ["-c", script, "sh", path], { encoding: "utf8" });
  if (status !== 0) return null;
  return [...stdout.matchAll(/(\d+)m([\d.]+)s/g)].reduce(
    (sum, [, minutes, s]) => sum + 60 * Number(minutes) + Number(s),
    0,
  );
}

async function dayFigures(folder: string, read: Read): Promise<Figure[]> {
  const plain = join(folder, "day.rnx");
  await writeFile(plain, unpacked(await openFile(fileFromPath(DAY), warnProblem), warnProblem).chunks);
  const ours = read(plain, { epochs: DAY_EPOCHS });
  const theirsS = convbinCpuS(plain);
  if (theirsS === null) console.log("  no comparison: RTKLIB's convbin is not on PATH");
  return [
    { name: "a RINEX 3 day, every type", value: ours.cpuS, unit: "s" },
    ...(theirsS ? [{ name: "the same, speed over convbin's", value: theirsS / ours.cpuS, unit: "×", atLeast: 3 }] : []),
    {
      name: "the same day as .crx.gz, imaging's types",
      value: read(DAY, { epochs: DAY_EPOCHS }, "imaging").cpuS,
      unit: "s",
    },
  ];
}

function scalingFigures(folder: string, read: Read): Figure[] {
  const text = gunzipSync(readFileSync(DAY)).toString("latin1");
  const days = Array.from({ length: 10 }, (_, day) =>
    gzipSync(text.replaceAll("> 2020 10 29", `> 2020 10 ${10 + day}`)),
  );
  const path = join(folder, "ten-days.crx.gz");
  writeFileSync(path, Buffer.concat(days));
  const one = read(DAY, { epochs: DAY_EPOCHS });
  const ten = read(path, { epochs: 10 * DAY_EPOCHS });
  return [
    { name: "ten days in one file, time over one day's", value: ten.cpuS / one.cpuS, unit: "×", atMost: 11 },
    { name: "one day, peak memory of the process", value: one.peakMb, unit: "MB" },
    { name: "ten days, peak memory of the process", value: ten.peakMb, unit: "MB", atMost: CAP_MB },
  ];
}

/** A sound RINEX header and then 10 GiB of `filler`. Deflate blocks that end in a full flush can be repeated. */
function bomb(filler: string): Buffer {
  const header = [
    `${"     3.04           OBSERVATION DATA    M".padEnd(60)}RINEX VERSION / TYPE`,
    `${"G    1 C1C".padEnd(60)}SYS / # / OBS TYPES`,
    `${"".padEnd(60)}END OF HEADER\n`,
  ].join("\n");
  const flushed = (bytes: Buffer): Buffer => deflateRawSync(bytes, { finishFlush: constants.Z_FULL_FLUSH });
  const blocks = new Array<Buffer>(640).fill(flushed(Buffer.alloc(16 * 2 ** 20, filler)));
  return Buffer.concat([gzipSync("").subarray(0, 10), flushed(Buffer.from(header)), ...blocks]);
}

function bombFigures(folder: string, read: Read): Figure[] {
  const path = join(folder, "bomb.gz");
  const readings = [bomb("\0"), bomb("\n"), bomb("G01  20000000.000\n"), gzipSync(bomb("\n"))].map((bytes) => {
    writeFileSync(path, bytes);
    return read(path, { epochs: 0, refusal: "too-large" });
  });
  const worst = (key: "cpuS" | "peakMb"): number => Math.max(...readings.map((reading) => reading[key]));
  return [
    { name: "refusing a 10 GiB bomb, worst of four kinds", value: worst("cpuS"), unit: "s", atMost: 1 },
    { name: "the same, peak memory of the process", value: worst("peakMb"), unit: "MB", atMost: CAP_MB },
  ];
}

export async function run(): Promise<Figure[]> {
  const folder = mkdtempSync(join(tmpdir(), "slantwise-reading-"));
  try {
    const read = await childReader(folder);
    const bombs = bombFigures(folder, read);
    if (existsSync(DAY)) return [...(await dayFigures(folder, read)), ...scalingFigures(folder, read), ...bombs];
    console.log(`  only the bombs: the rest needs ${DAY}`);
    return bombs;
  } finally {
    rmSync(folder, { recursive: true });
  }
}
