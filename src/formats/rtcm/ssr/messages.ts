// The orbit, clock, code bias and accuracy messages of RTCM SSR and of IGS SSR (4076), for GPS and Galileo.
import { SlantwiseError } from "../../../errors.ts";
import { NO_SSR_BIAS, type SsrEpoch, type SsrSystem } from "../../../gnss/orbits/ssr.ts";
import { WEEK_S } from "../../../gnss/time.ts";
import { BitReader } from "../bits.ts";
import { messageType } from "../frames.ts";

type SsrKind = "orbit" | "clock" | "bias" | "combined" | "ura" | "fastClock";

/** What one message says of one satellite. Terms are in the units of `SSR_STEPS`, and NaN for "do not use". */
export interface SsrEntry {
  readonly prn: number;
  readonly orbit?: { readonly issue: number; readonly terms: readonly number[] };
  readonly clock?: readonly number[];
  readonly fastClock?: number;
  readonly ura?: number;
  /** One for each of `SSR_CODES`. */
  readonly biases?: readonly number[];
}

export interface SsrMessage extends Omit<SsrEpoch, "time" | "rows"> {
  readonly kind: SsrKind;
  readonly secondOfWeek: number;
  readonly intervalS: number;
  /** An orbit and a clock belong together only if they share it. */
  readonly issueOfSsr: number;
  /** The orbits are in a regional frame, such as ETRS89. */
  readonly isRegional: boolean;
  readonly entries: readonly SsrEntry[];
}

export const IGS_SSR_TYPE = 4076;
/** Each format's kinds in order of number, and each system's first number. */
const NUMBERING = {
  rtcm: { kinds: ["orbit", "clock", "bias", "combined", "ura", "fastClock"], G: 1057, E: 1240 },
  igs: { kinds: ["orbit", "clock", "combined", "fastClock", "bias", undefined, "ura"], G: 21, E: 61 },
} as const;
const INTERVALS_S = [1, 2, 5, 10, 15, 30, 60, 120, 240, 300, 600, 900, 1800, 3600, 7200, 10_800];
const ORBIT_BITS = [22, 20, 20, 21, 19, 19];
const CLOCK_BITS = [22, 21, 27];

/** For each of `SSR_CODES`, its signal id, then those of other components of that signal. The formats agree on these. */
const SIGNAL_IDS: Readonly<Record<SsrSystem, readonly (readonly number[])[]>> = {
  G: [[0], [2, 1], [11, 10], [8, 9, 7], [15, 16, 14]],
  E: [
    [2, 3, 1],
    [6, 7, 5],
    [9, 10, 8],
    [12, 13, 11],
    [16, 17, 15],
  ],
};

/** The eight bits after a 4076 message's number and version. */
export const igsSubtype = (payload: Uint8Array): number => ((payload[1] & 1) << 7) | (payload[2] >> 1);

/** Null for any message that `readSsr` does not take. */
export function ssrKindOf(payload: Uint8Array): Pick<SsrMessage, "format" | "system" | "kind"> | null {
  const type = messageType(payload);
  const [format, number] = type === IGS_SSR_TYPE ? (["igs", igsSubtype(payload)] as const) : (["rtcm", type] as const);
  for (const system of ["G", "E"] as const) {
    const kind = NUMBERING[format].kinds[number - NUMBERING[format][system]];
    if (kind) return { format, system, kind };
  }
  return null;
}

function readBiases(bits: BitReader, system: SsrSystem): number[] {
  const sent = Array.from({ length: bits.unsigned(5) }, () => ({ id: bits.unsigned(5), steps: bits.signed(14) }));
  // Where an id repeats, the first is right: the IGS's combination has sent an L5 bias under C/A's id.
  const biasOf = (id: number): number => sent.find((bias) => bias.id === id)?.steps ?? NO_SSR_BIAS;
  return SIGNAL_IDS[system].map((ids) => ids.map(biasOf).find((steps) => steps !== NO_SSR_BIAS) ?? NO_SSR_BIAS);
}

function readEntry(
  bits: BitReader,
  { format, system, kind }: Pick<SsrMessage, "format" | "system" | "kind">,
): SsrEntry {
  const terms = (widths: readonly number[]): number[] => widths.map((width) => bits.signedOrNaN(width));
  const prn = bits.unsigned(6);
  if (kind === "bias") return { prn, biases: readBiases(bits, system) };
  if (kind === "ura") return { prn, ura: bits.unsigned(6) };
  if (kind === "fastClock") return { prn, fastClock: bits.signedOrNaN(22) };
  if (kind === "clock") return { prn, clock: terms(CLOCK_BITS) };
  const orbit = { issue: bits.unsigned(format === "rtcm" && system === "E" ? 10 : 8), terms: terms(ORBIT_BITS) };
  return kind === "orbit" ? { prn, orbit } : { prn, orbit, clock: terms(CLOCK_BITS) };
}

/** Null for a message of another type. Throws if it is short, or its time is out of range. */
export function readSsr(payload: Uint8Array): SsrMessage | null {
  const type = ssrKindOf(payload);
  if (!type) return null;
  const bits = new BitReader(payload, type.format === "igs" ? 23 : 12);
  const secondOfWeek = bits.unsigned(20);
  if (secondOfWeek >= WEEK_S) throw new SlantwiseError("bad-input", "the SSR message's time is out of range");
  const intervalS = INTERVALS_S[bits.unsigned(4)];
  bits.skip(1); // More messages follow.
  // Only orbits have the datum bit, and each format puts it elsewhere.
  const hasDatum = type.kind === "orbit" || type.kind === "combined";
  const datumBit = (format: SsrEpoch["format"]): number => bits.unsigned(hasDatum && type.format === format ? 1 : 0);
  const rtcmDatum = datumBit("rtcm");
  const ids = { issueOfSsr: bits.unsigned(4), provider: bits.unsigned(16), solution: bits.unsigned(4) };
  const isRegional = rtcmDatum + datumBit("igs") > 0;
  const entries = Array.from({ length: bits.unsigned(6) }, () => readEntry(bits, type)).filter(({ prn }) => prn > 0);
  return { ...type, ...ids, secondOfWeek, intervalS, isRegional, entries };
}
