// Bundles the Workers into dist/workers, from where `serve`, the tests and the package run them.
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import type { Plugin } from "esbuild";
import { buildCached, ROOT, writeWhole } from "./build-cache.ts";
import { buildKernels } from "./build-kernels.ts";
import { buildPages, WEB_DIR } from "./build-web.ts";

const OUT_DIR = join(ROOT, "dist/workers");

/** WebAssembly, which Workers cannot compile at run time, and large texts stay modules of their own. */
const besideBundle: Plugin = {
  name: "beside-bundle",
  setup(build): void {
    build.onResolve({ filter: /\.(wasm|txt)$/ }, ({ path }) => ({ path: `./${basename(path)}`, external: true }));
  },
};

async function bundle(entry: string): Promise<{ contents: Uint8Array; inputs: string[] }> {
  const { build } = await import("esbuild");
  const { outputFiles, metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: [entry],
    bundle: true,
    format: "esm",
    target: "es2023",
    conditions: ["workerd", "worker", "browser"],
    external: ["cloudflare:*"],
    plugins: [besideBundle],
    minifySyntax: true,
    minifyWhitespace: true,
    write: false,
    metafile: true,
  });
  return { contents: outputFiles[0].contents, inputs: [...Object.keys(metafile.inputs), "scripts/build-workers.ts"] };
}

/** Bundles `entry`, a path from the repository's root, unless none of its sources has changed. Returns `outFile`. */
export async function bundleWorker(entry: string, outFile: string): Promise<string> {
  await buildCached(outFile, () => bundle(entry));
  return outFile;
}

/** Returns the path of the edge Worker's bundle, which has its text modules beside it. */
export async function buildEdge(): Promise<string> {
  await buildPages();
  for (const name of readdirSync(WEB_DIR).filter((file) => file.endsWith(".txt"))) {
    await buildCached(join(OUT_DIR, name), async () => ({
      contents: readFileSync(join(WEB_DIR, name)),
      inputs: [`dist/web/${name}`],
    }));
  }
  return bundleWorker("functions/edge.ts", join(OUT_DIR, "edge.js"));
}

/** Returns the path of the builder Worker's bundle, which has `kernels.wasm` beside it. */
export async function buildBuilder(entry = "functions/builder.ts", outDir = OUT_DIR): Promise<string> {
  writeWhole(join(outDir, "kernels.wasm"), readFileSync(await buildKernels()));
  return bundleWorker(entry, join(outDir, "builder.js"));
}
