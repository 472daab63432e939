import type { OrbitSource } from "../../gnss/ephemeris.ts";
import { distanceM, type Ecef } from "../../gnss/frames.ts";
import { median } from "../../gnss/statistics.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import type { TecEpoch } from "../../observations/batch.ts";
import { solvePosition } from "../../observations/station-position.ts";
import { type Evidence, excessOf, forgetFit } from "./evidence.ts";
import type { Station } from "./station.ts";

const POSITION_CHECK_S = 1800;
/** An error this size tilts a ray by 0.03°, so anything less does no harm. */
const POSITION_TOLERANCE_M = 3000;
const POSITION_SIGMAS = 8;
const USABLE_POSITION_SIGMA_M = 10_000;
const QUARANTINE_S = 1800;
/** Bad steps add up to one strike each, and sound ones take up to one away. */
const STRIKES = 2;
const MAX_STRIKES = 3;
const MAX_SLIP_SHARE = 0.2;
const MAX_CODE_SCATTER_TECU = 25;
/** The slide between two antennas slows as the satellites move, so it counts this much more once a station is out. */
const KNOWN_SLIDE_FACTOR = 2;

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
      forgetFit(station);
      // A new statement needs only one good check.
      if (station.quarantine?.cause === "position") station.quarantine = { ...station.quarantine, until: null };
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
    station.quarantine = { cause: "position", reason, until: addSeconds(now, QUARANTINE_S) };
  } else if (isSuspect && now >= (station.quarantine?.until ?? now)) station.quarantine = null;
}

export function quarantine(station: Station, cause: "bias" | "data", reason: string, now: GpsTime): void {
  if (station.quarantine?.cause === "position") return;
  station.quarantine = { cause, reason, until: addSeconds(now, QUARANTINE_S) };
}

/** A step's evidence against a station, from −1 to 1 strikes, and what it would mean. */
interface Charge {
  readonly strikes: number;
  readonly reason: string;
}

function chargeOf(evidence: Evidence, network: readonly Evidence[]): Charge {
  const { station, passages, misfitTecu, driftTecu, divergenceTecu, slideTecu } = evidence;
  const slipShare = median(passages.map(({ slips, samples }) => slips / Math.max(samples, slips)));
  if (slipShare > MAX_SLIP_SHARE) return { strikes: 1, reason: "most of its phases keep slipping" };
  const scatterTecu = median(passages.map(({ codeScatterTecu }) => codeScatterTecu));
  if (scatterTecu > MAX_CODE_SCATTER_TECU) {
    return { strikes: 1, reason: `its code and phase disagree by ${scatterTecu.toFixed(0)} TECU` };
  }
  const excess = excessOf(evidence, network);
  const faults: [excess: number, reason: string][] = [
    [excess.misfitTecu, `its phases stray from the network's image by ${misfitTecu.toFixed(1)} TECU a step`],
    [
      Math.max(excess.driftTecu, excess.creepTecu),
      `its phases drift from the network's image by ${driftTecu.toFixed(2)} TECU a step`,
    ],
    [
      // Noisy code excuses as much as it scatters.
      Math.min(excess.divergenceTecu, divergenceTecu / scatterTecu),
      `its code and phase have drifted ${divergenceTecu.toFixed(1)} TECU apart`,
    ],
    [
      excess.slideTecu * (station.quarantine?.cause === "data" ? KNOWN_SLIDE_FACTOR : 1),
      `its phases have slid ${slideTecu.toFixed(1)} TECU from both its code and the network's image`,
    ],
  ];
  const [worst, reason] = faults.reduce((a, b) => (b[0] > a[0] ? b : a), [0, ""]);
  // A running sum of this (Page's test) finds a slight fault that lasts as surely as a gross one, only later.
  return { strikes: Math.max(-1, Math.min(1, Math.log2(worst))), reason };
}

/** Quarantines stations whose data stay bad, and releases those that have been sound for long enough. */
export function reviewData(network: readonly Evidence[], now: GpsTime): void {
  for (const evidence of network) {
    const { station, passages } = evidence;
    // A base that has been moved, or whose mount point another has taken, loses all its phases at once.
    const broken = passages.filter(({ slips, track, samples }) => slips > 0 || track.samples <= samples);
    if (broken.length > passages.length / 2) station.positionCheckedAt = null;
    const { strikes, reason } = chargeOf(evidence, network);
    station.strikes = Math.max(0, Math.min(MAX_STRIKES, station.strikes + strikes));
    const { cause, until } = station.quarantine ?? {};
    if (strikes > 0 && station.strikes >= STRIKES) quarantine(station, "data", reason, now);
    else if (cause !== "position" && until && now >= until) station.quarantine = null;
  }
}
