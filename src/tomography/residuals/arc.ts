// Splits an arc's misfit into its constant offset and its residual. docs/reference/residuals.md has the equations.
import type { Ecef } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { ResidualTuning } from "./tuning.ts";

/** One station's arc to one satellite: plain data, so that checkpoints can hold it. */
export interface ResidualArc {
  readonly station: string;
  readonly id: SatelliteId;
  /** The station's unit vector. */
  readonly up: Ecef;
  /** The start of the track that it belongs to, and when the layer first saw it. */
  readonly since: GpsTime;
  readonly opened: GpsTime;
  /** Of the latest sighting. */
  time: GpsTime;
  misfitTecu: number;
  obliquity: number;
  /** The misfit less the best estimate of the offset. */
  residualTecu: number;
  /** That estimate's variance, over the variance of a residual at the zenith. */
  offsetVariance: number;
  /** The revisions of the offset that have been kept from the answers. */
  heldTecu: number;
}

/** What an arc has done since its last sighting. */
export interface Move {
  readonly now: GpsTime;
  /** Of the misfit, without any slip. */
  readonly changeTecu: number;
  readonly obliquity: number;
  /** From 0 to 1: how far the image has got over its cold start. */
  readonly settled: number;
}

/**
 * A Kalman update of the offset. Over the obliquity, a residual is a Gauss-Markov process about zero, so whatever
 * part of it lasts, or fails to shrink as the satellite rises, is offset.
 *
 * A revised offset says nothing new about how the delay changed, and to a user who follows the phase it is an error.
 * So once an arc is past its first large revisions, most of each is held back.
 */
export function followArc(arc: ResidualArc, move: Move, tuning: ResidualTuning): void {
  const { now, changeTecu, obliquity, settled } = move;
  const elapsedS = now - arc.time;
  const kept = Math.exp(-elapsedS / tuning.memoryS);
  const variance = arc.offsetVariance + elapsedS / tuning.offsetWalkS;
  const slope = 1 / obliquity - kept / arc.obliquity;
  const surpriseTecu = (arc.residualTecu + changeTecu) / obliquity - (kept * arc.residualTecu) / arc.obliquity;
  const gain = (variance * slope) / (variance * slope * slope + 1 - kept * kept);
  const revisionTecu = gain * surpriseTecu;
  const maturity = 1 - 1 / (1 + ((now - arc.opened) / tuning.youthS) ** 2);
  arc.residualTecu += changeTecu - revisionTecu;
  arc.offsetVariance = variance * (1 - gain * slope);
  arc.heldTecu *= Math.exp(-elapsedS / tuning.releaseS);
  arc.heldTecu += tuning.heldShare * maturity * settled * revisionTecu;
  arc.obliquity = obliquity;
  arc.time = now;
}
