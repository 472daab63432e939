// Keeps a service's last grids on disk, so that `follow` can start with no network. Each file is one blob.
import { createHash } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const BLOB_NAME = /^\d+\.slwg$/;

export class GridCache {
  private readonly folder: string;
  private stored: readonly Uint8Array[] = [];

  constructor(root: string, server: string, region = "") {
    this.folder = join(root, createHash("sha256").update(`${server} ${region}`).digest("hex").slice(0, 16));
  }

  /** None if the folder cannot be read. */
  load(): Uint8Array[] {
    try {
      const blobs = this.names().map((name) => new Uint8Array(readFileSync(join(this.folder, name))));
      this.stored = blobs;
      return blobs;
    } catch {
      return [];
    }
  }

  /** Does nothing while the blobs are those last stored. */
  store(blobs: readonly Uint8Array[]): void {
    if (blobs.every((blob) => this.stored.includes(blob))) return;
    this.stored = blobs;
    mkdirSync(this.folder, { recursive: true });
    const draft = join(this.folder, `${process.pid}.part`);
    for (const [index, blob] of blobs.entries()) {
      writeFileSync(draft, blob);
      renameSync(draft, join(this.folder, `${index}.slwg`));
    }
    for (const name of this.names()) if (Number.parseInt(name, 10) >= blobs.length) rmSync(join(this.folder, name));
  }

  private names(): string[] {
    return readdirSync(this.folder).filter((name) => BLOB_NAME.test(name));
  }
}
