// What NMEA 0183 says of a receiver's latest place, time and sky.
import type { Place } from "../../gnss/frames.ts";
import { type GnssSystem, type SatelliteId, satelliteId } from "../../gnss/satellites.ts";
import { DAY_S, type UtcTime, utcTime } from "../../gnss/time.ts";

export interface NmeaSatellite {
  readonly id: SatelliteId;
  readonly azimuthDeg: number;
  readonly elevationDeg: number;
}

export interface NmeaSummary {
  /** Null without a fix. The height is above the ellipsoid, and 0 without a GGA sentence. */
  readonly place: (Place & { readonly heightM: number }) | null;
  readonly time: UtcTime | null;
  readonly satellites: readonly NmeaSatellite[];
  readonly badChecksums: number;
}

/** Sentences are found by their `$`, not by line, since `curl -d` strips line ends. */
const SENTENCE = /\$([A-Z]{2})([A-Z]{3}),([\w,. +-]{0,200})(?:\*([0-9A-Fa-f]{2}))?/g;
const TALKERS: Readonly<Record<string, GnssSystem>> = { GL: "R", GA: "E", GB: "C", BD: "C", GQ: "J", QZ: "J", GI: "I" };
/** The numbers that name one system under any talker: the first, the last, the system, and what to take off. */
const NUMBER_RANGES: readonly (readonly [number, number, GnssSystem, number])[] = [
  [1, 32, "G", 0],
  [33, 64, "S", 13],
  [65, 96, "R", 64],
  [120, 158, "S", 100],
  [193, 200, "J", 192],
  [201, 263, "C", 200],
  [301, 336, "E", 300],
  [401, 463, "C", 400],
];
/** A satellite that no GSV sentence has named for this long is dropped, so that a long log gives its last sky. */
const SKY_KEPT_S = 30;
const DAY_MS = DAY_S * 1000;

const numberIn = (cell = ""): number => (cell.trim() === "" ? Number.NaN : Number(cell));

function checksumOf(text: string): number {
  let sum = 0;
  for (let i = 0; i < text.length; i++) sum ^= text.charCodeAt(i);
  return sum;
}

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

function satelliteOf(talker: string, number: number): SatelliteId | null {
  const own = TALKERS[talker];
  if (!Number.isInteger(number) || number < 1) return null;
  if (own && number <= 64) return satelliteId(own, number);
  const range = NUMBER_RANGES.find(([first, last]) => number >= first && number <= last);
  return range && (!own || own === range[2]) ? satelliteId(range[2], number - range[3]) : null;
}

/** Follows sentences in order, so that the latest of each kind wins. */
class Receiver {
  place: Place | null = null;
  heightM = 0;
  timeMs: number | null = null;
  /** With the time of day at which each was last named. */
  readonly sky = new Map<SatelliteId, { satellite: NmeaSatellite; seenS: number }>();
  private clockS = Number.NaN;
  private readonly nowMs: number;

  constructor(now: UtcTime) {
    this.nowMs = now;
  }

  take(talker: string, type: string, cells: string[]): void {
    if (type === "GGA") {
      this.tick(cells[0]);
      if (!this.fix(numberIn(cells[5]) > 0, cells.slice(1))) return;
      // GGA gives height above sea level, and then sea level above the ellipsoid.
      this.heightM = (numberIn(cells[8]) || 0) + (numberIn(cells[10]) || 0);
    } else if (type === "RMC") {
      const [day, month, year] = (/^(\d\d)(\d\d)(\d\d)$/.exec(cells[8]) ?? []).slice(1).map(Number);
      // Before its first fix, a receiver sends a made-up date.
      if (this.fix(cells[1] === "A", cells.slice(2)))
        this.tick(cells[0], dateMs(year + (year < 80 ? 2000 : 1900), month, day));
    } else if (type === "ZDA") {
      this.tick(cells[0], dateMs(numberIn(cells[3]), numberIn(cells[2]), numberIn(cells[1])));
    } else if (type === "GSV") {
      for (let at = 3; at + 2 < cells.length; at += 4) this.see(talker, cells.slice(at, at + 3).map(numberIn));
    }
  }

  private fix(isValid: boolean, [lat, north, lon, east]: string[]): boolean {
    const [latDeg, lonDeg] = [angleDeg(lat, north, "NS"), angleDeg(lon, east, "EW")];
    const isFix = isValid && Math.abs(latDeg) <= 90 && Math.abs(lonDeg) <= 180;
    if (isFix) this.place = { latDeg, lonDeg };
    return isFix;
  }

  /** A time of day with no date is put within twelve hours of the last time known, or else of now. */
  private tick(cell: string, midnightMs = Number.NaN): void {
    const clockS = secondsOfDay(cell);
    if (Number.isNaN(clockS)) return;
    const nearestMidnightMs = Math.round(((this.timeMs ?? this.nowMs) - clockS * 1000) / DAY_MS) * DAY_MS;
    this.timeMs = (Number.isNaN(midnightMs) ? nearestMidnightMs : midnightMs) + Math.round(clockS * 1000);
    this.clockS = clockS;
    for (const [id, seen] of this.sky) {
      if (Number.isNaN(seen.seenS)) seen.seenS = clockS;
      const apartS = Math.abs(clockS - seen.seenS);
      if (Math.min(apartS, DAY_S - apartS) > SKY_KEPT_S) this.sky.delete(id);
    }
  }

  private see(talker: string, [number, elevationDeg, azimuthDeg]: number[]): void {
    const id = satelliteOf(talker, number);
    // Receivers write blanks or two zeros for a satellite whose orbit they do not have yet.
    const hasDirection =
      Math.abs(elevationDeg) <= 90 && azimuthDeg >= 0 && azimuthDeg <= 360 && (elevationDeg || azimuthDeg);
    if (id && hasDirection) this.sky.set(id, { satellite: { id, azimuthDeg, elevationDeg }, seenS: this.clockS });
  }
}

/** Reads GGA, RMC, ZDA and GSV, and skips all else, damaged sentences included. Null if the text holds no sentence. */
export function readNmea(text: string, now: UtcTime): NmeaSummary | null {
  const sentences = [...text.matchAll(SENTENCE)];
  if (sentences.length === 0) return null;
  // Where the receiver writes checksums, a sentence without one was cut short.
  const needsChecksum = sentences.some((sentence) => sentence[4] !== undefined);
  const receiver = new Receiver(now);
  let badChecksums = 0;
  for (const [, talker, type, body, checksum] of sentences) {
    if (needsChecksum && checksumOf(`${talker}${type},${body}`) !== Number.parseInt(checksum, 16)) badChecksums++;
    else receiver.take(talker, type, body.split(","));
  }
  const { place, heightM, timeMs, sky } = receiver;
  return {
    place: place && { ...place, heightM },
    time: timeMs === null ? null : utcTime(timeMs),
    satellites: [...sky.values()].map(({ satellite }) => satellite),
    badChecksums,
  };
}
