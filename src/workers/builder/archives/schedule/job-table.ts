import type { Place } from "../../../../gnss/frames.ts";
import { type GpsTime, gpsNow } from "../../../../gnss/time.ts";
import type { PackRecord } from "../../records/observation-ledger.ts";
import { type Job, longerFiles, type StationJob, TICK_S } from "../jobs.ts";
import type { DiscoveryRequest } from "../station-discovery.ts";
import { type HostResult, Hosts } from "./hosts.ts";
import { JobQueue, OUT_S } from "./job-queue.ts";

/** What an archive said of the copy that we hold, for a conditional request. */
export interface Validators {
  readonly url: string;
  readonly etag: string | null;
  readonly lastModified: string | null;
  /** Of a file of real-time maps: the time of the newest that has been taken. */
  readonly newestMap?: GpsTime;
}

export interface Assignment {
  readonly job: Job;
  readonly validators: Validators | null;
  /** Hosts to leave alone, and until when. */
  readonly pausedHosts: Map<string, GpsTime>;
  /** Whether a longer file of the station, which holds all of this one, is stored already or on its way. */
  readonly longerFile: "held" | "coming" | null;
}

export interface JobResult {
  /** When it is due again. With "retry" it stays out, since the queue will bring it back. */
  readonly next: GpsTime | "never" | "retry";
  readonly hostResults: readonly HostResult[];
  readonly failure?: string;
  readonly validators?: Validators;
  readonly found?: readonly Job[];
  /** The place is null for a file that gives none. */
  readonly located?: {
    readonly job: StationJob;
    readonly place: Place | null;
    readonly requests: readonly DiscoveryRequest[];
  };
  /** The listing is to be read again as soon as all stations are located. */
  readonly awaitsDiscovery?: boolean;
}

const union = (held: readonly string[], more: readonly string[]): string[] => [...new Set([...held, ...more])];

/** The archive jobs of all regions, with when each is due, and the hosts that are paused. */
export class JobTable {
  readonly queue: JobQueue;
  private readonly hosts: Hosts;

  /** `region` is the one whose object holds the table. */
  constructor(
    private readonly sql: SqlStorage,
    private readonly region: string,
  ) {
    sql.exec(`
      CREATE TABLE IF NOT EXISTS jobs (id TEXT PRIMARY KEY, kind TEXT, job TEXT, giveUpAt REAL, dueAt REAL,
        isOut INTEGER DEFAULT 0, tries INTEGER DEFAULT 0, validators TEXT, failure TEXT);
      CREATE INDEX IF NOT EXISTS jobs_by_due ON jobs (dueAt) WHERE dueAt IS NOT NULL`);
    this.hosts = new Hosts(sql);
    this.queue = new JobQueue(sql);
  }

  /** A job that is new falls due at once. One that is known keeps its due time, and takes any new addresses and regions. */
  enter(jobs: readonly Job[]): void {
    for (const job of jobs) {
      this.sql.exec(
        `INSERT INTO jobs (id, kind, job, giveUpAt, dueAt) VALUES (?1, ?2, ?3, ?4, 0)
         ON CONFLICT (id) DO UPDATE SET job = ?3, giveUpAt = ?4 WHERE job != ?3 AND dueAt IS NOT NULL AND kind != 'survey'`,
        job.id,
        job.kind,
        ...this.columnsOf(job),
      );
    }
  }

  assignment(id: string): Assignment | null {
    type Row = { job: string; validators: string | null };
    const [row] = this.sql.exec<Row>("SELECT job, validators FROM jobs WHERE id = ? AND isOut", id).toArray();
    if (!row) return null;
    const job = this.parse(row.job);
    return {
      job,
      longerFile: job.kind === "file" ? this.stateOfAny(longerFiles(job)) : null,
      validators: row.validators === null ? null : JSON.parse(row.validators),
      pausedHosts: this.hosts.paused(),
    };
  }

