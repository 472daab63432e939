import { DEG_PER_RAD, L1_HZ, metersPerTecu, NS_PER_METER } from "../../gnss/constants.ts";
import { groupBy, summarise } from "../../gnss/statistics.ts";
import type { TrueRay } from "./truth.ts";

/** A model's answer for a measured ray. */
export interface Trial {
  readonly ray: TrueRay;
  readonly errorTecu: number;
  readonly sigmaTecu: number;
}

export interface Scores {
  readonly rays: number;
  /** RMS error of the change in slant TEC along each arc, from its highest point. */
  readonly dstecTecu: number;
  /** RMS slant error about its mean, which is the withheld receiver's unknown bias. */
  readonly slantTecu: number;
  /** Standard deviation of the error left in a fixed receiver's all-in-view clock on L1. */
  readonly clockNs: number;
  readonly within2Sigma: number;
  readonly rmsZ: number;
}

/** Above its lower edge, up to and including its upper one. */
export type ElevationBand = readonly [fromDeg: number, toDeg: number];

export const CLOCK_MASK_DEG = 15;
export const NS_PER_TECU = metersPerTecu(L1_HZ) * NS_PER_METER;

const elevationDeg = ({ ray }: Trial): number => ray.direction.elevationRad * DEG_PER_RAD;
const meanError = (trials: readonly Trial[]): number => summarise(trials.map(({ errorTecu }) => errorTecu)).mean;

/** Scores one station's trials. A band narrows the rays that count, but not those that set the references. */
export function score(trials: readonly Trial[], [fromDeg, toDeg]: ElevationBand = [0, 90]): Scores {
  const inBand = (trial: Trial): boolean => elevationDeg(trial) > fromDeg && elevationDeg(trial) <= toDeg;
  const offsetTecu = meanError(trials);
  const counted = trials.filter(inBand);
  const alongArcsTecu = [...groupBy(trials, ({ ray }) => ray.arc).values()].flatMap((arc) => {
    const top = arc.reduce((a, b) => (elevationDeg(b) > elevationDeg(a) ? b : a));
    return arc.filter((trial) => trial !== top && inBand(trial)).map(({ errorTecu }) => errorTecu - top.errorTecu);
  });
  const epochs = groupBy(
    counted.filter((trial) => elevationDeg(trial) >= CLOCK_MASK_DEG),
    ({ ray }) => ray.time,
  );
  const z = counted.map(
    ({ ray, errorTecu, sigmaTecu }) => (errorTecu - offsetTecu) / Math.hypot(sigmaTecu, ray.sigmaTecu),
  );
  return {
    rays: counted.length,
    dstecTecu: summarise(alongArcsTecu).rms,
    slantTecu: summarise(counted.map(({ errorTecu }) => errorTecu - offsetTecu)).rms,
    clockNs: summarise([...epochs.values()].map(meanError)).deviation * NS_PER_TECU,
    within2Sigma: z.filter((value) => Math.abs(value) <= 2).length / z.length,
    rmsZ: summarise(z).rms,
  };
}

/** The plain mean over stations, so that each counts alike. */
export function averageScores(all: readonly Scores[]): Scores {
  const meanOf = (figure: keyof Scores): number => summarise(all.map((scores) => scores[figure])).mean;
  return {
    rays: all.reduce((total, { rays }) => total + rays, 0),
    dstecTecu: meanOf("dstecTecu"),
    slantTecu: meanOf("slantTecu"),
    clockNs: meanOf("clockNs"),
    within2Sigma: meanOf("within2Sigma"),
    rmsZ: meanOf("rmsZ"),
  };
}
