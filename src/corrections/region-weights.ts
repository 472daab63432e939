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
  /** Its claim to the answer, from 0 to 1: by its tomography overhead, by being up to date, and by being there. */
  readonly claims: readonly [imaged: number, current: number, present: 1];
  weight: number;
}

/** A region displaces one whose centre is this much further away, which makes their seam this wide. */
const SEAM_DEG = 16;
/** No grid images anything further from its centre: its corners are at 59°. */
const REACH_DEG = 60;
/** The builder renews a grid's orbits and maps even with no observations. One that goes unrenewed gives way. */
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

/** Whether a grid has anything left to add at that time. */
export const isAlive = ({ issued }: Grid, time: GpsTime): boolean => time - issued < GRID_LIFETIME_S;

/**
 * Goes through the regions from the nearest, and stops where those further away would get no weight. So the caller
 * loads only the grids that count, and the answer is still the same as with all of them.
 * @example for (let region; (region = survey.next()); ) survey.add(await load(region));
 */
export class RegionWeights<Region extends Centred> {
  private readonly site: Site;
  private readonly time: GpsTime;
  private readonly regions: readonly Region[];
  /** Infinite for a region that has had its turn. */
  private readonly apartsDeg: number[];
  private readonly candidates: Candidate[] = [];
  private turnDeg = 0;
  /** Regions this far away or more get no weight. */
  private limitDeg = Number.MAX_VALUE;

  constructor(regions: readonly Region[], site: Site, time: GpsTime) {
    this.site = site;
    this.time = time;
    this.regions = regions;
    this.apartsDeg = regions.map(({ centre }) => apartDeg(site, centre));
  }

  /** The next region whose grid could count. */
  next(): Region | undefined {
    const { apartsDeg } = this;
    let nearest = 0;
    for (let index = 1; index < apartsDeg.length; index++) if (apartsDeg[index] < apartsDeg[nearest]) nearest = index;
    if (!(apartsDeg[nearest] < this.limitDeg)) return undefined;
    this.turnDeg = apartsDeg[nearest];
    apartsDeg[nearest] = Number.POSITIVE_INFINITY;
    return this.regions[nearest];
  }

  /** Takes the grid of the region that `next` gave, if it has one. */
  add(evaluator: Evaluator | null | undefined): void {
    const { site, time, turnDeg } = this;
    if (!evaluator?.grid || !isAlive(evaluator.grid, time)) return;
    const imaged = evaluator.ionosphere.weightAt(site, time);
    const current = fade(time - evaluator.grid.issued, CURRENT_S, OUTDATED_S);
    this.candidates.push({ evaluator, apartDeg: turnDeg, claims: [imaged, current, 1], weight: 0 });
    if (imaged < 1 && current < 1) return;
    this.limitDeg = Math.min(this.limitDeg, Math.max(turnDeg + SEAM_DEG, imaged < 1 ? REACH_DEG : 0));
  }

  /** What answers at the place. Null if no region has a grid. */
  evaluator(): Evaluator | null {
    const { candidates } = this;
    if (candidates.length < 2) return candidates[0]?.evaluator ?? null;
    let left = 1;
    for (let kind = 0; kind < 3 && left > 0; kind++) left -= this.shareOut(kind, left);
    const parts = candidates.filter(({ weight }) => weight > 0).sort((a, b) => b.weight - a.weight);
    return parts[0].evaluator.blendedWith(parts);
  }

  /** Gives out the part of `left` that the claims of one kind cover, and returns it. Every factor is continuous. */
  private shareOut(kind: number, left: number): number {
    const { candidates, site, time } = this;
    let [unclaimed, total] = [1, 0];
    const bids = candidates.map(({ evaluator, apartDeg, claims }, index) => {
      let bid = claims[kind];
      unclaimed *= 1 - bid;
      for (const nearer of candidates.slice(0, index)) {
        bid *= 1 - nearer.claims[kind] * fade(apartDeg - nearer.apartDeg, SEAM_DEG, 0);
      }
      // Between two images, the one with more stations or newer data counts for more.
      if (kind === 0 && bid > 0) bid /= 0.1 + evaluator.ionosphere.smoothSlant(site, ZENITH, time).sigmaTecu;
      total += bid;
      return bid;
    });
    if (!(total > 0)) return 0;
    const given = left * (1 - unclaimed);
    for (const [index, bid] of bids.entries()) candidates[index].weight += (given * bid) / total;
    return given;
  }
}
