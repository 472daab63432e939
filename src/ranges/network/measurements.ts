// A station's ionosphere-free code and phase at one epoch, less the observation model.
import type { CodeBiases } from "../../gnss/code-biases.ts";
import { RAD_PER_DEG, SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import { Site } from "../../gnss/frames.ts";
import { ionosphereFreeShare, type TimingSystem } from "../../gnss/model/codes.ts";
import { modelledRangeM, ObservationModel } from "../../gnss/model/observation-model.ts";
import { keplerState } from "../../gnss/orbits/kepler.ts";
import { type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import type { TecSample } from "../../observations/batch.ts";
import { carriersOf } from "../../observations/combinations.ts";
import { type CodeBias, relativeBias } from "../biases.ts";
import type { Arc, ArcObservation } from "./arcs.ts";
import type { Row, SparseKalman } from "./kalman.ts";
import { NOISE } from "./noise.ts";
import { caBiasName, type SatelliteStates } from "./satellites.ts";
import { arcName, positionNames, type Survey, wetName } from "./stations.ts";

/** value = row · states + the receiver's clock + noise. */
export interface Measurement {
  readonly station: string;
  readonly id: SatelliteId;
  /** Measurements of one group share a receiver clock, which is free at each step. */
  readonly group: string;
  readonly row: Row;
  readonly valueM: number;
  readonly varianceM2: number;
}

export interface Ray {
  readonly arc: Arc;
  readonly code: Measurement;
  /** Its row includes the ambiguity. */
  readonly phase: Measurement;
}

const MASK_RAD = 7 * RAD_PER_DEG;
/** The samples in a five-minute step. */
const FULL_COUNT = 10;
/** A bias errs in the same way at every step of a pass, so it is weighted down by their number. */
const STEPS_IN_A_PASS = 30;

function combinedBias(
  known: CodeBiases,
  { id, codes }: TecSample,
  time: GpsTime,
  isEstimated: boolean,
): CodeBias | null {
  const [first, second] = [codes.slice(0, 2), codes.slice(2)].map((code) => relativeBias(known, id, `C${code}`, time));
  const system = systemOf(id) as TimingSystem;
  const own = relativeBias(known, id, system === "G" ? "C2W" : "C5Q", time);
  if (!first || !second || !own) return null;
  const share = ionosphereFreeShare(system, `C${codes.slice(2)}`);
  const clockShare = ionosphereFreeShare(system, system === "G" ? "C2W" : "C5Q");
  const secondM2 = Math.abs(second.sigmaM ** 2 - own.sigmaM ** 2);
  return {
    biasM: (1 + share) * first.biasM - share * second.biasM + clockShare * own.biasM,
    sigmaM: Math.sqrt((isEstimated ? 0 : (1 + share) * first.sigmaM) ** 2 + share ** 2 * secondM2),
  };
}

export interface Surroundings {
  readonly epoch: GpsTime;
  readonly kalman: SparseKalman;
  readonly satellites: SatelliteStates;
  readonly biases: CodeBiases;
}

/** Those of `observations`, which share one time, that are above the mask and have an ephemeris. */
export function raysOf(
  station: string,
  { positionM, codeScale }: Survey,
  observations: readonly ArcObservation[],
  { epoch, kalman, satellites, biases }: Surroundings,
): Ray[] {
  if (observations.length === 0) return [];
  const { time } = observations[0].arc;
  const model = new ObservationModel(Site.fromEcef(positionM), time, { precise: true });
  return observations.flatMap(({ arc, sample, codeM, phaseM, count }): Ray[] => {
    const { id } = sample;
    const apriori = satellites.apriori.get(id);
    const hasCaState = sample.codes.startsWith("1C") && kalman.has(caBiasName(id));
    const bias = apriori && combinedBias(biases, sample, time, hasCaState);
    if (!apriori || !bias) return [];
    const sentAt = addSeconds(time, -sample.rangeM / SPEED_OF_LIGHT_M_S);
    const state = apriori.stateAt(addSeconds(sentAt, -(keplerState(apriori.ephemeris, sentAt).clockS as number)));
    const terms = state && model.terms(state);
    if (!state || !terms || !(terms.elevationRad > MASK_RAD)) return [];

    arc.windUpCycles = model.windUpCycles(state.positionM, arc.windUpCycles);
    const { firstHz, secondHz } = carriersOf(systemOf(id), sample.phases);
    const windUpM = (arc.windUpCycles * SPEED_OF_LIGHT_M_S) / (firstHz + secondHz);
    const { x, y, z } = terms.lineOfSight;
    const row: Row = [
      ...satellites.row(id, state.axes, terms.lineOfSight),
      ...positionNames(station).map((name, i) => [name, -[x, y, z][i]] as const),
      [wetName(station), terms.wetMapping],
    ];
    const growth = 1 / Math.sin(terms.elevationRad) ** 2;
    // A station's newest sample may be older than the step, and the clock has wandered since.
    const lagM2 = satellites.held[id].walkM2PerS * (epoch - time);
    const caTerm: Row = hasCaState ? [[caBiasName(id), 1 + ionosphereFreeShare("G", `C${sample.codes.slice(2)}`)]] : [];
    const code = {
      ...{ station, id, row: [...row, ...caTerm], group: `${station} code ${id[0]}${sample.codes}` },
      valueM: codeM - modelledRangeM(terms) - bias.biasM,
      varianceM2: (codeScale * NOISE.codeM ** 2 * growth * FULL_COUNT) / count + STEPS_IN_A_PASS * bias.sigmaM ** 2,
    };
    const phase: Measurement = {
      ...{ station, id, row: [...row, [arcName(station, id), 1]], group: `${station} phase` },
      valueM: phaseM - modelledRangeM(terms) - windUpM,
      varianceM2: NOISE.phaseM ** 2 * growth + lagM2,
    };
    return [{ arc, code, phase }];
  });
}
