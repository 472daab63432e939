import type { Route } from "../../../ntrip/outbox.ts";
import type { PostStore } from "../../../ntrip/uploader.ts";
import { log } from "../../shared/log.ts";

type Row = { readonly name: string; readonly bodyBytes: number };

/** A day's worth. The builder would refuse older ones, and files fill old gaps. */
const MAX_POSTS = 3200;
/** An hour's worth, which makes one pack. */
const MAX_JOINED = 120;

/** A reader's posts, kept in its storage from when they are made until the builder has them. */
export class PostTable implements PostStore<Row> {
  constructor(private readonly sql: SqlStorage) {
    sql.exec("CREATE TABLE IF NOT EXISTS posts_v1 (id INTEGER PRIMARY KEY AUTOINCREMENT, route TEXT, body BLOB)");
  }

  get size(): number {
    return this.sql.exec<{ size: number }>("SELECT count(*) AS size FROM posts_v1").one().size;
  }

  add(route: Route, body: Uint8Array): void {
    const insert = "INSERT INTO posts_v1 (route, body) VALUES (?, ?) RETURNING id";
    const { id } = this.sql.exec<{ id: number }>(insert, route, body).one();
    const { rowsWritten } = this.sql.exec("DELETE FROM posts_v1 WHERE id <= ?", id - MAX_POSTS);
    if (rowsWritten > 0) log("error", "posts-dropped", { posts: rowsWritten });
  }

  pending(route: Route): Row[] {
    const query =
      "SELECT id || '' AS name, length(body) AS bodyBytes FROM posts_v1 WHERE route = ? ORDER BY id LIMIT ?";
    return this.sql.exec<Row>(query, route, MAX_JOINED).toArray();
  }

  async read({ name }: Row): Promise<Uint8Array | null> {
    const [row] = this.sql
      .exec<{ body: ArrayBuffer }>("SELECT body FROM posts_v1 WHERE id = ?", Number(name))
      .toArray();
    return row ? new Uint8Array(row.body) : null;
  }

  async remove({ name }: Row): Promise<void> {
    this.sql.exec("DELETE FROM posts_v1 WHERE id = ?", Number(name));
  }
}
