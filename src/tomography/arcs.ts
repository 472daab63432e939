import type { CodeBiases } from "../gnss/code-biases.ts";
import { systemOf } from "../gnss/satellites.ts";
import { groupBy, median } from "../gnss/statistics.ts";
import type { GpsTime } from "../gnss/time.ts";
import { SAMPLE_INTERVAL_S } from "../observations/batch.ts";
import type { KalmanState } from "./algebra/state.ts";
import type { Measurement } from "./algebra/update.ts";
import { type Biases, biasNames } from "./biases.ts";
import { STEP_S } from "./fields/field-model.ts";
import { hasUsableCode, MAX_RAYS, type Ray } from "./network/rays.ts";
import type { Station } from "./network/station.ts";
import { MAX_GAP_S } from "./network/track.ts";
import { QUARANTINE } from "./tuning/thresholds.ts";
import type { Tuning } from "./tuning/tuning.ts";

/** A phase arc with an offset in the state. Weights are in 1 / TECU². */
export interface Arc {
  /** The start of the track that it belongs to. */
  readonly since: GpsTime;
  lastUsed: GpsTime;
  /** The codes whose biases the pending level carries. */
  codes: string;
  appliedWeight: number;
  pendingWeight: number;
  /** The weighted sum of code minus phase that has not been applied yet. */
  pendingSum: number;
}

/** A code bias that no longer fits its arcs. */
export interface BiasJump {
  readonly name: string;
  /** Null for a satellite's bias. */
  readonly station: Station | null;
  readonly sizeTecu: number;
}

const UNKNOWN_OFFSET_TECU = 300;
/** A level costs the filter as much as a ray, so code is gathered until it adds this share to the arc's weight. */
const LEAST_LEVEL_SHARE = 0.35;
/** In one step. The rest keep accumulating. */
const MAX_LEVELS = 128;

export const arcName = ({ station, id }: Ray): string => `arc ${station.id} ${id}`;

/**
 * The offsets of phase arcs. Phase is slant TEC plus the offset, and code is slant TEC plus two biases,
 * so code minus phase levels an arc without reference to the ionosphere.
 */
export class Arcs {
  readonly byName: Map<string, Arc>;
  private readonly state: KalmanState;
  private readonly biases: Biases;
  private readonly tuning: Tuning;

  constructor(state: KalmanState, biases: Biases, tuning: Tuning, arcs: Iterable<[string, Arc]> = []) {
    this.state = state;
    this.biases = biases;
    this.tuning = tuning;
    this.byName = new Map(arcs);
  }

  continues(ray: Ray): boolean {
    return this.byName.get(arcName(ray))?.since === ray.track.since;
  }

  /**
   * Biases against which most of their settled arcs' code has moved at once. `roughness` is the fine field's level:
   * in a storm the offsets drift too, so a jump must be larger to count.
   */
  findBiasJumps(rays: readonly Ray[], roughness: number): BiasJump[] {
    const levelErrors = rays.flatMap((ray) => {
      const names = biasNames(ray);
      const isSettled = this.continues(ray) && ray.track.samples > 2 * ray.samples && ray.track.slipVarianceTecu2 < 1;
      if (!isSettled || !names.every((name) => this.state.has(name))) return [];
      const expectedTecu = this.state.meanOf(names[0]) + this.state.meanOf(names[1]) - this.state.meanOf(arcName(ray));
      const error = { errorTecu: ray.codeMinusPhaseTecu - expectedTecu, weight: this.codeWeight(ray) };
      return names.map((name, i) => ({ ...error, name, station: i === 0 ? ray.station : null }));
    });
    return [...groupBy(levelErrors, ({ name }) => name)].flatMap(([name, group]) => {
      const sizeTecu = median(group.map(({ errorTecu }) => errorTecu));
      const sigmaTecu = 1 / Math.sqrt(group.reduce((total, { weight }) => total + weight, 0));
      const agreeing = group.filter(({ errorTecu }) => errorTecu / sizeTecu > 0.5).length;
      const isJump = Math.abs(sizeTecu) > Math.max(QUARANTINE.biasJump.tecu + 2 * roughness, 5 * sigmaTecu);
      return isJump && agreeing >= Math.max(QUARANTINE.biasJump.arcs, 0.7 * group.length)
        ? [{ name, station: group[0].station, sizeTecu }]
        : [];
    });
  }

