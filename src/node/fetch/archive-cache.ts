// Archives' files and listings on disk, so that each is downloaded once.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { SlantwiseError } from "../../errors.ts";
import { openFile, wrongFormat } from "../../formats/open.ts";
import { fileNameOf } from "../../workers/builder/archives/templates.ts";
import { describeFailure } from "../failure.ts";
import { fileFromPath } from "../files.ts";
import { download } from "./download.ts";

export interface CachedFile {
  readonly path: string;
  readonly name: string;
  /** A damaged file still has a good part. It is downloaded again next time. */
  readonly isDamaged: boolean;
}

/** A file whose address holds no date is a running solution, which is renewed after this long. */
const UNDATED_KEPT_MS = 86_400_000;

/** What is wrong with a file's compression; null if nothing. Throws if it is no GNSS file at all. */
export async function damageIn(path: string): Promise<string | null> {
  let damage: string | null = null;
  const opened = await openFile(fileFromPath(path), ({ reason }) => (damage ??= reason));
  for await (const _ of opened.chunks);
  if (opened.format === "html" || opened.format === "unknown") throw wrongFormat(opened, "a GNSS file");
  return damage;
}

export class ArchiveCache {
  /** Whether an archive failed, as opposed to not having a file. */
  hasFailed = false;
  /** By address. Two products can fall back to one file, and two downloads of it would share one draft. */
  private readonly files = new Map<string, Promise<CachedFile | null>>();

  constructor(
    private readonly folder: string,
    readonly timeoutS: number,
    readonly warn: (text: string) => void,
  ) {}

  /** The first sound file of these alternatives, else the first damaged one, else null. */
  async firstOf(urls: readonly string[]): Promise<CachedFile | null> {
    let damaged: CachedFile | null = null;
    for (const url of urls) {
      if (!this.files.has(url)) this.files.set(url, this.file(url));
      const file = (await this.files.get(url)) ?? null;
      if (file && !file.isDamaged) return file;
      damaged ??= file;
    }
    return damaged;
  }

  /** A JSON value that was kept under `key`. Null if there is none, or it cannot be read. */
  recall<Value>(key: string): Value | null {
    try {
      return JSON.parse(readFileSync(this.pathOf(key, "kept.json"), "utf8"));
    } catch {
      return null;
    }
  }

  keep(key: string, value: unknown): void {
    const path = this.pathOf(key, "kept.json");
    writeFileSync(`${path}.${process.pid}`, JSON.stringify(value));
    renameSync(`${path}.${process.pid}`, path);
  }

  fail(reason: string): void {
    this.hasFailed = true;
    this.warn(reason);
  }

  private pathOf(key: string, name: string): string {
    const path = join(this.folder, createHash("sha256").update(key).digest("hex").slice(0, 16), basename(name));
    mkdirSync(dirname(path), { recursive: true });
    return path;
  }

  private async file(url: string): Promise<CachedFile | null> {
    const name = fileNameOf(url);
    const path = this.pathOf(url.slice(0, url.lastIndexOf("/")), name);
    const held = existsSync(path) ? { path, name, isDamaged: false } : null;
    if (held && (/\d{3}/.test(name) || Date.now() - statSync(path).mtimeMs < UNDATED_KEPT_MS)) return held;
    const unchecked = `${path}.unchecked`;
    try {
      if (!(await download(url, unchecked, this.timeoutS))) return held;
    } catch (error) {
      this.fail(describeFailure(error));
      return held;
    }
    try {
      const damage = await damageIn(unchecked);
      if (damage === null) renameSync(unchecked, path);
      else this.warn(`${url} is damaged: ${damage}`);
      return damage === null ? { path, name, isDamaged: false } : (held ?? { path: unchecked, name, isDamaged: true });
    } catch (error) {
      if (!(error instanceof SlantwiseError)) throw error;
      this.warn(`${url} is left out: ${error.reason}`);
      return held;
    }
  }
}
