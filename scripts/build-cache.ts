// What lets a build be skipped when its sources are unchanged, and run twice at once without harm.
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";

export const ROOT = join(import.meta.dirname, "..");
const STAMP_DIR = join(ROOT, "node_modules/.cache/slantwise");

/** Another process may be reading or building the same file, and must never see half of it. */
export function writeWhole(path: string, contents: Uint8Array | string): void {
  const draft = `${path}.${crypto.randomUUID()}`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(draft, contents);
  renameSync(draft, path);
}

function isFresh(outFile: string, stampFile: string): boolean {
  if (!existsSync(outFile) || !existsSync(stampFile)) return false;
  const { startedMs, inputs }: { startedMs: number; inputs: string[] } = JSON.parse(readFileSync(stampFile, "utf8"));
  // Change times, unlike modification times, also move when a file is restored or reinstalled.
  const changedMs = (input: string): number => statSync(join(ROOT, input), { throwIfNoEntry: false })?.ctimeMs ?? NaN;
  return inputs.every((input) => changedMs(input) < startedMs);
}

/** Writes `outFile` from `make`, unless none of the inputs that it named last time (paths from the root) has changed. */
export async function buildCached(
  outFile: string,
  make: () => Promise<{ contents: Uint8Array | string; inputs: readonly string[] }>,
): Promise<void> {
  const stampFile = join(STAMP_DIR, `${relative(ROOT, outFile).replace(/[\\/]/g, "-")}.json`);
  if (isFresh(outFile, stampFile)) return;
  const startedMs = Date.now();
  const { contents, inputs } = await make();
  writeWhole(outFile, contents);
  writeWhole(stampFile, JSON.stringify({ startedMs, inputs: inputs.filter((input) => existsSync(join(ROOT, input))) }));
}
