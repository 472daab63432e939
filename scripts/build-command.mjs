// Bundles the command for a checkout. It is plain JavaScript, so that a command with no changed source starts without tsx.
import { existsSync, readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("../", import.meta.url));
const OUT_DIR = join(ROOT, "dist/command");

/** How the command and the library are bundled, here and for the package. */
export const NODE_BUNDLE = {
  absWorkingDir: ROOT,
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  packages: "external",
  platform: "node",
  format: "esm",
  target: "node20",
};

function lastChangeMs() {
  const sources = readdirSync(join(ROOT, "src"), { recursive: true }).map((path) => join("src", path));
  return Math.max(...["package.json", ...sources].map((path) => statSync(join(ROOT, path)).ctimeMs));
}

/** Returns the path of the bundle's entry. Each state of the source has its own folder, so builds may overlap. */
export async function buildCommand() {
  const name = String(lastChangeMs());
  const entry = join(OUT_DIR, name, "cli.js");
  if (existsSync(entry)) return entry;
  const draft = join(OUT_DIR, `${name}-${crypto.randomUUID()}`);
  const { build } = await import("esbuild");
  await build({ ...NODE_BUNDLE, entryPoints: { cli: "src/cli/main.ts" }, outdir: draft, sourcemap: true });
  try {
    renameSync(draft, join(OUT_DIR, name));
  } catch (error) {
    rmSync(draft, { recursive: true });
    if (!existsSync(entry)) throw error;
  }
  for (const stale of readdirSync(OUT_DIR).filter((other) => !other.startsWith(name))) {
    rmSync(join(OUT_DIR, stale), { recursive: true, force: true });
  }
  return entry;
}
