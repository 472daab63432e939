// Takes the satellites' own messages out of RXM-SFRBX and RXM-SFRB.
import { type SatelliteId, systemOf } from "../../../gnss/satellites.ts";
import { BitWriter } from "../../rtcm/bits.ts";
import { crc24q } from "../../rtcm/frames.ts";
import { bitsAt } from "./ephemeris-bits.ts";
import { oldUbxSatellite, sendsD2, ubxChannel, ubxSatellite } from "./signals.ts";

/** A subframe of GPS, QZSS or BeiDou, a word of Galileo or a string of GLONASS. */
export interface Page {
  readonly id: SatelliteId;
  readonly number: number;
  /** The data bits, without parity. */
  readonly bytes: Uint8Array;
  /** Where the pages carry no issue of data: the same for those that were sent together. */
  readonly frame: number;
  readonly glonassChannel: number | null;
}

type Content = Pick<Page, "number" | "bytes" | "frame">;

const LNAV_PREAMBLE = 0x8b;
const D1_PREAMBLE = 0x712;

/** Joins values, each given with its width in bits. */
function joined(fields: readonly (readonly [bits: number, value: number])[]): Uint8Array {
  const writer = new BitWriter();
  for (const [bits, value] of fields) writer.unsigned(bits, value % 2 ** bits);
  return writer.finish();
}

/** From ten words of 24 bits. The modernised messages on L2 and L5 have their preamble elsewhere, and are skipped. */
function lnav(words: readonly number[]): Content | null {
  if (words.length < 10 || ((words[0] >>> 16) & 0xff) !== LNAV_PREAMBLE) return null;
  const bytes = joined(words.map((word) => [24, word]));
  return { number: bitsAt(bytes, 43, 3), bytes, frame: 0 };
}

/** An even and an odd half-page of four words each, which hold one 128-bit word and its CRC. */
function inav(words: readonly number[]): Content | null {
  if (words.length < 8 || words[0] >>> 30 !== 0 || words[4] >>> 30 !== 2) return null;
  const [a, b, c, d, e, f, g, h] = words;
  const even = [
    [32, b],
    [32, c],
    [18, d >>> 14],
  ] as const;
  if (crc24q(joined([[4, 0], [32, a], ...even, [32, e], [32, f], [32, g], [10, h >>> 22]])) !== 0) return null;
  const bytes = joined([[30, a], ...even, [16, e >>> 14]]);
  return { number: bitsAt(bytes, 0, 6), bytes, frame: 0 };
}

/** Ten words of 30 bits: the first ends in four of parity, and the others in eight. */
function d1(words: readonly number[]): Content | null {
  if (words.length < 10 || ((words[0] >>> 19) & 0x7ff) !== D1_PREAMBLE) return null;
  const bytes = joined(words.map((word, index) => (index === 0 ? [26, word >>> 4] : [22, word >>> 8])));
  return { number: bitsAt(bytes, 15, 3), bytes, frame: Math.floor(bitsAt(bytes, 18, 20) / 30) };
}

/** The receiver adds the numbers of the superframe and the frame as a fourth word. */
function glonassString(words: readonly number[]): Content | null {
  if (words.length < 4) return null;
  const bytes = joined(words.slice(0, 3).map((word) => [32, word]));
  return { number: bitsAt(bytes, 1, 4), bytes, frame: (words[3] & 0xffff00ff) >>> 0 };
}

function wordsOf(payload: DataView, start: number): number[] {
  const count = Math.min(10, Math.floor((payload.byteLength - start) / 4));
  return Array.from({ length: count }, (_, index) => payload.getUint32(start + 4 * index, true));
}

function contentOf(id: SatelliteId, sigId: number, words: readonly number[]): Content | null {
  const system = systemOf(id);
  if (system === "G" || system === "J") return lnav(words.map((word) => word >>> 6));
  if (system === "E") return inav(words);
  if (system === "C") return sendsD2(id, sigId) ? null : d1(words);
  return system === "R" ? glonassString(words) : null;
}

/** Null for a message that is not read: SBAS, NavIC, CNAV, Galileo's F/NAV and BeiDou's D2. */
export function readSfrbx(payload: DataView): Page | null {
  const id = payload.byteLength >= 8 ? ubxSatellite(payload.getUint8(0), payload.getUint8(1)) : null;
  const content = id && contentOf(id, payload.getUint8(2), wordsOf(payload, 8));
  if (!id || !content) return null;
  const glonassChannel = ubxChannel(id, payload.getUint8(3));
  return systemOf(id) === "R" && glonassChannel === null ? null : { ...content, id, glonassChannel };
}

export function readSfrb(payload: DataView): Page | null {
  const id = payload.byteLength >= 2 ? oldUbxSatellite(payload.getUint8(1)) : null;
  const content = id && "GJ".includes(systemOf(id)) ? lnav(wordsOf(payload, 2)) : null;
  return id && content ? { ...content, id, glonassChannel: null } : null;
}
