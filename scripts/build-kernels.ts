import { existsSync, mkdirSync, renameSync, statSync } from "node:fs";
import { dirname, join } from "node:path";

const SOURCE = join(import.meta.dirname, "../src/tomography/assembly/kernels.ts");
const OUTPUT = join(import.meta.dirname, "../dist/kernels.wasm");

/** Compiles the SIMD kernels unless they are up to date, and returns the module's path. */
export async function buildKernels(): Promise<string> {
  if (existsSync(OUTPUT) && statSync(OUTPUT).mtimeMs >= statSync(SOURCE).mtimeMs) return OUTPUT;
  const { default: compiler } = await import("assemblyscript/asc");
  mkdirSync(dirname(OUTPUT), { recursive: true });
  // Test workers may build at the same moment, so each writes its own file and renames it.
  const draft = `${OUTPUT}.${crypto.randomUUID()}.wasm`;
  const options = ["--outFile", draft, "-O3", "--noAssert", "--runtime", "stub", "--enable", "simd"];
  const { error, stderr } = await compiler.main([SOURCE, ...options]);
  if (error) throw new Error(`cannot compile ${SOURCE}: ${stderr}`);
  renameSync(draft, OUTPUT);
  return OUTPUT;
}
