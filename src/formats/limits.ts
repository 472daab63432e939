import { SlantwiseError } from "../errors.ts";

const MIB = 1024 * 1024;

/** Each is well above real use: a multi-GNSS day at 1 Hz is about 1 GiB of text, and packs 3 to 10 times. */
export const LIMITS = {
  fileBytes: 4096 * MIB,
  unpackedBytes: 4096 * MIB,
  /** Unpacked over packed size. It stops a compression bomb early, and applies only past `ratioFreeBytes`. */
  compressionRatio: 100,
  ratioFreeBytes: 8 * MIB,
  /** Layers of compression, as in a gzip file inside a zip. */
  compressionLayers: 3,
  lineBytes: 16_384,
  headerLines: 10_000,
  satellitesPerEpoch: 255,
  typesPerSystem: 128,
} as const;

export const inMib = (bytes: number): string => `${bytes / MIB} MiB`;

export function checkFileSize(name: string, bytes: number): void {
  if (bytes <= LIMITS.fileBytes) return;
  throw new SlantwiseError("too-large", `the file is over the limit of ${inMib(LIMITS.fileBytes)}`, { file: name });
}
