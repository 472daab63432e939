import type { Place } from "../../gnss/frames.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { StationStatus } from "../../service/status.ts";

/** Where two origins hold the same sample, the earlier in this list wins, and the others fill its gaps. */
const ORIGINS = ["stream", "file", "damaged-file"] as const;
export type Origin = (typeof ORIGINS)[number];

export interface PackRecord {
  readonly key: string;
  readonly first: GpsTime;
  readonly last: GpsTime;
  readonly stations: readonly string[];
}

/** A station's newest epoch in one delivery. */
export interface Sighting {
  readonly station: string;
  readonly place: Place | null;
  readonly last: GpsTime;
}

export type StationRecord = Pick<StationStatus, "station" | "place" | "lastObservation" | "via" | "latencyS">;

/** Which packs of observations a region holds in R2, and when each station was last heard. */
export class ObservationLedger {
  constructor(private readonly sql: SqlStorage) {
    sql.exec(`
      CREATE TABLE IF NOT EXISTS packs (key TEXT PRIMARY KEY, first REAL, last REAL, rank INTEGER, stations TEXT);
      CREATE INDEX IF NOT EXISTS packs_by_last ON packs (last);
      CREATE TABLE IF NOT EXISTS stations (
        station TEXT PRIMARY KEY, place TEXT, lastObservation REAL, via TEXT, latencyS REAL)`);
  }

  /** Returns false if the pack was known already, from as good an origin. */
  add({ key, first, last, stations }: PackRecord, origin: Origin): boolean {
    const changed = this.sql.exec(
      `INSERT INTO packs VALUES (?, ?, ?, ?, ?)
       ON CONFLICT (key) DO UPDATE SET rank = excluded.rank WHERE excluded.rank < rank RETURNING key`,
      key,
      first,
      last,
      ORIGINS.indexOf(origin),
      JSON.stringify(stations),
    );
    return changed.toArray().length > 0;
  }

  forget(key: string): void {
    this.sql.exec("DELETE FROM packs WHERE key = ?", key);
  }

  /** The packs with epochs in (after, until], in order of precedence: by origin, then the longer, then the newer. */
  overlapping(after: GpsTime, until: GpsTime): PackRecord[] {
    // No pack is longer than an hour, which lets the index bound the search on both sides.
    const rows = this.sql.exec<{ key: string; first: GpsTime; last: GpsTime; stations: string }>(
      `SELECT key, first, last, stations FROM packs WHERE last > ?1 AND last <= ?2 + 3600 AND first <= ?2
       ORDER BY rank, last - first DESC, rowid DESC`,
      after,
      until,
    );
    return rows.toArray().map((row) => ({ ...row, stations: JSON.parse(row.stations) }));
  }

  /** The start of the earliest pack that reaches past `time`. */
  firstReachingPast(time: GpsTime): GpsTime | null {
    return this.sql.exec<{ time: GpsTime | null }>("SELECT min(first) AS time FROM packs WHERE last > ?", time).one()
      .time;
  }

  newestObservation(): GpsTime | null {
    return this.sql.exec<{ time: GpsTime | null }>("SELECT max(last) AS time FROM packs").one().time;
  }

  noteSighting({ station, place, last }: Sighting, origin: Origin, latencyS: number | null): void {
    this.sql.exec(
      `INSERT INTO stations VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT (station) DO UPDATE
       SET place = coalesce(?2, place), lastObservation = ?3, via = ?4, latencyS = ?5 WHERE ?3 > lastObservation`,
      station,
      place && JSON.stringify(place),
      last,
      origin === "stream" ? "stream" : "file",
      latencyS,
    );
  }

  stations(): StationRecord[] {
    type Row = Omit<StationRecord, "place"> & { place: string | null };
    const rows = this.sql.exec<Row>("SELECT * FROM stations ORDER BY station").toArray();
    return rows.map((row) => ({ ...row, place: row.place === null ? null : JSON.parse(row.place) }));
  }

  expire(before: GpsTime): void {
    this.sql.exec("DELETE FROM packs WHERE last < ?", before);
    this.sql.exec("DELETE FROM stations WHERE lastObservation < ?", before);
  }
}
