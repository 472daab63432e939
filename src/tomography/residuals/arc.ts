// Splits an arc's misfit into its constant offset and its residual. docs/reference/residuals.md has the equations.
import type { Ecef } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { Tuning } from "../tuning/tuning.ts";

/** One station's arc to one satellite: plain data, so that checkpoints can hold it. */
export interface ResidualArc {
  readonly station: string;
  readonly id: SatelliteId;
  /** The station's unit vector. */
  readonly up: Ecef;
  /** The start of the track that it belongs to, and when the layer first used it. */
  readonly since: GpsTime;
  readonly opened: GpsTime;
  /** Of the latest observation. */
  time: GpsTime;
  misfitTecu: number;
  obliquity: number;
  /** The misfit less the best estimate of the offset. */
  residualTecu: number;
  /** That estimate's variance, over the variance of a residual at the zenith. */
  offsetVariance: number;
  /** The revisions of the offset that are deferred: left out of the answers. */
  deferredTecu: number;
}

/** An arc's change since its last observation. */
export interface ArcStep {
  readonly now: GpsTime;
  /** Of the misfit, without any slip. */
  readonly changeTecu: number;
  readonly obliquity: number;
  /** From 0 to 1: how far the image has converged after a cold start. */
  readonly settled: number;
}

/**
 * A Kalman update of the offset. Over the obliquity, a residual is a Gauss-Markov process about zero, so whatever
 * part of it lasts, or fails to shrink as the satellite rises, is offset.
 *
 * To a user who follows the phase, a revision of the offset is an error in the change of delay.
 * So once an arc is past its first large revisions, most of each is deferred.
 */
export function followArc(arc: ResidualArc, step: ArcStep, tuning: Tuning["residuals"]): void {
  const { now, changeTecu, obliquity, settled } = step;
  const elapsedS = now - arc.time;
  const kept = Math.exp(-elapsedS / tuning.memoryS);
  const variance = arc.offsetVariance + elapsedS / tuning.offsetWalkS;
  const slope = 1 / obliquity - kept / arc.obliquity;
  const innovationTecu = (arc.residualTecu + changeTecu) / obliquity - (kept * arc.residualTecu) / arc.obliquity;
  const gain = (variance * slope) / (variance * slope * slope + 1 - kept * kept);
  const revisionTecu = gain * innovationTecu;
  const ageWeight = 1 - 1 / (1 + ((now - arc.opened) / tuning.deferralS) ** 2);
  arc.residualTecu += changeTecu - revisionTecu;
  arc.offsetVariance = variance * (1 - gain * slope);
  arc.deferredTecu *= Math.exp(-elapsedS / tuning.releaseS);
  arc.deferredTecu += tuning.deferredShare * ageWeight * settled * revisionTecu;
  arc.obliquity = obliquity;
  arc.time = now;
}
