import type { Route } from "../../../ntrip/outbox.ts";
import { backOffMs, type WaitRange } from "../../../ntrip/timing.ts";
import { log, messageOf } from "../../shared/log.ts";
import type { Planner } from "./assignments.ts";

/** A day's worth. The builder would refuse older ones, and files fill old gaps. */
const MAX_POSTS = 3200;
const ROUTES: readonly Route[] = ["products", "batches"];

/** A reader's posts, kept in its storage from when they are made until the builder has them. */
export class PostQueue {
  private readonly sending = new Set<Route>();
  private readonly failures = new Map<Route, { readonly count: number; readonly reason: string }>();

  constructor(
    private readonly sql: SqlStorage,
    private readonly deliver: Planner["deliver"],
    private readonly retry: WaitRange,
  ) {
    sql.exec("CREATE TABLE IF NOT EXISTS posts_v1 (id INTEGER PRIMARY KEY AUTOINCREMENT, route TEXT, body BLOB)");
    for (const route of ROUTES) void this.send(route);
  }

  /** Why posts are waiting; null if none is. */
  get backlog(): string | null {
    const [failure] = this.failures.values();
    return failure ? `what the streams bring cannot be stored, and is kept until it can: ${failure.reason}` : null;
  }

  get isEmpty(): boolean {
    return this.sending.size === 0;
  }

  add(route: Route, body: Uint8Array): void {
    const { id } = this.sql
      .exec<{ id: number }>("INSERT INTO posts_v1 (route, body) VALUES (?, ?) RETURNING id", route, body)
      .one();
    const { rowsWritten } = this.sql.exec("DELETE FROM posts_v1 WHERE id <= ?", id - MAX_POSTS);
    if (rowsWritten > 0) log("error", "posts-dropped", { posts: rowsWritten });
    void this.send(route);
  }

  /** Oldest first. Each route has a loop of its own, so that trouble with orbits holds up no observation. */
  private async send(route: Route): Promise<void> {
    if (this.sending.has(route)) return;
    this.sending.add(route);
    for (let post = this.oldest(route); post; post = this.oldest(route)) {
      try {
        const reason = await this.deliver(route, new Uint8Array(post.body));
        if (reason !== null) log("error", "post-rejected", { route, reason });
        this.sql.exec("DELETE FROM posts_v1 WHERE id = ?", post.id);
        this.failures.delete(route);
      } catch (error) {
        const failure = { count: (this.failures.get(route)?.count ?? 0) + 1, reason: messageOf(error) };
        this.failures.set(route, failure);
        log("warn", "post-failed", { route, ...failure });
        await scheduler.wait(backOffMs(this.retry, failure.count));
      }
    }
    this.failures.delete(route);
    this.sending.delete(route);
  }

  private oldest(route: Route): { id: number; body: ArrayBuffer } | undefined {
    const query = "SELECT id, body FROM posts_v1 WHERE route = ? ORDER BY id LIMIT 1";
    return this.sql.exec<{ id: number; body: ArrayBuffer }>(query, route).toArray()[0];
  }
}
