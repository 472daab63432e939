// The measurement update, with the search for outliers and slips that comes before it.
import { distanceM, type Ecef } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { Row } from "./kalman.ts";
import type { Measurement } from "./measurements.ts";
import type { States } from "./states.ts";
import { PPP } from "./tuning.ts";

export interface Screened {
  /** False where the faults could not be isolated. The states are then not updated. */
  readonly isResolved: boolean;
  readonly used: readonly Measurement[];
  readonly excluded: readonly SatelliteId[];
  readonly slips: readonly SatelliteId[];
  /** The normalised residuals of the codes, and of the phases that continue an arc, before any was rejected. */
  readonly codeStatistics: readonly number[];
  readonly phaseStatistics: ReadonlyMap<SatelliteId, number>;
}

export interface ScreeningInput {
  readonly measurements: readonly Measurement[];
  readonly linearisedAtM: Ecef;
  /** The measurements, modelled from another place. */
  remodel(markerM: Ecef): readonly Measurement[];
  readonly phaseNoiseM: number;
  /** How many satellites the solution needs. */
  readonly unknowns: number;
  readonly faultSigmas: number;
}

/** Modelling from this far off changes the troposphere by a few millimetres, and nothing else. */
const RELINEARISE_M = 2;
const MAX_RELINEARISATIONS = 4;
/** A slip is declared on every phase whose chi-square is within this much of the largest. */
const AMBIGUITY_CHI2 = 2;

/** Rejects the worst code, or restarts the worst phase, until the rest agree with the prediction. Then it updates. */
export function screenAndUpdate(states: States, input: ScreeningInput): Screened {
  let { measurements, linearisedAtM } = input;
  const excluded: SatelliteId[] = [];
  const slips: SatelliteId[] = [];
  const continuing = new Set(
    measurements.filter((each) => states.arcOf(each).ambiguity).map(({ signal }) => signal.id),
  );
  let first: Pick<Screened, "codeStatistics" | "phaseStatistics"> | undefined;
  for (let relinearisations = 0; ; ) {
    for (const each of measurements) states.startPhase(each, linearisedAtM);
    const used = measurements.filter(({ signal }) => !excluded.includes(signal.id));
    const phased = measurements.filter((each) => states.arcOf(each).ambiguity);
    const update = states.kalman.prepare([
      ...used.map((each) => states.codeRow(each, linearisedAtM)),
      ...phased.map((each) => states.phaseRow(each, linearisedAtM, input.phaseNoiseM) as Row),
    ]);
    const isChecked = excluded.length === 0 || (used.length > input.unknowns && used.length > excluded.length);
    if (!update || !isChecked) {
      return { isResolved: false, used, excluded, slips, codeStatistics: [], phaseStatistics: new Map(), ...first };
    }
    const codeStatistics = [...update.statistics.subarray(0, used.length)];
    const tested = phased
      .map((each, at) => ({ each, statistic: update.statistics[used.length + at] }))
      .filter(({ each }) => continuing.has(each.signal.id));
    const phaseStatistics = new Map(tested.map(({ each, statistic }) => [each.signal.id, statistic]));
    const [worstCode, worstPhase] = [codeStatistics, [...phaseStatistics.values()]].map((all) =>
      Math.max(0, ...all.map(Math.abs)),
    );

    const markerM = states.markerM(update.valueAfter);
    const isGross = Math.max(worstCode, worstPhase) > PPP.freeSigmaM;
    if (!isGross && distanceM(markerM, linearisedAtM) > RELINEARISE_M && relinearisations++ < MAX_RELINEARISATIONS) {
      const remodelled = new Map(input.remodel(markerM).map((each) => [each.signal.id, each]));
      measurements = measurements.flatMap(({ signal }) => remodelled.get(signal.id) ?? []);
      linearisedAtM = markerM;
      continue;
    }
    first ??= { codeStatistics, phaseStatistics };
    if (Math.max(worstCode, worstPhase) <= input.faultSigmas) {
      update.apply();
      return { isResolved: true, used, excluded, slips, ...first };
    }
    if (worstCode >= worstPhase) {
      excluded.push(used[codeStatistics.findIndex((statistic) => Math.abs(statistic) === worstCode)].signal.id);
      continue;
    }
    for (const { each } of tested.filter(({ statistic }) => statistic ** 2 >= worstPhase ** 2 - AMBIGUITY_CHI2)) {
      states.endPhase(states.arcOf(each));
      continuing.delete(each.signal.id);
      slips.push(each.signal.id);
    }
  }
}
