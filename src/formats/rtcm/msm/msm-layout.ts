// What the reader and the writer of Multiple Signal Messages share (RTCM 10403.3 section 3.5.12).
import { SPEED_OF_LIGHT_M_S } from "../../../gnss/constants.ts";
import type { GnssSystem } from "../../../gnss/satellites.ts";

export type MsmLevel = 4 | 5 | 6 | 7;

export const METERS_PER_MS = SPEED_OF_LIGHT_M_S / 1000;
export const MAX_CELLS = 64;
export const INVALID_WHOLE_MS = 255;
export const ROUGH_STEPS_PER_MS = 1024;
export const FINE_RATE_STEP_M_S = 0.0001;
/** GLONASS channels are sent as channel + 7; 14 and 15 mean that it is not known. */
export const CHANNEL_BIAS = 7;

/** Each system has ten message numbers, from 1070 on. */
const SYSTEMS: readonly GnssSystem[] = ["G", "R", "E", "S", "J", "C", "I"];

export const msmType = (system: GnssSystem, level: MsmLevel): number => 1070 + 10 * SYSTEMS.indexOf(system) + level;

/** Null for other messages, and for MSM1 to MSM3, which lack the whole milliseconds of range. */
export function msmKind(type: number): { system: GnssSystem; level: MsmLevel } | null {
  const system = SYSTEMS[Math.floor(type / 10) - 107];
  const level = type % 10;
  return system && level >= 4 && level <= 7 ? { system, level: level as MsmLevel } : null;
}

/** RINEX number minus place in the satellite mask. SBAS starts at PRN 120, which is S20. */
export const prnOffset = (system: GnssSystem): number => (system === "S" ? 19 : 0);

/** MSM5 and MSM7 add range rates, and the GLONASS channel. */
export const hasRates = (level: MsmLevel): boolean => level % 2 === 1;

export interface CellFields {
  readonly codeBits: number;
  readonly codeStepMs: number;
  readonly phaseBits: number;
  readonly phaseStepMs: number;
  readonly lockBits: number;
  readonly strengthBits: number;
  readonly strengthStepDbHz: number;
}

const STANDARD: CellFields = {
  codeBits: 15,
  codeStepMs: 2 ** -24,
  phaseBits: 22,
  phaseStepMs: 2 ** -29,
  lockBits: 4,
  strengthBits: 6,
  strengthStepDbHz: 1,
};
const FINE: CellFields = {
  codeBits: 20,
  codeStepMs: 2 ** -29,
  phaseBits: 24,
  phaseStepMs: 2 ** -31,
  lockBits: 10,
  strengthBits: 10,
  strengthStepDbHz: 2 ** -4,
};

export const cellFields = (level: MsmLevel): CellFields => (level >= 6 ? FINE : STANDARD);

/** Expands runs of consecutive places: `{ 2: "1CP" }` is 1C at place 2 and 1P at place 3. */
function signalsAt(runs: Readonly<Record<number, string>>): ReadonlyMap<number, string> {
  return new Map(
    Object.entries(runs).flatMap(([first, [band, ...modes]]) =>
      modes.map((mode, index): [number, string] => [Number(first) + index, band + mode]),
    ),
  );
}

/** RINEX signals by their place in the signal mask. */
export const MSM_SIGNALS: Readonly<Record<GnssSystem, ReadonlyMap<number, string>>> = {
  G: signalsAt({ 2: "1CPW", 8: "2CPW", 15: "2SLX", 22: "5IQX", 30: "1SLX" }),
  R: signalsAt({ 2: "1CP", 8: "2CP" }),
  E: signalsAt({ 2: "1CABXZ", 8: "6CABXZ", 14: "7IQX", 18: "8IQX", 22: "5IQX" }),
  C: signalsAt({ 2: "2IQX", 8: "6IQX", 14: "7IQX", 22: "5DPX", 25: "7D", 30: "1DPX" }),
  J: signalsAt({ 2: "1C", 9: "6SLX", 15: "2SLX", 22: "5IQX", 30: "1SLX" }),
  S: signalsAt({ 2: "1C", 22: "5IQX" }),
  I: signalsAt({ 8: "9A", 22: "5A" }),
};
