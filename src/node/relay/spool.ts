import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { ByteReader, ByteWriter } from "../../formats/io/bytes.ts";
import { crc32 } from "../../formats/io/crc32.ts";
import type { Logger } from "../../ntrip/logging.ts";
import type { Route } from "../../ntrip/outbox.ts";
import type { PostStore } from "../../ntrip/uploader.ts";
import { messageOf } from "../../workers/shared/log.ts";

export interface SpoolEntry {
  readonly name: string;
  readonly route: Route;
  readonly bodyBytes: number;
  /** Set only where the disk would not take it. */
  readonly inMemory?: Uint8Array;
}

// A file is "SWSP", the version as one byte, the body of a post, and the CRC-32 of all that.
const MAGIC = 0x50535753;
const VERSION = 1;
const WRAPPER_BYTES = 9;
const FILE_NAME = /^\d{16}-\d+\.(batches|products)(\.part)?$/;
/** Files count as whole blocks, so that the bound holds on the disk. */
const BLOCK_BYTES = 4096;
const MAX_MEMORY_BYTES = 16 * 2 ** 20;

const spaceOf = ({ bodyBytes }: SpoolEntry): number =>
  Math.ceil((bodyBytes + WRAPPER_BYTES) / BLOCK_BYTES) * BLOCK_BYTES;

function wrap(body: Uint8Array): Uint8Array {
  const writer = new ByteWriter().u32(MAGIC).u8(VERSION).bytes(body);
  return writer.u32(crc32(writer.finish())).finish();
}

function unwrap(file: Uint8Array): Uint8Array {
  const reader = new ByteReader(file, "the spool file");
  if (reader.u32() !== MAGIC || reader.u8() !== VERSION) throw reader.damaged(`it is not of version ${VERSION}`);
  const body = reader.bytes(reader.remaining - 4);
  if (reader.u32() !== crc32(file.subarray(0, -4))) throw reader.damaged("its checksum is wrong");
  return body;
}

/**
 * Posts that the builder has not acknowledged yet, oldest first, one file each.
 * Every post is on the disk before it is sent, so a relay that is killed sends it when it returns.
 */
export class Spool implements PostStore<SpoolEntry> {
  readonly entries: SpoolEntry[] = [];
  /** The space that the entries take. */
  bytes = 0;
  /** Posts lost to the bound, and to damage on the disk. */
  readonly lost = { overflowed: 0, damaged: 0 };
  private memoryBytes = 0;
  private lastStamp = 0;

  private constructor(
    private readonly folder: string,
    private readonly maxBytes: number,
    private readonly log: Logger,
  ) {}

  static async open(folder: string, maxBytes: number, log: Logger): Promise<Spool> {
    const spool = new Spool(folder, maxBytes, log);
    await mkdir(folder, { recursive: true });
    for (const name of (await readdir(folder)).sort()) {
      const [isOurs, route, isPartial] = FILE_NAME.exec(name) ?? [];
      if (isPartial) await rm(join(folder, name), { force: true });
      if (!isOurs || isPartial) continue;
      const { size } = await stat(join(folder, name));
      spool.enter({ name, route: route as Route, bodyBytes: size - WRAPPER_BYTES });
      spool.lastStamp = Number.parseInt(name, 10);
    }
    await spool.makeRoom(0);
    return spool;
  }

  get size(): number {
    return this.entries.length;
  }

  pending(route: Route): SpoolEntry[] {
    return this.entries.filter((entry) => entry.route === route);
  }

  /** Resolves once the post is durable. Past the bound the oldest go, since files will fill old gaps. */
  async add(route: Route, body: Uint8Array): Promise<void> {
    this.lastStamp = Math.max(this.lastStamp + 1, Date.now() * 1000);
    const name = `${String(this.lastStamp).padStart(16, "0")}-${process.pid}.${route}`;
    const entry: SpoolEntry = { name, route, bodyBytes: body.length };
    await this.makeRoom(spaceOf(entry));
    try {
      await this.write(name, wrap(body));
      this.enter(entry);
    } catch (error) {
      // A full disk must not stop a relay whose builder is there.
      this.log("error", "spool-unwritable", { reason: messageOf(error) });
      this.enter({ ...entry, inMemory: body });
      await this.makeRoom(0);
    }
  }

  /** The body, or null if its file is gone or damaged; the entry is then dropped. */
  async read(entry: SpoolEntry): Promise<Uint8Array | null> {
    try {
      return entry.inMemory ?? unwrap(await readFile(join(this.folder, entry.name)));
    } catch (error) {
      // It may have made way for a newer one meanwhile.
      if (!this.entries.includes(entry)) return null;
      this.lost.damaged++;
      this.log("error", "spool-damaged", { file: entry.name, reason: messageOf(error) });
      await this.remove(entry);
      return null;
    }
  }

  async remove(entry: SpoolEntry): Promise<void> {
    const index = this.entries.indexOf(entry);
    if (index < 0) return;
    this.entries.splice(index, 1);
    this.bytes -= spaceOf(entry);
    this.memoryBytes -= entry.inMemory?.length ?? 0;
    await this.unlink(entry.name);
  }

  private enter(entry: SpoolEntry): void {
    this.entries.push(entry);
    this.bytes += spaceOf(entry);
    this.memoryBytes += entry.inMemory?.length ?? 0;
  }

  private async makeRoom(bytes: number): Promise<void> {
    while (this.entries.length > 0 && (this.bytes + bytes > this.maxBytes || this.memoryBytes > MAX_MEMORY_BYTES)) {
      if (this.lost.overflowed++ % 100 === 0) this.log("error", "spool-full", { dropped: this.lost.overflowed });
      const isOverOnDisk = this.bytes + bytes > this.maxBytes;
      await this.remove(this.entries.find(({ inMemory }) => isOverOnDisk || inMemory) as SpoolEntry);
    }
  }

  private async write(name: string, bytes: Uint8Array): Promise<void> {
    const partial = `${name}.part`;
    try {
      await writeFile(join(this.folder, partial), bytes, { flush: true });
      await rename(join(this.folder, partial), join(this.folder, name));
    } catch (error) {
      await this.unlink(partial);
      throw error;
    }
  }

  /** A file that cannot be removed is sent again after a restart, which the builder takes as a repeat. */
  private async unlink(name: string): Promise<void> {
    await rm(join(this.folder, name), { force: true }).catch(() => {});
  }
}
