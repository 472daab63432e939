import { SlantwiseError } from "../../../errors.ts";
import { decodeProducts, encodeProducts } from "../../../formats/products/codec.ts";
import { mergeSsr, type SsrEpoch } from "../../../gnss/orbits/ssr.ts";
import { NO_PRODUCTS } from "../../../gnss/product-sets.ts";
import { groupBy } from "../../../gnss/statistics.ts";
import { type GpsTime, gpsTime } from "../../../gnss/time.ts";

const MINUTE_S = 60;
/** A step uses corrections up to this old: a stream's latency, plus the wait for a post. */
export const SSR_REACH_S = 180;
/** Two epochs of both systems from several solutions. It keeps a row far below the platform's 2 MB. */
const MAX_EPOCHS_A_MINUTE = 64;

const minuteOf = (time: number): GpsTime => gpsTime(Math.ceil(time / MINUTE_S) * MINUTE_S);

/** A region's SSR corrections, as a set of products for each minute. They are too small and too frequent for R2. */
export class SsrStore {
  constructor(private readonly sql: SqlStorage) {
    sql.exec("CREATE TABLE IF NOT EXISTS ssr (minute INTEGER PRIMARY KEY, products BLOB)");
  }

  /**
   * Returns the first minute that changed. Fresh corrections are filed under `now`, the time at which they could first
   * be used, so that they never make a finished step run again.
   */
  add(epochs: readonly SsrEpoch[], now: GpsTime | null): GpsTime {
    const byMinute = groupBy(epochs, ({ time }) =>
      minuteOf(now !== null && now - time < SSR_REACH_S ? Math.max(now, time) : time),
    );
    for (const [minute, added] of byMinute) {
      const { ssr = [] } = mergeSsr([{ ephemerides: [], ssr: [...this.between(minute - 1, minute), ...added] }]);
      const newest = ssr.toSorted((a, b) => a.time - b.time).slice(-MAX_EPOCHS_A_MINUTE);
      this.sql.exec(
        "REPLACE INTO ssr VALUES (?, ?)",
        minute,
        encodeProducts({ ...NO_PRODUCTS, ssr: newest }).slice().buffer,
      );
    }
    return gpsTime(Math.min(...byMinute.keys()));
  }

  /** Those that a step at `time` may use. */
  at(time: GpsTime): SsrEpoch[] {
    const epochs = this.between(time - SSR_REACH_S - 1, minuteOf(time));
    return epochs.filter((epoch) => epoch.time <= time && time - epoch.time <= SSR_REACH_S);
  }

  firstAfter(time: GpsTime): GpsTime | null {
    return this.sql.exec<{ time: GpsTime | null }>("SELECT min(minute) AS time FROM ssr WHERE minute > ?", time).one()
      .time;
  }

  newest(): GpsTime | null {
    return this.sql.exec<{ time: GpsTime | null }>("SELECT max(minute) AS time FROM ssr").one().time;
  }

  expire(before: GpsTime): void {
    this.sql.exec("DELETE FROM ssr WHERE minute < ?", before);
  }

  private between(after: number, until: number): SsrEpoch[] {
    const rows = this.sql.exec("SELECT products FROM ssr WHERE minute > ? AND minute <= ?", after, until);
    return [...rows.raw<[ArrayBuffer]>()].flatMap(([bytes]) => {
      try {
        return decodeProducts(new Uint8Array(bytes)).ssr ?? [];
      } catch (error) {
        // After a rollback, a row may be of a later version.
        if (error instanceof SlantwiseError) return [];
        throw error;
      }
    });
  }
}
