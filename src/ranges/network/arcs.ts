// Follows each carrier-phase arc through a step's samples, and reduces them to one code and one phase.
import { metersPerTecu } from "../../gnss/constants.ts";
import { type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import { median } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { SAMPLE_INTERVAL_S, type TecEpoch, type TecSample } from "../../observations/batch.ts";
import { carriersOf } from "../../observations/combinations.ts";

/** One station's tracking of one satellite since its last cycle slip. Stored as JSON. */
export interface Arc {
  readonly phases: string;
  time: GpsTime;
  phaseTecu: number;
  /** Null until the second sample. */
  rateTecuS: number | null;
  /** The running mean square of the error in predicting the next `phaseTecu`. */
  scatterTecu2: number;
  windUpCycles: number;
  /** The filter holds its ambiguity. */
  isEstimated: boolean;
}

/** An arc at a step's last epoch, ionosphere-free. */
export interface ArcObservation {
  readonly arc: Arc;
  readonly sample: TecSample;
  readonly phaseM: number;
  /** Smoothed by the phase over `count` samples of this step. */
  readonly codeM: number;
  readonly count: number;
}

export const MAX_GAP_S = 4 * SAMPLE_INTERVAL_S;
/** One cycle on both carriers, the smallest common slip, is 0.5 TECU. */
const LEAST_SLIP_TECU = 0.35;
const SLIP_SIGMAS = 5;
const START_SCATTER_TECU = 0.2;
const SCATTER_GAIN = 0.1;
/** A receiver's millisecond jump in code alone, or a blunder. */
const CODE_JUMP_M = 30;

/** The arc with this sample added, or a new one after a slip. Slips that leave TEC unchanged show in the filter. */
function continued(arc: Arc | undefined, { phases, phaseTecu, lockLost }: TecSample, time: GpsTime): Arc {
  if (arc && !lockLost && arc.phases === phases && time - arc.time <= MAX_GAP_S) {
    const rateTecuS = (phaseTecu - arc.phaseTecu) / (time - arc.time);
    const errorTecu2 = ((rateTecuS - (arc.rateTecuS ?? rateTecuS)) * (time - arc.time)) ** 2;
    if (errorTecu2 <= Math.max(LEAST_SLIP_TECU ** 2, SLIP_SIGMAS ** 2 * arc.scatterTecu2)) {
      const scatterTecu2 = arc.scatterTecu2 + SCATTER_GAIN * (errorTecu2 - arc.scatterTecu2);
      return Object.assign(arc, { time, phaseTecu, rateTecuS, scatterTecu2 });
    }
  }
  const scatterTecu2 = START_SCATTER_TECU ** 2;
  return { phases, time, phaseTecu, rateTecuS: null, scatterTecu2, windUpCycles: 0, isEstimated: false };
}

/** The ionosphere's delay on the first carrier, from TEC. */
const delayM = (id: SatelliteId, signals: string, tecu: number): number =>
  tecu * metersPerTecu(carriersOf(systemOf(id), signals).firstHz);

/** Updates `arcs`, and returns those that reach the last of `epochs`. */
export function followArcs(arcs: Record<SatelliteId, Arc>, epochs: readonly TecEpoch[]): ArcObservation[] {
  const runs = new Map<SatelliteId, Omit<ArcObservation, "codeM" | "count"> & { codeMinusPhaseM: number[] }>();
  for (const { time, samples } of epochs) {
    for (const sample of samples) {
      const { id, codes, phases } = sample;
      if (sample.phaseM === undefined || !"GE".includes(systemOf(id)) || time <= arcs[id]?.time) continue;
      const arc = continued(arcs[id], sample, time);
      arcs[id] = arc;
      const phaseM = sample.phaseM + delayM(id, phases, sample.phaseTecu);
      const gapM = sample.rangeM - delayM(id, codes, sample.codeTecu) - phaseM;
      const run = runs.get(id);
      const goesOn = run?.arc === arc && run.sample.codes === codes;
      const before = goesOn && Math.abs(gapM - run.codeMinusPhaseM[0]) < CODE_JUMP_M ? run.codeMinusPhaseM : [];
      runs.set(id, { arc, sample, phaseM, codeMinusPhaseM: [...before, gapM] });
    }
  }
  return [...runs.values()]
    .filter(({ arc }) => arc.time === epochs[epochs.length - 1].time)
    .map(({ codeMinusPhaseM: gapsM, ...last }) => ({
      ...last,
      codeM: last.phaseM + median(gapsM),
      count: gapsM.length,
    }));
}
