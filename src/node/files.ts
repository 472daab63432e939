import { createReadStream, readdirSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { SlantwiseError } from "../errors.ts";
import { checkFileSize } from "../formats/io/limits.ts";
import type { InputFile } from "../formats/io/source.ts";

export { flushWarnings, warnProblem } from "./warnings.ts";

const noSuchPath = (path: string): SlantwiseError =>
  new SlantwiseError("missing-data", "no such file or folder", { file: path });

/** A file on disk, read afresh each time its chunks are iterated. */
export function fileFromPath(path: string): InputFile {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw noSuchPath(path);
  if (stats.isDirectory()) throw new SlantwiseError("bad-input", "this is a folder, not a file", { file: path });
  checkFileSize(path, stats.size);
  return { name: path, chunks: { [Symbol.asyncIterator]: () => createReadStream(path)[Symbol.asyncIterator]() } };
}

/** The files named, and those under the folders named, in name order and each once. Hidden entries are left out. */
export function listFiles(paths: readonly string[]): string[] {
  const files: string[] = [];
  const seen = new Set<string>();
  const visit = (path: string, named: boolean): void => {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats && named) throw noSuchPath(path);
    if (!stats) return;
    const identity = stats.isFile() || stats.isDirectory() ? realpathSync(path) : path;
    if (seen.has(identity)) return;
    seen.add(identity);
    if (stats.isDirectory()) {
      for (const entry of readdirSync(path).sort()) if (!entry.startsWith(".")) visit(join(path, entry), false);
    } else if (named || stats.isFile()) files.push(path);
  };
  for (const path of paths) visit(path, true);
  return files;
}
