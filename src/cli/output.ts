import { once } from "node:events";
import { createWriteStream, renameSync, rmSync, statSync } from "node:fs";
import { pipeline } from "node:stream/promises";

type Chunks = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>;

/** Writes to a file, or without a path to standard output. A failure leaves an existing file as it was. */
export async function writeOutput(chunks: Chunks, path?: string): Promise<void> {
  if (path === undefined || path === "-") {
    for await (const chunk of chunks) if (!process.stdout.write(chunk)) await once(process.stdout, "drain");
    return;
  }
  // A pipe or a device must be written to, not replaced.
  if (statSync(path, { throwIfNoEntry: false })?.isFile() === false) return pipeline(chunks, createWriteStream(path));
  const draft = `${path}.${process.pid}.part`;
  try {
    await pipeline(chunks, createWriteStream(draft));
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}
