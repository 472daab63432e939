import { carrierHz, type GnssSystem, type SatelliteId } from "../gnss/satellites.ts";

/** A carrier frequency. Names such as L1 mean another, which depends on its channel, for a GLONASS satellite. */
export interface Signal {
  readonly frequencyHz: number;
  /** The RINEX band that the name means for GLONASS, or 0. */
  readonly glonassBand: number;
}

/** The names of a carrier, its system and RINEX band, and the band that they mean for GLONASS. */
const CARRIERS: readonly (readonly [string, GnssSystem, number, number?])[] = [
  ["L1 L1CA L1C L1P", "G", 1, 1],
  ["L2 L2C L2P", "G", 2, 2],
  ["L5 E5a B2a", "G", 5],
  ["E1 B1C", "E", 1],
  ["E5b B2b B2I", "E", 7],
  ["E5 B2ab", "E", 8],
  ["E6 L6", "E", 6],
  ["B1I", "C", 2],
  ["B3I B3", "C", 6],
  ["G1 L1OF", "R", 1, 1],
  ["G2 L2OF", "R", 2, 2],
  ["G3 L3 L3OC", "R", 3],
  ["G1a L1OC", "R", 4],
  ["G2a L2OC", "R", 6],
];
const LEAST_MHZ = 1000;
const MOST_MHZ = 2600;

const SIGNALS: ReadonlyMap<string, Signal> = new Map(
  CARRIERS.flatMap(([names, system, band, glonassBand = 0]) => {
    const signal = { frequencyHz: carrierHz(system, band) as number, glonassBand };
    return names.split(" ").map((name): [string, Signal] => [name.toUpperCase(), signal]);
  }),
);

export const DEFAULT_SIGNAL = SIGNALS.get("L1") as Signal;
/** What to tell someone whose signal `parseSignal` did not take. */
export const SIGNAL_HINT =
  "L1, L2, L5, E1, E5a, E5b, E5, E6, B1I, B1C, B2a, B2b, B2I, B3I, G1, G2, G3, or a frequency from 1000 to 2600 MHz, which may be in Hz";

/** Reads a signal's name in any letter case, or a frequency in MHz or Hz. Null for B1 and B2, which each mean two carriers. */
export function parseSignal(value: string | number): Signal | null {
  const megahertz = Number(value) / (Number(value) > 1e6 ? 1e6 : 1);
  if (megahertz >= LEAST_MHZ && megahertz <= MOST_MHZ) return { frequencyHz: megahertz * 1e6, glonassBand: 0 };
  const name = String(value).replace(/[\s/+-]/g, "");
  return SIGNALS.get(name.toUpperCase()) ?? null;
}

/** With GLONASS's channel unknown, the band's centre serves: the delay is then within 0.5%. */
export function frequencyOf(
  { frequencyHz, glonassBand }: Signal,
  id: SatelliteId | null,
  channel: number | null,
): number {
  return (id?.[0] === "R" ? carrierHz("R", glonassBand, channel ?? 0) : null) ?? frequencyHz;
}
