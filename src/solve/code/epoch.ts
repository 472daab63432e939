import { EARTH_RADIUS_M } from "../../gnss/constants.ts";
import { designRow } from "../../gnss/dop.ts";
import { type Ecef, type Enu, ecefToGeodetic, Site } from "../../gnss/frames.ts";
import { fitLinear } from "../../gnss/least-squares.ts";
import { type Emission, type Ionosphere, pathLengthM, type Ray, traceRays } from "../../gnss/model/ranging.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { type RaySolution, type SolveOptions, screenEpoch, solveRays } from "./solution.ts";

export interface EpochSolution extends RaySolution {
  /** The antenna's phase centre. */
  readonly positionM: Ecef;
}

/** Tracing rays from this far off changes the troposphere by a few centimetres, and nothing else. */
const SETTLED_M = 20;
const MAX_PASSES = 8;

const lengthM = ({ east, north, up }: Enu): number => Math.sqrt(east * east + north * north + up * up);

/** A position from the ranges alone, with no atmosphere or mask. It starts at `guess`, or beneath the satellites. */
export function roughSite(emissions: readonly Emission[], guess: Site | null): Site | null {
  const sum = (axis: keyof Ecef): number => emissions.reduce((total, { positionM }) => total + positionM[axis], 0);
  let site = guess ?? new Site({ ...ecefToGeodetic({ x: sum("x"), y: sum("y"), z: sum("z") }), heightM: 0 });
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const rows = emissions.map(({ positionM }) => designRow(site.directionTo(positionM), "mobile"));
    const residualsM = emissions.map(({ rangeM, positionM }) => rangeM - pathLengthM(positionM, site.positionM));
    const [, east, north, up] = fitLinear(rows, residualsM)?.unknowns ?? [];
    const stepM = lengthM({ east, north, up });
    if (!(stepM < 2 * EARTH_RADIUS_M)) return null;
    // The atmosphere alone moves this position by tens of metres, so a guess that near is the better one.
    if (pass === 0 && guess && stepM < 10 * SETTLED_M) return guess;
    site = Site.fromEcef(site.pointAt({ east, north, up }));
    if (stepM < SETTLED_M) return site;
  }
  return null;
}

/**
 * Solves rays that were traced from `site`. A mobile receiver's are traced again until the position settles.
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
    const traced = pass === 0 ? rays : traceRays(emissions, from, time, ionosphere);
    const solution = solveRays(screenEpoch(traced, options), options);
    if (!solution) return null;
    const positionM = from.pointAt(solution.shiftM);
    if (lengthM(solution.shiftM) < SETTLED_M) return Object.assign(solution, { positionM });
    from = Site.fromEcef(positionM);
  }
  return null;
}
