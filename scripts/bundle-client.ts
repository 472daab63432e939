import { join } from "node:path";
import { build } from "esbuild";

/** `slantwise/client/NAME`, for what would make the main entry point too large. */
export const FURTHER_ENTRIES = ["ranges", "ppp"] as const;

/** `slantwise/client`, or another of its entry points, as an app would ship it: minified. As a script, it leaves its exports in the variable `slantwise`. */
export async function bundleClient(
  format: "esm" | "iife" = "esm",
  entry: "index" | (typeof FURTHER_ENTRIES)[number] = "index",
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
