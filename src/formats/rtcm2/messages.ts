// The messages of RTCM 10402.3 that a differential GPS station sends.
import type { Ecef } from "../../gnss/frames.ts";
import { BitWriter } from "../rtcm/bits.ts";

/** A message without its header. The body fills whole words of three bytes. */
export interface Rtcm2Message {
  readonly type: number;
  readonly body: Uint8Array;
}

export interface RangeCorrection {
  readonly prn: number;
  /** The receiver adds it to its pseudorange, so a delay makes it negative. */
  readonly correctionM: number;
  readonly rateMS: number;
  /** The IODE of the ephemeris that the receiver must use with it. */
  readonly issue: number;
  /** One standard deviation of the corrected range's error. */
  readonly sigmaM: number;
}

/** The standard allows a message 31 words, but gpsd drops one of over 24. */
export const MAX_CORRECTIONS = 14;
const TEXT_PART = /\S.{0,71}(?= |$)|\S{72}/g;
const FINE_STEP_M = 0.02;
const FINE_STEP_M_S = 0.002;
const COARSE_SCALE = 16;
/** The upper bounds of the first three classes of user differential range error. */
const UDRE_BOUNDS_M = [1, 4, 8];
const POSITION_STEP_M = 0.01;
const CORRECTION_FILL = 0b10101010;

function filled(type: number, bytes: Uint8Array, fill: number): Rtcm2Message {
  const body = new Uint8Array(Math.ceil(bytes.length / 3) * 3).fill(fill);
  body.set(bytes);
  return { type, body };
}

/** The most negative value of either field means "do not use", so neither may reach it. */
const fits = ({ correctionM, rateMS }: RangeCorrection, scale: number): boolean =>
  Math.abs(correctionM / FINE_STEP_M / scale) < 32_767.5 && Math.abs(rateMS / FINE_STEP_M_S / scale) < 127.5;

/** Type 1. A correction that no scale can hold is sent as "do not use". */
export function correctionsMessage(corrections: readonly RangeCorrection[]): Rtcm2Message {
  const bits = new BitWriter();
  for (const correction of corrections) {
    const { prn, correctionM, rateMS, issue, sigmaM } = correction;
    const scale = fits(correction, 1) ? 1 : COARSE_SCALE;
    const udre = UDRE_BOUNDS_M.filter((boundM) => sigmaM > boundM).length;
    bits.unsigned(1, scale === 1 ? 0 : 1).unsigned(2, udre);
    bits.unsigned(5, prn % 32).signedOrNaN(16, correctionM / FINE_STEP_M / scale);
    bits.signedOrNaN(8, rateMS / FINE_STEP_M_S / scale).unsigned(8, issue % 256);
  }
  return filled(1, bits.finish(), CORRECTION_FILL);
}

/** Type 3: where the station is. */
export function stationMessage({ x, y, z }: Ecef): Rtcm2Message {
  const bits = new BitWriter();
  for (const coordinateM of [x, y, z]) bits.signed(32, coordinateM / POSITION_STEP_M);
  return { type: 3, body: bits.finish() };
}

/** Type 16: ASCII text for the user, split between words into messages of up to 72 characters. */
export function textMessages(text: string): Rtcm2Message[] {
  return (text.match(TEXT_PART) ?? []).map((part) => filled(16, new TextEncoder().encode(part), 0));
}
