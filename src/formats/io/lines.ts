import { SlantwiseError } from "../../errors.ts";
import type { OpenedFile } from "../open.ts";
import { concatBytes } from "./bytes.ts";
import { decodeText, LF, SPACE, utf8Text } from "./encoding.ts";
import { LIMITS } from "./limits.ts";

/** The bytes of a stream, cut at line ends. Only the last block can lack one, or a block that runs past `maxLineBytes`. */
export async function* wholeLines(chunks: AsyncIterable<Uint8Array>, maxLineBytes: number): AsyncGenerator<Uint8Array> {
  let held: Uint8Array[] = [];
  let heldBytes = 0;
  for await (const chunk of chunks) {
    const end = chunk.lastIndexOf(LF) + 1;
    if (end > 0) {
      // Only a line that began in an earlier chunk is copied.
      const start = heldBytes > 0 ? chunk.indexOf(LF) + 1 : 0;
      if (start > 0) yield concatBytes([...held, chunk.subarray(0, start)]);
      if (end > start) yield chunk.subarray(start, end);
      held = [];
      heldBytes = 0;
    }
    held.push(chunk.subarray(end));
    heldBytes += chunk.length - end;
    if (heldBytes > maxLineBytes) break;
  }
  if (heldBytes > 0) yield concatBytes(held);
}

export function lineTooLong(file: string, line: number, maxLineBytes: number): SlantwiseError {
  return new SlantwiseError("too-large", `the line is over the limit of ${maxLineBytes} bytes`, { file, line });
}

/** Where a line's content ends: before blanks, CR and the Ctrl-Z of DOS. NULs stay, since they show a failed write. */
export function trimmedEnd(bytes: Uint8Array, start: number, end: number): number {
  let at = end;
  while (at > start && bytes[at - 1] <= SPACE && bytes[at - 1] !== 0) at--;
  return at;
}

function trimmed(line: string): string {
  let end = line.length;
  while (end > 0 && line.charCodeAt(end - 1) <= SPACE) end--;
  return line.slice(0, end);
}

/** Each line has its own encoding: one Latin-1 comment does not spoil a UTF-8 one. */
function decodeEachLine(block: Uint8Array): string[] {
  const lines: string[] = [];
  for (let start = 0, end = 0; end < block.length; start = end + 1) {
    end = block.indexOf(LF, start);
    if (end < 0) end = block.length;
    lines.push(decodeText(block.subarray(start, end)));
  }
  return lines;
}

/** The lines of a text file in batches, without line ends or trailing blanks. Blank lines stay, so counting gives line numbers. */
export async function* readLines(opened: OpenedFile): AsyncGenerator<string[]> {
  let count = 0;
  for await (const block of wholeLines(opened.chunks, LIMITS.lineBytes)) {
    const lines = utf8Text(block)?.split("\n") ?? decodeEachLine(block);
    if (block.at(-1) === LF) lines.pop();
    const tooLong = lines.findIndex((line) => line.length > LIMITS.lineBytes);
    const isCutOff = block.at(-1) !== LF && block.length > LIMITS.lineBytes;
    const usable = isCutOff ? 0 : tooLong < 0 ? lines.length : tooLong;
    yield lines.slice(0, usable).map(trimmed);
    count += usable;
    if (usable < lines.length) throw lineTooLong(opened.name, count + 1, LIMITS.lineBytes);
  }
}
