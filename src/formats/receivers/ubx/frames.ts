// u-blox's binary protocol: sync, class, id, length, payload, and a Fletcher checksum.
import { concatBytes } from "../../io/bytes.ts";

/** Class and id, as one number. */
export const UBX = {
  navPosEcef: 0x0101,
  navPosLlh: 0x0102,
  navStatus: 0x0103,
  navSol: 0x0106,
  navPvt: 0x0107,
  navHpPosEcef: 0x0113,
  navHpPosLlh: 0x0114,
  navTimeGps: 0x0120,
  navTimeUtc: 0x0121,
  navSvInfo: 0x0130,
  navSat: 0x0135,
  navSig: 0x0143,
  rxmRaw: 0x0210,
  rxmSfrb: 0x0211,
  rxmSfrbx: 0x0213,
  rxmRawx: 0x0215,
  ackNak: 0x0500,
  cfgTp5: 0x0631,
  cfgValSet: 0x068a,
} as const;

export interface UbxMessage {
  readonly type: number;
  readonly payload: DataView;
}

const SYNC = [0xb5, 0x62] as const;
const HEADER_BYTES = 6;
const CHECKSUM_BYTES = 2;
/** RXM-RAWX with 255 signals, the longest message there is. A chance sync must not hold up a live stream for longer. */
const MAX_PAYLOAD_BYTES = 16 + 32 * 255;
/** The classes that receivers send, which tell a damaged frame from a chance sync in other data. */
const CLASSES: ReadonlySet<number> = new Set([0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0x0a, 0x0b, 0x0d, 0x10, 0x13, 0x27]);
const LAST_CLASS = 0x2f;

/** The first byte of the checksum is the low one. */
function checksumOf(bytes: Uint8Array, from: number, to: number): number {
  let [first, second] = [0, 0];
  for (let at = from; at < to; at++) {
    first = (first + bytes[at]) & 0xff;
    second = (second + first) & 0xff;
  }
  return first | (second << 8);
}

export function ubxFrame(type: number, payload: Uint8Array): Uint8Array {
  const header = Uint8Array.of(...SYNC, type >> 8, type, payload.length, payload.length >> 8);
  const bytes = concatBytes([header, payload, new Uint8Array(CHECKSUM_BYTES)]);
  const end = bytes.length - CHECKSUM_BYTES;
  new DataView(bytes.buffer).setUint16(end, checksumOf(bytes, SYNC.length, end), true);
  return bytes;
}

/** Finds messages in bytes that may be cut anywhere, damaged, or mixed with NMEA and RTCM. */
export class UbxScanner {
  /** Frames that began like a real message and failed their checksum. */
  badChecksums = 0;
  /** The source ended inside a frame. */
  isCutShort = false;
  private held = new Uint8Array(0);

  /** The messages that `chunk` completes, and in their places the bytes between them. */
  push(chunk: Uint8Array): (UbxMessage | Uint8Array)[] {
    return this.scan(concatBytes([this.held, chunk]), false);
  }

  /** Call when the source ends or breaks: a chance sync may be holding back whole frames. */
  end(): (UbxMessage | Uint8Array)[] {
    return this.scan(this.held, true);
  }

  private scan(bytes: Uint8Array<ArrayBuffer>, isLast: boolean): (UbxMessage | Uint8Array)[] {
    const pieces: (UbxMessage | Uint8Array)[] = [];
    let taken = 0;
    let at = bytes.indexOf(SYNC[0]);
    for (; at >= 0; at = bytes.indexOf(SYNC[0], Math.max(taken, at + 1))) {
      // A header that is not all here counts as that of an empty frame.
      const length = at + HEADER_BYTES <= bytes.length ? bytes[at + 4] | (bytes[at + 5] << 8) : 0;
      if ((bytes[at + 1] ?? SYNC[1]) !== SYNC[1] || bytes[at + 2] > LAST_CLASS || length > MAX_PAYLOAD_BYTES) continue;
      const end = at + HEADER_BYTES + length;
      if (end + CHECKSUM_BYTES > bytes.length) {
        if (!isLast) break;
        this.isCutShort ||= CLASSES.has(bytes[at + 2]);
      } else if (checksumOf(bytes, at + SYNC.length, end) === (bytes[end] | (bytes[end + 1] << 8))) {
        if (at > taken) pieces.push(bytes.subarray(taken, at));
        const payload = new DataView(bytes.buffer, bytes.byteOffset + at + HEADER_BYTES, length);
        pieces.push({ type: (bytes[at + 2] << 8) | bytes[at + 3], payload });
        taken = end + CHECKSUM_BYTES;
      } else if (CLASSES.has(bytes[at + 2])) this.badChecksums++;
    }
    const scanned = at < 0 ? bytes.length : at;
    if (scanned > taken) pieces.push(bytes.subarray(taken, scanned));
    this.held = bytes.subarray(scanned);
    return pieces;
  }
}

export const isMessage = (piece: UbxMessage | Uint8Array): piece is UbxMessage => "type" in piece;

/** The types of the sound frames in the first few kilobytes of a file. */
export function ubxTypesIn(head: Uint8Array): Set<number> {
  const scanner = new UbxScanner();
  const messages = [...scanner.push(head), ...scanner.end()].filter(isMessage);
  return new Set(messages.map(({ type }) => type).filter((type) => CLASSES.has(type >> 8)));
}
