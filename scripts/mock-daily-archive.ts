// A stand-in on loopback for the daily archives, with listings and byte ranges.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { DAILY_OBSERVATIONS, DAILY_PRODUCTS } from "../src/node/fetch/daily-archives.ts";
import { sharedPath } from "./shared-data.ts";

export class MockDailyArchive {
  /** By path. */
  readonly files = new Map<string, Buffer>();
  readonly requests: { readonly path: string; readonly range?: string }[] = [];
  /** How many bytes of a file to send before the connection stalls or breaks. */
  interruption: (path: string) => { readonly afterBytes: number; readonly stalls?: boolean } | undefined = () =>
    undefined;
  private readonly server = createServer((request, response) => this.answer(request, response));

  static async start(): Promise<MockDailyArchive> {
    const archive = new MockDailyArchive();
    await once(archive.server.listen(0, "127.0.0.1"), "listening");
    return archive;
  }

  /** Writes a configuration whose mirrors put this in place of every daily archive, and returns its path. */
  configIn(folder: string): string {
    const url = `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
    const origins = [...DAILY_OBSERVATIONS, ...DAILY_PRODUCTS].flatMap(({ urls }) =>
      urls.map((each) => new URL(each).origin),
    );
    const path = join(folder, "mirrored.json");
    writeFileSync(
      path,
      JSON.stringify({
        regions: [{ name: "europe" }],
        mirrors: Object.fromEntries(origins.map((origin) => [origin, [url]])),
      }),
    );
    return path;
  }

  /** Holds the real day europe-2020-303 where its archives do, the withheld station too. */
  addRealDay(): void {
    for (const part of ["input", "rover"]) {
      for (const name of readdirSync(sharedPath("data/europe-2020-303", part))) {
        const bytes = readFileSync(sharedPath("data/europe-2020-303", part, name));
        if (name.startsWith("brdc")) this.files.set(`/root_ftp/IGS/BRDC/2020/303/${name}.gz`, gzipSync(bytes));
        else this.files.set(`${name.endsWith(".Z") ? "/CODE/2020" : "/root_ftp/IGS/obs/2020/303"}/${name}`, bytes);
      }
    }
  }

  close(): void {
    this.server.close().closeAllConnections();
  }

  private answer({ url = "", headers }: IncomingMessage, response: ServerResponse): void {
    this.requests.push({ path: url, range: headers.range });
    const listed = url.endsWith("/") ? [...this.files.keys()].filter((path) => path.startsWith(url)) : [];
    const bytes = this.files.get(url);
    if (!bytes) {
      const page = url.startsWith("/?")
        ? "<ListBucketResult/>"
        : listed.map((path) => `<a href="${path}"></a>`).join("");
      response.writeHead(page ? 200 : 404).end(page);
      return;
    }
    const etag = `"${createHash("sha1").update(bytes).digest("hex")}"`;
    const from = headers["if-range"] === etag ? Number(/\d+/.exec(headers.range ?? "")) : 0;
    const range = from > 0 && { "content-range": `bytes ${from}-${bytes.length - 1}/${bytes.length}` };
    response.writeHead(range ? 206 : 200, { etag, "content-length": bytes.length - from, ...range });
    const cut = this.interruption(url);
    if (!cut) response.end(bytes.subarray(from));
    else
      response.write(bytes.subarray(from, Math.max(from, cut.afterBytes)), () => cut.stalls || response.socket?.end());
  }
}
