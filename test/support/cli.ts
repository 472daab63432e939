import { execFile } from "node:child_process";
import { join } from "node:path";

export const LAUNCHER = join(import.meta.dirname, "../../scripts/launch.mjs");

/** Runs the command without blocking, so that a service in this process can answer it. Gives `{ status, stdout, stderr }`. */
export function slantwise(...args) {
  return new Promise((resolve) => {
    execFile(process.execPath, [LAUNCHER, "cli", ...args], { maxBuffer: 2 ** 28 }, (error, stdout, stderr) =>
      resolve({ status: error ? error.code : 0, stdout, stderr }),
    );
  });
}
