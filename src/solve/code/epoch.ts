import { distanceM, type Ecef, type Enu, Site } from "../../gnss/frames.ts";
import { adjustPosition, fitsRoughly } from "../../gnss/point-position.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { type Emission, type Ionosphere, modelRays, type Ray } from "../ranging/rays.ts";
import { type RaySolution, type SolveOptions, screenEpoch, solveRays } from "./solution.ts";

export interface EpochSolution extends RaySolution {
  /** The antenna's phase centre. */
  readonly positionM: Ecef;
}

/** Modelling rays from this far off changes the troposphere by a few centimetres, and nothing else. */
const SETTLED_M = 20;
/** The ionosphere alone moves a rough position by tens of metres, so a guess this near is the better one. */
const ROUGH_M = 200;
const MAX_PASSES = 8;

const lengthM = ({ east, north, up }: Enu): number => Math.sqrt(east * east + north * north + up * up);

/** A position from the ranges alone, with no ionosphere, mask or fault test. */
export function roughSite(emissions: readonly Emission[], time: GpsTime, guess: Site | null): Site | null {
  if (guess && fitsRoughly(emissions, guess.positionM)) return guess;
  const fix = adjustPosition([emissions], time, guess?.positionM ?? null, ROUGH_M);
  if (!fix) return null;
  return guess && distanceM(guess.positionM, fix.positionM) < ROUGH_M ? guess : Site.fromEcef(fix.positionM);
}

/**
 * Solves rays that were modelled from `site`. A mobile receiver's are modelled again until the position settles.
 * Null where there are too few satellites, or no position fits them.
 */
export function solveEpoch(
  rays: readonly Ray[],
  site: Site,
  time: GpsTime,
  ionosphere: Ionosphere,
  options: SolveOptions,
): EpochSolution | null {
  const emissions = rays.map((ray) => ray.emission);
  let from = site;
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const modelled = pass === 0 ? rays : modelRays(emissions, from, time, ionosphere);
    const solution = solveRays(screenEpoch(modelled, options), options);
    if (!solution) return null;
    const positionM = from.pointAt(solution.shiftM);
    if (lengthM(solution.shiftM) < SETTLED_M) return Object.assign(solution, { positionM });
    from = Site.fromEcef(positionM);
  }
  return null;
}
