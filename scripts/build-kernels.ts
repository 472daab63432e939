import { execFile } from "node:child_process";
import { existsSync, mkdirSync, renameSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { ROOT } from "./build-cache.ts";

const COMPILER = join(ROOT, "node_modules/assemblyscript/bin/asc.js");
const SOURCE = join(ROOT, "src/tomography/assembly/kernels.ts");
const OUTPUT = join(ROOT, "dist/kernels.wasm");

/** Compiles the SIMD kernels unless they are up to date, and returns the module's path. */
export async function buildKernels(): Promise<string> {
  if (existsSync(OUTPUT) && statSync(OUTPUT).mtimeMs >= statSync(SOURCE).mtimeMs) return OUTPUT;
  mkdirSync(dirname(OUTPUT), { recursive: true });
  // Test workers may build at the same moment, so each writes its own file and renames it.
  const draft = `${OUTPUT}.${crypto.randomUUID()}.wasm`;
  const options = ["--outFile", draft, "-O3", "--noAssert", "--runtime", "stub", "--enable", "simd"];
  // In a process of its own: imported here, the compiler would pass through tsx, which takes ten times as long.
  await promisify(execFile)(process.execPath, [COMPILER, SOURCE, ...options]);
  renameSync(draft, OUTPUT);
  return OUTPUT;
}
