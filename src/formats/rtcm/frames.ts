import { SlantwiseError } from "../../errors.ts";
import { concatBytes } from "../io/bytes.ts";
import { ReplyReader } from "./reply.ts";

const PREAMBLE = 0xd3;
const HEADER_BYTES = 3;
const CRC_BYTES = 3;
const MAX_PAYLOAD_BYTES = 1023;

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 16;
  for (let bit = 0; bit < 8; bit++) crc = crc & 0x800000 ? (crc << 1) ^ 0x1864cfb : crc << 1;
  return crc;
});

/** Qualcomm's CRC-24Q. It is zero over a frame that ends in its own CRC. */
export function crc24q(bytes: Uint8Array, from = 0, to = bytes.length): number {
  let crc = 0;
  for (let index = from; index < to; index++) crc = ((crc << 8) & 0xffffff) ^ CRC_TABLE[(crc >> 16) ^ bytes[index]];
  return crc;
}

/** The number in the first twelve bits of a payload. */
export const messageType = (payload: Uint8Array, at = 0): number => (payload[at] << 4) | (payload[at + 1] >> 4);

/** Standard and proprietary message numbers, which tell a damaged frame from a chance preamble in other data. */
const isAssigned = (type: number): boolean => (type > 1000 && type < 1400) || type > 4000;

/** Wraps a message in the preamble, length and CRC of RTCM 10403 section 4. */
export function frame(payload: Uint8Array): Uint8Array {
  if (payload.length > MAX_PAYLOAD_BYTES) {
    throw new SlantwiseError("too-large", `an RTCM message holds ${MAX_PAYLOAD_BYTES} bytes, not ${payload.length}`);
  }
  const end = HEADER_BYTES + payload.length;
  const bytes = new Uint8Array(end + CRC_BYTES);
  bytes.set([PREAMBLE, payload.length >> 8, payload.length]);
  bytes.set(payload, HEADER_BYTES);
  const crc = crc24q(bytes, 0, end);
  bytes.set([crc >> 16, crc >> 8, crc], end);
  return bytes;
}

/** Finds messages in bytes that may be cut anywhere, damaged, or mixed with other protocols. */
export class FrameScanner {
  /** Frames that began like a real message and failed their CRC. */
  badCrc = 0;
  /** Bytes outside every good frame. */
  skippedBytes = 0;
  private held = new Uint8Array(0);

  /** The payloads of the frames that `chunk` completes. They do not share its memory. */
  push(chunk: Uint8Array): Uint8Array[] {
    return this.scan(concatBytes([this.held, chunk]), false);
  }

  /** Call when the source ends or breaks: a false preamble may be holding back whole frames. */
  end(): Uint8Array[] {
    return this.scan(this.held, true);
  }

  private scan(bytes: Uint8Array<ArrayBuffer>, isLast: boolean): Uint8Array[] {
    const payloads: Uint8Array[] = [];
    let at = 0;
    while (at < bytes.length) {
      // The length's six reserved bits are zero. A header that is not all here counts as an empty frame.
      if (bytes[at] === PREAMBLE && !(bytes[at + 1] > 3)) {
        const length = at + HEADER_BYTES <= bytes.length ? (bytes[at + 1] << 8) | bytes[at + 2] : 0;
        const end = at + HEADER_BYTES + length + CRC_BYTES;
        if (end > bytes.length) {
          if (!isLast) break;
        } else if (crc24q(bytes, at, end) === 0) {
          // Empty frames are keep-alives.
          if (length >= 2) payloads.push(bytes.subarray(at + HEADER_BYTES, end - CRC_BYTES));
          at = end;
          continue;
        } else if (isAssigned(messageType(bytes, at + HEADER_BYTES))) this.badCrc++;
      }
      // One byte only: the length of a damaged frame cannot be trusted.
      at++;
      this.skippedBytes++;
    }
    this.held = bytes.subarray(at);
    return payloads;
  }
}

/** Whether the first few kilobytes of a file hold an RTCM 3 frame. Chance gives one in about 10^11 bytes. */
export function looksLikeRtcm(head: Uint8Array): boolean {
  const scanner = new FrameScanner();
  const payloads = new ReplyReader().push(head).flatMap((part) => scanner.push(part));
  return payloads.length > 0 || scanner.end().length > 0;
}
