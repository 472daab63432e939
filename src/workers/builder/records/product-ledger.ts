import { type GpsTime, gpsNow, gpsTime } from "../../../gnss/time.ts";

export interface ProductRecord {
  /** A product that is refreshed, such as today's broadcast file, keeps its name. */
  readonly name: string;
  readonly key: string;
  /** Null for a product that serves at any time. */
  readonly coverage: { readonly first: GpsTime; readonly last: GpsTime } | null;
  /** A damaged copy is kept with the last whole one, which takes precedence. */
  readonly damaged: boolean;
}

/** How the name of a real-time map starts. */
export const LIVE_MAPS = "streams/maps/";
/** A real-time map is dated at the end of the quarter of an hour in which it came, and serves from its start. */
export const LIVE_MAP_LEAD_S = 900;

/** Which orbits, biases and maps a region holds in R2. */
export class ProductLedger {
  constructor(private readonly sql: SqlStorage) {
    sql.exec(`CREATE TABLE IF NOT EXISTS products (
      name TEXT, damaged INTEGER, key TEXT, first REAL, last REAL, storedAt REAL, PRIMARY KEY (name, damaged))`);
  }

  /** Returns the time from which the product covers what its earlier copies did not; null if there is none. */
  add({ name, key, coverage, damaged }: ProductRecord): GpsTime | null {
    const held = this.sql
      .exec<{ copies: number; last: GpsTime | null }>(
        "SELECT count(*) AS copies, max(last) AS last FROM products WHERE name = ? AND damaged <= ?",
        name,
        Number(damaged),
      )
      .one();
    this.sql.exec("DELETE FROM products WHERE name = ? AND damaged >= ?", name, Number(damaged));
    const row = [name, Number(damaged), key, coverage?.first ?? null, coverage?.last ?? null, gpsNow()];
    this.sql.exec("INSERT INTO products VALUES (?, ?, ?, ?, ?, ?)", ...row);
    if (held.copies === 0) return coverage?.first ?? gpsTime(0);
    return coverage && held.last !== null && coverage.last > held.last ? held.last : null;
  }

  keyOf(name: string): string | null {
    return this.keys("WHERE name = ? AND NOT damaged", name)[0] ?? null;
  }

  /** What to call a product in a message: its source in the configuration, or the name of its upload. */
  labelOf(key: string): string {
    const [{ name }] = [
      ...this.sql.exec<{ name: string }>("SELECT name FROM products WHERE key = ?", key),
      { name: key },
    ];
    return name.startsWith(key) ? name.slice(key.length + 1) || "an upload" : name;
  }

  /** The products that touch a span but for real-time maps, the most trusted last. The order does not depend on when they came. */
  keysTouching(from: GpsTime, until: GpsTime): string[] {
    return this.keys(
      `WHERE (first IS NULL OR (last >= ? AND first <= ?)) AND name NOT GLOB '${LIVE_MAPS}*'
       ORDER BY damaged DESC, last, name`,
      from,
      until,
    );
  }

  /** The real-time maps dated from `from` on that serve by `time`, oldest first. */
  liveMapKeys(from: GpsTime, time: GpsTime): string[] {
    return this.keys(`WHERE name GLOB '${LIVE_MAPS}*' AND last >= ? AND first <= ? ORDER BY last`, from, time);
  }

  /** When each product that has dates begins and ends. */
  dates(): GpsTime[] {
    return [...this.sql.exec("SELECT first, last FROM products WHERE first IS NOT NULL").raw<GpsTime[]>()].flat();
  }

  allKeys(): string[] {
    return this.keys("");
  }

  forget(key: string): void {
    this.sql.exec("DELETE FROM products WHERE key = ?", key);
  }

  expire(datedBefore: GpsTime, undatedBefore: GpsTime): void {
    this.sql.exec("DELETE FROM products WHERE storedAt < iif(first IS NULL, ?, ?)", undatedBefore, datedBefore);
  }

  private keys(clause: string, ...values: SqlStorageValue[]): string[] {
    return this.sql
      .exec<{ key: string }>(`SELECT key FROM products ${clause}`, ...values)
      .toArray()
      .map(({ key }) => key);
  }
}
