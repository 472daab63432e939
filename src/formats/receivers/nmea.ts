// A receiver's latest position, time and satellites, from NMEA 0183.
import type { Place } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { UtcTime } from "../../gnss/time.ts";
import type { SkyDirection } from "./fix.ts";
import { NmeaReceiver } from "./nmea/receiver.ts";
import { type Sentence, sentencesIn } from "./nmea/sentences.ts";

export interface NmeaSatellite extends SkyDirection {
  /** Null for a number in no known range. */
  readonly id: SatelliteId | null;
  readonly used: boolean;
}

export interface NmeaSummary {
  /** Null without a fix. The height is above the ellipsoid, and 0 unless `hasHeight`. */
  readonly place: (Place & { readonly heightM: number }) | null;
  /** False where no sentence gave an altitude: RMC and GLL have none, and GGA's may be blank. */
  readonly hasHeight: boolean;
  readonly time: UtcTime | null;
  /** Those whose direction is given. */
  readonly satellites: readonly NmeaSatellite[];
  /** Those that GSA lists and GSV gives no direction for. */
  readonly usedUnseen: readonly SatelliteId[];
  readonly badChecksums: number;
}

const STEP_CHARACTERS = 4096;
const STEP_SENTENCES = 64;

/** Reads GGA, RMC, GNS, GLL, ZDA, GSA and GSV, and skips all else, damage included. Null if there is no sentence. */
export function readNmea(text: string, now: UtcTime): NmeaSummary | null {
  const steps = readingNmea(text, now);
  for (;;) {
    const { done, value } = steps.next();
    if (done) return value;
  }
}

/** The same in steps of about half a millisecond, between which a server can do other work. */
export function* readingNmea(text: string, now: UtcTime): Generator<void, NmeaSummary | null> {
  const sentences: Sentence[] = [];
  for (let start = 0; ; yield) {
    const end = text.indexOf("$", start + STEP_CHARACTERS);
    sentences.push(...sentencesIn(text.slice(start, end < 0 ? undefined : end)));
    if (end < 0) break;
    start = end;
  }
  if (sentences.length === 0) return null;
  // Where the receiver writes checksums, a sentence without one was cut short.
  const sound = sentences.some(({ isSound }) => isSound !== null)
    ? sentences.filter(({ isSound }) => isSound)
    : sentences;
  const receiver = new NmeaReceiver(() => now);
  for (const [index, sentence] of sound.entries()) {
    receiver.take(sentence);
    if ((index + 1) % STEP_SENTENCES === 0) yield;
  }
  const { place, heightM, time, sky } = receiver;
  return {
    place: place && { ...place, heightM: heightM ?? 0 },
    hasHeight: heightM !== null,
    time,
    satellites: sky.flatMap(({ id, direction, used }) => (direction ? [{ id, ...direction, used }] : [])),
    usedUnseen: sky.flatMap(({ id, direction }) => (id && !direction ? [id] : [])),
    badChecksums: sentences.length - sound.length,
  };
}
