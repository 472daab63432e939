import type { Place } from "../../gnss/frames.ts";
import { addSeconds, type GpsTime, gpsNow } from "../../gnss/time.ts";
import type { PackRecord } from "../records/observation-ledger.ts";
import { type Job, TICK_S } from "./jobs.ts";

/** What an archive said of the copy that we hold, for a conditional request. */
export interface Validators {
  readonly url: string;
  readonly etag: string | null;
  readonly lastModified: string | null;
}

/** How one request to a host went. */
export interface Visit {
  readonly host: string;
  readonly failed: boolean;
  /** The host's `Retry-After`. */
  readonly retryAfterS: number | null;
}

export interface Assignment {
  readonly job: Job;
  readonly validators: Validators | null;
  /** Hosts to leave alone, and until when. */
  readonly pausedHosts: ReadonlyMap<string, GpsTime>;
}

export interface JobResult {
  /** When it is due again. With "retry" it stays out, since the queue will bring it back. */
  readonly next: GpsTime | "never" | "retry";
  readonly visits: readonly Visit[];
  readonly failure?: string;
  readonly validators?: Validators;
  readonly found?: readonly Job[];
  readonly surveyed?: { readonly station: string; readonly place: Place | null };
}

/** A job whose message was lost is dispatched again after this. It outlasts the queue's own retries. */
const OUT_S = 20 * 60;
/** Crons drift, and a job that is due seconds after a tick should not wait for the next. */
const TICK_SLACK_S = 60;
/** What the cron queues at one go. The rest waits for the next tick. */
const MAX_DISPATCH = 2000;
const FAILURES_BEFORE_PAUSE = 5;
const PAUSE_S = { first: 60, longest: 900, longestAsked: 3600 };

/** A region's archive jobs, with when each is due, and the hosts that must be left in peace. */
export class JobBook {
  constructor(private readonly sql: SqlStorage) {
    sql.exec(`
      CREATE TABLE IF NOT EXISTS jobs (id TEXT PRIMARY KEY, kind TEXT, job TEXT, giveUpAt REAL, dueAt REAL,
        isOut INTEGER DEFAULT 0, tries INTEGER DEFAULT 0, validators TEXT, failure TEXT);
      CREATE INDEX IF NOT EXISTS jobs_by_due ON jobs (dueAt) WHERE dueAt IS NOT NULL;
      CREATE TABLE IF NOT EXISTS hosts (host TEXT PRIMARY KEY, failures INTEGER, pausedUntil REAL)`);
  }

  /** A job that is new falls due at once. One that is known keeps its turn, and takes any new addresses. */
  enter(jobs: readonly Job[]): void {
    for (const job of jobs) {
      this.sql.exec(
        `INSERT INTO jobs (id, kind, job, giveUpAt, dueAt) VALUES (?1, ?2, ?3, ?4, 0)
         ON CONFLICT (id) DO UPDATE SET job = ?3 WHERE job != ?3 AND dueAt IS NOT NULL`,
        job.id,
        job.kind,
        JSON.stringify(job),
        job.giveUpAt,
      );
    }
  }

  /** Marks the jobs that are due by `time` as out, and returns their ids. */
  dispatchDue(time = addSeconds(gpsNow(), TICK_SLACK_S)): string[] {
    const due = this.sql.exec<{ id: string }>(
      "SELECT id FROM jobs WHERE dueAt <= ? AND giveUpAt > ? ORDER BY dueAt, rowid LIMIT ?",
      time,
      gpsNow(),
      MAX_DISPATCH,
    );
    const ids = due.toArray().map(({ id }) => id);
    for (const id of ids) this.sql.exec("UPDATE jobs SET isOut = 1, dueAt = ? WHERE id = ?", gpsNow() + OUT_S, id);
    return ids;
  }

