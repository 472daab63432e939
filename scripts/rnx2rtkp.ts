// Single-point positions from RTKLIB, for tests and figures.
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { distanceM, type Ecef } from "../src/gnss/frames.ts";
import { summarise } from "../src/gnss/statistics.ts";

const BASE_SETTINGS = { "pos1-posmode": "single", "pos1-tropopt": "saas", "pos1-elmask": "15", "pos1-navsys": "1" };

/** Solves every epoch with GPS above 15°, unless `settings` say otherwise. It writes a file beside `observations`. */
export async function positionError(
  observations: string,
  navigation: string,
  truthM: Ecef,
  settings: Readonly<Record<string, string>>,
): Promise<{ epochs: number; rmsM: number }> {
  const config = `${observations}.conf`;
  writeFileSync(
    config,
    Object.entries({ ...BASE_SETTINGS, ...settings })
      .map(([name, value]) => `${name}=${value}\n`)
      .join(""),
  );
  const { stdout } = await promisify(execFile)("rnx2rtkp", ["-k", config, "-e", observations, navigation], {
    maxBuffer: 2 ** 26,
  });
  const errorsM = stdout
    .split("\n")
    .filter((line) => /^\s*\d/.test(line))
    .map((line) => {
      const [x, y, z] = line.trim().split(/\s+/).slice(2, 5).map(Number);
      return distanceM({ x, y, z }, truthM);
    });
  return { epochs: errorsM.length, rmsM: summarise(errorsM).rms };
}
