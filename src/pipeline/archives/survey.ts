import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { distanceM, geodeticToEcef, type Place } from "../../gnss/frames.ts";
import { DAY_S, gpsNow } from "../../gnss/time.ts";
import { spreadEvenly } from "../../tomography/thinning.ts";

/** An archive also holds its country's far islands, and those an even spread would choose first. */
const REACH_M = 3_000_000;
/** A station that has been missing from the listings this long gives up its seat. */
const ABSENCE_S = 6 * 3600;
const RESURVEY_S = 30 * DAY_S;

type Row = { station: string; latDeg: number; lonDeg: number; chosen: number };

const groundPoint = ({ latDeg, lonDeg }: Place): ReturnType<typeof geodeticToEcef> =>
  geodeticToEcef({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 });

/** Where the stations of an archive's listings are, which listings do not say, and which of them the region reads. */
export class StationSurvey {
  constructor(private readonly sql: SqlStorage) {
    sql.exec(`CREATE TABLE IF NOT EXISTS survey (
      station TEXT PRIMARY KEY, latDeg REAL, lonDeg REAL, surveyedAt REAL, listedAt REAL, chosen INTEGER DEFAULT 0)`);
  }

  /** Returns those of the listed stations that are due a survey. */
  noteListed(listed: readonly string[]): string[] {
    const among = "station IN (SELECT value FROM json_each(?1))";
    this.sql.exec(
      `UPDATE survey SET listedAt = ?2 WHERE ${among} AND listedAt < ?2 - 3600`,
      JSON.stringify(listed),
      gpsNow(),
    );
    const known = this.sql.exec<Row>("SELECT station FROM survey WHERE surveyedAt > ?", gpsNow() - RESURVEY_S);
    const surveyed = new Set(known.toArray().map(({ station }) => station));
    return listed.filter((station) => !surveyed.has(station));
  }

  /** The place is null for a file that gives none. */
  record(station: string, place: Place | null): void {
    this.sql.exec(
      `INSERT INTO survey VALUES (?1, ?2, ?3, ?4, ?4, 0)
       ON CONFLICT (station) DO UPDATE SET latDeg = ?2, lonDeg = ?3, surveyedAt = ?4`,
      station,
      place?.latDeg ?? null,
      place?.lonDeg ?? null,
      gpsNow(),
    );
  }

  /**
   * Up to `count` stations spread evenly around `centre`; those chosen before keep their seats. Seats are filled only
   * when `isComplete`, or the first stations surveyed would hold them all. Null until the first are filled.
   */
  choice(count: number, centre: Place, isComplete: boolean): string[] | null {
    const query = "SELECT * FROM survey WHERE latDeg IS NOT NULL AND listedAt > ? ORDER BY station";
    const rows = this.sql.exec<Row>(query, gpsNow() - ABSENCE_S).toArray();
    const candidates = rows.filter(
      (row) => (isComplete || row.chosen) && distanceM(groundPoint(row), groundPoint(centre)) <= REACH_M,
    );
    if (candidates.length === 0) return null;
    const chosen = spreadEvenly(
      candidates,
      count,
      (row) => row,
      (row) => row.chosen === 1,
    ).map(({ station }) => station);
    const isChosen = "(station IN (SELECT value FROM json_each(?1)))";
    this.sql.exec(`UPDATE survey SET chosen = ${isChosen} WHERE chosen != ${isChosen}`, JSON.stringify(chosen));
    return chosen;
  }

  expire(): void {
    this.sql.exec("DELETE FROM survey WHERE listedAt < ?", gpsNow() - RESURVEY_S);
  }
}