  assignment(id: string): Assignment | null {
    type Row = { job: string; validators: string | null };
    const [row] = this.sql.exec<Row>("SELECT job, validators FROM jobs WHERE id = ? AND isOut", id).toArray();
    if (!row) return null;
    const paused = this.sql.exec("SELECT host, pausedUntil FROM hosts WHERE pausedUntil > ?", gpsNow());
    return {
      job: JSON.parse(row.job),
      validators: row.validators === null ? null : JSON.parse(row.validators),
      pausedHosts: new Map(paused.raw<[string, GpsTime]>()),
    };
  }

  /** Returns the new jobs among those found, marked as out. */
  finish(id: string, { next, visits, failure, validators, found = [] }: JobResult): string[] {
    for (const visit of visits) this.noteVisit(visit);
    if (next === "retry") {
      this.sql.exec("UPDATE jobs SET failure = ? WHERE id = ?", failure ?? null, id);
    } else {
      this.sql.exec(
        "UPDATE jobs SET isOut = 0, dueAt = ?, tries = tries + 1, validators = coalesce(?, validators) WHERE id = ?",
        next === "never" ? null : next,
        validators ? JSON.stringify(validators) : null,
        id,
      );
    }
    this.enter(found);
    return found.length > 0 ? this.dispatchDue(0 as GpsTime) : [];
  }

  /** Takes back a job that the queue gave up on, for a later tick. Returns its last failure. */
  abandon(id: string): string | null {
    const rows = this.sql.exec<{ failure: string | null }>(
      "UPDATE jobs SET isOut = 0, dueAt = ?, tries = tries + 1 WHERE id = ? AND isOut RETURNING failure",
      gpsNow() + TICK_S,
      id,
    );
    return rows.toArray()[0]?.failure ?? null;
  }

  /** Has every product fetched anew, since a stored copy was lost. */
  refetchProducts(): void {
    this.sql.exec("UPDATE jobs SET dueAt = 0, validators = NULL WHERE kind = 'product'");
  }

  /** The same for the files that a lost pack may have come from. */
  refetchFiles({ first, last, stations }: PackRecord): void {
    this.sql.exec(
      `UPDATE jobs SET dueAt = 0, validators = NULL WHERE kind = 'file' AND job ->> 'start' <= ? AND job ->> 'end' > ?
       AND job ->> 'station' IN (SELECT value FROM json_each(?))`,
      last,
      first,
      JSON.stringify(stations),
    );
  }

  /** Whether a job that may bring data is in the queue. */
  isAnyOut(): boolean {
    const query = "SELECT 1 FROM jobs WHERE dueAt > ? AND isOut AND kind != 'survey' LIMIT 1";
    return this.sql.exec(query, gpsNow()).toArray().length > 0;
  }

  hasUntried(kind: Job["kind"]): boolean {
    const query = "SELECT 1 FROM jobs WHERE dueAt IS NOT NULL AND kind = ? AND tries = 0 AND giveUpAt > ? LIMIT 1";
    return this.sql.exec(query, kind, gpsNow()).toArray().length > 0;
  }

  expire(): void {
    this.sql.exec("DELETE FROM jobs WHERE giveUpAt < ?", gpsNow() - OUT_S);
  }

  private noteVisit({ host, failed, retryAfterS }: Visit): void {
    if (!failed) {
      this.sql.exec("DELETE FROM hosts WHERE host = ? AND pausedUntil <= ?", host, gpsNow());
      return;
    }
    const { failures } = this.sql
      .exec<{ failures: number }>(
        "INSERT INTO hosts VALUES (?, 1, 0) ON CONFLICT (host) DO UPDATE SET failures = failures + 1 RETURNING failures",
        host,
      )
      .one();
    const beyond = failures - FAILURES_BEFORE_PAUSE;
    const backOffS = beyond < 0 ? 0 : Math.min(PAUSE_S.first * 2 ** beyond, PAUSE_S.longest);
    const pauseS = Math.max(backOffS, Math.min(retryAfterS ?? 0, PAUSE_S.longestAsked));
    if (pauseS > 0)
      this.sql.exec("UPDATE hosts SET pausedUntil = max(pausedUntil, ?) WHERE host = ?", gpsNow() + pauseS, host);
  }
}
