import { metersPerTecu, SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import { systemOf } from "../../gnss/satellites.ts";
import { mix } from "../../gnss/series.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { SAMPLE_INTERVAL_S, type TecSample } from "../../observations/batch.ts";
import { carriersOf } from "../../observations/combinations.ts";
import { SIGNALS, SLIPS } from "../tuning/thresholds.ts";

/** One satellite as one station follows it: plain data, so that checkpoints can hold it. Only the past goes into it. */
export interface Track {
  readonly since: GpsTime;
  time: GpsTime;
  codes: string;
  phases: string;
  samples: number;
  /** The latest phase TEC, less `slippedTecu`: its first offset from the code, and the slips since. */
  phaseTecu: number;
  slippedTecu: number;
  /** Of the latest sample, against `phaseTecu`. */
  codeMinusPhaseTecu: number;
  rateTecuPerS: number;
  /** The last five minutes' rates between consecutive samples with no slip between them. */
  ratesTecuPerMin: number[];
  /** The recent mean square of the error of predicting one sample from those before. */
  jitterTecu2: number;
  wideLaneCycles: number | null;
  wideLaneScatterCycles2: number;
  /** The running mean of `phaseTecu`, over the same samples as the wide lane's. */
  meanPhaseTecu?: number;
  /** The log odds, from the samples since the last step, that the two frequencies are swapped. */
  swapLogOdds?: number;
  /** The variance that slips, and jumps that may be slips, have added to the arc's offset. The filter clears it. */
  slipVarianceTecu2: number;
  /** Phase TEC minus the model's at the last step; null before the first. */
  residualTecu: number | null;
  /** The recent mean of its change in a step, over the obliquity. Absent before the first change. */
  driftTecu?: number;
  /** Code minus phase on these codes, averaged over the last minutes and over the last hour or so. */
  codeMeans?: { readonly codes: string; steps: number; recentTecu: number; lastingTecu: number };
}

/** `broken`: the sample cannot be joined to the arc, and starts a new one. */
export type Continuity = "smooth" | "ambiguous" | "repaired" | "broken";

export const MAX_GAP_S = 300;
/** A slip of one cycle on both carriers moves TEC by 0.5 TECU, and no other common slip by less. */
const EQUAL_SLIP_TECU = 0.5;
const SINGLE_SLIP_TECU = 2.3;
const LEAST_SCATTER_CYCLES2 = 0.05 ** 2;

export function startTrack(time: GpsTime, sample: TecSample): Track {
  return {
    since: time,
    time,
    codes: sample.codes,
    phases: sample.phases,
    samples: 1,
    phaseTecu: sample.codeTecu,
    slippedTecu: sample.phaseTecu - sample.codeTecu,
    codeMinusPhaseTecu: 0,
    rateTecuPerS: 0,
    ratesTecuPerMin: [],
    jitterTecu2: 0.2 ** 2,
    wideLaneCycles: Number.isNaN(sample.wideLaneCycles) ? null : sample.wideLaneCycles,
    wideLaneScatterCycles2: 0.5 ** 2,
    meanPhaseTecu: sample.codeTecu,
    slipVarianceTecu2: 0,
    residualTecu: null,
  };
}

/** The wide lane's departure from its mean, less any whole milliseconds by which the receiver stepped its clock. */
function wideLaneJumpCycles(track: Track, sample: TecSample): number | null {
  if (track.wideLaneCycles === null || Number.isNaN(sample.wideLaneCycles)) return null;
  const { firstHz, secondHz } = carriersOf(systemOf(sample.id), sample.phases);
  const cyclesPerMs = (firstHz - secondHz) / 1000;
  const jumpCycles = sample.wideLaneCycles - track.wideLaneCycles;
  return jumpCycles - Math.round(jumpCycles / cyclesPerMs) * cyclesPerMs;
}

/**
 * A storm moves phase TEC as fast as a slip does, but leaves the wide lane and code minus phase alone.
 * So a jump counts as a slip only when one of them, or the receiver, confirms it.
 */
function isSlip(track: Track, sample: TecSample, jumpTecu: number, wideLaneJump: number | null): boolean {
  if (sample.lockLost || sample.phases !== track.phases || wideLaneJump === null) return true;
  if (Math.abs(wideLaneJump) > Math.max(0.6, 3 * Math.sqrt(track.wideLaneScatterCycles2))) return true;
  const codeShiftTecu = sample.codeTecu - (sample.phaseTecu - track.slippedTecu) - track.codeMinusPhaseTecu;
  return Math.abs(jumpTecu) > SLIPS.codeResolutionTecu && Math.abs(codeShiftTecu) > Math.abs(jumpTecu) / 2;
}

/**
 * The wide lane is free of the ionosphere. With the two frequencies swapped it is not: it follows the (negated) TEC
 * at about a cycle for each TECU. This is the log likelihood ratio of the two cases, for one sample.
 */
function swapLogOdds(track: Track, sample: TecSample, jumpCycles: number): number {
  const { firstHz, secondHz } = carriersOf(systemOf(sample.id), sample.phases);
  const [firstM, secondM] = [metersPerTecu(firstHz), metersPerTecu(secondHz)];
  const phaseM = (firstHz * secondM - secondHz * firstM) / (firstHz - secondHz);
  const codeM = (firstHz * secondM + secondHz * firstM) / (firstHz + secondHz);
  const cyclesPerTecu = ((phaseM + codeM) * (firstHz - secondHz)) / SPEED_OF_LIGHT_M_S;
  const swappedCycles = cyclesPerTecu * (track.phaseTecu - (track.meanPhaseTecu ?? track.phaseTecu));
  const varianceCycles2 = SIGNALS.correlatedSamples * Math.max(track.wideLaneScatterCycles2, LEAST_SCATTER_CYCLES2);
  return (swappedCycles * (jumpCycles - swappedCycles / 2)) / varianceCycles2;
}

function followWideLane(track: Track, sample: TecSample, jumpCycles: number | null, slipped: boolean): void {
  if (jumpCycles === null || slipped || Math.abs(jumpCycles) > 5) {
    track.wideLaneCycles = Number.isNaN(sample.wideLaneCycles) ? null : sample.wideLaneCycles;
    track.meanPhaseTecu = track.phaseTecu;
    return;
  }
  const share = Math.max(0.1, 1 / (track.samples + 1));
  track.swapLogOdds = (track.swapLogOdds ?? 0) + swapLogOdds(track, sample, jumpCycles);
  track.meanPhaseTecu = mix(track.meanPhaseTecu ?? track.phaseTecu, track.phaseTecu, share);
  track.wideLaneCycles = sample.wideLaneCycles - jumpCycles * (1 - share);
  track.wideLaneScatterCycles2 += 0.1 * (jumpCycles ** 2 - track.wideLaneScatterCycles2);
}

/** Adds the next sample to a track. If the answer is `broken`, the track is left as it was. */
export function extendTrack(track: Track, time: GpsTime, sample: TecSample): Continuity {
  const gapS = time - track.time;
  const sameBands = sample.phases[0] === track.phases[0] && sample.phases[2] === track.phases[2];
  if (gapS > MAX_GAP_S || !sameBands) return "broken";
  const jumpTecu = sample.phaseTecu - track.slippedTecu - (track.phaseTecu + track.rateTecuPerS * gapS);
  const spread = (gapS / SAMPLE_INTERVAL_S) ** 2;
  const predictionTecu2 = track.jitterTecu2 * spread;
  const wideLaneJump = wideLaneJumpCycles(track, sample);
  const isJump = Math.abs(jumpTecu) > Math.max(SLIPS.leastJumpTecu, SLIPS.jumpSigmas * Math.sqrt(predictionTecu2));
  // Where the phase is rough, a slip can hide in it, and only the wide lane or the receiver's flag shows it.
  const isFlagged = sample.lockLost || sample.phases !== track.phases;
  const isHidden = Math.abs(jumpTecu) > SLIPS.leastJumpTecu && (isFlagged || wideLaneJump !== null);
  const slipped = (isJump || isHidden) && isSlip(track, sample, jumpTecu, wideLaneJump);

  let continuity: Continuity = "smooth";
  if (slipped && isJump) {
    if (predictionTecu2 > SLIPS.maxRepairTecu2 || track.samples < 3) return "broken";
    continuity = "repaired";
    track.slippedTecu += jumpTecu;
    track.slipVarianceTecu2 += 2 * predictionTecu2;
    // The rate is not updated across a slip, so each one widens the next prediction.
    track.jitterTecu2 *= 1.5;
  } else {
    if (slipped || isJump) {
      const hiddenTecu = track.wideLaneScatterCycles2 < 0.3 ** 2 ? EQUAL_SLIP_TECU : SINGLE_SLIP_TECU;
      continuity = "ambiguous";
      track.slipVarianceTecu2 += slipped ? jumpTecu ** 2 : Math.min(jumpTecu ** 2, hiddenTecu ** 2);
    }
    if (!slipped && gapS === SAMPLE_INTERVAL_S) {
      track.ratesTecuPerMin = [...track.ratesTecuPerMin.slice(-9), 60 * (track.rateTecuPerS + jumpTecu / gapS)];
    }
    track.phaseTecu += jumpTecu;
    track.jitterTecu2 += 0.2 * (jumpTecu ** 2 / spread - track.jitterTecu2);
  }
  track.phaseTecu += track.rateTecuPerS * gapS;
  if (continuity !== "repaired") track.rateTecuPerS += ((track.samples === 1 ? 1 : 0.5) * jumpTecu) / gapS;
  followWideLane(track, sample, wideLaneJump, slipped);
  track.codeMinusPhaseTecu = sample.codeTecu - track.phaseTecu;
  track.time = time;
  track.codes = sample.codes;
  track.phases = sample.phases;
  track.samples++;
  return continuity;
}
