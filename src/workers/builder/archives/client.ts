import type { InputFile } from "../../../formats/io/source.ts";
import { addSeconds, type GpsTime, gpsNow } from "../../../gnss/time.ts";
import { messageOf } from "../../shared/log.ts";
import type { HostResult } from "./schedule/hosts.ts";
import type { Validators } from "./schedule/job-table.ts";
import { fileNameOf } from "./templates.ts";

export interface Download extends InputFile {
  readonly kind: "download";
  readonly chunks: AsyncIterable<Uint8Array>;
  readonly validators: Validators;
  /** Set once the body has broken off. The chunks then just end, so that a reader keeps what came. */
  failure: string | null;
}

export type Reply =
  | Download
  | { readonly kind: "unchanged" | "absent" }
  | { readonly kind: "paused"; readonly until: GpsTime }
  | { readonly kind: "failed"; readonly failure: string; readonly cause?: unknown };

const USER_AGENT = "slantwise (ionospheric tomography)";
/** A host that says "too many" but not for how long. */
const DEFAULT_RETRY_AFTER_S = 60;

/** The header holds seconds or a date. */
function retryAfterS({ status, headers }: Response): number | null {
  const text = headers.get("retry-after")?.trim() ?? "";
  const seconds = /^\d+$/.test(text) ? Number(text) : (Date.parse(text) - Date.now()) / 1000;
  return seconds > 0 ? seconds : status === 429 ? DEFAULT_RETRY_AFTER_S : null;
}

/** Makes one job's requests, one at a time, and keeps the account by which hosts are paused. */
export class ArchiveClient {
  readonly hostResults: HostResult[] = [];
  private readonly pausedHosts: Map<string, GpsTime>;

  constructor(
    pausedHosts: ReadonlyMap<string, GpsTime>,
    private readonly timeoutS: number,
  ) {
    this.pausedHosts = new Map(pausedHosts);
  }

  /** Never throws. The time-out covers the body too. */
  async get(url: string, held: Validators | null = null): Promise<Reply> {
    const { host } = new URL(url);
    const until = this.pausedHosts.get(host);
    if (until !== undefined) return { kind: "paused", until };
    const headers = new Headers({ "user-agent": USER_AGENT });
    if (held?.url === url && held.etag) headers.set("if-none-match", held.etag);
    if (held?.url === url && held.lastModified) headers.set("if-modified-since", held.lastModified);
    try {
      // Cloudflare would cache a .gz for two hours, and a 404 for three minutes.
      const options = { headers, cache: "no-store", signal: AbortSignal.timeout(1000 * this.timeoutS) } as const;
      return await this.classify(url, await fetch(url, options));
    } catch (error) {
      return { kind: "failed", failure: this.noteFailure(host, messageOf(error)), cause: error };
    }
  }

  private async classify(url: string, response: Response): Promise<Reply> {
    const { host } = new URL(url);
    const { status, headers, body } = response;
    if (status === 200 && body) {
      this.hostResults.push({ host, failed: false, retryAfterS: null });
      const validators = { url, etag: headers.get("etag"), lastModified: headers.get("last-modified") };
      const chunks = this.chunksOf(body, (reason) => (download.failure = this.noteFailure(host, reason)));
      const download: Download = { kind: "download", name: fileNameOf(url), chunks, validators, failure: null };
      return download;
    }
    await body?.cancel();
    if (status === 304 || status === 404 || status === 410) {
      this.hostResults.push({ host, failed: false, retryAfterS: null });
      return { kind: status === 304 ? "unchanged" : "absent" };
    }
    const waitS = retryAfterS(response);
    const failure = this.noteFailure(host, `HTTP ${status}`, waitS);
    if (waitS === null) return { kind: "failed", failure };
    const until = addSeconds(gpsNow(), waitS);
    this.pausedHosts.set(host, until);
    return { kind: "paused", until };
  }

  private async *chunksOf(
    body: ReadableStream<Uint8Array>,
    onBreak: (reason: string) => void,
  ): AsyncGenerator<Uint8Array> {
    try {
      yield* body;
    } catch (error) {
      onBreak(`the download broke off: ${messageOf(error)}`);
    }
  }

  private noteFailure(host: string, reason: string, retryAfterS: number | null = null): string {
    this.hostResults.push({ host, failed: true, retryAfterS });
    return `${host}: ${reason}`;
  }
}
