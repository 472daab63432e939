import { type ChunkReader, startsWith } from "./chunk-reader.ts";

const TAB = 9;
export const LF = 10;
const CR = 13;
export const SPACE = 32;

const UTF8_MARK = [0xef, 0xbb, 0xbf];
const SAMPLE_BYTES = 64;

/** Tells UTF-16 by its mark or, without one, by the zero in every other byte of plain text. */
function utf16Order(head: Uint8Array): "little" | "big" | null {
  if (startsWith(head, [0xff, 0xfe])) return "little";
  if (startsWith(head, [0xfe, 0xff])) return "big";
  const zerosAt = (parity: number): boolean =>
    head.length >= 4 && head.every((byte, index) => (byte === 0) === (index % 2 === parity));
  return zerosAt(1) ? "little" : zerosAt(0) ? "big" : null;
}

async function* fromUtf16(input: ChunkReader, order: "little" | "big"): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(order === "little" ? "utf-16le" : "utf-16be");
  const encoder = new TextEncoder();
  for await (const chunk of input) yield encoder.encode(decoder.decode(chunk, { stream: true }));
}

/** Drops a byte-order mark, and turns UTF-16 into UTF-8. Anything else passes unchanged. */
export async function withoutUnicodeForms(input: ChunkReader): Promise<AsyncIterable<Uint8Array>> {
  const order = utf16Order(await input.peek(SAMPLE_BYTES));
  if (order) return fromUtf16(input, order);
  if (startsWith(await input.peek(UTF8_MARK.length), UTF8_MARK)) await input.take(UTF8_MARK.length);
  return input;
}

/** Whether this is text whose lines end in a bare CR, as on the classic Mac OS and in Excel's "CSV (Macintosh)". */
export const endsLinesWithCr = (head: Uint8Array): boolean =>
  head.includes(CR) && head.every((byte) => byte >= SPACE || byte === CR || byte === TAB);

export async function* withLfForCr(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  for await (const chunk of chunks) yield chunk.map((byte) => (byte === CR ? LF : byte));
}

/** One character for each byte. */
export function latin1Text(bytes: Uint8Array): string {
  const STEP = 4096;
  let text = "";
  for (let at = 0; at < bytes.length; at += STEP) {
    text += String.fromCharCode.apply(null, bytes.subarray(at, at + STEP) as unknown as number[]);
  }
  return text;
}

const UTF8 = new TextDecoder();

/** Text pasted from a web page or a mail has no-break spaces. */
const withPlainSpaces = (text: string): string => text.replaceAll("\u00a0", " ");

/** The text, or null if the bytes are not UTF-8. */
export function utf8Text(bytes: Uint8Array): string | null {
  const text = UTF8.decode(bytes);
  return text.includes("\ufffd") ? null : withPlainSpaces(text);
}

/** UTF-8 where the bytes are that, and otherwise Latin-1, which keeps the columns of any one-byte code page. */
export const decodeText = (bytes: Uint8Array): string => utf8Text(bytes) ?? withPlainSpaces(latin1Text(bytes));
