import type { Place } from "../../../gnss/frames.ts";
import type { SatelliteId } from "../../../gnss/satellites.ts";
import { DAY_S, type UtcTime, utcTime } from "../../../gnss/time.ts";
import { isOnEarth, type Position, type SkyDirection, skyDirection } from "../fix.ts";
import { idOf, type SatelliteKey, satelliteKey, systemNamed, systemOfKey } from "./numbers.ts";
import { numberIn, type Sentence } from "./sentences.ts";
import { UsedLists } from "./used.ts";

/** A satellite that GSV has in view, or that GSA alone names. */
export interface SkySatellite {
  /** Null for a number in no known range. */
  readonly id: SatelliteId | null;
  readonly direction: SkyDirection | null;
  readonly used: boolean;
}

/** A satellite that no GSV sentence has named for this long is dropped, so that a long log gives its last sky. */
const SKY_KEPT_S = 30;
const DAY_MS = DAY_S * 1000;

/** From `ddmm.mmm` and a hemisphere, one of `letters`, the positive one first. */
function angleDeg(cell: string, hemisphere: string, letters: string): number {
  const value = numberIn(cell);
  const sign = hemisphere === letters[0] ? 1 : hemisphere === letters[1] ? -1 : Number.NaN;
  return value >= 0 && value % 100 < 60 ? sign * (Math.floor(value / 100) + (value % 100) / 60) : Number.NaN;
}

function secondsOfDay(cell: string): number {
  const [, hour, minute, second] = /^([01]\d|2[0-3])([0-5]\d)([0-6]\d(?:\.\d*)?)$/.exec(cell) ?? [];
  return 3600 * Number(hour) + 60 * Number(minute) + Number(second);
}

function dateMs(year: number, month: number, day: number): number {
  const ms = Date.UTC(year, month - 1, day);
  return month <= 12 && new Date(ms).getUTCMonth() === month - 1 ? ms : Number.NaN;
}

/** Follows sentences in order, so that the latest of each kind wins. */
export class NmeaReceiver {
  place: Place | null = null;
  /** Above the ellipsoid. Only GGA and GNS give it. */
  heightM: number | null = null;
  time: UtcTime | null = null;
  /** False while the date is a guess. */
  isDated = false;
  /** With the time of day at which each was last named. */
  private readonly inView = new Map<SatelliteKey, { direction: SkyDirection; seenS: number }>();
  private readonly lists = new UsedLists();
  private clockS = Number.NaN;

  constructor(private readonly now: () => UtcTime) {}

  /** With no GSA, all in view count as used but SBAS, whose ranges few receivers take. */
  get sky(): SkySatellite[] {
    const used = this.lists.used((key) => this.inView.has(key));
    const keys = [...new Set([...this.inView.keys(), ...(used ?? [])])];
    return keys
      .map((key) => ({
        id: idOf(key),
        direction: this.inView.get(key)?.direction ?? null,
        used: used?.has(key) ?? systemOfKey(key) !== "S",
      }))
      .filter(({ id, direction }) => id || direction);
  }

  /** The position, if the sentence is one of a fix with its time. */
  take(sentence: Sentence): Position | null {
    const { talker, type, cells } = sentence;
    if (type === "GSV") this.takeGsv(talker, cells);
    if (type === "ZDA") this.takeTime(cells[0], dateMs(numberIn(cells[3]), numberIn(cells[2]), numberIn(cells[1])));
    const isFix = this.takeFix(type, cells);
    this.lists.take(sentence, this.clockS);
    if (!isFix) return null;
    const { time, isDated, place, heightM } = this;
    return time !== null && place ? { time, isDated, place, heightM } : null;
  }

  private takeFix(type: string, cells: readonly string[]): boolean {
    if (type === "GGA" || type === "GNS") {
      const hasTime = this.takeTime(cells[0]);
      // GNS has a letter for each system.
      if (!this.takePlace(type === "GGA" ? numberIn(cells[5]) > 0 : /[A-MO-Z]/.test(cells[5] ?? ""), cells.slice(1)))
        return false;
      // Both give height above sea level, and then sea level above the ellipsoid.
      const [aboveSeaM, seaM] = [cells[8], cells[type === "GGA" ? 10 : 9]].map(numberIn);
      const heightM = aboveSeaM + (Number.isFinite(seaM) ? seaM : 0);
      if (Number.isFinite(heightM)) this.heightM = heightM;
      return hasTime;
    }
    if (type === "GLL") return this.takePlace(cells[5] !== "V", cells) && this.takeTime(cells[4]);
    if (type !== "RMC") return false;
    const [day, month, year] = (/^(\d\d)(\d\d)(\d\d)$/.exec(cells[8]) ?? []).slice(1).map(Number);
    // Before its first fix, a receiver sends a default date.
    const isFix = this.takePlace(cells[1] === "A" || cells[1] === "D", cells.slice(2));
    return isFix && this.takeTime(cells[0], dateMs(year + (year < 80 ? 2000 : 1900), month, day));
  }

  private takePlace(isValid: boolean, [lat, north, lon, east]: readonly string[]): boolean {
    const place = { latDeg: angleDeg(lat, north, "NS"), lonDeg: angleDeg(lon, east, "EW") };
    const isFix = isValid && isOnEarth(place);
    if (isFix) this.place = place;
    return isFix;
  }

  /** A time of day with no date is put within twelve hours of the last time known, or else of now. */
  private takeTime(cell: string, midnightMs = Number.NaN): boolean {
    const clockS = secondsOfDay(cell);
    if (Number.isNaN(clockS)) return false;
    const nearestMidnightMs = Math.round(((this.time ?? this.now()) - clockS * 1000) / DAY_MS) * DAY_MS;
    this.isDated ||= !Number.isNaN(midnightMs);
    this.time = utcTime((Number.isNaN(midnightMs) ? nearestMidnightMs : midnightMs) + Math.round(clockS * 1000));
    this.clockS = clockS;
    for (const [key, seen] of this.inView) {
      if (Number.isNaN(seen.seenS)) seen.seenS = clockS;
      const apartS = Math.abs(clockS - seen.seenS);
      if (Math.min(apartS, DAY_S - apartS) > SKY_KEPT_S) this.inView.delete(key);
    }
    return true;
  }

  /** Three counts, four cells for each satellite, and then perhaps a signal id. Qualcomm adds a system id to that. */
  private takeGsv(talker: string, cells: readonly string[]): void {
    const hasSystemId = (talker === "PQ" || talker === "GN") && (cells.length - 3) % 4 === 2;
    const system = systemNamed(talker, hasSystemId ? cells.at(-1) : "");
    for (let at = 3; at + 2 < cells.length; at += 4) {
      const [number, elevationDeg, azimuthDeg] = cells.slice(at, at + 3).map(numberIn);
      const [key, direction] = [satelliteKey(system, number), skyDirection(azimuthDeg, elevationDeg)];
      if (key && direction) this.inView.set(key, { direction, seenS: this.clockS });
    }
  }
}