  /** Ends the arcs that have stopped, gives each new ray an offset, and returns the levels that are due. */
  advance(rays: readonly Ray[], products: CodeBiases, now: GpsTime): Measurement[] {
    const rayOf = new Map(rays.map((ray) => [arcName(ray), ray]));
    const isCrowded = new Set([...rayOf.keys(), ...this.byName.keys()]).size > MAX_RAYS;
    for (const [name, { lastUsed }] of this.byName) {
      const ray = rayOf.get(name);
      if (ray ? this.continues(ray) : !isCrowded && now - lastUsed <= MAX_GAP_S) continue;
      this.state.removeOffset(name);
      this.byName.delete(name);
    }
    const due = rays.flatMap((ray) => {
      const isLevelled = hasUsableCode(ray.id) && this.biases.ensure(ray, products, now);
      const arc = this.byName.get(arcName(ray));
      if (arc) this.state.addVariance(arcName(ray), ray.track.slipVarianceTecu2);
      else this.open(ray, isLevelled, now);
      ray.track.slipVarianceTecu2 = 0;
      if (arc) arc.lastUsed = now;
      if (!arc || !isLevelled) return [];
      this.gatherCode(arc, ray);
      const share = arc.pendingWeight / arc.appliedWeight;
      return share >= LEAST_LEVEL_SHARE ? [{ arc, ray, share }] : [];
    });
    due.sort((a, b) => b.share - a.share);
    return due.slice(0, MAX_LEVELS).map(({ arc, ray }) => this.takeLevel(arc, ray));
  }

  /** Multipath keeps samples from being independent, so the weight goes by the time that they span. */
  private codeWeight({ direction, samples }: Ray): number {
    return (
      ((samples * SAMPLE_INTERVAL_S) / STEP_S) * (Math.sin(direction.elevationRad) / this.tuning.codeNoiseTecu) ** 2
    );
  }

  /** The variance of the error that all of an arc's code has in common. */
  private sharedTecu2({ id, track }: Ray): number {
    const { arcBiasTecu, caBiasTecu } = this.tuning;
    return arcBiasTecu ** 2 + (systemOf(id) === "G" && track.codes.startsWith("1C") ? caBiasTecu ** 2 : 0);
  }

  private open(ray: Ray, isLevelled: boolean, now: GpsTime): void {
    const weight = isLevelled ? this.codeWeight(ray) : UNKNOWN_OFFSET_TECU ** -2;
    this.state.addOffset(
      arcName(ray),
      -ray.codeMinusPhaseTecu,
      1 / weight + this.sharedTecu2(ray),
      isLevelled ? biasNames(ray) : [],
    );
    const { since, codes } = ray.track;
    this.byName.set(arcName(ray), {
      since,
      lastUsed: now,
      codes,
      appliedWeight: weight,
      pendingWeight: 0,
      pendingSum: 0,
    });
  }

  private gatherCode(arc: Arc, ray: Ray): void {
    if (arc.codes !== ray.track.codes) Object.assign(arc, { codes: ray.track.codes, pendingWeight: 0, pendingSum: 0 });
    arc.pendingWeight += this.codeWeight(ray);
    arc.pendingSum += this.codeWeight(ray) * ray.codeMinusPhaseTecu;
  }

  private takeLevel(arc: Arc, ray: Ray): Measurement {
    const [receiver, satellite] = biasNames(ray);
    // The level gets only the weight that it adds to the whole arc's, which the shared error caps.
    const capped = (weight: number): number => 1 / (1 / weight + this.sharedTecu2(ray));
    const addedWeight = capped(arc.appliedWeight + arc.pendingWeight) - capped(arc.appliedWeight);
    const level: Measurement = {
      value: arc.pendingSum / arc.pendingWeight,
      variance: 1 / addedWeight,
      offsets: [
        [receiver, 1],
        [satellite, 1],
        [arcName(ray), -1],
      ],
    };
    Object.assign(arc, { appliedWeight: arc.appliedWeight + arc.pendingWeight, pendingWeight: 0, pendingSum: 0 });
    return level;
  }
}
