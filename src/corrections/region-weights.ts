// Which regions answer at a place, and with what weights. docs/reference/api.md explains the rule.
import { DEG_PER_RAD, RAD_PER_DEG } from "../gnss/constants.ts";
import { type Ecef, type Place, Site } from "../gnss/frames.ts";
import type { GpsTime } from "../gnss/time.ts";
import { fade } from "../ionosphere/voxels/fade.ts";
import { ZENITH } from "../ionosphere/voxels/voxel-ionosphere.ts";
import type { Evaluator } from "./evaluator.ts";
import type { Grid } from "./grid/grid.ts";
import { GRID_LIFETIME_S } from "./grid/grid-ionosphere.ts";

export interface Centred {
  /** Null where it is unknown: such a region counts as the furthest. */
  readonly centre: Place | null;
}

interface Candidate {
  readonly evaluator: Evaluator;
  readonly apartDeg: number;
  /** From 0 to 1, in falling priority: its tomography overhead, how recently it was issued, and that it exists. */
  readonly qualities: readonly [imaged: number, current: number, present: 1];
  weight: number;
}

/** A region displaces one whose centre is this much further away, so they are blended over this width. */
const OVERLAP_DEG = 16;
/** No grid images anything further from its centre: its corners are at 59°. */
const REACH_DEG = 60;
/** The builder renews a grid's orbits and maps even with no observations. One that is not renewed loses its weight. */
const CURRENT_S = 3 * 3600;
const OUTDATED_S = 6 * 3600;

const ups = new WeakMap<Place, Ecef>();

function apartDeg({ up }: Site, centre: Place | null): number {
  if (!centre) return 180;
  let to = ups.get(centre);
  if (!to) {
    to = new Site({ latRad: centre.latDeg * RAD_PER_DEG, lonRad: centre.lonDeg * RAD_PER_DEG, heightM: 0 }).up;
    ups.set(centre, to);
  }
  return Math.acos(Math.max(-1, Math.min(1, up.x * to.x + up.y * to.y + up.z * to.z))) * DEG_PER_RAD;
}

/** Whether any model of a grid is still valid at that time. */
export const isAlive = ({ issued }: Grid, time: GpsTime): boolean => time - issued < GRID_LIFETIME_S;

/** Distributes the part of `left` that the candidates' qualities of one tier cover, and returns it. Every factor is continuous. */
function distribute(candidates: readonly Candidate[], tier: number, left: number, site: Site, time: GpsTime): number {
  let [uncovered, total] = [1, 0];
  const scores = candidates.map(({ evaluator, apartDeg, qualities }, index) => {
    let score = qualities[tier];
    uncovered *= 1 - score;
    for (const nearer of candidates.slice(0, index)) {
      score *= 1 - nearer.qualities[tier] * fade(apartDeg - nearer.apartDeg, OVERLAP_DEG, 0);
    }
    // Between two images, the one with more stations or newer data counts for more.
    if (tier === 0 && score > 0) score /= 0.1 + evaluator.ionosphere.smoothSlant(site, ZENITH, time).sigmaTecu;
    total += score;
    return score;
  });
  if (!(total > 0)) return 0;
  const given = left * (1 - uncovered);
  for (const [index, score] of scores.entries()) candidates[index].weight += (given * score) / total;
  return given;
}

/**
 * The blend of the regions around a place, or null if none has a grid. It visits them from the nearest, and stops
 * where those further away would get no weight, so only the grids that count need loading. `evaluatorOf` returns null
 * for a region with no grid. It returns undefined for one that is not loaded, and so then does this function.
 */
export function blendAt<Region extends Centred>(
  regions: readonly Region[],
  site: Site,
  time: GpsTime,
  evaluatorOf: (region: Region) => Evaluator | null | undefined,
): Evaluator | null | undefined {
  const apartsDeg = regions.map(({ centre }) => apartDeg(site, centre));
  const candidates: Candidate[] = [];
  for (let limitDeg = Number.MAX_VALUE, nearestDeg = Math.min(...apartsDeg); nearestDeg < limitDeg; ) {
    const nearest = apartsDeg.indexOf(nearestDeg);
    const evaluator = evaluatorOf(regions[nearest]);
    if (evaluator === undefined) return undefined;
    if (evaluator?.grid && isAlive(evaluator.grid, time)) {
      const imaged = evaluator.ionosphere.weightAt(site, time);
      const current = fade(time - evaluator.grid.issued, CURRENT_S, OUTDATED_S);
      candidates.push({ evaluator, apartDeg: nearestDeg, qualities: [imaged, current, 1], weight: 0 });
      const reachDeg = Math.max(nearestDeg + OVERLAP_DEG, imaged < 1 ? REACH_DEG : 0);
      if (imaged === 1 || current === 1) limitDeg = Math.min(limitDeg, reachDeg);
    }
    apartsDeg[nearest] = Number.POSITIVE_INFINITY;
    nearestDeg = Math.min(...apartsDeg);
  }
  if (candidates.length < 2) return candidates[0]?.evaluator ?? null;
  for (let tier = 0, left = 1; tier < 3 && left > 0; tier++) left -= distribute(candidates, tier, left, site, time);
  const parts = candidates.filter(({ weight }) => weight > 0).sort((a, b) => b.weight - a.weight);
  return parts[0].evaluator.blendedWith(parts);
}

/** `blendAt`, loading each grid that it needs into `loaded`. */
export async function loadBlendAt<Region extends Centred, Loaded extends { readonly evaluator: Evaluator }>(
  regions: readonly Region[],
  site: Site,
  time: GpsTime,
  load: (region: Region) => Promise<Loaded | null>,
  loaded = new Map<Region, Loaded | null>(),
): Promise<Evaluator | null> {
  for (;;) {
    let last = regions[0];
    const blend = blendAt(regions, site, time, (region) => {
      last = region;
      return loaded.has(region) ? (loaded.get(region)?.evaluator ?? null) : undefined;
    });
    if (blend !== undefined) return blend;
    loaded.set(last, await load(last));
  }
}
