// Tests orbits against the pseudoranges of stations at known positions.
import { L1_HZ, metersPerTecu, SPEED_OF_LIGHT_M_S } from "../../../gnss/constants.ts";
import { type Ecef, placeOf, Site } from "../../../gnss/frames.ts";
import { modelledRangeM, ObservationModel } from "../../../gnss/model/observation-model.ts";
import { type SatelliteId, systemOf } from "../../../gnss/satellites.ts";
import { groupBy, summarise } from "../../../gnss/statistics.ts";
import { addSeconds, type GpsTime } from "../../../gnss/time.ts";
import { minus, plus } from "../../../gnss/vectors.ts";
import type { ObservationBatch, TecEpoch } from "../../../observations/batch.ts";
import { spreadEvenly } from "../../../observations/thinning.ts";
import { type Candidate, TRUST } from "./candidates.ts";

/** How many stations' ranges fit a candidate and how many do not, with the largest residual of the latter. */
export interface Tally {
  fit: number;
  misfit: number;
  worstM: number;
}

const MAX_STATIONS = 16;
/** With the position known and the clock not, this many satellites do not agree by chance. */
const MIN_SATELLITES = 4;
/** Over ten times the error of a broadcast orbit and clock with code noise. */
const RANGE_TOLERANCE_M = 50;
/** An orbit without a clock is tested by the change of range. This rate allows it to be about 50 km off. */
const RATE_TOLERANCE_M_S = 2;
const MIN_SPAN_S = 60;
/** The tolerance grows by this many times the scatter of the station's other residuals. */
const SCATTER_FACTOR = 6;
const TYPICAL_FLIGHT_S = 0.075;

interface Residual {
  readonly candidate: Candidate;
  readonly residualM: number;
}

interface Motion {
  readonly positionM: Ecef;
  readonly velocityMS: Ecef;
  readonly clockS: number;
}

/** Each candidate's state near each epoch's time of transmission, computed once for all stations. */
class Motions {
  private readonly cache = new Map<string, Motion | null>();

  at(candidate: Candidate, time: GpsTime): Motion | null {
    const key = candidate.key + time;
    if (!this.cache.has(key)) {
      const [state, later] = [0, 1].map((s) => candidate.stateAt(addSeconds(time, s - TYPICAL_FLIGHT_S)));
      const clockS = candidate.kind === "broadcast" ? (state?.clockS ?? 0) : 0;
      const velocityMS = state && later && minus(later.positionM, state.positionM);
      this.cache.set(key, state && velocityMS && { positionM: state.positionM, velocityMS, clockS });
    }
    return this.cache.get(key) ?? null;
  }
}

/** Ionosphere-free code minus the model, for every candidate of every satellite. The receiver's clock is left in. */
function residualsAt(
  site: Site,
  { time, samples }: TecEpoch,
  candidates: ReadonlyMap<SatelliteId, readonly Candidate[]>,
  motions: Motions,
): Residual[] {
  const model = new ObservationModel(site, time);
  return samples.flatMap(({ id, rangeM, codeTecu }) =>
    (candidates.get(id) ?? []).flatMap((candidate) => {
      const motion = motions.at(candidate, time);
      if (!motion) return [];
      const positionM = plus(motion.positionM, motion.velocityMS, TYPICAL_FLIGHT_S - rangeM / SPEED_OF_LIGHT_M_S);
      const modelledM = modelledRangeM(model.terms({ positionM, clockS: motion.clockS }));
      return [{ candidate, residualM: rangeM - codeTecu * metersPerTecu(L1_HZ) - modelledM }];
    }),
  );
}

const idsOf = (residuals: readonly Residual[]): SatelliteId[] => [
  ...new Set(residuals.map(({ candidate }) => candidate.id)),
];
const systemOfResidual = ({ candidate }: Residual): string => systemOf(candidate.id);

/**
 * The receiver's clock and the scatter about it, from the largest set of residuals within `widthM`. Null unless that
 * holds most satellites of some system: a station with a wrong position or time then tests nothing.
 */
