// The ways in which people save a file, none of which may change what is read from it.
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { ChunkReader } from "../../src/formats/io/chunk-reader.ts";
import { openFile } from "../../src/formats/open.ts";
import { fileFromPath } from "../../src/node/files.ts";
import { inspectFile } from "../../src/node/inspect/inspect.ts";
import { sharedPath } from "../shared-data.ts";

type Variation = (text: string) => Uint8Array;

const latin1 = (text: string): Buffer => Buffer.from(text, "latin1");
const edited =
  (pattern: RegExp, replacement: string): Variation =>
  (text) =>
    latin1(text.replace(pattern, replacement));
const accented = (text: string): string => text.replace(/^.{6}(.{54}COMMENT)/m, "Zürich$1");

const WRAPPINGS: Readonly<Record<string, Variation>> = {
  gzip: (text) => gzipSync(latin1(text), { level: 1 }),
  "multi-member gzip": (text) =>
    Buffer.concat([text.slice(0, 333), text.slice(333)].map((part) => gzipSync(latin1(part), { level: 1 }))),
  zip: (text) => zipSync({ "DATA.TXT": latin1(text) }, { level: 1 }),
};

const TEXT_FORMS: Readonly<Record<string, Variation>> = {
  CRLF: edited(/\r?\n/g, "\r\n"),
  CR: edited(/\r?\n/g, "\r"),
  "byte-order mark": (text) => latin1(`\xef\xbb\xbf${text}`),
  "UTF-16 LE": (text) => Buffer.from(`\ufeff${accented(text)}`, "utf16le"),
  "UTF-16 BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "Latin-1 comment": (text) => latin1(accented(text)),
  "UTF-8 comment": (text) => Buffer.from(accented(text)),
  "no-break space": (text) => latin1(text.replace(" ", "\xc2\xa0")),
  "trimmed lines": edited(/ +$/gm, ""),
  "padded lines": edited(/(\r?\n)/g, "      $1"),
  "blank lines first": (text) => latin1(`\n\n${text}`),
  "blank lines last": (text) => latin1(`${text}\n\n\n`),
  "blank line after the header": edited(/(END OF HEADER.*\r?\n)/, "$1\n"),
  "no last line end": (text) => latin1(text.replace(/\r?\n$/, "")),
  "DOS end mark": (text) => latin1(`${text}\x1a`),
};

/** The files of the manifest, by their path under `formats`. */
export function manifestFiles(): string[] {
  const [, ...rows] = readFileSync(sharedPath("formats/MANIFEST.tsv"), "utf8").trimEnd().split("\n");
  return rows.map((row) => row.split("\t")[0]);
}

/** All but IRI's coefficients, another program's account of a capture, RTCM 2 and casters' source tables. */
export const isInspectable = (name: string): boolean =>
  !/^(coefficients\/iri|sourcetable)\/|^rtcm3\/.*\.chk$|^rtcm2\/(?!.*\.rnx$)/.test(name);

export const isBinary = (format: string): boolean => format === "rtcm3" || format === "ubx";

/** The uncompressed bytes as Latin-1, and whether they are text. */
export async function contentOf(name: string): Promise<{ text: string; isText: boolean }> {
  const opened = await openFile(fileFromPath(sharedPath("formats", name)), () => {});
  const bytes = await new ChunkReader(opened.chunks).take(Number.POSITIVE_INFINITY);
  return { text: Buffer.from(bytes).toString("latin1"), isText: !isBinary(opened.format) };
}

async function valuesIn(name: string, bytes: Uint8Array): Promise<string> {
  const { compression: _, problems: __, ...values } = await inspectFile({ name, chunks: [bytes] }, () => {});
  return JSON.stringify(values);
}

/** Tries every variation of a file of the manifest, and names those that are refused or give other values. */
export async function tryVariations(name: string): Promise<{ tried: number; failed: string[] }> {
  const { text, isText } = await contentOf(name);
  const expected = await valuesIn(name, latin1(text));
  const variations = Object.entries({ ...WRAPPINGS, ...(isText && TEXT_FORMS) });
  const failed: string[] = [];
  for (const [variation, save] of variations) {
    // An RTCM capture may have its date only in its name.
    const found = await valuesIn(isText ? "UNTITLED (2).txt" : name, save(text)).catch(String);
    if (found !== expected) failed.push(`${name}, ${variation}: ${found}`);
  }
  return { tried: variations.length, failed };
}
