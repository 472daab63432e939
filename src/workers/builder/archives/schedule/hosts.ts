import { type GpsTime, gpsNow } from "../../../../gnss/time.ts";

/** How one request to a host went. */
export interface HostResult {
  readonly host: string;
  readonly failed: boolean;
  /** The host's `Retry-After`. */
  readonly retryAfterS: number | null;
}

const FAILURES_BEFORE_PAUSE = 5;
const PAUSE_S = { first: 60, longest: 900, longestAsked: 3600 };

/** The hosts that have failed of late, and how long each is paused. */
export class Hosts {
  constructor(private readonly sql: SqlStorage) {
    sql.exec("CREATE TABLE IF NOT EXISTS hosts (host TEXT PRIMARY KEY, failures INTEGER, pausedUntil REAL)");
  }

  paused(): Map<string, GpsTime> {
    const rows = this.sql.exec("SELECT host, pausedUntil FROM hosts WHERE pausedUntil > ?", gpsNow());
    return new Map(rows.raw<[string, GpsTime]>());
  }

  note({ host, failed, retryAfterS }: HostResult): void {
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
