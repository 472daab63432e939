import { join } from "node:path";
import { build } from "esbuild";

/** `slantwise/client` as an app would ship it: minified, with the variable `slantwise` holding all its exports. */
export async function bundleClient(): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [join(import.meta.dirname, "../src/client/index.ts")],
    bundle: true,
    minify: true,
    platform: "neutral",
    format: "iife",
    globalName: "slantwise",
    target: "es2022",
    write: false,
  });
  return outputFiles[0].text;
}
