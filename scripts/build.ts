// `npm run build` makes all that the package ships: the Workers, the command, the library and its types.
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { ROOT, writeWhole } from "./build-cache.ts";
import { NODE_BUNDLE } from "./build-command.mjs";
import { buildBuilder, buildEdge } from "./build-workers.ts";
import { bundleClient, FURTHER_ENTRIES } from "./bundle-client.ts";

for (const folder of ["dist/lib", "dist/types"]) rmSync(join(ROOT, folder), { recursive: true, force: true });
await Promise.all([buildEdge(), buildBuilder()]);
await build({
  ...NODE_BUNDLE,
  entryPoints: { cli: "src/cli/main.ts", index: "src/index.ts", node: "src/node.ts" },
  outdir: "dist/lib",
});
writeWhole(join(ROOT, "dist/lib/client.js"), await bundleClient());
for (const entry of FURTHER_ENTRIES)
  writeWhole(join(ROOT, `dist/lib/client-${entry}.js`), await bundleClient("esm", entry));
const compiler = join(ROOT, "node_modules/typescript/bin/tsc");
// npm prints its own result on standard output, and `npm pack --json` must stay JSON.
execFileSync(process.execPath, [compiler, "-p", "tsconfig.build.json"], { cwd: ROOT, stdio: ["ignore", 2, 2] });
