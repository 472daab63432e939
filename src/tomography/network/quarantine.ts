import type { OrbitSource } from "../../gnss/ephemeris.ts";
import { distanceM, type Ecef } from "../../gnss/frames.ts";
import { median } from "../../gnss/statistics.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import type { TecEpoch } from "../batch.ts";
import { solvePosition } from "../position.ts";
import type { Passage, Station } from "./station.ts";

const POSITION_CHECK_S = 1800;
/** An error this size tilts a ray by 0.03°, so anything less does no harm. */
const POSITION_TOLERANCE_M = 3000;
const POSITION_SIGMAS = 8;
const USABLE_POSITION_SIGMA_M = 10_000;
const QUARANTINE_S = 1800;
const STRIKES = 2;
const MAX_SLIP_SHARE = 0.2;
const MAX_CODE_SCATTER_TECU = 25;
/**
 * A station's misfit is bad when it passes both this and a multiple of the other stations' median.
 * A sound station alone under an equatorial crest reaches about half of it.
 */
const LEAST_BAD_MISFIT_TECU = 5;
const BAD_MISFIT_RATIO = 10;

/** Takes the position that the source states, checks it against the ranges now and then, and solves it if there is none. */
export function reviewPosition(
  station: Station,
  statedM: Ecef | null,
  epochs: readonly TecEpoch[],
  orbits: OrbitSource,
  now: GpsTime,
): void {
  if (statedM) {
    if (!station.positionM || distanceM(statedM, station.positionM) > POSITION_TOLERANCE_M / 3) {
      station.positionCheckedAt = null;
    }
    [station.positionM, station.solvedSigmaM] = [statedM, null];
  }
  const isSuspect = station.quarantine?.cause === "position";
  const isDue = station.positionCheckedAt === null || now - station.positionCheckedAt >= POSITION_CHECK_S;
  if (station.positionM && !(station.isSelected && (isDue || isSuspect))) return;
  const fix = solvePosition(epochs, orbits, station.positionM);
  if (!fix || fix.sigmaM > USABLE_POSITION_SIGMA_M) return;
  station.positionCheckedAt = now;
  if (!station.positionM || station.solvedSigmaM !== null) {
    [station.positionM, station.solvedSigmaM] = [fix.positionM, fix.sigmaM];
    return;
  }
  const errorM = distanceM(fix.positionM, station.positionM);
  if (errorM > Math.max(POSITION_TOLERANCE_M, POSITION_SIGMAS * fix.sigmaM)) {
    const reason = `its ranges put it ${Math.round(errorM / 1000)} km from its stated position`;
    station.quarantine = { cause: "position", reason, until: null };
  } else if (isSuspect) station.quarantine = null;
}

export function quarantine(station: Station, cause: "bias" | "data", reason: string, now: GpsTime): void {
  if (station.quarantine?.cause === "position") return;
  station.quarantine = { cause, reason, until: addSeconds(now, QUARANTINE_S) };
}

/** One station's showing in one step. */
export interface Evidence {
  readonly station: Station;
  readonly passages: readonly Passage[];
  /** The median change of vertical TEC along its arcs that the model did not foresee. NaN with too few arcs. */
  readonly misfitTecu: number;
}

function faultOf({ passages, misfitTecu }: Evidence, othersTecu: readonly number[]): string | null {
  const slipShare = median(passages.map(({ slips, samples }) => slips / Math.max(samples, slips)));
  if (slipShare > MAX_SLIP_SHARE) return "most of its phases keep slipping";
  const scatterTecu = median(passages.map(({ codeScatterTecu }) => codeScatterTecu));
  if (scatterTecu > MAX_CODE_SCATTER_TECU) return `its code and phase disagree by ${scatterTecu.toFixed(0)} TECU`;
  // A storm upsets the other stations too. With fewer than two of them, it cannot be told from a fault.
  if (othersTecu.length >= 2 && misfitTecu > Math.max(LEAST_BAD_MISFIT_TECU, BAD_MISFIT_RATIO * median(othersTecu))) {
    return `its phases stray from the network's image by ${misfitTecu.toFixed(1)} TECU a step`;
  }
  return null;
}

/** Quarantines stations whose data stay bad, and releases those that have been sound for long enough. */
export function reviewData(network: readonly Evidence[], now: GpsTime): void {
  for (const evidence of network) {
    const { station } = evidence;
    const others = network.filter((other) => other !== evidence).map(({ misfitTecu }) => misfitTecu);
    const fault = faultOf(evidence, others.filter(Number.isFinite));
    station.strikes = fault ? station.strikes + 1 : 0;
    if (fault && (station.strikes >= STRIKES || station.quarantine)) quarantine(station, "data", fault, now);
    else if (station.quarantine?.until && now >= station.quarantine.until) station.quarantine = null;
  }
}
