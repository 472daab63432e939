// Bundles src/web into one module, which the edge Worker imports and serves.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { basename, extname, join } from "node:path";
import type { Pages } from "../src/api/routes/pages.ts";
import { buildCached, ROOT } from "./build-cache.ts";
import { COAST_STEP_DEG, coastlines } from "./coastlines.ts";

export const PAGES_FILE = join(ROOT, "dist/web/pages.js");
const DOCUMENTS = { "/": "src/web/index.html", "/docs": "src/web/docs.html" };
const ASSETS = ["src/web/main.ts", "src/web/reference.ts", "src/web/style.css", "src/web/icon.svg"];
const TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".svg": "image/svg+xml",
};

function entryOf(path: string, body: string): Pages[string] {
  return { type: TYPES[extname(path)], body, hash: createHash("sha256").update(body).digest("hex").slice(0, 10) };
}

async function bundlePages(): Promise<{ contents: string; inputs: string[] }> {
  const { build } = await import("esbuild");
  const { outputFiles, metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: ASSETS,
    outdir: "assets",
    loader: { ".svg": "copy" },
    define: { COASTS: JSON.stringify({ stepDeg: COAST_STEP_DEG, lines: coastlines() }) },
    target: ["chrome111", "firefox115", "safari16.4"],
    format: "esm",
    bundle: true,
    minify: true,
    write: false,
    metafile: true,
  });
  const pages = Object.fromEntries(
    outputFiles.map(({ path, text }) => [`/assets/${basename(path)}`, entryOf(path, text)]),
  );
  for (const [route, path] of Object.entries(DOCUMENTS)) {
    const markup = readFileSync(join(ROOT, path), "utf8").replace(/^ +(<!--.*\n)?/gm, "");
    pages[route] = entryOf(
      path,
      markup.replace(/\/assets\/[\w.]+/g, (asset) => `${asset}?v=${pages[asset].hash}`),
    );
  }
  return {
    contents: `export default ${JSON.stringify(pages)};\n`,
    inputs: [
      ...Object.keys(metafile.inputs),
      ...Object.values(DOCUMENTS),
      "scripts/build-web.ts",
      "scripts/coastlines.ts",
    ],
  };
}

export function buildPages(): Promise<void> {
  return buildCached(PAGES_FILE, bundlePages);
}
