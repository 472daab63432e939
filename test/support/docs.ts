import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/build-cache.ts";

export const FENCED_BLOCK = /^```(\w*)\n(.*?)^```$/gms;

export const MANUAL = readdirSync(join(ROOT, "docs"), { recursive: true })
  .filter((name) => name.endsWith(".md"))
  .map((name) => join("docs", name));

export const readPage = (file) => readFileSync(join(ROOT, file), "utf8");

/** The code of a page's fenced blocks in one language. */
export function blocksOf(file, language) {
  return [...readPage(file).matchAll(FENCED_BLOCK)].filter((block) => block[1] === language).map((block) => block[2]);
}
