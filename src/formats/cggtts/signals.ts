// What a track's FRC field stands for. It names a band loosely, and an ionosphere-free combination hardly at all.
import { carrierHz, type GnssSystem, systemOf } from "../../gnss/satellites.ts";
import type { CggttsHeader, CggttsTrack } from "./model.ts";

/** As the header's delay line names the systems. */
const SYSTEM_NAMES: Readonly<Record<GnssSystem, string>> = {
  G: "GPS",
  R: "GLO",
  E: "GAL",
  C: "BDS",
  J: "QZS",
  I: "IRN",
  S: "SBA",
};
const SYSTEM_ALIASES: Readonly<Record<string, string>> = { BEI: "BDS", BDU: "BDS", NAV: "IRN" };
/** `GPS P1`, `BDS-3 B2a`, `GPS L1C/A`, or a signal alone. */
const DELAY_NAME = /^(?:([A-Z]{3})[\w-]*[\s_]+)?([A-Z]\d[\w/]{0,3})$/;
/** RINEX bands, where the digit in the name is not the band. The first name that fits decides. */
const BANDS: readonly (readonly [name: string, band: number])[] = [
  ["E5A", 5],
  ["E5B", 7],
  ["E5I", 5],
  ["E5Q", 5],
  ["E5X", 5],
  ["E5", 8],
  ["B1C", 1],
  ["B1", 2],
  ["B2A", 5],
  ["B2", 7],
  ["B3", 6],
  ["L1I", 2],
  ["LEX", 6],
  ["S", 9],
];
/** What these codes stand for unless the header says otherwise. BeiDou's `L3B` is used for three combinations. */
const USUAL_PAIRS: Readonly<Record<string, string>> = { L3P: "P1+P2", L3E: "E1+E5a" };

/** The signal of some tracks, with all that tells it from another. */
export interface TrackSignal {
  /** `GPS`, `GAL`, `BDS` and so on. */
  readonly system: string;
  /** The FRC field. */
  readonly code: string;
  /** The two signals of an ionosphere-free combination, such as `B1I+B2I`. Null for one signal, or if unknown. */
  readonly pair: string | null;
}

export const isIonosphereFree = ({ signal }: Pick<CggttsTrack, "signal">): boolean => signal.startsWith("L3");

/** The carrier of a single-frequency track. Null if its system has no such signal. */
export function trackCarrierHz({ id, signal, glonassChannel }: CggttsTrack): number | null {
  const name = signal.toUpperCase();
  const band = BANDS.find(([start]) => name.startsWith(start))?.[1] ?? Number(/^[LEGCP](\d)/.exec(name)?.[1]);
  return carrierHz(systemOf(id), band, glonassChannel);
}

/** The signals of one system in the header's delay line, such as `B1I` and `B2a`, in the order of their bands. */
export function listedSignals({ delays }: CggttsHeader, system: string): string[] {
  const names = delays.flatMap(({ signal }) => {
    const [, owner = system, name] = DELAY_NAME.exec(signal.trim().toUpperCase()) ?? [];
    const isOwn = name && (SYSTEM_ALIASES[owner] ?? owner) === system;
    return isOwn ? name.replace(/(?<=\d)[AB]$/, (letter) => letter.toLowerCase()) : [];
  });
  return [...new Set(names)].sort((a, b) => a[1].localeCompare(b[1]));
}

/** The pair is in the header's delay line, where that lists just two signals of the track's system. */
export function signalOf(header: CggttsHeader, track: CggttsTrack): TrackSignal {
  const system = SYSTEM_NAMES[systemOf(track.id)];
  if (!isIonosphereFree(track)) return { system, code: track.signal, pair: null };
  const [first, second, third] = listedSignals(header, system);
  const isPair = second !== undefined && third === undefined && first[1] !== second[1];
  return { system, code: track.signal, pair: isPair ? `${first}+${second}` : (USUAL_PAIRS[track.signal] ?? null) };
}

/** The shortest name that tells a signal from the `others`: `L3P`, `B1I+B2I` or `GLO L1C`. */
export function signalName({ system, code, pair }: TrackSignal, others: readonly TrackSignal[]): string {
  const namesakes = others.filter((other) => other.code === code);
  const isPlain = pair === USUAL_PAIRS[code] && namesakes.every((other) => other.pair === pair);
  const needsSystem = namesakes.some((other) => other.system !== system && other.pair === pair);
  return `${needsSystem ? `${system} ` : ""}${pair === null || isPlain ? code : pair}`;
}
