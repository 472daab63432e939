// One satellite's correction at an instant: its corrected state, and the error left in a broadcast range.
import { L1_HZ, SPEED_OF_LIGHT_M_S } from "../gnss/constants.ts";
import type { KeplerEphemeris } from "../gnss/ephemeris.ts";
import { distanceM, type Ecef } from "../gnss/frames.ts";
import { keplerState } from "../gnss/orbits/kepler.ts";
import { carrierHz, systemOf } from "../gnss/satellites.ts";
import { addSeconds, type GpsTime } from "../gnss/time.ts";
import type { SatelliteCorrection } from "./corrections.ts";
import { alongAxes, displaced, orbitAxes } from "./orbit-axes.ts";

/** The antenna's phase centre and its clock, in the terms of `keplerState`. */
export interface CorrectedState {
  readonly positionM: Ecef;
  readonly clockS: number;
}

/** By this age the error is back at that of the broadcast ephemeris. */
export const MAX_CORRECTION_AGE_S = 2 * 3600;
/** A series that starts between two grids may use the later one. */
const MAX_LEAD_S = 300;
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

const polynomial = (coefficients: readonly number[], x: number): number =>
  coefficients.reduceRight((sum, coefficient) => sum * x + coefficient, 0);

/** The clock, radial, along and cross terms at `time`. */
export function termsAt({ clockM, orbitM, spanS, time: origin }: SatelliteCorrection, time: GpsTime): number[] {
  const sinceS = Math.max(-spanS, Math.min(spanS, time - origin));
  const axisM = (axis: number): number => orbitM.reduceRight((sum, vector) => sum * sinceS + vector[axis], 0);
  return [polynomial(clockM, sinceS), axisM(0), axisM(1), axisM(2)];
}

/** Null once the correction is too old, or its ephemeris has run out. */
export function correctedState(correction: SatelliteCorrection, time: GpsTime): CorrectedState | null {
  const { ephemeris } = correction;
  const ageS = time - correction.time;
  if (ageS < -MAX_LEAD_S - 1 || ageS > MAX_CORRECTION_AGE_S || !isInFitInterval(ephemeris, time)) return null;
  const [clockM, ...orbitM] = termsAt(correction, time);
  const { positionM, clockS } = keplerState(ephemeris, time);
  return {
    positionM: displaced(positionM, orbitAxes(ephemeris, time, positionM), orbitM),
    clockS: (clockS as number) + clockM / SPEED_OF_LIGHT_M_S,
  };
}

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
export function broadcastDelayM({ id, message, groupDelayS, secondGroupDelayS }: KeplerEphemeris, band: number): number {
  const gamma = (L1_HZ / (carrierHz(systemOf(id), band) ?? Number.NaN)) ** 2;
  const delayS = message === "INAV" && band === 7 ? groupDelayS + (gamma - 1) * secondGroupDelayS : gamma * groupDelayS;
  return delayS * SPEED_OF_LIGHT_M_S;
}

/** hᵀ P h for a covariance laid out as `SatelliteCorrection.covarianceM2`. */
export function varianceAlongM2(covarianceM2: readonly number[], h: readonly number[]): number {
  let varianceM2 = 0;
  for (let row = 0, at = 0; row < 4; row++) {
    for (let column = 0; column <= row; column++) {
      varianceM2 += (row === column ? 1 : 2) * covarianceM2[at++] * h[row] * h[column];
    }
  }
  return Math.max(0, varianceM2);
}

/**
 * Of the corrected orbit and clock along the line of sight, without `biasSigmaM` and without the error that all
 * satellites share. It grows with age, and with the angle from the stations that observed the satellite.
 */
export function rangeSigmaM(correction: SatelliteCorrection, receiverM: Ecef, time: GpsTime): number {
  const { ephemeris, covarianceM2, clockWalkMPerRootS } = correction;
  const { positionM } = keplerState(ephemeris, time);
  const lengthM = distanceM(positionM, receiverM);
  const sight = alongAxes(orbitAxes(ephemeris, time, positionM), receiverM, positionM).map((m) => m / lengthM);
  const ageS = Math.abs(time - correction.time);
  const ageingM2 = clockWalkMPerRootS ** 2 * ageS + (DRIFT_M_S * ageS) ** 2;
  return Math.sqrt(varianceAlongM2(covarianceM2, [-1, ...sight]) + ageingM2);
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
  const sentAt = addSeconds(time, -TRAVEL_S);
  const corrected = correctedState(correction, sentAt);
  const biasM = codeBiasM(correction, code);
  if (!corrected || biasM === null || !isInFitInterval(ephemeris, time)) return null;
  const broadcast = keplerState(ephemeris, sentAt);
  const orbitM = distanceM(corrected.positionM, receiverM) - distanceM(broadcast.positionM, receiverM);
  const clockM = (corrected.clockS - (broadcast.clockS as number)) * SPEED_OF_LIGHT_M_S;
  return orbitM - clockM + biasM - broadcastDelayM(ephemeris, Number(code[1]));
}
