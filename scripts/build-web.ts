// Bundles src/web into one module, which the edge Worker imports and serves. Large files that few visitors need
// become text modules of their own, which an isolate reads only when asked for them.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { basename, extname, join } from "node:path";
import type { Pages } from "../src/workers/edge/routes/pages.ts";
import { buildCached, ROOT } from "./build-cache.ts";
import { CITY_SOURCES, cityList } from "./cities.ts";
import { COAST_STEP_DEG, coastlines } from "./coastlines.ts";

export const WEB_DIR = join(ROOT, "dist/web");
export const PAGES_FILE = join(WEB_DIR, "pages.js");
const DOCUMENTS = {
  "/": "src/web/index.html",
  "/status": "src/web/status/status.html",
  "/docs": "src/web/docs/docs.html",
};
const ASSETS = [
  "main.ts",
  "style.css",
  "icon.svg",
  "status/status.ts",
  "status/status.css",
  "docs/docs.ts",
  "docs/docs.css",
];
const VIEWER = "node_modules/swagger-ui-dist";
const viewerFile = (name: string): string => readFileSync(join(ROOT, VIEWER, name), "utf8");
const withNotice = (name: string, ...notices: string[]): string =>
  `/*\n${["NOTICE", "LICENSE", ...notices].map(viewerFile).join("\n").replaceAll("*/", "")}*/\n${viewerFile(name).replace(/\/[*/]# sourceMappingURL.*/, "")}`;
/** functions/edge.ts names these too. */
const LARGE_ASSETS: Readonly<Record<string, () => string>> = {
  "viewer.js": () => withNotice("swagger-ui-bundle.js", "swagger-ui-bundle.js.LICENSE.txt"),
  "viewer.css": () => withNotice("swagger-ui.css"),
  "cities.txt": cityList,
};
const LARGE_INPUTS = [
  "scripts/build-web.ts",
  "scripts/cities.ts",
  "src/web/place/cities.ts",
  `${VIEWER}/package.json`,
  ...CITY_SOURCES,
];
const TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".svg": "image/svg+xml",
  ".txt": "text/plain; charset=utf-8",
};

function entryOf(path: string, body: string): Pages[string] {
  return { type: TYPES[extname(path)], body, hash: createHash("sha256").update(body).digest("hex").slice(0, 10) };
}

async function bundlePages(): Promise<{ contents: string; inputs: string[] }> {
  const { build } = await import("esbuild");
  const { outputFiles, metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: ASSETS.map((name) => `src/web/${name}`),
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
  for (const [name, make] of Object.entries(LARGE_ASSETS)) {
    const file = join(WEB_DIR, name.endsWith(".txt") ? name : `${name}.txt`);
    await buildCached(file, async () => ({ contents: make(), inputs: LARGE_INPUTS }));
    pages[`/assets/${name}`] = { ...entryOf(name, readFileSync(file, "utf8")), body: "" };
  }
  for (const [route, path] of Object.entries(DOCUMENTS)) {
    const markup = readFileSync(join(ROOT, path), "utf8").replace(/^ +(<!--.*\n)?/gm, "");
    pages[route] = entryOf(
      path,
      markup.replace(/\/assets\/[\w.]+/g, (asset) => `${asset}?v=${pages[asset].hash}`),
    );
  }
  return {
    contents: `export default ${JSON.stringify(pages)};\n`,
    inputs: [...Object.keys(metafile.inputs), ...Object.values(DOCUMENTS), "scripts/coastlines.ts", ...LARGE_INPUTS],
  };
}

export function buildPages(): Promise<void> {
  return buildCached(PAGES_FILE, bundlePages);
}
