// Bundles the Workers into dist/workers, from where `serve`, the tests and the package run them.
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Plugin } from "esbuild";

const ROOT = join(import.meta.dirname, "..");
const OUT_DIR = join(ROOT, "dist/workers");
const STAMP_DIR = join(ROOT, "node_modules/.cache/slantwise");

/** Workers cannot compile WebAssembly at run time, so it stays a module of its own beside the bundle. */
const wasmBesideBundle: Plugin = {
  name: "wasm-beside-bundle",
  setup(build): void {
    build.onResolve({ filter: /\.wasm$/ }, ({ path }) => ({ path: `./${basename(path)}`, external: true }));
  },
};

/** Another process may be reading or building the same file, and must never see half of it. */
function writeWhole(path: string, contents: Uint8Array | string): void {
  const draft = `${path}.${crypto.randomUUID()}`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(draft, contents);
  renameSync(draft, path);
}

function isFresh(outFile: string, stampFile: string): boolean {
  if (!existsSync(outFile) || !existsSync(stampFile)) return false;
  const { startedMs, inputs }: { startedMs: number; inputs: string[] } = JSON.parse(readFileSync(stampFile, "utf8"));
  // Change times, unlike modification times, also move when a file is restored or reinstalled.
  const changedMs = (input: string): number => statSync(join(ROOT, input), { throwIfNoEntry: false })?.ctimeMs ?? NaN;
  return inputs.every((input) => changedMs(input) < startedMs);
}

/** Bundles `entry`, a path from the repository's root, unless none of its sources has changed. Returns the bundle's path. */
export async function bundleWorker(entry: string, outFile: string): Promise<string> {
  const stampFile = join(STAMP_DIR, `${entry.replaceAll("/", "-")}.json`);
  if (isFresh(outFile, stampFile)) return outFile;
  const startedMs = Date.now();
  const { build } = await import("esbuild");
  const { outputFiles, metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: [entry],
    bundle: true,
    format: "esm",
    target: "es2023",
    conditions: ["workerd", "worker", "browser"],
    external: ["cloudflare:*"],
    plugins: [wasmBesideBundle],
    minifySyntax: true,
    minifyWhitespace: true,
    write: false,
    metafile: true,
  });
  writeWhole(outFile, outputFiles[0].contents);
  const sources = Object.keys(metafile.inputs).filter((input) => existsSync(join(ROOT, input)));
  writeWhole(stampFile, JSON.stringify({ startedMs, inputs: [...sources, "scripts/build-workers.ts"] }));
  return outFile;
}

/** Returns the path of the edge Worker's bundle. */
export async function buildEdge(): Promise<string> {
  return bundleWorker("functions/edge.ts", join(OUT_DIR, "edge.js"));
}

/** Returns the path of the builder Worker's bundle, which has `kernels.wasm` beside it. */
export async function buildBuilder(entry = "functions/builder.ts", outDir = OUT_DIR): Promise<string> {
  const { buildKernels } = await import("./build-kernels.ts");
  writeWhole(join(outDir, "kernels.wasm"), readFileSync(await buildKernels()));
  return bundleWorker(entry, join(outDir, "builder.js"));
}
