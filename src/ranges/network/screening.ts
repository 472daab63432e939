// Faults that several measurements share: a station that has moved, and a satellite whose clock or orbit has jumped.
// Each adds variance to the states at fault, so that the update follows the fault and the sigmas show it.
import type { SatelliteId } from "../../gnss/satellites.ts";
import { groupBy, median, summarise } from "../../gnss/statistics.ts";
import type { SparseKalman } from "./kalman.ts";
import type { Measurement, Ray } from "./measurements.ts";
import { type SatelliteStates, termNames } from "./satellites.ts";
import { arcName, positionNames } from "./stations.ts";

/** A measurement less its prediction, and less the median of its group, which stands for the receiver's clock. */
export interface Innovation extends Measurement {
  readonly innovationM: number;
  readonly clockM: number;
}

/** Fewer have no meaningful median. */
const LEAST_IN_GROUP = 4;
const JUMP_SIGMAS = 4;
/** What a step's change of phase may hold besides the clock's walk and the noise: troposphere, orbit, position. */
const STEP_SIGMA_M = 0.03;
/** The median of a station's innovations, beyond which it has moved. */
const MOVED_PHASE_M = 0.2;
const MOVED_CODE_M = 2.5;
/** Beyond this the position is solved afresh, and the phases have lost lock. */
const LOST_M = 100;
const WALK_TIME_S = 3 * 3600;
const LEAST_WALK_M2_PER_S = 0.001 ** 2;

export function innovationsOf(kalman: SparseKalman, measurements: readonly Measurement[]): Innovation[][] {
  return Array.from(groupBy(measurements, ({ group }) => group).values(), (group) => {
    const valuesM = group.map(({ row, valueM }) => valueM - kalman.predict(row));
    const clockM = median(valuesM);
    return group.map((each, i) => ({ ...each, innovationM: valuesM[i] - clockM, clockM }));
  });
}

/** What the stations agree on: the median of three or more, and the smaller of two, unless their signs differ. */
function consensusM(valuesM: readonly number[]): number {
  return valuesM.length === 2 ? median([...valuesM, 0]) : median(valuesM);
}

const typicalM = (group: readonly Innovation[]): number =>
  median(group.map(({ innovationM }) => Math.abs(innovationM)));

/** Screens one step before its update. Returns the stations whose positions are too far off to be linearised about. */
export function screen(
  kalman: SparseKalman,
  satellites: SatelliteStates,
  rays: readonly Ray[],
  elapsedS: number,
): Set<string> {
  const testable = (measurements: Measurement[]): Innovation[][] =>
    innovationsOf(kalman, measurements).filter((group) => group.length >= LEAST_IN_GROUP);
  const phases = testable(rays.filter(({ arc }) => arc.isEstimated).map(({ phase }) => phase));
  const codes = testable(rays.map(({ code }) => code));
  const [moved, lost] = [new Set<string>(), new Set<string>()];
  const testStation = (group: readonly Innovation[], limitM: number): void => {
    const [{ station }] = group;
    const offM = typicalM(group);
    if (offM > limitM) moved.add(station);
    if (offM <= limitM || offM > LOST_M) return;
    for (const name of positionNames(station)) kalman.addVariance(name, (3 * offM) ** 2);
  };
  for (const group of phases) testStation(group, MOVED_PHASE_M);
  for (const group of codes) testStation(group, MOVED_CODE_M);
  for (const group of codes) if (typicalM(group) > LOST_M) lost.add(group[0].station);

  const bySatellite = (groups: Innovation[][]): Map<SatelliteId, Innovation[]> =>
    groupBy(
      groups.flat().filter(({ station }) => !moved.has(station)),
      ({ id }) => id,
    );
  const loosen = (id: SatelliteId, byM: number, arcs: readonly Measurement[]): void => {
    // A manoeuvre starts like a clock jump. Only the stations' differences can tell them apart.
    const [clock, , along, cross] = termNames(id);
    for (const name of [clock, along, cross]) kalman.addVariance(name, byM ** 2);
    for (const { station } of arcs) kalman.addVariance(arcName(station, id), byM ** 2);
  };
  const jumpsM = new Map<SatelliteId, number>();
  for (const [id, seen] of bySatellite(phases)) {
    const held = satellites.held[id];
    const jumpM = consensusM(seen.map(({ innovationM }) => innovationM));
    const noiseM2 = Math.min(...seen.map(({ varianceM2 }) => varianceM2));
    const limitM2 = JUMP_SIGMAS ** 2 * (held.walkM2PerS * elapsedS + 2 * noiseM2 + STEP_SIGMA_M ** 2);
    const stepM2 = Math.min(limitM2, jumpM ** 2) - (2 * noiseM2) / seen.length;
    const gain = Math.min(1, elapsedS / WALK_TIME_S) * (STEP_SIGMA_M ** 2 / (STEP_SIGMA_M ** 2 + noiseM2));
    held.walkM2PerS = Math.max(LEAST_WALK_M2_PER_S, held.walkM2PerS + gain * (stepM2 / elapsedS - held.walkM2PerS));
    if (jumpM ** 2 <= limitM2) continue;
    // At a single station it may be a cycle slip instead, and the code must decide.
    loosen(id, jumpM, seen.length === 1 ? seen : []);
    if (seen.length > 1) jumpsM.set(id, jumpM);
  }
  for (const [id, seen] of bySatellite(codes)) {
    const jumpM = consensusM(seen.map(({ innovationM }) => innovationM)) - (jumpsM.get(id) ?? 0);
    const noiseM2 = summarise(seen.map(({ varianceM2 }) => varianceM2)).mean;
    if (jumpM ** 2 <= JUMP_SIGMAS ** 2 * (noiseM2 + 0.5)) continue;
    loosen(
      id,
      jumpM,
      rays.filter(({ arc, code }) => code.id === id && arc.isEstimated).map(({ phase }) => phase),
    );
  }
  return lost;
}
