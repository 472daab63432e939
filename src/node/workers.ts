import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { SlantwiseError } from "../errors.ts";

/** The paths of the two bundles. The builder's has `kernels.wasm` beside it. */
export interface WorkerBundles {
  readonly edge: string;
  readonly builder: string;
}

/** This file lies at one depth in a checkout, and at another once bundled into the package. */
function packageRoot(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, "package.json")) && folder !== dirname(folder)) folder = dirname(folder);
  return folder;
}

type BuildScripts = Readonly<Record<"buildEdge" | "buildBuilder", () => Promise<string>>>;

/** The specifiers are computed so that bundling the command does not draw the build tools in. */
async function importScript(url: string, loader = "tsx/esm/api"): Promise<BuildScripts> {
  return import.meta.url.endsWith(".ts") ? import(url) : (await import(loader)).tsImport(url, import.meta.url);
}

/** In a checkout, it builds the Workers if they are stale. The package has them built already. */
export async function workerBundles(): Promise<WorkerBundles> {
  const root = packageRoot();
  const script = join(root, "scripts/build-workers.ts");
  if (existsSync(script)) {
    const scripts = await importScript(pathToFileURL(script).href);
    const [edge, builder] = await Promise.all([scripts.buildEdge(), scripts.buildBuilder()]);
    return { edge, builder };
  }
  const bundles = { edge: join(root, "dist/workers/edge.js"), builder: join(root, "dist/workers/builder.js") };
  const missing = Object.values(bundles).find((path) => !existsSync(path));
  if (missing)
    throw new SlantwiseError("missing-data", "the Worker is not built: run `npm run build`", { file: missing });
  return bundles;
}
