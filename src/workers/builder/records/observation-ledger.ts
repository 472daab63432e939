import type { Place } from "../../../gnss/frames.ts";
import { groupBy } from "../../../gnss/statistics.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import { isSameIdentity, type StatedIdentity } from "../../../observations/station-identity.ts";
import type { StationStatus } from "../../shared/status.ts";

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
export interface StationArrival {
  readonly station: string;
  readonly place: Place | null;
  readonly last: GpsTime;
}

/** The newest delivery under one name from one place. A step resolves it to a station. */
export type SourceRecord = StatedIdentity & Pick<StationStatus, "lastObservation" | "via" | "latencyS">;

/** The sources are one value and not a row each, since a post brings a hundred, and each row written is billed. */
const NAMES = {
  own: { packs: "packs", sources: "sources" },
  distant: { packs: "distant_packs", sources: "distantSources" },
} as const;
/** Far more than any network has, and far inside the size of a value. */
const MAX_SOURCES = 3000;

/** Which packs of observations a region holds in R2, and when each station last delivered. */
export class ObservationLedger {
  private readonly packs: string;
  private readonly sourcesKey: string;

  constructor(
    private readonly sql: SqlStorage,
    private readonly values: SyncKvStorage,
    kind: keyof typeof NAMES,
  ) {
    [this.packs, this.sourcesKey] = [NAMES[kind].packs, NAMES[kind].sources];
    sql.exec(`
      CREATE TABLE IF NOT EXISTS ${this.packs} (key TEXT PRIMARY KEY, first REAL, last REAL, rank INTEGER, stations TEXT);
      CREATE INDEX IF NOT EXISTS ${this.packs}_by_last ON ${this.packs} (last)`);
  }

  /** Returns false if the pack was known already, from as good an origin. */
  add({ key, first, last, stations }: PackRecord, origin: Origin): boolean {
    const changed = this.sql.exec(
      `INSERT INTO ${this.packs} VALUES (?, ?, ?, ?, ?)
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
    this.sql.exec(`DELETE FROM ${this.packs} WHERE key = ?`, key);
  }

  /** The packs with epochs in (after, until], in order of precedence: by origin, then the longer, then the newer. */
  overlapping(after: GpsTime, until: GpsTime): PackRecord[] {
    // No pack is longer than an hour, which lets the index bound the search on both sides.
    const rows = this.sql.exec<{ key: string; first: GpsTime; last: GpsTime; stations: string }>(
      `SELECT key, first, last, stations FROM ${this.packs} WHERE last > ?1 AND last <= ?2 + 3600 AND first <= ?2
       ORDER BY rank, last - first DESC, rowid DESC`,
      after,
      until,
    );
    return rows.toArray().map((row) => ({ ...row, stations: JSON.parse(row.stations) }));
  }

  /** The start of the earliest pack that reaches past `time`. */
  firstReachingPast(time: GpsTime): GpsTime | null {
    return this.sql
      .exec<{ time: GpsTime | null }>(`SELECT min(first) AS time FROM ${this.packs} WHERE last > ?`, time)
      .one().time;
  }

  newestObservation(): GpsTime | null {
    return this.sql.exec<{ time: GpsTime | null }>(`SELECT max(last) AS time FROM ${this.packs}`).one().time;
  }

  /** `now` is null in a replay, which has no latency. */
  noteArrivals(arrivals: readonly StationArrival[], origin: Origin, now: GpsTime | null): void {
    const byName = groupBy(this.sources(), ({ name }) => name);
    for (const { station: name, place, last } of arrivals) {
      const namesakes = byName.get(name) ?? [];
      const held = namesakes.find((source) => isSameIdentity(source, { name, place }));
      if (held && held.lastObservation >= last) continue;
      const latencyS = now === null ? null : Math.round(10 * (now - last)) / 10;
      const via = origin === "stream" ? "stream" : "file";
      const source = { name, place: place ?? held?.place ?? null, lastObservation: last, via, latencyS } as const;
      byName.set(name, [...namesakes.filter((other) => other !== held), source]);
    }
    this.setSources([...byName.values()].flat());
  }

  /** By name, and then from north to south. */
  sources(): SourceRecord[] {
    return this.values.get<SourceRecord[]>(this.sourcesKey) ?? [];
  }

  expire(before: GpsTime): void {
    this.sql.exec(`DELETE FROM ${this.packs} WHERE last < ?`, before);
    this.setSources(this.sources().filter(({ lastObservation }) => lastObservation >= before));
  }

  private setSources(sources: SourceRecord[]): void {
    const kept = sources.sort((a, b) => b.lastObservation - a.lastObservation).slice(0, MAX_SOURCES);
    const northDeg = ({ place }: SourceRecord): number => place?.latDeg ?? -90;
    kept.sort((a, b) => (a.name === b.name ? northDeg(b) - northDeg(a) : a.name < b.name ? -1 : 1));
    this.values.put(this.sourcesKey, kept);
  }

  /** Takes over the table in which release 0.1 held one row for each name. */
  migrateStations(): void {
    type Row = Omit<SourceRecord, "place"> & { place: string | null };
    const rows = this.sql.exec<Row>("SELECT station AS name, place, lastObservation, via, latencyS FROM stations");
    this.setSources(Array.from(rows, (row) => ({ ...row, place: row.place === null ? null : JSON.parse(row.place) })));
    this.sql.exec("DROP TABLE stations");
  }
}
