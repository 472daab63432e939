import { once } from "node:events";
import { accessSync, constants, createWriteStream, renameSync, rmSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { pipeline } from "node:stream/promises";
import { SlantwiseError } from "../errors.ts";
import { plainError } from "../node/failure.ts";

type Chunks = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>;

/** Fails, in plain words, if `writeOutput` could not write there. Call it before long work. */
export function checkOutput(path?: string): void {
  if (path === undefined || path === "-") return;
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isDirectory() || path.endsWith("/")) {
      throw new SlantwiseError("bad-input", "this names a folder: give the name of a file to write", { file: path });
    }
    accessSync(stats?.isFile() === false ? path : `${dirname(path)}/`, constants.W_OK);
  } catch (error) {
    throw plainError(error, path);
  }
}

/** Writes to a file, or without a path to standard output. A failure leaves an existing file as it was. */
export async function writeOutput(chunks: Chunks, path?: string): Promise<void> {
  if (path === undefined || path === "-") {
    for await (const chunk of chunks) if (!process.stdout.write(chunk)) await once(process.stdout, "drain");
    return;
  }
  checkOutput(path);
  // A pipe or a device must be written to, not replaced.
  const draft = statSync(path, { throwIfNoEntry: false })?.isFile() === false ? null : `${path}.${process.pid}.part`;
  try {
    await pipeline(chunks, createWriteStream(draft ?? path));
    if (draft) renameSync(draft, path);
  } catch (error) {
    const { path: failed, syscall } = error as NodeJS.ErrnoException;
    throw failed === draft || syscall === "write" ? plainError(error, path) : error;
  } finally {
    if (draft) rmSync(draft, { force: true });
  }
}
