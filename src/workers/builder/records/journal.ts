import { printable } from "../../../formats/io/source.ts";
import { type GpsTime, gpsNow } from "../../../gnss/time.ts";
import { log } from "../../shared/log.ts";
import { COUNTERS, type Counter } from "../../shared/status.ts";

export type RejectKind =
  | "refused-file"
  | "damaged-file"
  | "refused-batch"
  | "dead-letter"
  | "withheld-grid"
  | "withheld-ranges"
  | "wrong-orbit"
  | "killed-rebuild"
  | "damaged-object";

export type Reject = {
  readonly time: GpsTime;
  readonly kind: RejectKind;
  /** The file, job, epoch or key. */
  readonly subject: string;
  readonly reason: string;
};

const REJECTS_KEPT = 1000;
const MAX_TEXT = 300;

/** A region's counters, and its latest rejects. */
export class Journal {
  constructor(
    private readonly sql: SqlStorage,
    private readonly region: string,
  ) {
    sql.exec(`
      CREATE TABLE IF NOT EXISTS counters (name TEXT PRIMARY KEY, value INTEGER);
      CREATE TABLE IF NOT EXISTS rejects (id INTEGER PRIMARY KEY, time REAL, kind TEXT, subject TEXT, reason TEXT)`);
  }

  count(counter: Counter, amount = 1): void {
    this.sql.exec(
      "INSERT INTO counters VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET value = value + ?2",
      counter,
      amount,
    );
  }

  counters(): Record<Counter, number> {
    const values = new Map(this.sql.exec("SELECT name, value FROM counters").raw<[string, number]>());
    const entries = Object.keys(COUNTERS).map((name) => [name, values.get(name) ?? 0]);
    return Object.fromEntries(entries) as Record<Counter, number>;
  }

  reject(kind: RejectKind, wholeSubject: string, wholeReason: string): void {
    const [subject, reason] = [wholeSubject, wholeReason].map((text) => printable(text.slice(0, MAX_TEXT)));
    log("warn", kind, { region: this.region, subject, reason });
    this.count("rejects");
    this.sql.exec("INSERT INTO rejects VALUES (NULL, ?, ?, ?, ?)", gpsNow(), kind, subject, reason);
    this.sql.exec("DELETE FROM rejects WHERE id <= (SELECT max(id) FROM rejects) - ?", REJECTS_KEPT);
  }

  /** Newest first. */
  rejects(): Reject[] {
    return this.sql.exec<Reject>("SELECT time, kind, subject, reason FROM rejects ORDER BY id DESC").toArray();
  }
}
