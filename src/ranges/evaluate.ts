// One satellite's correction at an instant: its corrected state, and the error left in a broadcast range.
import { L1_HZ, SPEED_OF_LIGHT_M_S } from "../gnss/constants.ts";
import type { KeplerEphemeris } from "../gnss/ephemeris.ts";
import { distanceM, type Ecef } from "../gnss/frames.ts";
import { carrierHz, type GnssSystem, systemOf } from "../gnss/satellites.ts";
import { addSeconds, type GpsTime } from "../gnss/time.ts";
import { dot, norm } from "../gnss/vectors.ts";
import type { SatelliteCorrection } from "./corrections.ts";
import { type BroadcastState, broadcastState, displaced } from "./orbit-axes.ts";
import { type Terms, termsAt } from "./polynomials.ts";

/** The antenna's phase centre and its clock, in the terms of `keplerState`. */
export interface CorrectedState {
  readonly positionM: Ecef;
  readonly clockS: number;
}

/** By this age the error is back at that of the broadcast ephemeris. */
export const MAX_CORRECTION_AGE_S = 2 * 3600;
/** A series that starts between two grids may use the later one. */
export const MAX_LEAD_S = 300;
/** How long before and after its toe an ephemeris follows the orbit, with the time that a receiver takes to change. */
const FIT_S: Readonly<Record<string, readonly [before: number, after: number]>> = {
  G: [7500, 7500],
  E: [1800, 14_400],
};
/** The rate at which the errors of a predicted clock and orbit grow, beyond the clock's random walk. */
const DRIFT_M_S = 3e-5;
/** A signal's travel time, to within 10 ms. Differences between two orbits do not change measurably in that. */
const TRAVEL_S = 0.077;

export function isInFitInterval({ id, toe }: KeplerEphemeris, time: GpsTime): boolean {
  const [beforeS, afterS] = FIT_S[systemOf(id)] ?? [0, 0];
  return time >= toe - beforeS && time <= toe + afterS;
}

function covers({ ephemeris, time: origin }: SatelliteCorrection, time: GpsTime): boolean {
  // A signal left a little before the epoch at which it was received.
  return time - origin >= -MAX_LEAD_S - 1 && time - origin <= MAX_CORRECTION_AGE_S && isInFitInterval(ephemeris, time);
}

function corrected(broadcast: BroadcastState, [clockM, ...orbitM]: Terms): CorrectedState {
  return { positionM: displaced(broadcast, orbitM), clockS: broadcast.clockS + clockM / SPEED_OF_LIGHT_M_S };
}

/** Null once the correction is too old, or its ephemeris has run out. */
export function correctedState(correction: SatelliteCorrection, time: GpsTime): CorrectedState | null {
  if (!covers(correction, time)) return null;
  return corrected(broadcastState(correction.ephemeris, time), termsAt(correction, time));
}

/** The codes whose biases the network serves. The first on each band is its usual one. */
export const SERVED_CODES: Readonly<Record<string, readonly string[]>> = {
  G: ["C1C", "C1W", "C2W", "C2L", "C5Q"],
  E: ["C1C", "C5Q", "C7Q", "C8Q", "C6C"],
};

/** The ratio of a band's ionospheric delay to that of L1. */
export const gammaOf = (system: GnssSystem, band: number): number =>
  (L1_HZ / (carrierHz(system, band) ?? Number.NaN)) ** 2;

/** Tracking modes of one signal, whose biases differ by millimetres. */
const SAME_SIGNAL = ["WPYD", "SLX"];

/** What to subtract from a pseudorange on `code`, such as `C1C`, in place of the group delay. Null if it is unknown. */
export function codeBiasM({ biasesM, ephemeris }: SatelliteCorrection, code: string): number | null {
  if (Object.hasOwn(biasesM, code)) return biasesM[code];
  const isOneSignal = systemOf(ephemeris.id) === "E" || code[1] === "5";
  const modes = SAME_SIGNAL.find((each) => each.includes(code[2])) ?? "";
  const same = Object.keys(biasesM).find((each) => each[1] === code[1] && (isOneSignal || modes.includes(each[2])));
  return same ? biasesM[same] : null;
}

/** The delay that a receiver applies on a band, against `keplerState`'s clock (IS-GPS-200 20.3.3.3.3.2, OS SIS ICD 5.1.5). */
export function broadcastDelayM(
  { id, message, groupDelayS, secondGroupDelayS }: KeplerEphemeris,
  band: number,
): number {
  const gamma = gammaOf(systemOf(id), band);
  const delayS = message === "INAV" && band === 7 ? groupDelayS + (gamma - 1) * secondGroupDelayS : gamma * groupDelayS;
  return delayS * SPEED_OF_LIGHT_M_S;
}

