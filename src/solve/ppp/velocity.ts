import { EARTH_ROTATION_RAD_S, SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import type { Ecef } from "../../gnss/frames.ts";
import { fitLinear, influence } from "../../gnss/least-squares.ts";
import { dot, minus, norm, plus, scaled, unit } from "../../gnss/vectors.ts";
import type { Transmission } from "./measurements.ts";

export interface Velocity {
  /** Earth-fixed. */
  readonly velocityMS: Ecef;
  /** Of x, y and z, row-major. */
  readonly covariance: readonly number[];
}

/** Doppler noise of a strong signal, and the signal strength that stands in for a missing one. */
const NOISE_M_S = 0.05;
const STRONG_DB_HZ = 40;
const FAULT_SIGMAS = 4;
/** The displacement that the velocities at a step's two ends do not show: a variance, over the step's cube. */
const UNSEEN_MOTION_M2_PER_S3 = 0.02;

function rateEquation({ signal, satellite }: Transmission, receiverM: Ecef): { row: number[]; value: number } {
  const toSatellite = unit(minus(satellite.positionM, receiverM));
  const { velocityMS, clockDriftSPerS } = satellite;
  const sagnacMS =
    (EARTH_ROTATION_RAD_S * (velocityMS.x * receiverM.y - velocityMS.y * receiverM.x)) / SPEED_OF_LIGHT_M_S;
  const modelledMS = dot(velocityMS, toSatellite) + sagnacMS - SPEED_OF_LIGHT_M_S * clockDriftSPerS;
  return { row: [-toSatellite.x, -toSatellite.y, -toSatellite.z, 1], value: signal.rangeRateMS - modelledMS };
}

/** One epoch's velocity from Doppler, with outliers removed. Null unless five satellites agree. */
export function dopplerVelocity(transmissions: readonly Transmission[], receiverM: Ecef): Velocity | null {
  const equations = transmissions
    .filter(({ signal }) => Number.isFinite(signal.rangeRateMS))
    .map((each) => {
      const { strengthDbHz, rangeRateSigmaMS } = each.signal;
      const sigmaMS = NOISE_M_S * Math.max(1, 10 ** ((STRONG_DB_HZ - strengthDbHz) / 20) || 0);
      return { ...rateEquation(each, receiverM), weight: Math.max(sigmaMS, rangeRateSigmaMS || 0) ** -2 };
    });
  const fewest = Math.max(5, equations.length / 2 + 1);
  while (equations.length >= fewest) {
    const fit = fitLinear(
      equations.map(({ row }) => row),
      equations.map(({ value }) => value),
      equations.map(({ weight }) => weight),
    );
    if (!fit) return null;
    const statistics = equations.map(({ row, value, weight }) => {
      const residual = row.reduce((rest, gain, unknown) => rest - gain * fit.unknowns[unknown], value);
      const leverage =
        weight * row.reduce((sum, gain, unknown) => sum + gain * influence(fit.inverse, unknown, row), 0);
      return Math.abs(residual) * Math.sqrt(weight / Math.max(1e-6, 1 - leverage));
    });
    const worst = Math.max(...statistics);
    if (worst <= FAULT_SIGMAS) {
      const [x, y, z] = fit.unknowns;
      return { velocityMS: { x, y, z }, covariance: fit.inverse.filter((_, at) => at < 12 && at % 4 < 3) };
    }
    equations.splice(statistics.indexOf(worst), 1);
  }
  return null;
}

/**
 * The move between two epochs by the trapezoid rule, with its covariance. It assumes neither rest nor a steady speed:
 * a change of velocity may have come at any time in the step, which adds (Δv·Δt)²/12.
 */
export function displacement(before: Velocity, after: Velocity, stepS: number): { moveM: Ecef; covariance: number[] } {
  const changeM = norm(minus(after.velocityMS, before.velocityMS)) * stepS;
  const unseenM2 = UNSEEN_MOTION_M2_PER_S3 * stepS ** 3 + changeM ** 2 / 12;
  return {
    moveM: scaled(plus(before.velocityMS, after.velocityMS), stepS / 2),
    covariance: after.covariance.map(
      (value, at) => ((value + before.covariance[at]) / 2) * stepS ** 2 + (at % 4 === 0 ? unseenM2 : 0),
    ),
  };
}
