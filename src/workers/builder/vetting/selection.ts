// Decides which of one satellite's orbits to use, from the range tests and from how the orbits compare.
import { SPEED_OF_LIGHT_M_S } from "../../../gnss/constants.ts";
import { distanceM } from "../../../gnss/frames.ts";
import { seriesOf } from "../../../gnss/orbits/ephemeris-checks.ts";
import { addSeconds, type GpsTime } from "../../../gnss/time.ts";
import { type Candidate, TRUST } from "./candidates.ts";
import type { Tally } from "./range-test.ts";

/** An orbit that ranges have contradicted. It is kept with the checkpoints, so that it holds once the satellite sets. */
export interface Rejection {
  readonly key: string;
  readonly reason: string;
  readonly time: GpsTime;
  readonly until: GpsTime;
  /** The one station that sent it, if another orbit fitted. Its other ephemerides then need ranges to confirm them. */
  readonly sender?: string;
}

export interface Selection {
  readonly rejections: readonly Rejection[];
  /** The candidates that are wrong, with the reason for each. */
  readonly faults: ReadonlyMap<Candidate, string>;
  /** The satellite has no orbit that can be relied on. */
  readonly isFlagged: boolean;
}

/** One station's misfit may be its own fault, so that rejection lapses soon. */
const REJECTION_S = { oneStation: 900, several: 12 * 3600 };
/** A wrong orbit can fit for a moment, as its error changes sign. */
const RECOVERY_S = 900;
/** Orbits that are both right differ by less: a precise one is of the centre of mass, and may be predicted. */
const AGREEMENT_M = 100;
/** About 0.3° as seen from the ground, where it begins to matter to the image. */
const GROSS_M = 100e3;

export const isConfirmed = (tally?: Tally): boolean => tally !== undefined && tally.fit > tally.misfit;

const lengthText = (meters: number): string =>
  meters < 1e4 ? `${Math.round(meters)} m` : `${Math.round(meters / 1e3)} km`;

/** In position, and in clock if both are good for ranging. */
function gapM(a: Candidate, b: Candidate, epoch: GpsTime): number {
  const [first, second] = [a.stateAt(epoch), b.stateAt(epoch)];
  if (!first || !second) return 0;
  const clockS = a.kind === "broadcast" && b.kind === "broadcast" ? (first.clockS ?? 0) - (second.clockS ?? 0) : 0;
  return Math.max(distanceM(first.positionM, second.positionM), SPEED_OF_LIGHT_M_S * Math.abs(clockS));
}

function rangeRejections(
  candidates: readonly Candidate[],
  tallies: ReadonlyMap<Candidate, Tally>,
  earlier: ReadonlyMap<string, Rejection>,
  epoch: GpsTime,
): Map<Candidate, Rejection> {
  const rejections = new Map<Candidate, Rejection>();
  const agrees = (a: Candidate, b: Candidate): boolean => gapM(a, b, epoch) <= AGREEMENT_M;
  const isAnyConfirmed = candidates.some((candidate) => isConfirmed(tallies.get(candidate)));
  for (const candidate of candidates) {
    const [tally, before] = [tallies.get(candidate), earlier.get(candidate.key)];
    // One station does not override a broadcast and a precise orbit that agree.
    const isCorroborated = (): boolean =>
      candidate.trust === TRUST.confirmed &&
      candidates.some((other) => other.kind !== candidate.kind && agrees(candidate, other));
    if (tally && tally.misfit > tally.fit && (tally.misfit > 1 || !isCorroborated())) {
      const stations = tally.misfit === 1 ? "one station" : `${tally.misfit} stations`;
      const senders = candidate.ephemeris?.senders;
      rejections.set(candidate, {
        key: candidate.key,
        reason: `the ranges of ${stations} contradict it by up to ${lengthText(tally.worstM)}`,
        time: epoch,
        until: addSeconds(epoch, REJECTION_S[tally.misfit === 1 ? "oneStation" : "several"]),
        sender: isAnyConfirmed && senders?.length === 1 ? senders[0] : undefined,
      });
    } else if (before && !(isConfirmed(tally) && epoch - before.time >= RECOVERY_S)) rejections.set(candidate, before);
  }
  // Out of view, the next ephemeris of a rejected series is rejected too.
  for (const [rejected, rejection] of [...rejections]) {
    for (const next of candidates) {
      if (rejections.has(next) || tallies.has(next) || !next.ephemeris || !rejected.ephemeris) continue;
      if (gapM(next, rejected, epoch) < AGREEMENT_M / 4) rejections.set(next, { ...rejection, key: next.key });
    }
  }
  return rejections;
}

