import { SlantwiseError } from "../../errors.ts";
import { concatBytes } from "../../formats/io/bytes.ts";
import { printable } from "../../formats/io/source.ts";
import { type Logger, reasonOf } from "../../ntrip/logging.ts";
import type { Route } from "../../ntrip/outbox.ts";
import { backOffMs, pause } from "../../ntrip/timing.ts";
import type { Spool, SpoolEntry } from "./spool.ts";
import type { RelayTiming } from "./timing.ts";

export interface BuilderAddress {
  readonly builderUrl: string;
  readonly token: string;
  readonly region: string;
}

/** Spooled batches are sent together up to this size. */
const MAX_POST_BYTES = 2 ** 20;
/** The builder has read the post and will never take it. */
const REJECTED: ReadonlySet<number> = new Set([400, 413, 422]);
/** The relay is set up wrongly; the posts are good, and are kept. */
const ADVICE: ReadonlyMap<number, string> = new Map([
  [401, "the builder refused the token; check OPERATOR_TOKEN"],
  [403, "the builder refused the token, or has none set; check OPERATOR_TOKEN on both sides"],
  [404, "the builder has no such route or region; check --builder and --region"],
  [405, "this is not the builder; check --builder"],
  [415, "the builder is older than this relay; deploy it again"],
]);

interface Answer {
  /** 0 if there was none. */
  readonly status: number;
  readonly detail: string;
  readonly retryAfterMs: number;
}

export function checkBuilderAddress({ builderUrl, token }: BuilderAddress): void {
  if (!/^https?:\/\/([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?(\/[\w./-]*)?$/i.test(builderUrl)) {
    throw new SlantwiseError("bad-input", "give the builder's address as https://HOST, with no login or query");
  }
  // Checked here because fetch would quote a bad header value in its error.
  if (!/^[!-~]+$/.test(token)) {
    throw new SlantwiseError("missing-data", "set OPERATOR_TOKEN to the builder's token, in ASCII and with no spaces");
  }
}

/** The problem document's own words, if the body is one. */
function problemOf(body: string): { detail: string; field: string } {
  try {
    const { detail, field } = JSON.parse(body);
    return { detail: String(detail ?? ""), field: String(field ?? "") };
  } catch {
    return { detail: "", field: "" };
  }
}

/** Sends the spool to the builder, oldest first. A post leaves the spool only when the builder has answered it. */
export class Uploader {
  readonly counters = { postsAccepted: 0, postsRejected: 0, postFailures: 0 };
  private readonly stopper = new AbortController();
  private running: Promise<void> | null = null;
  /** Entries of a joint post that was rejected. They go again one by one, so that only the bad one is lost. */
  private readonly suspects = new WeakSet<SpoolEntry>();

  constructor(
    private readonly spool: Spool,
    private readonly address: BuilderAddress,
    private readonly timing: RelayTiming,
    private readonly log: Logger,
  ) {}

  /** Starts sending unless it is under way, and resolves when the spool is empty or the uploader has stopped. */
  send(): Promise<void> {
    this.running ??= this.drain();
    return this.running;
  }

  async close(): Promise<void> {
    const timer = setTimeout(() => this.stopper.abort(), this.timing.lastPostMs);
    await this.send();
    clearTimeout(timer);
    this.stopper.abort();
  }

  private async drain(): Promise<void> {
    const { signal } = this.stopper;
    // Lets `send` store this promise before the last line can clear it.
    await Promise.resolve();
    let failures = 0;
    while (this.spool.entries.length > 0 && !signal.aborted) {
      const failure = await this.sendOldest();
      if (failure === null && failures > 0) this.log("info", "builder-back", { spooled: this.spool.entries.length });
      failures = failure ? failures + 1 : 0;
      if (failure && !signal.aborted) await pause(this.noteFailure(failure, failures), signal);
    }
    this.running = null;
  }

  /** Null if the builder dealt with the post, one way or the other. */
  private async sendOldest(): Promise<Answer | null> {
    const entries = this.nextEntries();
    const bodies = await Promise.all(entries.map((entry) => this.spool.read(entry)));
    const body = concatBytes(bodies.filter((part) => part !== null));
    if (bodies.every((part) => part === null)) return null;
    const answer = await this.post(entries[0].route, body);
    if (answer.status >= 200 && answer.status < 300) this.counters.postsAccepted++;
    else if (!REJECTED.has(answer.status)) return answer;
    else if (entries.length > 1) {
      for (const entry of entries) this.suspects.add(entry);
      return null;
    } else {
      this.counters.postsRejected++;
      this.log("error", "post-rejected", { route: entries[0].route, status: answer.status, reason: answer.detail });
    }
    for (const entry of entries) await this.spool.remove(entry);
    return null;
  }

  private nextEntries(): SpoolEntry[] {
    const { entries } = this.spool;
    const joins = (entry: SpoolEntry): boolean => entry.route === "batches" && !this.suspects.has(entry);
    let count = 1;
    let bytes = entries[0].bodyBytes;
    while (joins(entries[0]) && count < entries.length && joins(entries[count])) {
      bytes += entries[count].bodyBytes;
      if (bytes > MAX_POST_BYTES) break;
      count++;
    }
    return entries.slice(0, count);
  }

  private async post(route: Route, body: Uint8Array): Promise<Answer> {
    const { builderUrl, region, token } = this.address;
    const request = new AbortController();
    const abort = (): void => request.abort(new Error("no answer in time"));
    const timer = setTimeout(abort, this.timing.postTimeoutMs);
    this.stopper.signal.addEventListener("abort", abort);
    try {
      const response = await fetch(`${builderUrl.replace(/\/+$/, "")}/v1/${route}?region=${region}`, {
        method: "POST",
        headers: { authorization: `Bearer ${token}`, "content-type": "application/octet-stream" },
        body,
        // Following a redirect could turn the post into a GET, whose 200 would pass for an acknowledgement.
        redirect: "manual",
        signal: request.signal,
      });
      const { detail, field } = problemOf(await response.text());
      // A proxy's login page can come as 200, and acknowledges nothing.
      if (response.ok && /html/.test(response.headers.get("content-type") ?? "")) {
        return { status: 0, detail: "the answer is a web page, not the builder's; check --builder", retryAfterMs: 0 };
      }
      // An unknown region is a fault of the set-up, not of the post.
      const status = field === "region" ? 404 : response.status;
      const retryAfterMs = 1000 * Number(response.headers.get("retry-after")) || 0;
      return { status, detail: printable(detail.replaceAll(token, "…")).slice(0, 300), retryAfterMs };
    } catch (error) {
      return { status: 0, detail: reasonOf(error), retryAfterMs: 0 };
    } finally {
      clearTimeout(timer);
      this.stopper.signal.removeEventListener("abort", abort);
    }
  }

  /** Logs a failure, and returns how long to wait. */
  private noteFailure({ status, detail, retryAfterMs }: Answer, failures: number): number {
    const advice = ADVICE.get(status);
    const { retry, refusal } = this.timing;
    // Our own builder bans nobody, so a refusal waits only as long as a caster's first.
    const range = advice ? ([retry[1], refusal[0]] as const) : retry;
    const waitMs = Math.max(backOffMs(range, failures), Math.min(retryAfterMs, refusal[0]));
    this.counters.postFailures++;
    this.log(advice ? "error" : "warn", advice ? "builder-refused" : "builder-away", {
      status,
      reason: [advice, detail].filter(Boolean).join(": ") || `the builder answered ${status}`,
      spooled: this.spool.entries.length,
      retryInS: Math.round(waitMs / 1000),
    });
    return waitMs;
  }
}
