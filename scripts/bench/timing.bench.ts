// A real day of positions against RTKLIB, each as a whole process on the same plain RINEX; and stability's scaling.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { uniform } from "../../src/simulator/random.ts";
import { stability } from "../../src/solve/stability/stability.ts";
import { ROOT } from "../build-cache.ts";
import { agreement, DAY, prepareDay, preparePppDay } from "../figures/against-rtklib.ts";
import type { Figure } from "./figure.ts";

const RUNS = 3;

/** The least wall time of a few runs, and the output. */
function timed(program: string, args: readonly string[]): { seconds: number; output: string } {
  const runs = Array.from({ length: RUNS }, () => {
    const start = performance.now();
    const { status, stdout, stderr } = spawnSync(program, args, { encoding: "utf8", maxBuffer: 2 ** 26 });
    if (status !== 0) throw new Error(`${program} failed: ${stderr.slice(-500)}`);
    return { seconds: (performance.now() - start) / 1000, output: stdout };
  });
  return runs.reduce((best, run) => (run.seconds < best.seconds ? run : best));
}

async function dayFigures(folder: string): Promise<Figure[]> {
  // Compiled ahead, as in the installed package.
  await build({
    entryPoints: [join(ROOT, "src/cli/main.ts")],
    outdir: folder,
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    packages: "external",
    outExtension: { ".js": ".mjs" },
  });
  const code = compare("code positions", folder, await prepareDay(folder), 0.5);
  return [...code, ...compare("PPP", folder, await preparePppDay(folder), 0.3)];
}

function compare(
  name: string,
  folder: string,
  args: { ours: string[]; theirs: string[] },
  mostApartM: number,
): Figure[] {
  const ours = timed(process.execPath, [join(folder, "main.mjs"), ...args.ours]);
  const theirs = timed("rnx2rtkp", args.theirs);
  const { rmsM } = agreement(ours.output, theirs.output);
  return [
    { name: `a day of ${name}, start-up and reading included`, value: ours.seconds, unit: "s" },
    { name: "the same, speed over rnx2rtkp's", value: theirs.seconds / ours.seconds, unit: "×", atLeast: 1 },
    { name: "the same, distance from rnx2rtkp's positions", value: rmsM, unit: "m RMS", atMost: mostApartM },
  ];
}

function secondsPerTau(length: number): number {
  const values = Float64Array.from({ length }, (_, index) => uniform(1, index));
  const start = performance.now();
  const points = stability({ kind: "phase", tau0S: 1, values }, ["adev", "oadev", "mdev", "tdev"]);
  return (performance.now() - start) / 1000 / points.length;
}

function stabilityFigures(): Figure[] {
  const [, shortS, longS] = [100_000, 400_000, 4_000_000].map(secondsPerTau);
  return [
    { name: "four deviations of 4 million samples, each tau", value: longS * 1000, unit: "ms" },
    { name: "the same, over the time for a tenth as many", value: longS / shortS, unit: "×", atMost: 20 },
  ];
}

export async function run(): Promise<Figure[]> {
  if (!existsSync(DAY) || spawnSync("rnx2rtkp", ["-?"]).error) {
    console.log("  no comparison: it needs the real data, and RTKLIB's rnx2rtkp on PATH");
    return stabilityFigures();
  }
  // Inside the checkout, so that the bundle finds its packages.
  mkdirSync(join(ROOT, "dist"), { recursive: true });
  const folder = mkdtempSync(join(ROOT, "dist/timing-bench-"));
  try {
    return [...(await dayFigures(folder)), ...stabilityFigures()];
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
