import { ChunkReader } from "../formats/io/chunk-reader.ts";
import { openFile } from "../formats/open.ts";
import { fileFromPath } from "./files.ts";

const HEADER_BYTES = 4096;
/** The comment that the simulator puts in every header. */
const MARK = /^SIMULATED DATA.*COMMENT/m;

async function isMarked(path: string): Promise<boolean> {
  const opened = await openFile(fileFromPath(path), () => {});
  const head = await new ChunkReader(opened.chunks).take(HEADER_BYTES);
  await opened.close();
  return MARK.test(new TextDecoder().decode(head));
}

/** Whether any of the files came from the simulator, so that what is made of them can be labelled too. */
export async function holdsSimulatedData(paths: readonly string[]): Promise<boolean> {
  // A file that cannot be opened is reported by whatever goes on to read it.
  for (const path of paths) if (await isMarked(path).catch(() => false)) return true;
  return false;
}
