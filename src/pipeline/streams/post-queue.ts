import type { Route } from "../../ntrip/outbox.ts";
import { backOffMs, type WaitRange } from "../../ntrip/timing.ts";
import { log, messageOf } from "../../service/log.ts";
import type { Planner } from "./seats.ts";

/** A day of one region's posts. The builder would refuse older ones, and files fill old gaps. */
const MAX_POSTS = 3200;

type Post = { id: number; route: Route; body: ArrayBuffer };

/** A reader's posts, kept in its storage from when they are made until the builder has them. */
export class PostQueue {
  private readonly sending = new Set<string>();
  private readonly failures = new Map<string, { readonly count: number; readonly reason: string }>();

  constructor(
    private readonly sql: SqlStorage,
    private readonly deliver: Planner["deliver"],
    private readonly retry: WaitRange,
  ) {
    sql.exec("CREATE TABLE IF NOT EXISTS posts_v1 (id INTEGER PRIMARY KEY, region TEXT, route TEXT, body BLOB)");
    for (const { region } of sql.exec<{ region: string }>("SELECT DISTINCT region FROM posts_v1").toArray()) {
      void this.send(region);
    }
  }

  /** Why posts are waiting; null if none is. */
  get backlog(): string | null {
    const [first] = this.failures;
    return first ? `observations wait to be stored for ${first[0]}: ${first[1].reason}` : null;
  }

  get isEmpty(): boolean {
    return this.sending.size === 0;
  }

  add(region: string, route: Route, body: Uint8Array): void {
    this.sql.exec("INSERT INTO posts_v1 (region, route, body) VALUES (?, ?, ?)", region, route, body);
    if (this.failures.has(region)) {
      const overflow = "SELECT id FROM posts_v1 WHERE region = ? ORDER BY id DESC LIMIT -1 OFFSET ?";
      const { rowsWritten } = this.sql.exec(`DELETE FROM posts_v1 WHERE id IN (${overflow})`, region, MAX_POSTS);
      if (rowsWritten > 0) log("error", "stream-posts-dropped", { region, posts: rowsWritten });
    }
    void this.send(region);
  }

  /** Oldest first. Each region has a loop of its own, so that trouble in one holds up no other. */
  private async send(region: string): Promise<void> {
    if (this.sending.has(region)) return;
    this.sending.add(region);
    for (let post = this.oldest(region); post; post = this.oldest(region)) {
      try {
        const reason = await this.deliver(region, post.route, new Uint8Array(post.body));
        if (reason !== null) log("error", "post-rejected", { region, route: post.route, reason });
        this.sql.exec("DELETE FROM posts_v1 WHERE id = ?", post.id);
        this.failures.delete(region);
      } catch (error) {
        const failure = { count: (this.failures.get(region)?.count ?? 0) + 1, reason: messageOf(error) };
        this.failures.set(region, failure);
        log("warn", "post-failed", { region, ...failure });
        await scheduler.wait(backOffMs(this.retry, failure.count));
      }
    }
    this.sending.delete(region);
  }

  private oldest(region: string): Post | undefined {
    return this.sql
      .exec<Post>("SELECT id, route, body FROM posts_v1 WHERE region = ? ORDER BY id LIMIT 1", region)
      .toArray()[0];
  }
}
