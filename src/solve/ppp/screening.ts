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
  readonly stepS: number;
}

/** Modelling from this far off changes the troposphere by a few millimetres, and nothing else. */
const RELINEARISE_M = 2;
const MAX_RELINEARISATIONS = 4;
/** A slip is declared on every phase whose chi-square is within this much of the largest. */
const AMBIGUITY_CHI2 = 2;
/** A rejection under this many sigmas may be noise that the model understates, so it widens the noise. */
const NOISE_SIGMAS = 20;

/** Rejects the worst code, or restarts the worst phase, until the rest agree with the prediction. Then it updates. */
export function screenAndUpdate(states: States, input: ScreeningInput): Screened {
  let { measurements, linearisedAtM } = input;
  const excluded: SatelliteId[] = [];
  const slips: SatelliteId[] = [];
  const continuing = new Set(
    measurements.filter((each) => states.arcOf(each).ambiguity).map(({ signal }) => signal.id),
  );
  for (let relinearisations = 0; ; ) {
    for (const each of measurements) states.startPhase(each, linearisedAtM);
    const used = measurements.filter(({ signal }) => !excluded.includes(signal.id));
    const phased = measurements.filter((each) => states.arcOf(each).ambiguity);
    const update = states.kalman.prepare([
      ...used.map((each) => states.codeRow(each, linearisedAtM)),
      ...phased.map((each) => states.phaseRow(each, linearisedAtM, input.phaseNoiseM) as Row),
    ]);
    const isChecked = excluded.length === 0 || (used.length > input.unknowns && used.length > excluded.length);
    if (!update || !isChecked) return { isResolved: false, used, excluded, slips };
    const codes = used.map((each, at) => ({ each, statistic: Math.abs(update.statistics[at]) }));
    const phases = phased
      .map((each, at) => ({ each, statistic: Math.abs(update.statistics[used.length + at]) }))
      .filter(({ each }) => continuing.has(each.signal.id));
    const [worstCode, worstPhase] = [codes, phases].map((all) => Math.max(0, ...all.map(({ statistic }) => statistic)));
    const adapt = (kind: "code" | "phase", tested: typeof codes): void => {
      for (const { each, statistic } of tested) states.arcOf(each).adapt(kind, statistic, input.stepS);
    };

    const markerM = states.markerM(update.valueAfter);
    const isGross = Math.max(worstCode, worstPhase) > PPP.freeSigmaM;
    if (!isGross && distanceM(markerM, linearisedAtM) > RELINEARISE_M && relinearisations++ < MAX_RELINEARISATIONS) {
      const remodelled = new Map(input.remodel(markerM).map((each) => [each.signal.id, each]));
      measurements = measurements.flatMap(({ signal }) => remodelled.get(signal.id) ?? []);
      linearisedAtM = markerM;
      continue;
    }
    if (Math.max(worstCode, worstPhase) <= input.faultSigmas) {
      update.apply();
      adapt("code", codes);
      adapt("phase", phases);
      return { isResolved: true, used, excluded, slips };
    }
    if (worstCode >= worstPhase) {
      const faulty = codes.filter(({ statistic }) => statistic === worstCode);
      excluded.push(...faulty.map(({ each }) => each.signal.id));
      if (worstCode < NOISE_SIGMAS) adapt("code", faulty);
      continue;
    }
    const slipped = phases.filter(({ statistic }) => statistic ** 2 >= worstPhase ** 2 - AMBIGUITY_CHI2);
    if (worstPhase < NOISE_SIGMAS) adapt("phase", slipped);
    for (const { each } of slipped) {
      states.arcOf(each).endPhase();
      continuing.delete(each.signal.id);
      slips.push(each.signal.id);
    }
  }
}