function consensusOf(all: readonly Residual[], widthM: number): { mean: number; deviation: number } | null {
  const sorted = all
    .filter(({ candidate }) => candidate.trust > TRUST.quarantined)
    .sort((a, b) => a.residualM - b.residualM);
  let [best, bestScore]: [Residual[], number] = [[], 0];
  for (let start = 0, end = 0; start < sorted.length; start++) {
    const previousEnd = end;
    while (end < sorted.length && sorted[end].residualM - sorted[start].residualM <= widthM) end++;
    if (end === previousEnd) continue;
    const window = sorted.slice(start, end);
    // Satellites count first. Trust decides between two sets of clocks that differ by a constant.
    const score = 1000 * idsOf(window).length + window.reduce((sum, { candidate }) => sum + candidate.trust, 0);
    if (score > bestScore) [best, bestScore] = [window, score];
  }
  const bySystem = groupBy(sorted, systemOfResidual);
  const isMajority = [...groupBy(best, systemOfResidual)].some(([system, own]) => {
    const count = idsOf(own).length;
    return count >= MIN_SATELLITES && 2 * count > idsOf(bySystem.get(system) ?? []).length;
  });
  return isMajority ? summarise(best.map(({ residualM }) => residualM)) : null;
}

/** The size of each residual that is too large, and 0 for each that fits. */
function misfitsOf(residuals: readonly Residual[], toleranceM: number): [Candidate, number][] {
  const consensus = consensusOf(residuals, toleranceM);
  if (!consensus) return [];
  return residuals.map(({ candidate, residualM }) => {
    const sizeM = Math.abs(residualM - consensus.mean);
    return [candidate, sizeM > toleranceM + SCATTER_FACTOR * consensus.deviation ? sizeM : 0];
  });
}

/** One station's result for each candidate that it can test. */
function testAt(first: readonly Residual[], last: readonly Residual[], spanS: number): Map<Candidate, number> {
  const before = new Map(first.map(({ candidate, residualM }) => [candidate, residualM]));
  const changes = last.flatMap(({ candidate, residualM }) => {
    const beforeM = before.get(candidate);
    return beforeM === undefined || spanS < MIN_SPAN_S ? [] : [{ candidate, residualM: residualM - beforeM }];
  });
  const ofChanges = misfitsOf(changes, RATE_TOLERANCE_M_S * spanS);
  // Each system has its own receiver clock.
  const ranging = groupBy(
    last.filter(({ candidate }) => candidate.kind === "broadcast"),
    systemOfResidual,
  );
  return new Map([
    // The change of range is too coarse a test to confirm an ephemeris.
    ...ofChanges.filter(([{ kind }, misfitM]) => kind !== "broadcast" || misfitM > 0),
    ...[...ranging.values()].flatMap((residuals) => misfitsOf(residuals, RANGE_TOLERANCE_M)),
  ]);
}

/** Tests the candidates on the first and last epoch of each of some evenly spread stations. */
export function testAgainstRanges(
  candidates: ReadonlyMap<SatelliteId, readonly Candidate[]>,
  batches: readonly ObservationBatch[],
): Map<Candidate, Tally> {
  const placed = batches.flatMap(({ positionM, epochs }) =>
    positionM && epochs.length > 0 ? [{ positionM, epochs }] : [],
  );
  const [tallies, motions] = [new Map<Candidate, Tally>(), new Motions()];
  for (const { positionM, epochs } of spreadEvenly(placed, MAX_STATIONS, (station) => placeOf(station.positionM))) {
    const [site, ends] = [Site.fromEcef(positionM), [epochs[0], epochs[epochs.length - 1]]];
    const [first, last] = ends.map((epoch) => residualsAt(site, epoch, candidates, motions));
    for (const [candidate, misfitM] of testAt(first, last, ends[1].time - ends[0].time)) {
      const tally = tallies.get(candidate) ?? { fit: 0, misfit: 0, worstM: 0 };
      tally[misfitM > 0 ? "misfit" : "fit"]++;
      tally.worstM = Math.max(tally.worstM, misfitM);
      tallies.set(candidate, tally);
    }
  }
  return tallies;
}