/** Ranges count most. Then come a confirmed ephemeris, a precise orbit, and one station's ephemeris, in that order. */
function rankOf({ kind, trust }: Candidate, tally?: Tally): number {
  return kind === "precise" ? 1.5 : trust + (tally && isConfirmed(tally) ? 2 + (tally.fit - tally.misfit) / 100 : 0);
}

/** Why `other` conflicts with a `reference` of higher rank; null if it does not. */
function conflictOf(other: Candidate, reference: Candidate, epoch: GpsTime): string | null {
  const [apartM, isPrecise] = [gapM(other, reference, epoch), reference.kind === "precise"];
  if (apartM > (isPrecise ? GROSS_M : AGREEMENT_M)) {
    return `it is ${lengthText(apartM)} from ${isPrecise ? "the precise orbit" : "a better confirmed ephemeris"}`;
  }
  const [ours, theirs] = [other.ephemeris, reference.ephemeris];
  const isHealthInConflict = ours && theirs && seriesOf(ours) === seriesOf(theirs) && ours.healthy !== theirs.healthy;
  return isHealthInConflict && other.trust < reference.trust ? "no other source confirms its health flag" : null;
}

/**
 * `isExcluded` names the candidates whose source is not used, however they test. With `isSourceAtFault`, wrong
 * ephemerides are too many to be what the satellites broadcast.
 */
export function selectOrbits(
  candidates: readonly Candidate[],
  tallies: ReadonlyMap<Candidate, Tally>,
  earlier: ReadonlyMap<string, Rejection>,
  epoch: GpsTime,
  isExcluded: (candidate: Candidate) => boolean,
  isSourceAtFault: boolean,
): Selection {
  const rejections = rangeRejections(candidates, tallies, earlier, epoch);
  const faults = new Map(Array.from(rejections, ([candidate, { reason }]) => [candidate, reason]));
  const rank = (candidate: Candidate): number => rankOf(candidate, tallies.get(candidate));
  const ageS = ({ ephemeris }: Candidate): number => Math.abs((ephemeris?.toe ?? epoch) - epoch);
  const [reference, ...others] = candidates
    .filter((candidate) => !rejections.has(candidate) && !isExcluded(candidate))
    .sort((a, b) => rank(b) - rank(a) || ageS(a) - ageS(b));
  let isUndecided = false;
  for (const other of reference?.kind === "extrapolated" ? [] : others) {
    const apartM = gapM(other, reference, epoch);
    if (apartM > GROSS_M && other.trust === reference.trust && !isConfirmed(tallies.get(reference))) {
      isUndecided = true;
      faults.set(
        other,
        `it is ${lengthText(apartM)} from another source's orbit, and no station's ranges tell which is right`,
      );
    } else if (rank(other) < rank(reference)) {
      const conflict = conflictOf(other, reference, epoch);
      if (conflict) faults.set(other, conflict);
    }
  }
  // If a confirmed ephemeris is wrong, receivers may have it too, so a precise orbit does not make up for it.
  const lost = [...rejections.keys()].filter((candidate) => !isExcluded(candidate));
  const isBroadcastLost =
    !isSourceAtFault && lost.some(({ kind, trust }) => kind === "broadcast" && trust === TRUST.confirmed);
  const isReplaced = reference?.kind === "broadcast" || (reference?.kind === "precise" && !isBroadcastLost);
  return { rejections: [...rejections.values()], faults, isFlagged: isUndecided || (lost.length > 0 && !isReplaced) };
}
