// Gathers ephemerides, ionospheric coefficients and the offset from UTC out of the satellites' own messages.
import type { Ephemeris } from "../../../gnss/ephemeris.ts";
import type { Dated, GalileoCoefficients, KlobucharCoefficients } from "../../../gnss/products.ts";
import { type SatelliteId, systemOf } from "../../../gnss/satellites.ts";
import { type GpsTime, gpsFromWeek, gpsNow, WEEK_S } from "../../../gnss/time.ts";
import { type UtcOffset, withFullWeek } from "../../rinex/navigation-utc.ts";
import { BitReader, unlessMalformed } from "../../rtcm/bits.ts";
import { readEphemeris } from "../../rtcm/ephemerides.ts";
import { asRtcmEphemeris, bitsAt } from "./ephemeris-bits.ts";
import type { Page } from "./subframes.ts";

export interface Broadcast {
  readonly ephemerides: Ephemeris[];
  readonly klobuchar: Dated<KlobucharCoefficients>[];
  readonly galileo: Dated<GalileoCoefficients>[];
  readonly utcOffsets: UtcOffset[];
}

export const noBroadcast = (): Broadcast => ({ ephemerides: [], klobuchar: [], galileo: [], utcOffsets: [] });

/** A decoded message, which is stored once its week is known. */
interface Pending {
  /** The time that the satellites had last stated. */
  readonly stated: GpsTime | null;
  store(near: GpsTime): void;
}

/** GPS subframe 4 carries the ionosphere and UTC on the page with this number (IS-GPS-200 table 20-V). */
const IONOSPHERE_PAGE_ID = 56;
const LAST_EPHEMERIS_PAGE: Readonly<Record<string, number>> = { G: 3, J: 3, C: 3, R: 4, E: 5 };
const GALILEO_FIRST_WEEK = 1024;
/** A day of every system brings about 7,000 ephemerides. */
const MAX_PENDING = 100_000;

/** Ten bits give the week: it is the last such week that has begun. */
function statedByGps(bytes: Uint8Array): GpsTime {
  const week = bitsAt(bytes, 48, 10);
  const rollovers = Math.floor((gpsNow() / WEEK_S - week) / 1024);
  return gpsFromWeek(week + 1024 * rollovers, 6 * bitsAt(bytes, 24, 17));
}

export class NavigationDecoder {
  broadcast = noBroadcast();
  private readonly frames = new Map<SatelliteId, { frame: number; pages: Uint8Array[] }>();
  /** The last content of each kind, since satellites repeat their messages. */
  private readonly lastContent = new Map<string, string>();
  private pending: Pending[] = [];
  private stated: GpsTime | null = null;

  take(page: Page): void {
    const { id, number, bytes } = page;
    const system = systemOf(id);
    if (system === "G" && number === 1) this.stated = statedByGps(bytes);
    if (system === "G" && number === 4 && bitsAt(bytes, 50, 6) === IONOSPHERE_PAGE_ID) this.takeGpsTerms(bytes);
    if (system === "E" && number === 5) this.takeGalileoTerms(bytes);
    if (system === "E" && number === 6) this.takeUtc("E", new BitReader(bytes, 6));
    if (number >= 1 && number <= LAST_EPHEMERIS_PAGE[system]) this.takeEphemerisPage(page);
  }

  /** Stores the pending messages, as of the receiver's time or, with null, of the time that the satellites stated. */
  resolveWeeks(time: GpsTime | null): void {
    for (const { stated, store } of this.pending) {
      const near = time ?? stated ?? this.stated;
      if (near !== null) store(near);
    }
    this.pending = [];
  }

  private enqueue(kind: string, content: string, store: Pending["store"]): void {
    if (this.lastContent.get(kind) === content || this.pending.length >= MAX_PENDING) return;
    this.lastContent.set(kind, content);
    this.pending.push({ stated: this.stated, store });
  }

  private takeEphemerisPage({ id, number, bytes, frame, glonassChannel }: Page): void {
    const held = this.frames.get(id);
    // GLONASS may lack its frame's number, so its first string also starts a frame.
    const isSameFrame = held?.frame === frame && !(glonassChannel !== null && number === 1);
    const pages = isSameFrame ? held.pages : [];
    pages[number] = bytes;
    this.frames.set(id, { frame, pages });
    const message = asRtcmEphemeris(id, pages, glonassChannel);
    if (!message) return;
    this.frames.delete(id);
    this.enqueue(id, message.join(), (near) => {
      const ephemeris = unlessMalformed(() => readEphemeris(message, near));
      if (ephemeris) this.broadcast.ephemerides.push(ephemeris);
    });
  }

  /** IS-GPS-200 tables 20-IX and 20-X. */
  private takeGpsTerms(bytes: Uint8Array): void {
    const bits = new BitReader(bytes, 56);
    const four = (...exponents: number[]): KlobucharCoefficients["alpha"] =>
      exponents.map((exponent) => bits.signed(8) * 2 ** exponent) as [number, number, number, number];
    const value = { alpha: four(-30, -27, -24, -24), beta: four(11, 14, 16, 16) };
    this.enqueue("klobuchar", JSON.stringify(value), (time) => this.broadcast.klobuchar.push({ time, value }));
    this.takeUtc("G", bits);
  }

  /** Galileo OS SIS ICD tables 67 and 69. */
  private takeGalileoTerms(bytes: Uint8Array): void {
    this.stated = gpsFromWeek(GALILEO_FIRST_WEEK + bitsAt(bytes, 73, 12), bitsAt(bytes, 85, 20));
    const bits = new BitReader(bytes, 6);
    const value = [bits.unsigned(11) / 2 ** 2, bits.signed(11) / 2 ** 8, bits.signed(14) / 2 ** 15] as const;
    this.enqueue("galileo", value.join(), (time) => this.broadcast.galileo.push({ time, value }));
  }

  /** GPS sends the drift first. Galileo sends the bias first, and the leap seconds before the time. */
  private takeUtc(system: "G" | "E", bits: BitReader): void {
    const [bias, drift] =
      system === "G" ? [bits.signed(24), bits.signed(32)].reverse() : [bits.signed(32), bits.signed(24)];
    if (system === "E") bits.skip(8);
    const seconds = bits.unsigned(8) * (system === "G" ? 4096 : 3600);
    const time = gpsFromWeek(bits.unsigned(8), seconds);
    const offset = { system, time, biasS: bias * 2 ** -30, driftSPerS: drift * 2 ** -50 };
    this.enqueue(`UTC ${system}`, JSON.stringify(offset), (near) =>
      this.broadcast.utcOffsets.push(withFullWeek(offset, near)),
    );
  }
}
