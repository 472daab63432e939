import { DEG_PER_RAD } from "../../gnss/constants.ts";
import type { Ecef, Place } from "../../gnss/frames.ts";
import { groupBy, median } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { shellMapping } from "../../ionosphere/shell.ts";
import { PIERCE_HEIGHT_M, type Residuals, type VoxelModel } from "../../ionosphere/voxels/voxel-model.ts";
import type { Tuning } from "../tuning/tuning.ts";
import { followArc, type ResidualArc } from "./arc.ts";
import { Kriging } from "./kriging.ts";
import type { PostFit } from "./post-fit.ts";

/** What a checkpoint keeps of the layer. */
export interface ResidualRecord {
  /** Of the first observation. */
  readonly started: GpsTime | null;
  readonly arcs: readonly ResidualArc[];
}

/** An observation, with the arc that it continues. */
interface Continuation {
  readonly postFit: PostFit;
  readonly arc: ResidualArc;
  /** The change of its misfit, over the obliquity. */
  readonly verticalTecu: number;
}

const MAX_GAP_S = 600;
/** At this slip variance, half of the arc's change is attributed to the slip. */
const HALF_WEIGHT_TECU2 = 0.3 ** 2;
/** A change this far from the other stations', and this many times the network's median, is an undetected slip. */
const JUMP_TECU = 0.7;
const JUMP_MEDIANS = 12;

const keyOf = ({ station, id }: Pick<PostFit, "station" | "id">): string => `${station} ${id}`;
const obliquityOf = ({ direction }: PostFit): number => shellMapping(direction.elevationRad, PIERCE_HEIGHT_M);

function placeUnder({ x, y, z }: Ecef): Place {
  return { latDeg: Math.asin(z) * DEG_PER_RAD, lonDeg: Math.atan2(y, x) * DEG_PER_RAD };
}

/**
 * What the stations observe on each satellite's rays and the image misses. It reads only how phase changes along arcs,
 * so no code bias can enter it. Nothing goes back into the filter.
 */
export class ResidualLayer {
  private readonly tuning: Tuning["residuals"];
  private readonly arcs: Map<string, ResidualArc>;
  private started: GpsTime | null;

  constructor(tuning: Tuning["residuals"], record?: ResidualRecord) {
    this.tuning = tuning;
    this.started = record?.started ?? null;
    this.arcs = new Map(record?.arcs.map((arc) => [keyOf(arc), { ...arc }]));
  }

  get record(): ResidualRecord {
    return { started: this.started, arcs: [...this.arcs.values()] };
  }

  update(now: GpsTime, all: readonly PostFit[]): void {
    // One NaN would spread to every arc of its satellite, and stay.
    const postFits = all.filter(({ misfitTecu, slipVarianceTecu2 }) => Number.isFinite(misfitTecu + slipVarianceTecu2));
    for (const [key, { time }] of this.arcs) if (now - time > MAX_GAP_S) this.arcs.delete(key);
    if (postFits.length === 0) return;
    this.started ??= now;
    const settled = Math.min(1, ((now - this.started) / this.tuning.settlingS) ** 2);
    const continuations = postFits.flatMap((postFit): Continuation[] => {
      const arc = this.arcs.get(keyOf(postFit));
      if (arc?.since !== postFit.since) return [];
      return [{ postFit, arc, verticalTecu: (postFit.misfitTecu - arc.misfitTecu) / obliquityOf(postFit) }];
    });
    const usualTecu = median(continuations.map(({ verticalTecu }) => Math.abs(verticalTecu)));
    const running = groupBy(continuations, ({ arc }) => arc.id);
    for (const group of running.values()) {
      this.follow(group, now, settled, Math.max(JUMP_TECU, JUMP_MEDIANS * usualTecu));
    }
    const opening = postFits.filter((postFit) => this.arcs.get(keyOf(postFit))?.since !== postFit.since);
    for (const [id, group] of groupBy(opening, (postFit) => postFit.id)) {
      this.open(group, running.get(id)?.map(({ arc }) => arc) ?? [], now);
    }
  }

  /** For the image of the last update. Undefined if that had no rays. */
  field({ epoch }: Pick<VoxelModel, "epoch">): Residuals | undefined {
    const arcs = [...this.arcs.values()].filter(({ time }) => time === epoch);
    if (arcs.length === 0) return undefined;
    const places = new Map(arcs.map(({ station, up }) => [station, up]));
    const indices = new Map([...places.keys()].map((station, index) => [station, index]));
    const satellites = [...groupBy(arcs, ({ id }) => id)].map(([id, own]) => {
      const values = own.map(({ residualTecu, deferredTecu, obliquity }) => (residualTecu + deferredTecu) / obliquity);
      const weightsTecu = new Float64Array(places.size);
      for (const [i, weight] of this.kriging(own).weightsFor(values).entries()) {
        weightsTecu[indices.get(own[i].station) as number] = weight;
      }
      return { id, weightsTecu };
    });
    const { lengthM, lifetimeS } = this.tuning;
    return { lengthM, lifetimeS, stations: [...places.values()].map(placeUnder), satellites };
  }

  /** Moves on one satellite's running arcs. Where a station's change may be a slip, the others' median replaces it. */
  private follow(group: readonly Continuation[], now: GpsTime, settled: number, jumpTecu: number): void {
    const commonTecu = group.length >= 3 ? median(group.map(({ verticalTecu }) => verticalTecu)) : 0;
    for (const { postFit, arc, verticalTecu } of group) {
      const ownTecu = verticalTecu - commonTecu;
      const weight =
        Math.abs(ownTecu) > jumpTecu ? 0 : HALF_WEIGHT_TECU2 / (HALF_WEIGHT_TECU2 + postFit.slipVarianceTecu2);
      const obliquity = obliquityOf(postFit);
      followArc(arc, { now, changeTecu: (commonTecu + weight * ownTecu) * obliquity, obliquity, settled }, this.tuning);
      arc.misfitTecu = postFit.misfitTecu;
    }
  }

  /** A new arc takes its offset from the field that the running ones show, so the answers near it do not step. */
  private open(postFits: readonly PostFit[], running: readonly ResidualArc[], now: GpsTime): void {
    const kriging = this.kriging(running);
    const residuals = kriging.weightsFor(running.map(({ residualTecu, obliquity }) => residualTecu / obliquity));
    const held = kriging.weightsFor(running.map(({ deferredTecu, obliquity }) => deferredTecu / obliquity));
    for (const postFit of postFits) {
      const { station, id, site, since, misfitTecu } = postFit;
      const obliquity = obliquityOf(postFit);
      this.arcs.set(keyOf(postFit), {
        station,
        id,
        up: site.up,
        since,
        opened: now,
        time: now,
        misfitTecu,
        obliquity,
        residualTecu: obliquity * kriging.valueAt(site.up, residuals),
        offsetVariance: obliquity ** 2,
        deferredTecu: obliquity * kriging.valueAt(site.up, held),
      });
    }
  }

  private kriging(arcs: readonly ResidualArc[]): Kriging {
    const places = arcs.map(({ up }) => up);
    return new Kriging(places, this.tuning.lengthM, this.tuning.nugget);
  }
}
