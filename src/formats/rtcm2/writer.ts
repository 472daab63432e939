import { addSeconds, floorTime, type GpsTime } from "../../gnss/time.ts";
import { concatBytes } from "../io/bytes.ts";
import { BitWriter } from "../rtcm/bits.ts";
import type { Rtcm2Message } from "./messages.ts";
import { encodeWords } from "./words.ts";

const PREAMBLE = 0x66;
const HOUR_S = 3600;
const Z_COUNT_MS = 600;
const SEQUENCE_LENGTH = 8;
/** The station works, and its classes of error are unscaled. */
const HEALTHY = 0;

/** The modified Z-count: steps of 0.6 s since the GPS hour. */
const zCountOf = (time: GpsTime): number => Math.floor(Math.floor((time % HOUR_S) * 1000 + 0.001) / Z_COUNT_MS);

/** The instant that a message written for `time` states, and to which its corrections must refer. */
export const zCountTime = (time: GpsTime): GpsTime =>
  addSeconds(floorTime(time, HOUR_S), (zCountOf(time) * Z_COUNT_MS) / 1000);

/** Encodes one stream of RTCM 2.3 messages. Each word's parity runs on from the word before, across messages too. */
export class Rtcm2Writer {
  private sequence = 0;
  private carry = 0;

  write(messages: readonly Rtcm2Message[], time: GpsTime, stationNumber: number): Uint8Array {
    const parts = messages.flatMap(({ type, body }) => {
      const header = new BitWriter().unsigned(8, PREAMBLE).unsigned(6, type).unsigned(10, stationNumber);
      header.unsigned(13, zCountOf(time)).unsigned(3, this.sequence);
      header.unsigned(5, body.length / 3).unsigned(3, HEALTHY);
      this.sequence = (this.sequence + 1) % SEQUENCE_LENGTH;
      return [header.finish(), body];
    });
    const { bytes, carry } = encodeWords(concatBytes(parts), this.carry);
    this.carry = carry;
    return bytes;
  }

  /**
   * Messages that stand alone, and can follow others like them with no break in the parity. That takes a last word
   * which ends in two zeros, as a first word assumes, and some number for the first message always brings it about.
   */
  static writeAlone([first, ...rest]: readonly Rtcm2Message[], time: GpsTime, stationNumber: number): Uint8Array {
    for (let sequence = 0; ; sequence++) {
      const writer = new Rtcm2Writer();
      writer.sequence = sequence;
      const head = writer.write([first], time, stationNumber);
      writer.sequence = 0;
      const tail = writer.write(rest, time, stationNumber);
      if (writer.carry === 0) return concatBytes([head, tail]);
    }
  }
}