function ageingM2({ time: origin, clockWalkMPerRootS }: SatelliteCorrection, time: GpsTime): number {
  const ageS = Math.abs(time - origin);
  return clockWalkMPerRootS ** 2 * ageS + (DRIFT_M_S * ageS) ** 2;
}

/** hᵀ P h, where h is −1 for the clock and then the line of sight. It is written out, since every query calls it. */
function varianceAlongM2(p: readonly number[], { positionM, axes }: BroadcastState, receiverM: Ecef): number {
  const sight = { x: positionM.x - receiverM.x, y: positionM.y - receiverM.y, z: positionM.z - receiverM.z };
  const scale = 1 / norm(sight);
  const r = dot(axes[0], sight) * scale;
  const a = dot(axes[1], sight) * scale;
  const c = dot(axes[2], sight) * scale;
  const diagonal = p[0] + p[2] * r * r + p[5] * a * a + p[9] * c * c;
  return Math.max(0, diagonal + 2 * (p[4] * r * a + p[7] * r * c + p[8] * a * c - p[1] * r - p[3] * a - p[6] * c));
}

/**
 * Of the corrected orbit and clock along the line of sight, without `biasSigmaM` and without the error that all
 * satellites share. It grows with age, and with the angle from the stations that observed the satellite.
 */
export function rangeSigmaM(correction: SatelliteCorrection, receiverM: Ecef, time: GpsTime): number {
  const state = broadcastState(correction.ephemeris, time);
  return Math.sqrt(varianceAlongM2(correction.covarianceM2, state, receiverM) + ageingM2(correction, time));
}

/** The error of one issue of data at one instant, for receivers anywhere. */
export interface BroadcastError {
  readonly issue: number;
  /** As `rangeErrorM`. */
  rangeM(receiverM: Ecef, code: string): number | null;
  /** As `rangeSigmaM`, with `biasSigmaM`. */
  sigmaM(receiverM: Ecef): number;
}

/** `offsetM` is added to `ephemeris`, to stand for an issue that is known only as a difference from it. */
export function broadcastError(
  correction: SatelliteCorrection,
  ephemeris: KeplerEphemeris,
  time: GpsTime,
  offsetM?: Terms,
): BroadcastError | null {
  const isUsable = ephemeris.healthy && ephemeris.id === correction.ephemeris.id && isInFitInterval(ephemeris, time);
  if (!isUsable || !covers(correction, time)) return null;
  const sentAt = addSeconds(time, -TRAVEL_S);
  const reference = broadcastState(correction.ephemeris, sentAt);
  const truth = corrected(reference, termsAt(correction, time));
  const own = ephemeris === correction.ephemeris ? reference : broadcastState(ephemeris, sentAt);
  const held = offsetM ? corrected(own, offsetM) : own;
  const clockM = (truth.clockS - held.clockS) * SPEED_OF_LIGHT_M_S;
  const addedM2 = ageingM2(correction, time) + correction.biasSigmaM ** 2;
  let [lastCode, biasM] = ["", Number.NaN];
  return {
    issue: ephemeris.issue,
    rangeM(receiverM: Ecef, code: string): number | null {
      if (code !== lastCode) {
        biasM = (codeBiasM(correction, code) ?? Number.NaN) - broadcastDelayM(ephemeris, Number(code[1]));
        lastCode = code;
      }
      const errorM = distanceM(truth.positionM, receiverM) - distanceM(held.positionM, receiverM) - clockM + biasM;
      return Number.isFinite(errorM) ? errorM : null;
    },
    sigmaM: (receiverM) => Math.sqrt(varianceAlongM2(correction.covarianceM2, reference, receiverM) + addedM2),
  };
}

/**
 * What to subtract from a pseudorange on `code`, received at `time`, for a receiver that uses `ephemeris` and its group
 * delay. That may be any issue of data. Null where the correction, the ephemeris or the bias does not cover it.
 */
export function rangeErrorM(
  correction: SatelliteCorrection,
  ephemeris: KeplerEphemeris,
  receiverM: Ecef,
  time: GpsTime,
  code: string,
): number | null {
  return broadcastError(correction, ephemeris, time)?.rangeM(receiverM, code) ?? null;
}
