import { SlantwiseError } from "../../errors.ts";

const MIB = 1024 * 1024;

/** Each is well above real use: a multi-GNSS day at 1 Hz is about 1 GiB of text, and packs 3 to 10 times. */
export const LIMITS = {
  fileBytes: 4096 * MIB,
  unpackedBytes: 4096 * MIB,
  /** Unpacked over packed size. A stretch of `ratioFreeBytes` may pack tighter; a compression bomb goes on. */
  compressionRatio: 100,
  ratioFreeBytes: 4 * MIB,
  /** Layers of compression, as in a gzip file inside a zip. */
  compressionLayers: 3,
  lineBytes: 16_384,
  /** In an observation file, a stretch this long with no line end counts as damage, and reading goes on after it. */
  damagedRunBytes: MIB,
  headerLines: 10_000,
  satellitesPerEpoch: 255,
  typesPerSystem: 128,
} as const;

const inMib = (bytes: number): string => `${bytes / MIB} MiB`;

export function checkFileSize(name: string, bytes: number): void {
  if (bytes <= LIMITS.fileBytes) return;
  throw new SlantwiseError("too-large", `the file is over the limit of ${inMib(LIMITS.fileBytes)}`, { file: name });
}

/** Holds a file to the limits on size as it streams. */
export class SizeGuard {
  private readonly name: string;
  private readBytes = 0;
  private unpackedBytes = 0;
  /** Capped, so that a long stretch of ordinary data does not raise the limit for a compression bomb. */
  private allowanceBytes = LIMITS.ratioFreeBytes;

  constructor(name: string) {
    this.name = name;
  }

  read(bytes: number): void {
    this.readBytes += bytes;
    this.allowanceBytes = Math.min(this.allowanceBytes + bytes * LIMITS.compressionRatio, LIMITS.ratioFreeBytes);
    checkFileSize(this.name, this.readBytes);
  }

  unpacked(bytes: number): void {
    this.unpackedBytes += bytes;
    this.allowanceBytes -= bytes;
    if (this.allowanceBytes < 0) this.refuse(`${LIMITS.compressionRatio} times its size, as a compression bomb does`);
    if (this.unpackedBytes > LIMITS.unpackedBytes) this.refuse(`the limit of ${inMib(LIMITS.unpackedBytes)}`);
  }

  private refuse(limit: string): never {
    throw new SlantwiseError("too-large", `the file unpacks to over ${limit}`, { file: this.name });
  }
}
