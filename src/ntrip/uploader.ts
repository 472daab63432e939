// Post and retry, for the relay's spool and for a reader's storage alike.
import { concatBytes } from "../formats/io/bytes.ts";
import { type Logger, reasonOf } from "./logging.ts";
import { ROUTES, type Route } from "./outbox.ts";
import { backOffMs, pause, type StreamTiming } from "./timing.ts";

export interface StoredPost {
  readonly name: string;
  readonly bodyBytes: number;
}

/** Durable storage for the posts that the builder has not acknowledged. */
export interface PostStore<Post extends StoredPost> {
  /** Oldest first. It may give only the first few. */
  pending(route: Route): readonly Post[];
  readonly size: number;
  /** Null if the post is lost, in which case it is no longer pending. */
  read(post: Post): Promise<Uint8Array | null>;
  remove(post: Post): Promise<void>;
}

export interface PostFailure {
  /** `rejected`: the builder will never take this post. `refused`: the set-up is wrong. `failed`: it may pass. */
  readonly kind: "rejected" | "refused" | "failed";
  readonly reason: string;
  /** Of HTTP, where there is one. */
  readonly status?: number;
  readonly retryAfterMs?: number;
}

export interface UploaderOptions {
  /** Resolves to null once the post is stored. */
  post(route: Route, body: Uint8Array, signal: AbortSignal): Promise<PostFailure | null>;
  /** The log event of a `failed` post. */
  readonly failureEvent: string;
  readonly timing: StreamTiming;
  readonly log: Logger;
}

/** Stored batches are sent together up to this size. */
export const MAX_POST_BYTES = 2 ** 20;

/** Sends stored posts, oldest first. Each route has its own loop, so that trouble with orbits delays no observation. */
export class Uploader<Post extends StoredPost> {
  readonly counters = { postsAccepted: 0, postsRejected: 0, postFailures: 0 };
  /** Why each stalled route's last post failed. */
  readonly stalled = new Map<Route, string>();
  private readonly stopper = new AbortController();
  private readonly running = new Map<Route, Promise<void>>();
  /** Parts of a joint post that was rejected. They go again one by one, so that only the bad one is lost. */
  private readonly sendAlone = new Set<string>();

  constructor(
    private readonly store: PostStore<Post>,
    private readonly options: UploaderOptions,
  ) {}

  /** Starts sending unless it is under way, and resolves when the store is empty or the uploader has stopped. */
  async send(): Promise<void> {
    for (const route of ROUTES) if (!this.running.has(route)) this.running.set(route, this.drain(route));
    await Promise.all(this.running.values());
  }

  async close(timeoutMs: number): Promise<void> {
    const timer = setTimeout(() => this.stopper.abort(), timeoutMs);
    await this.send();
    clearTimeout(timer);
    this.stopper.abort();
  }

  private async drain(route: Route): Promise<void> {
    const { signal } = this.stopper;
    // Lets `send` store this promise before the last line can clear it.
    await Promise.resolve();
    for (let failures = 0; this.store.pending(route).length > 0 && !signal.aborted; ) {
      const failure = await this.sendOldest(route).catch(
        (error): PostFailure => ({ kind: "failed", reason: reasonOf(error) }),
      );
      if (!failure && this.stalled.delete(route))
        this.options.log("info", "builder-back", { spooled: this.store.size });
      failures = failure ? failures + 1 : 0;
      if (failure && !signal.aborted) await pause(this.noteFailure(route, failure, failures), signal);
    }
    this.stalled.delete(route);
    this.running.delete(route);
  }

  /** Null if the builder stored or rejected the post. */
  private async sendOldest(route: Route): Promise<PostFailure | null> {
    const posts = this.nextPosts(route);
    const bodies = (await Promise.all(posts.map((post) => this.store.read(post)))).filter((body) => body !== null);
    if (bodies.length === 0) return null;
    const failure = await this.options.post(route, concatBytes(bodies), this.stopper.signal);
    if (failure && failure.kind !== "rejected") return failure;
    if (failure && posts.length > 1) {
      for (const { name } of posts) this.sendAlone.add(name);
      return null;
    }
    this.counters[failure ? "postsRejected" : "postsAccepted"]++;
    if (failure)
      this.options.log("error", "post-rejected", { route, status: failure.status ?? null, reason: failure.reason });
    for (const post of posts) await this.store.remove(post);
    this.sendAlone.delete(posts[0].name);
    return null;
  }

  private nextPosts(route: Route): readonly Post[] {
    const pending = this.store.pending(route);
    let bytes = 0;
    const end = pending.findIndex(({ name, bodyBytes }) => {
      bytes += bodyBytes;
      return route !== "batches" || this.sendAlone.has(name) || bytes > MAX_POST_BYTES;
    });
    return end < 0 ? pending : pending.slice(0, Math.max(1, end));
  }

  /** Logs a failure, and returns how long to wait. */
  private noteFailure(route: Route, { kind, reason, status, retryAfterMs = 0 }: PostFailure, count: number): number {
    const { timing, log, failureEvent } = this.options;
    // Our own builder bans nobody, so a refusal waits only as long as a caster's first.
    const range = kind === "refused" ? ([timing.retry[1], timing.refusal[0]] as const) : timing.retry;
    const waitMs = Math.max(backOffMs(range, count), Math.min(retryAfterMs, timing.refusal[0]));
    this.counters.postFailures++;
    this.stalled.set(route, reason);
    const fields = {
      route,
      count,
      status: status ?? null,
      reason,
      spooled: this.store.size,
      retryInS: Math.round(waitMs / 1000),
    };
    if (kind === "refused") log("error", "builder-refused", fields);
    else log("warn", failureEvent, fields);
    return waitMs;
  }
}
