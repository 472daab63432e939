import { join } from "node:path";
import { build } from "esbuild";

/** `slantwise/client`, or its entry point with ranges, as an app would ship it: minified. As a script, it leaves its exports in the variable `slantwise`. */
export async function bundleClient(
  format: "esm" | "iife" = "esm",
  entry: "index" | "ranges" = "index",
): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [join(import.meta.dirname, `../src/client/${entry}.ts`)],
    bundle: true,
    minify: true,
    platform: "neutral",
    format,
    globalName: "slantwise",
    target: "es2022",
    write: false,
  });
  return outputFiles[0].text;
}
