// The commands' settings, and the solver options that they stand for.
import type { TimingMode, Weighting } from "../../gnss/dop.ts";
import type { Ecef } from "../../gnss/frames.ts";
import type { TimingSystem } from "../../gnss/model/codes.ts";
import type { TimingOptions } from "../../solve/solver.ts";
import type { InputFlags } from "./inputs.ts";
import type { IonosphereFlags, ModelName } from "./ionosphere.ts";

export interface SolveFlags extends InputFlags, IonosphereFlags {
  mode?: TimingMode;
  solver?: "code" | "ppp";
  /** Takes the service's orbits and clocks: corrected if true, as broadcast if false. */
  ranges?: boolean;
  mask: number;
  systems: TimingSystem[];
  codes?: string[];
  orbits?: "broadcast" | "precise";
  smooth?: number | boolean;
  weighting?: Weighting;
  exclusion?: boolean;
  noise?: number;
}

export interface DelayFlags {
  receiverDelay?: number;
  cableDelay?: number;
  referenceDelay?: number;
}

/** A marker, or `solve` to take it from the data. */
export type PositionFlag = Ecef | "solve";

/** `--systems` when it is not given, told from a typed `G` by its identity. */
export const DEFAULT_SYSTEMS: TimingSystem[] = ["G"];

export const totalDelayNs = ({ receiverDelay = 0, cableDelay = 0, referenceDelay = 0 }: DelayFlags): number =>
  receiverDelay + cableDelay - referenceDelay;

export function timingOptions(flags: SolveFlags, model: ModelName): TimingOptions {
  const { mode = "fixed", mask, systems, codes, orbits, smooth, weighting, exclusion, solver } = flags;
  const smoothingS = smooth === false ? 0 : smooth === true ? undefined : smooth;
  // The service's range corrections are defined for C/A. A code clock keeps its code, and so its calibration.
  const civil = flags.ranges !== undefined && model !== "dual" && (solver === "ppp" || mode === "mobile");
  const signals = { civil, systems, codes, noiseM: flags.noise, dual: model === "dual", doppler: solver === "ppp" };
  return { ...signals, mode, maskDeg: mask, orbits, smoothingS, weighting, exclusion, solver };
}
