import { L1_HZ, metersPerTecu, SPEED_OF_LIGHT_M_S } from "../gnss/constants.ts";
import type { OrbitSource } from "../gnss/ephemeris.ts";
import { type Ecef, Site } from "../gnss/frames.ts";
import { modelledRangeM, ObservationModel } from "../gnss/model/observation-model.ts";
import { type ClockGroup, type PositionFix, pointPosition, type SatelliteRange } from "../gnss/point-position.ts";
import { type SatelliteId, systemOf } from "../gnss/satellites.ts";
import { groupBy, median } from "../gnss/statistics.ts";
import { addSeconds, type GpsTime } from "../gnss/time.ts";
import type { TecSample } from "./batch.ts";

/** A reduced epoch, or just its ranges. With one frequency, `codeTecu` is 0. */
export interface RangeEpoch {
  readonly time: GpsTime;
  readonly samples: readonly Pick<TecSample, "id" | "rangeM" | "codeTecu">[];
}

/** Measured minus modelled, less the receiver's clock. */
export interface RangeResidual {
  readonly id: SatelliteId;
  readonly residualM: number;
  /** 0 for a range. Otherwise this is the residual of the range's change over so long. */
  readonly spanS: number;
}

/** An ionosphere-free range, with the satellite's clock removed where it is known. */
interface CorrectedRange extends SatelliteRange {
  readonly hasClock: boolean;
}

/** Errors persist from epoch to epoch, so more of either would add time but little accuracy. */
const EPOCHS_USED = 3;
const LONGEST_CHANGE_S = 1800;
/** With fewer, one wrong satellite would move the median that estimates the clock. */
const LEAST_FOR_CLOCK = 3;

function rangesOf({ time, samples }: RangeEpoch, orbits: OrbitSource): CorrectedRange[] {
  return samples.flatMap(({ id, rangeM, codeTecu }) => {
    const state = orbits.stateAt(id, addSeconds(time, -rangeM / SPEED_OF_LIGHT_M_S));
    if (!state?.healthy) return [];
    const correctedM = rangeM - codeTecu * metersPerTecu(L1_HZ) + SPEED_OF_LIGHT_M_S * (state.clockS ?? 0);
    return [{ id, positionM: state.positionM, rangeM: correctedM, hasClock: state.clockS !== null }];
  });
}

/** Up to `EPOCHS_USED` items, evenly spaced from the first to the last. */
function spread<Item>(items: readonly Item[]): Item[] {
  const count = Math.min(EPOCHS_USED, items.length);
  return Array.from({ length: count }, (_, i) => items[Math.round((i * (items.length - 1)) / Math.max(1, count - 1))]);
}

function bySystem(ranges: readonly CorrectedRange[]): ClockGroup[] {
  const timed = ranges.filter(({ hasClock }) => hasClock);
  return [...groupBy(timed, ({ id }) => systemOf(id)).values()];
}

function changesSince(before: readonly CorrectedRange[], ranges: readonly CorrectedRange[], spanS: number): ClockGroup {
  return ranges.flatMap((range) => {
    const earlier = before.find(({ id, hasClock }) => id === range.id && hasClock === range.hasClock);
    return earlier ? [{ ...range, earlier: { ...earlier, spanS } }] : [];
  });
}

/** Changes of range over the longest spans that keep satellites in view. The satellite clock's offset cancels. */
function changeGroups(epochs: readonly RangeEpoch[], orbits: OrbitSource): ClockGroup[] {
  const spanS = Math.min(LONGEST_CHANGE_S, 0.75 * (epochs[epochs.length - 1].time - epochs[0].time));
  return spread(epochs.filter(({ time }) => spanS > 0 && time - epochs[0].time >= spanS)).map((last) => {
    const first = epochs.findLast(({ time }) => last.time - time >= spanS) as RangeEpoch;
    return changesSince(rangesOf(first, orbits), rangesOf(last, orbits), last.time - first.time);
  });
}

/**
 * A fixed station's antenna position from its ranges: to metres where the orbits have clocks, else to about a
 * kilometre from how the ranges change. Null where too few satellites agree. The guess only saves iterations.
 */
export function solvePosition(
  epochs: readonly RangeEpoch[],
  orbits: OrbitSource,
  guessM: Ecef | null,
): PositionFix | null {
  if (epochs.length === 0) return null;
  const [{ time }] = epochs;
  const ranges = spread(epochs).flatMap((epoch) => bySystem(rangesOf(epoch, orbits)));
  return pointPosition(ranges, time, guessM) ?? pointPosition(changeGroups(epochs, orbits), time, guessM);
}

/**
 * Each healthy satellite's residual at the last epoch, for a station at `positionM`. A satellite without a clock has
 * that of its change in range since the first epoch. Clocks are medians, so a wrong satellite leaves the others alone.
 */
export function rangeResiduals(epochs: readonly RangeEpoch[], orbits: OrbitSource, positionM: Ecef): RangeResidual[] {
  const [first, last] = [epochs[0], epochs.at(-1)];
  if (!last) return [];
  const model = new ObservationModel(Site.fromEcef(positionM), last.time);
  const residualOf = ({ positionM, rangeM, earlier }: SatelliteRange): number =>
    rangeM - modelledRangeM(model.terms({ positionM, clockS: 0 })) - (earlier ? residualOf(earlier) : 0);
  const ranges = rangesOf(last, orbits);
  const clockless = first === last ? [] : ranges.filter(({ hasClock }) => !hasClock);
  const before = clockless.length >= LEAST_FOR_CLOCK ? rangesOf(first, orbits) : [];
  return [...bySystem(ranges), changesSince(before, clockless, last.time - first.time)].flatMap((group) => {
    if (group.length < LEAST_FOR_CLOCK) return [];
    const residualsM = group.map(residualOf);
    const clockM = median(residualsM);
    return group.map(({ id, earlier }, i) => ({ id, residualM: residualsM[i] - clockM, spanS: earlier?.spanS ?? 0 }));
  });
}
