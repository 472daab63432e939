import type { Ecef } from "../../gnss/frames.ts";
import type { BlockStep } from "../algebra/state.ts";
import type { Workspace } from "../algebra/workspace.ts";
import { FIELDS, type FieldPrior } from "../tuning/fields.ts";
import { Basis } from "./basis.ts";
import type { SpatialScale } from "./correlation.ts";

/** What a checkpoint keeps of a component. */
export interface ComponentRecord extends SpatialScale {
  readonly name: string;
  readonly anchors: readonly Ecef[];
  readonly start: number;
  readonly size: number;
  readonly gain: number;
  /** The unit of the modes. Absent before version 3. */
  readonly sigmaTecu?: number;
}

/** A storm's onset can raise a gain this many times faster than calm lowers it. */
const MAX_RATIO = 8;

const sameAnchors = (a: readonly Ecef[], b: readonly Ecef[]): boolean =>
  a.length === b.length && a.every(({ x, y, z }, i) => x === b[i].x && y === b[i].y && z === b[i].z);

/** One field of the prior, and its block of the filter's state: the modes, then their rates if it has a tendency. */
export class Component {
  readonly prior: FieldPrior;
  basis: Basis;
  start = 0;
  /** How much larger than the prior's the field has lately been. */
  gain: number;
  private readonly workspace: Workspace;
  private readonly transitions = new Map<number, Float64Array | number>();

  /** A record made under another prior is ignored, so that the field starts afresh and the rest of the state is kept. */
  constructor(prior: FieldPrior, workspace: Workspace, record?: ComponentRecord) {
    this.prior = prior;
    this.workspace = workspace;
    const fits =
      record?.lengthM === prior.lengthM &&
      (record.sigmaTecu ?? FIELDS.find(({ name }) => name === prior.name)?.sigmaTecu) === prior.sigmaTecu &&
      record.aspect === prior.aspect &&
      record.size === record.anchors.length * (prior.hasTendency ? 2 : 1);
    this.basis = new Basis(fits ? record.anchors : [], prior, workspace);
    [this.start, this.gain] = fits ? [record.start, record.gain] : [0, prior.firstGain ?? 1];
  }

  get size(): number {
    return this.basis.size * (this.prior.hasTendency ? 2 : 1);
  }

  get record(): ComponentRecord {
    const { prior, basis, start, size, gain } = this;
    const { name, lengthM, aspect, sigmaTecu } = prior;
    return { name, lengthM, aspect, sigmaTecu, anchors: basis.anchors, start, size, gain };
  }

  modesOf(fieldMean: Float64Array): Float64Array {
    return fieldMean.subarray(this.start, this.start + this.basis.size);
  }

  /** The step over `elapsedS` with the anchors as they are. */
  stepInPlace(elapsedS: number, variance: number): BlockStep {
    const transition = this.transitions.get(elapsedS) ?? this.transitionFrom(this.basis, elapsedS);
    if (this.transitions.size >= 3) this.transitions.clear();
    this.transitions.set(elapsedS, transition);
    return { fromStart: this.start, fromSize: this.size, size: this.size, transition, variance };
  }

  /** Moves to these anchors and to this place in the state, and returns the step that takes the state along. */
  stepTo(anchors: readonly Ecef[], start: number, elapsedS: number, variance: number): BlockStep {
    const [earlier, fromStart, fromSize] = [this.basis, this.start, this.size];
    this.start = start;
    if (sameAnchors(anchors, earlier.anchors)) return { ...this.stepInPlace(elapsedS, variance), fromStart };
    this.basis = new Basis(anchors, this.prior, this.workspace);
    this.transitions.clear();
    return { fromStart, fromSize, size: this.size, transition: this.transitionFrom(earlier, elapsedS), variance };
  }

  /**
   * If the prior is right, an update moves the modes by as much as it lowers their variance.
   * `ratio` is that of the two, and the gain follows it towards 1.
   */
  adapt(ratio: number, shareOfStep: number, maxGain: number): void {
    if (!Number.isFinite(ratio)) return;
    const change = this.prior.adaptation * shareOfStep * Math.min(ratio - 1, MAX_RATIO);
    this.gain = Math.min(Math.max(this.gain * Math.exp(change), this.prior.leastGain), maxGain);
  }

  /** Row-major; for a tendency, the Matérn 3/2 transition of the value and its scaled rate. */
  private temporalTransition(elapsedS: number): number[] {
    if (!this.prior.hasTendency) return [Math.exp(-elapsedS / this.prior.decayS)];
    const t = (Math.sqrt(3) * elapsedS) / this.prior.decayS;
    return [1 + t, t, -t, 1 - t].map((value) => value * Math.exp(-t));
  }

  /** The Kronecker product of the temporal and the spatial transition. */
  private transitionFrom(earlier: Basis, elapsedS: number): Float64Array | number {
    const temporal = this.temporalTransition(elapsedS);
    const order = this.prior.hasTendency ? 2 : 1;
    if (earlier === this.basis && this.prior.sunShare === 0 && order === 1) return temporal[0];
    const spatial = this.basis.correlationWithModes(earlier, this.prior.sunShare * elapsedS);
    const [rows, columns] = [this.basis.size, earlier.size];
    const transition = order === 1 ? spatial : new Float64Array(order * order * spatial.length);
    for (const [cell, factor] of temporal.entries()) {
      for (let row = 0; row < rows; row++) {
        const to = ((Math.floor(cell / order) * rows + row) * order + (cell % order)) * columns;
        for (let column = 0; column < columns; column++)
          transition[to + column] = factor * spatial[row * columns + column];
      }
    }
    return transition;
  }
}
