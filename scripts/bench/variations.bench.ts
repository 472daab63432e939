// Every real sample, saved in every way. The tests try only the small ones.
import { existsSync } from "node:fs";
import { isInspectable, manifestFiles, tryVariations } from "../fuzz/variations.ts";
import { sharedPath } from "../shared-data.ts";
import type { Figure } from "./figure.ts";

export async function run(): Promise<Figure[]> {
  if (!existsSync(sharedPath("formats"))) {
    console.log(`  skipped: it needs ${sharedPath("formats")}`);
    return [];
  }
  const files = manifestFiles().filter(isInspectable);
  let variations = 0;
  let failures = 0;
  for (const name of files) {
    const { tried, failed } = await tryVariations(name);
    for (const failure of failed) console.log(`  ${failure}`);
    variations += tried;
    failures += failed.length;
  }
  console.log(`  ${variations} variations of ${files.length} files`);
  return [{ name: "variations refused or misread", value: failures, unit: "", atMost: 0 }];
}
