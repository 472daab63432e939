// Which due jobs go into the queue. The queue is first in, first out, so the backlog stays here, where it has an order.
import { gpsNow } from "../../../../gnss/time.ts";
import { TICK_S } from "../jobs.ts";

/** A job whose message was lost is dispatched again after this. It outlasts the queue's own retries. */
export const OUT_S = 20 * 60;
/** Crons drift, and a job that is due seconds after a tick should not wait for the next. */
const TICK_SLACK_S = 60;
/** Of each lane's jobs, so many are out at most: enough for three consumers' batches of ten, and one to spare. */
const WINDOW = 40;
const BATCH = 10;
/** Files that ended this long ago at most go before the backlog. It holds the last hourly file. */
const RECENT_S = 75 * 60;
/** Of a period's files that may not exist yet, so many are tried at a tick, and again for each that is found. */
const SAMPLES = 2;

const IS_DUE = "dueAt <= ?1 AND giveUpAt > ?2";
const SPAN = "(job ->> 'end') - (job ->> 'start')";

/** The lanes share the downloads evenly, so that locating stations neither starves nor holds up the data. */
const LANES = [
  {
    where: "kind != 'survey' AND coalesce(job ->> 'sampleUntil', 0) <= ?2",
    // Long files make short ones needless. The backlog goes oldest first, which spares the filter repeated steps.
    order: `kind != 'product', kind != 'listing', kind = 'file' AND job ->> 'end' < ?2 - ${RECENT_S}, ${SPAN} DESC,
      iif(kind = 'listing', -1, 1) * (job ->> 'start'), rowid`,
  },
  { where: "kind = 'survey' AND ?2", order: "job ->> 'rank', rowid" },
] as const;

/** Each method marks some rows of the table `jobs` as out, and returns their ids for the caller to queue. */
export class JobQueue {
  constructor(private readonly sql: SqlStorage) {}

  /** The cron's. */
  tick(): string[] {
    const periods = this.sql.exec<{ until: number }>(
      "SELECT DISTINCT job ->> 'sampleUntil' AS until FROM jobs WHERE dueAt IS NOT NULL AND until > ?",
      gpsNow(),
    );
    return [...this.refill(TICK_SLACK_S), ...periods.toArray().flatMap(({ until }) => this.sample(until))];
  }

  /** Tops up each lane that has room for a batch. */
  refill(slackS = 0): string[] {
    const now = gpsNow();
    return LANES.flatMap(({ where, order }) => {
      // Jobs that the queue is retrying, or that it may have lost, take no room.
      const query = `SELECT count(*) AS out FROM jobs WHERE dueAt > ?1 AND isOut AND failure IS NULL AND ${where}`;
      const { out } = this.sql.exec<{ out: number }>(query, now + OUT_S - TICK_S + TICK_SLACK_S, now).one();
      if (WINDOW - out < BATCH) return [];
      return this.take(`${IS_DUE} AND ${where} ORDER BY ${order} LIMIT ${WINDOW - out}`, now + slackS, now);
    });
  }

  /** A few more of the files that share this `sampleUntil`, those least tried first. */
  sample(until: number): string[] {
    const condition = `${IS_DUE} AND job ->> 'sampleUntil' = ?3 ORDER BY tries, rowid LIMIT ${SAMPLES}`;
    return this.take(condition, gpsNow() + TICK_SLACK_S, gpsNow(), until);
  }

  /** The same, unless some of them have been tried or are out already. */
  firstSample(until: number): string[] {
    const query = "SELECT 1 FROM jobs WHERE kind = 'file' AND (tries OR isOut) AND job ->> 'sampleUntil' = ? LIMIT 1";
    return this.sql.exec(query, until).toArray().length > 0 ? [] : this.sample(until);
  }

  /** One job, ahead of the backlog. */
  expedite(id: string): string[] {
    return this.take(`${IS_DUE} AND id = ?3`, gpsNow(), gpsNow(), id);
  }

  private take(condition: string, ...values: SqlStorageValue[]): string[] {
    const ids = Array.from(
      this.sql.exec<{ id: string }>(`SELECT id FROM jobs WHERE ${condition}`, ...values),
      ({ id }) => id,
    );
    for (const id of ids)
      this.sql.exec("UPDATE jobs SET isOut = 1, failure = NULL, dueAt = ? WHERE id = ?", gpsNow() + OUT_S, id);
    return ids;
  }
}
