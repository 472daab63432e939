// How u-blox numbers systems, satellites and signals. gpsd uses the same numbers.
import { type GnssSystem, prnOf, type SatelliteId, satelliteId, systemOf } from "../../../gnss/satellites.ts";

/** By gnssId: the system, what to take off its svId, and the highest number. */
const SYSTEMS: Readonly<Record<number, readonly [GnssSystem, number, number]>> = {
  0: ["G", 0, 32],
  1: ["S", 100, 58],
  2: ["E", 0, 36],
  3: ["C", 0, 63],
  5: ["J", 0, 10],
  6: ["R", 0, 32],
  7: ["I", 0, 14],
};

/** RINEX 3 band and attribute, by sigId. */
const SIGNALS: Readonly<Record<GnssSystem, Readonly<Record<number, string>>>> = {
  G: { 0: "1C", 3: "2L", 4: "2S", 6: "5I", 7: "5Q" },
  S: { 0: "1C" },
  E: { 0: "1C", 1: "1B", 3: "5I", 4: "5Q", 5: "7I", 6: "7Q", 8: "6B", 9: "6C", 10: "6A" },
  C: { 0: "2I", 1: "2I", 2: "7I", 3: "7I", 4: "6I", 5: "1P", 6: "1D", 7: "5P", 8: "5D", 10: "6I" },
  J: { 0: "1C", 1: "1Z", 4: "2S", 5: "2L", 8: "5I", 9: "5Q", 12: "1E" },
  R: { 0: "1C", 2: "2C" },
  I: { 0: "5A" },
};

/** The one-byte numbers of older messages: the first, the last, the gnssId, and what to add for the svId. */
const OLD_NUMBERS: readonly (readonly [number, number, number, number])[] = [
  [1, 32, 0, 0],
  [33, 64, 3, -27],
  [65, 96, 6, -64],
  [120, 158, 1, 0],
  [159, 163, 3, -158],
  [193, 202, 5, -192],
  [211, 246, 2, -210],
];

/** Null for IMES, and for a GLONASS satellite whose slot is not yet known. */
export function ubxSatellite(gnssId: number, svId: number): SatelliteId | null {
  const [system, offset, most] = SYSTEMS[gnssId] ?? [];
  const number = svId - offset;
  return system && Number.isInteger(number) && number >= 1 && number <= most ? satelliteId(system, number) : null;
}

export function oldUbxSatellite(number: number): SatelliteId | null {
  const range = OLD_NUMBERS.find(([first, last]) => number >= first && number <= last);
  return range ? ubxSatellite(range[2], number + range[3]) : null;
}

export const ubxSignal = (id: SatelliteId, sigId: number): string | null => SIGNALS[systemOf(id)][sigId] ?? null;

/** Whether it is one of BeiDou's geostationary satellites, which send the message D2. u-blox 8 gives 0 for every sigId. */
export const sendsD2 = (id: SatelliteId, sigId: number): boolean =>
  systemOf(id) === "C" && ([1, 3, 10].includes(sigId) || (sigId === 0 && (prnOf(id) <= 5 || prnOf(id) >= 59)));

/** From a message's freqId. Null for the other systems. */
export const ubxChannel = (id: SatelliteId, freqId: number): number | null =>
  systemOf(id) === "R" && freqId <= 13 ? freqId - 7 : null;
