import { crc32 } from "../../../formats/io/crc32.ts";
import type { Place } from "../../../gnss/frames.ts";
import { groupBy } from "../../../gnss/statistics.ts";
import { DAY_S, gpsNow } from "../../../gnss/time.ts";
import { hasTable } from "../records/tables.ts";
import { fitsEarly, selectStations } from "./station-selection.ts";
import { shortName } from "./templates.ts";

/** A region that discovers its stations, in the feeds that it reads. */
export interface DiscoveryRequest {
  readonly region: string;
  readonly centre: Place;
  readonly count: number;
  readonly feeds: readonly string[];
  /** Those of them whose files are shorter than an hour. */
  readonly frequentFeeds: readonly string[];
}

export interface Discovered {
  /** The regions' stations, of those that the feed has listed of late. */
  readonly chosen: readonly { readonly region: string; readonly station: string }[];
  /** The listed stations whose place is still to be learnt. */
  readonly unlocated: readonly string[];
  /** False while stations are being located that may yet be selected. */
  readonly isComplete: boolean;
}

type Located = { station: string; latDeg: number | null; lonDeg: number | null; surveyedAt: number };

/** Release 0.1's table: one for each region, with names of four characters. */
export interface LegacyDiscovery {
  readonly region: string;
  readonly rows: readonly (Located & { chosen: number })[];
}

/** A station that has been missing from the listings this long is deselected. */
const ABSENCE_S = 6 * 3600;
/** Each place is read again after a time of its own in this range, so that the renewals are spread. */
const RENEWAL_S = { least: 20 * DAY_S, most: 50 * DAY_S };
const FORGOTTEN_S = 60 * DAY_S;
/** A row is written for each station that a listing renews, so it does that only this often. */
const RELIST_S = 2 * 3600;
const AMONG = "IN (SELECT value FROM json_each(?1))";

export const locateId = (station: string): string => `survey/${station}`;

export function renewalS(station: string): number {
  const share = crc32(new TextEncoder().encode(station)) / 2 ** 32;
  return RENEWAL_S.least + share * (RENEWAL_S.most - RENEWAL_S.least);
}

/** Where the stations of the archives' listings are, which listings do not say, and which of them each region reads. */
export class StationDiscovery {
  constructor(private readonly sql: SqlStorage) {
    sql.exec(`
      CREATE TABLE IF NOT EXISTS surveyed (station TEXT PRIMARY KEY, latDeg REAL, lonDeg REAL, surveyedAt REAL);
      CREATE TABLE IF NOT EXISTS listed (feed TEXT, station TEXT, listedAt REAL, PRIMARY KEY (feed, station)) WITHOUT ROWID;
      CREATE TABLE IF NOT EXISTS seats (region TEXT, station TEXT, PRIMARY KEY (region, station)) WITHOUT ROWID`);
  }

  /** Returns those of the listed stations whose place is due to be read. */
  noteListed(feed: string, listed: readonly string[]): string[] {
    this.sql.exec(
      `INSERT INTO listed SELECT ?2, value, ?3 FROM json_each(?1) WHERE true
       ON CONFLICT DO UPDATE SET listedAt = ?3 WHERE listedAt < ?3 - ${RELIST_S}`,
      JSON.stringify(listed),
      feed,
      gpsNow(),
    );
    this.renameLegacy(listed);
    const query = `SELECT station, surveyedAt FROM surveyed WHERE station ${AMONG}`;
    const locatedAt = new Map(this.sql.exec(query, JSON.stringify(listed)).raw<[string, number]>());
    return listed.filter((station) => gpsNow() - (locatedAt.get(station) ?? 0) > renewalS(station));
  }

  /** The place is null for a file that gives none. */
  record(station: string, place: Place | null): void {
    const { latDeg = null, lonDeg = null } = place ?? {};
    this.sql.exec("INSERT OR REPLACE INTO surveyed VALUES (?, ?, ?, ?)", station, latDeg, lonDeg, gpsNow());
  }

  /** Selects a station that has just been located, where a region has room for it. Returns those regions. */
  selectEarly(station: string, place: Place, requests: readonly DiscoveryRequest[]): string[] {
    return requests.flatMap(({ region, centre, count, feeds }) => {
      const listed = `SELECT station FROM listed WHERE feed ${AMONG} AND station = ?2`;
      if (this.stations(listed, JSON.stringify(feeds), station).length === 0) return [];
      const query =
        "SELECT latDeg, lonDeg FROM seats JOIN surveyed USING (station) WHERE region = ? AND latDeg IS NOT NULL";
      const selected = this.sql.exec<{ latDeg: number; lonDeg: number }>(query, region).toArray();
      if (!fitsEarly(place, selected, count, centre)) return [];
      this.sql.exec("INSERT OR IGNORE INTO seats VALUES (?, ?)", region, station);
      return [region];
    });
  }

