import { addSeconds, type GpsTime } from "../../../gnss/time.ts";
import { SETTLING_S } from "../../shared/store.ts";
import { stepOf } from "../intake/pack.ts";
import type { Adjustment } from "../monitors/monitor-log.ts";

export interface ServedGrid {
  readonly blob: Uint8Array;
  readonly adjustment: Adjustment;
}

/** The blob that was in KV at each five-minute mark. History cannot tell, since late files rewrite it. */
export class ServedGrids {
  constructor(private readonly sql: SqlStorage) {
    sql.exec(
      "CREATE TABLE IF NOT EXISTS served (mark INTEGER PRIMARY KEY, blob BLOB, sigmaScale REAL, mapWeight REAL)",
    );
  }

  add(now: GpsTime, { blob, adjustment: { sigmaScale, mapWeight } }: ServedGrid): void {
    this.sql.exec("REPLACE INTO served VALUES (?, ?, ?, ?)", stepOf(now), blob.slice().buffer, sigmaScale, mapWeight);
    this.sql.exec("DELETE FROM served WHERE mark < ?", addSeconds(now, -SETTLING_S));
  }

  at(mark: GpsTime): ServedGrid | null {
    const query = "SELECT blob, sigmaScale, mapWeight FROM served WHERE mark <= ? ORDER BY mark DESC LIMIT 1";
    const [row] = this.sql.exec<{ blob: ArrayBuffer; sigmaScale: number; mapWeight: number }>(query, mark);
    return row
      ? { blob: new Uint8Array(row.blob), adjustment: { sigmaScale: row.sigmaScale, mapWeight: row.mapWeight } }
      : null;
  }
}