  /** Returns the jobs to queue now, marked as out. */
  finish(id: string, { next, hostResults, failure, validators, found = [] }: JobResult): string[] {
    for (const result of hostResults) this.hosts.note(result);
    if (next === "retry") {
      this.sql.exec("UPDATE jobs SET failure = ? WHERE id = ?", failure ?? "", id);
      return this.queue.refill();
    }
    const [row] = this.sql
      .exec<{ sampleUntil: number | null }>(
        `UPDATE jobs SET isOut = 0, dueAt = ?, tries = tries + 1, validators = coalesce(?, validators) WHERE id = ?
         RETURNING job ->> 'sampleUntil' AS sampleUntil`,
        next === "never" ? null : next,
        validators ? JSON.stringify(validators) : null,
        id,
      )
      .toArray();
    this.enter(found);
    const sampled = found.find((job): job is StationJob => job.kind === "file" && (job.sampleUntil ?? 0) > gpsNow());
    return [
      ...(sampled?.sampleUntil ? this.queue.firstSample(sampled.sampleUntil) : []),
      ...(next === "never" && row?.sampleUntil && row.sampleUntil > gpsNow() ? this.queue.sample(row.sampleUntil) : []),
      ...this.queue.refill(),
    ];
  }

  /** Makes jobs due at once, unless they are done or out. */
  wake(ids: readonly string[]): void {
    const query =
      "UPDATE jobs SET dueAt = 0 WHERE dueAt IS NOT NULL AND NOT isOut AND id IN (SELECT value FROM json_each(?))";
    this.sql.exec(query, JSON.stringify(ids));
  }

  /** Takes back a job that the queue gave up on, for a later tick. Returns who asked for it, and its last failure. */
  abandon(id: string): { regions: readonly string[]; failure: string | null } {
    const [row] = this.sql
      .exec<{ job: string; failure: string | null }>(
        "UPDATE jobs SET isOut = 0, dueAt = ?, tries = tries + 1 WHERE id = ? AND isOut RETURNING job, failure",
        gpsNow() + TICK_S,
        id,
      )
      .toArray();
    return { regions: row ? this.parse(row.job).regions : [this.region], failure: row?.failure || null };
  }

  /** Has every product fetched anew, since a stored copy was lost. */
  refetchProducts(): void {
    this.sql.exec("UPDATE jobs SET dueAt = 0, validators = NULL WHERE kind = 'product'");
  }

  /** The same for the files that a lost pack may have come from. */
  refetchFiles({ first, last, stations }: PackRecord): void {
    this.sql.exec(
      `UPDATE jobs SET dueAt = 0, validators = NULL WHERE kind = 'file' AND job ->> 'start' <= ? AND job ->> 'end' > ?
       AND substr(job ->> 'station', 1, 4) IN (SELECT substr(value, 1, 4) FROM json_each(?))`,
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

  has(id: string): boolean {
    return this.sql.exec("SELECT 1 FROM jobs WHERE id = ?", id).toArray().length > 0;
  }

  expire(): void {
    this.sql.exec("DELETE FROM jobs WHERE giveUpAt < ?", gpsNow() - OUT_S);
  }

  /** A job that was stored by release 0.1 names neither its regions nor its feed. */
  private parse(text: string): Job {
    const job = JSON.parse(text);
    return { regions: [this.region], ...(job.kind === "listing" && { feed: job.id.split("/")[0] }), ...job };
  }

  /** Several sources may offer one file, and each then adds to what the others entered. */
  private columnsOf(job: Job): [text: string, giveUpAt: number] {
    const query = "SELECT job FROM jobs WHERE id = ? AND kind = 'file'";
    const [held = job] = Array.from(this.sql.exec<{ job: string }>(query, job.id), (row) => this.parse(row.job));
    const giveUpAt = Math.max(held.giveUpAt, job.giveUpAt);
    const [urls, regions] = [union(held.urls, job.urls), union(held.regions, job.regions)];
    return [JSON.stringify({ ...job, urls, regions, giveUpAt }), giveUpAt];
  }

  private stateOfAny(ids: readonly string[]): Assignment["longerFile"] {
    const rows = this.sql.exec<{ isHeld: number; isComing: number }>(
      `SELECT dueAt IS NULL AS isHeld, tries = 0 AND failure IS NULL AS isComing FROM jobs
       WHERE id IN (SELECT value FROM json_each(?))`,
      JSON.stringify(ids),
    );
    const states = rows.toArray();
    return states.some(({ isHeld }) => isHeld) ? "held" : states.some(({ isComing }) => isComing) ? "coming" : null;
  }
}
