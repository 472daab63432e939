import { SlantwiseError } from "../errors.ts";
import { detectFormat, type FileFormat, HEAD_BYTES } from "./detect.ts";
import { ChunkReader, startsWith } from "./io/chunk-reader.ts";
import type { DamageHandler } from "./io/compression/deflate.ts";
import { GZIP_MAGIC, gunzip } from "./io/compression/gzip.ts";
import { LZW_MAGIC, uncompress } from "./io/compression/lzw.ts";
import { unzip, ZIP_MAGIC } from "./io/compression/zip.ts";
import { endsLinesWithCr, withLfForCr, withoutUnicodeForms } from "./io/encoding.ts";
import { LIMITS, SizeGuard } from "./io/limits.ts";
import type { InputFile, ProblemHandler } from "./io/source.ts";

export type { FileFormat };

/** A file with its wrappings off. */
export interface OpenedFile {
  readonly name: string;
  readonly format: FileFormat;
  readonly isEmpty: boolean;
  /** Outermost first: "gzip", "compress" (Unix `.Z`) or "zip". */
  readonly compression: readonly string[];
  /** The content, which can be iterated once. Text has no byte-order mark, and UTF-16 has become UTF-8. */
  readonly chunks: AsyncIterable<Uint8Array>;
  /** Releases the source. Needed only if `chunks` is never iterated. */
  close(): Promise<void>;
}

interface Compression {
  readonly name: string;
  readonly magic: readonly number[];
  /** Absent for those that are recognised only to name them in the refusal. */
  unpack?(input: ChunkReader, onDamage: DamageHandler, onSkipped: (bytes: number) => void): AsyncIterable<Uint8Array>;
}

const COMPRESSIONS: readonly Compression[] = [
  { name: "gzip", magic: GZIP_MAGIC, unpack: gunzip },
  { name: "compress", magic: LZW_MAGIC, unpack: uncompress },
  { name: "zip", magic: ZIP_MAGIC, unpack: unzip },
  { name: "bzip2", magic: [0x42, 0x5a, 0x68] },
  { name: "xz", magic: [0xfd, 0x37, 0x7a, 0x58, 0x5a] },
  { name: "zstd", magic: [0x28, 0xb5, 0x2f, 0xfd] },
  { name: "7z", magic: [0x37, 0x7a, 0xbc, 0xaf] },
];
const MAGIC_BYTES = 5;
/** Small enough that a step of input, at the highest ratio allowed, unpacks to less than `LIMITS.ratioFreeBytes`. */
const STEP_BYTES = 32_768;

async function* counted(chunks: InputFile["chunks"], onBytes: (count: number) => void): AsyncGenerator<Uint8Array> {
  for await (const chunk of chunks) {
    onBytes(chunk.length);
    yield chunk;
  }
}

async function* closingAfter(chunks: AsyncIterable<Uint8Array>, source: ChunkReader): AsyncGenerator<Uint8Array> {
  try {
    yield* chunks;
  } finally {
    await source.close();
  }
}

async function unwrap(
  name: string,
  source: ChunkReader,
  onProblem: ProblemHandler,
): Promise<{ content: ChunkReader; compression: string[] }> {
  const guard = new SizeGuard(name);
  const onUnpacked = (bytes: number): void => guard.unpacked(bytes);
  const onDamage: DamageHandler = (reason) => onProblem({ file: name, line: null, reason });
  const compression: string[] = [];
  let content = new ChunkReader(counted(source.pieces(STEP_BYTES), (bytes) => guard.read(bytes)));
  for (;;) {
    const head = await content.peek(MAGIC_BYTES);
    const layer = COMPRESSIONS.find(({ magic }) => startsWith(head, magic));
    if (!layer) return { content, compression };
    if (!layer.unpack) {
      throw new SlantwiseError("unsupported", `${layer.name} compression is not read: unpack it first`, { file: name });
    }
    if (compression.push(layer.name) > LIMITS.compressionLayers) {
      const reason = `the file has over ${LIMITS.compressionLayers} layers of compression`;
      throw new SlantwiseError("too-large", reason, { file: name });
    }
    content = new ChunkReader(counted(layer.unpack(content, onDamage, onUnpacked), onUnpacked));
  }
}

/**
 * Takes off compression and encoding, and tells the format, all by content. Damage to the compression goes to
 * `onProblem` when reading reaches it; going past a limit throws.
 *
 * @example
 * const opened = await openFile({ name: "upload", chunks: [bytes] }, console.warn);
 * if (opened.format === "sp3") products = await readProducts(opened, console.warn);
 */
export async function openFile(file: InputFile, onProblem: ProblemHandler): Promise<OpenedFile> {
  const source = new ChunkReader(file.chunks);
  try {
    const { content, compression } = await unwrap(file.name, source, onProblem);
    let text = new ChunkReader(await withoutUnicodeForms(content));
    if (endsLinesWithCr(await text.peek(HEAD_BYTES))) text = new ChunkReader(withLfForCr(text));
    const head = await text.peek(HEAD_BYTES);
    return {
      name: file.name,
      format: detectFormat(head),
      isEmpty: head.length === 0,
      compression,
      chunks: closingAfter(text, source),
      close: () => source.close(),
    };
  } catch (error) {
    await source.close();
    throw error;
  }
}

const FOUND: Readonly<Partial<Record<FileFormat, string>>> = {
  html: "it is a web page, as archives send for a missing file or a failed login",
  unknown: "its format is not recognised",
};

/** The error for a file that is not what a reader needs. `wanted` completes "this is not …". */
export function wrongFormat({ name, format, isEmpty }: OpenedFile, wanted: string): SlantwiseError {
  const found = isEmpty ? "it is empty" : (FOUND[format] ?? `its format is ${format}`);
  return new SlantwiseError("unsupported", `this is not ${wanted}: ${found}`, { file: name });
}
