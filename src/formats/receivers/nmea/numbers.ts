// Which satellite a number in GSV or GSA means. The standard has changed twice, and makers differ.
import { type GnssSystem, type SatelliteId, satelliteId } from "../../../gnss/satellites.ts";

/** A satellite's id or, for a number in no known range, `?` with the system and that number. */
export type SatelliteKey = string;

/** The first number, the last, the system, and what to take off. */
type Range = readonly [number, number, GnssSystem, number];

/** `PQ` is Qualcomm's, in phones and Quectel's modems: BeiDou unless the sentence says QZSS. */
const TALKERS: Readonly<Record<string, GnssSystem>> = {
  GP: "G",
  GL: "R",
  GA: "E",
  GB: "C",
  BD: "C",
  PQ: "C",
  GQ: "J",
  QZ: "J",
  GI: "I",
  IR: "I",
};
/** The system ids of NMEA 4.10. */
const SYSTEM_IDS: Readonly<Record<string, GnssSystem>> = { 1: "G", 2: "R", 3: "E", 4: "C", 5: "J", 6: "I" };

/** For sentences that name no system, or name GPS, which receivers also use for all the rest. */
const SHARED: readonly Range[] = [
  [1, 32, "G", 0],
  [33, 64, "S", 13],
  [65, 96, "R", 64],
  [120, 158, "S", 100],
  [193, 200, "J", 192],
  [201, 263, "C", 200],
  [301, 336, "E", 300],
  [401, 463, "C", 400],
];

const OWN: Readonly<Partial<Record<GnssSystem, readonly Range[]>>> = {
  R: [
    [1, 32, "R", 0],
    [65, 99, "R", 64],
  ],
  E: [0, 100, 210, 300].map((offset) => [offset + 1, offset + 36, "E", offset]),
  C: [...[0, 100, 200, 400].map((offset): Range => [offset + 1, offset + 63, "C", offset]), [193, 200, "J", 192]],
  J: [
    [1, 10, "J", 0],
    [33, 64, "S", 13],
    [193, 202, "J", 192],
  ],
  I: [0, 500, 900].map((offset) => [offset + 1, offset + 18, "I", offset]),
};

/** The system that a sentence is about, by its system id or else its talker. Null for `GN` with no id. */
export const systemNamed = (talker: string, systemId = ""): GnssSystem | null =>
  SYSTEM_IDS[Number(systemId)] ?? TALKERS[talker] ?? null;

/** Null for a blank, and for a number that could be of any system. */
export function satelliteKey(system: GnssSystem | null, number: number): SatelliteKey | null {
  if (!Number.isInteger(number) || number < 1 || number > 999) return null;
  const own = system && OWN[system];
  const range = (own ?? SHARED).find(([first, last]) => number >= first && number <= last);
  if (range) return satelliteId(range[2], number - range[3]);
  return own ? `?${system}${number}` : null;
}

export const idOf = (key: SatelliteKey): SatelliteId | null => (key[0] === "?" ? null : key);
export const systemOfKey = (key: SatelliteKey): GnssSystem => key[key[0] === "?" ? 1 : 0] as GnssSystem;