  /**
   * The region's stations that `feed` lists. The count is filled only when `isComplete`, or the first stations
   * located would take it all.
   */
  choice(
    { region, centre, count, feeds, frequentFeeds }: DiscoveryRequest,
    feed: string,
    isComplete: boolean,
  ): string[] {
    const selected = new Set(this.stations("SELECT station FROM seats WHERE region = ?", region));
    const sinceTime = gpsNow() - ABSENCE_S - RELIST_S;
    const rows = this.sql.exec<{ station: string; latDeg: number; lonDeg: number; isInFeed: number; frequent: number }>(
      `SELECT station, latDeg, lonDeg, max(feed = ?3) AS isInFeed,
         max(feed IN (SELECT value FROM json_each(?4))) AS frequent FROM listed JOIN surveyed USING (station)
       WHERE feed ${AMONG} AND listedAt > ?2 AND latDeg IS NOT NULL GROUP BY station ORDER BY station`,
      JSON.stringify(feeds),
      sinceTime,
      feed,
      JSON.stringify(frequentFeeds),
    );
    const candidates = Array.from(rows, (row) => ({
      ...row,
      isSelected: selected.has(row.station),
      isFrequent: row.frequent > 0,
    }));
    const chosen = selectStations(
      candidates.filter(({ isSelected }) => isComplete || isSelected),
      count,
      centre,
    );
    // Rows of release 0.1 are kept until their feed's next listing.
    const values = [JSON.stringify(chosen), region];
    this.sql.exec(`DELETE FROM seats WHERE region = ?2 AND station NOT ${AMONG} AND length(station) > 4`, ...values);
    this.sql.exec("INSERT OR IGNORE INTO seats SELECT ?2, value FROM json_each(?1)", ...values);
    return candidates.flatMap(({ station, isInFeed }) => (isInFeed && chosen.includes(station) ? [station] : []));
  }

  /** This object's own table of release 0.1; null if it has none. */
  legacy(region: string): LegacyDiscovery | null {
    if (!hasTable(this.sql, "survey")) return null;
    return { region, rows: this.sql.exec<LegacyDiscovery["rows"][number]>("SELECT * FROM survey").toArray() };
  }

  dropLegacy(): void {
    this.sql.exec("DROP TABLE IF EXISTS survey");
  }

  adopt({ region, rows }: LegacyDiscovery): void {
    for (const { station, latDeg, lonDeg, surveyedAt, chosen } of rows) {
      this.sql.exec("INSERT OR IGNORE INTO surveyed VALUES (?, ?, ?, ?)", station, latDeg, lonDeg, surveyedAt);
      if (chosen) this.sql.exec("INSERT OR IGNORE INTO seats VALUES (?, ?)", region, station);
    }
  }

  expire(): void {
    this.sql.exec("DELETE FROM listed WHERE listedAt < ?", gpsNow() - DAY_S);
    this.sql.exec("DELETE FROM surveyed WHERE surveyedAt < ?", gpsNow() - FORGOTTEN_S);
    this.sql.exec("DELETE FROM seats WHERE station NOT IN (SELECT station FROM surveyed)");
  }

  /** Gives a row of four characters, and its selection, to the one listed station that has them. */
  private renameLegacy(listed: readonly string[]): void {
    const legacy = this.stations("SELECT station FROM surveyed WHERE length(station) = 4");
    const bySite = groupBy(legacy.length > 0 ? listed : [], shortName);
    for (const site of legacy) {
      const matches = bySite.get(site);
      if (matches?.length !== 1) continue;
      for (const table of ["surveyed", "seats"]) {
        this.sql.exec(`UPDATE OR IGNORE ${table} SET station = ? WHERE station = ?`, matches[0], site);
        this.sql.exec(`DELETE FROM ${table} WHERE station = ?`, site);
      }
    }
  }

  private stations(query: string, ...values: SqlStorageValue[]): string[] {
    return Array.from(this.sql.exec<{ station: string }>(query, ...values), ({ station }) => station);
  }
}
