import type { Direction, Ecef, Site } from "../../gnss/frames.ts";
import { RayPath } from "../../ionosphere/voxels/ray.ts";
import { HALF_SPAN_DEG } from "../../ionosphere/voxels/rotated-grid.ts";
import { layerHeightsM, PROFILE } from "../../ionosphere/voxels/voxel-model.ts";
import { addScaled, dot, type Matrix } from "../algebra/matrix.ts";
import type { Workspace } from "../algebra/workspace.ts";
import { embed, pointsNear, quickMatern, squaredDistance } from "./correlation.ts";
import type { FieldModel, NodePrior } from "./field-model.ts";

export interface LineOfSight {
  readonly site: Site;
  readonly direction: Direction;
}

/** Slant TEC as a linear function of the field states: backgroundTecu + rows · states. */
export interface Design {
  /** In the workspace. */
  readonly rows: Matrix;
  readonly backgroundTecu: Float64Array;
  /** The variance of the part of the fine field that its anchors miss, which counts as noise. */
  readonly unrepresentedTecu2: Float64Array;
  /** Of each ray, in the fine field's densest layer. */
  readonly obliquity: Float64Array;
}

/** Turns lines of sight into rows of the measurement matrix, by the same ray integral as the evaluator's. */
export class ObservationOperator {
  private readonly model: FieldModel;
  private readonly path: RayPath;
  private readonly fineLayers: readonly number[];
  private readonly pierceLayer: number;

  constructor(model: FieldModel) {
    const { basis } = model.tuning;
    const fineShares = basis.profiles[PROFILE.detail];
    this.model = model;
    this.path = new RayPath(model.background.frame, layerHeightsM(basis));
    this.fineLayers = fineShares.flatMap((share, layer) => (share === 0 ? [] : [layer]));
    this.pierceLayer = fineShares.indexOf(Math.max(...fineShares));
  }

  /** The unit vector at which a ray crosses the F layer, or null if that is off the grid. */
  piercePoint({ site, direction }: LineOfSight): Ecef | null {
    this.path.trace(site, direction);
    const [northDeg, eastDeg] = [this.path.northDeg[this.pierceLayer], this.path.eastDeg[this.pierceLayer]];
    const isInside = Math.max(Math.abs(northDeg), Math.abs(eastDeg)) < HALF_SPAN_DEG;
    return isInside ? this.model.background.frame.unitVector(northDeg, eastDeg) : null;
  }

  design(lines: readonly LineOfSight[], prior: NodePrior, workspace: Workspace): Design {
    const { fine } = this.model;
    const rows = workspace.zeros(lines.length, fine.start + fine.size);
    const [backgroundTecu, unrepresentedTecu2, obliquity] = [0, 1, 2].map(() => new Float64Array(lines.length));
    workspace.scoped(() => {
      const correlations = workspace.zeros(lines.length, fine.basis.size);
      for (const [ray, { site, direction }] of lines.entries()) {
        this.path.trace(site, direction);
        backgroundTecu[ray] = this.addCoarse(rows.row(ray), prior);
        unrepresentedTecu2[ray] = this.addFine(correlations.row(ray), prior);
        obliquity[ray] = this.path.obliquity[this.pierceLayer];
      }
      const loadings = fine.basis.addLoadings(rows.columnRange(fine.start, fine.basis.size), correlations);
      for (let ray = 0; ray < lines.length; ray++) {
        const missed = Math.max(0, unrepresentedTecu2[ray] - dot(loadings.row(ray), loadings.row(ray)));
        unrepresentedTecu2[ray] = missed * this.model.levelOf(fine) ** 2;
      }
    });
    return { rows, backgroundTecu, unrepresentedTecu2, obliquity };
  }

  /** Fills the coarse components' part of the traced ray's row, and returns its background TEC. */
  private addCoarse(row: Float64Array, prior: NodePrior): number {
    const { model } = this;
    const { nodes } = model.background.lattice;
    const weightsByProfile = [PROFILE.mean, PROFILE.firstEof, PROFILE.secondEof, PROFILE.plasmasphere].map((profile) =>
      this.nodeWeights(model.tuning.basis.profiles[profile]),
    );
    let backgroundTecu = 0;
    for (const [profile, weights] of weightsByProfile.entries()) {
      for (const [node, weight] of weights) backgroundTecu += weight * prior.backgroundTecu[profile * nodes + node];
    }
    for (const [i, component] of model.coarse.entries()) {
      const [loadings, modes] = [component.modesOf(row), model.modesAtNodes(component)];
      for (const [node, weight] of weightsByProfile[component.prior.profile]) {
        addScaled(loadings, weight * prior.amplitudesTecu[i][node], modes, node * loadings.length);
      }
    }
    return backgroundTecu;
  }

  /** What each node's vertical TEC adds to the traced ray, for a field with this profile. */
  private nodeWeights(shares: readonly number[]): Map<number, number> {
    const { path } = this;
    const { lattice } = this.model.background;
    const weights = new Map<number, number>();
    const add = (node: number, weight: number): void => void weights.set(node, (weights.get(node) ?? 0) + weight);
    for (let layer = 0; layer < shares.length; layer++) {
      if (shares[layer] === 0) continue;
      const node = lattice.locate(path.northDeg[layer], path.eastDeg[layer]);
      const [weight, { east, north, side }] = [shares[layer] * path.obliquity[layer], lattice];
      add(node, weight * (1 - north) * (1 - east));
      add(node + 1, weight * (1 - north) * east);
      add(node + side, weight * north * (1 - east));
      add(node + side + 1, weight * north * east);
    }
    return weights;
  }

  /** Fills in the traced ray's covariance with each fine anchor, and returns the ray's own variance from that field. */
  private addFine(covariances: Float64Array, prior: NodePrior): number {
    const { path, fineLayers, model } = this;
    const { frame, lattice } = model.background;
    const { basis } = model.fine;
    const shares = model.tuning.basis.profiles[PROFILE.detail];
    const amplitudesTecu = prior.amplitudesTecu[model.coarse.length];
    const places = fineLayers.map((layer) => frame.unitVector(path.northDeg[layer], path.eastDeg[layer]));
    const points = embed(places, basis.scale);
    const weights = fineLayers.map((layer) => {
      const node = lattice.locate(path.northDeg[layer], path.eastDeg[layer]);
      return shares[layer] * path.obliquity[layer] * lattice.interpolate(amplitudesTecu, node);
    });
    const middle = weights.length >> 1;
    const radius = Math.sqrt(Math.max(...weights.map((_, i) => squaredDistance(points, i, points, middle))));
    const near = pointsNear(basis.points, points, middle, radius);
    let variance = 0;
    for (let i = 0; i < weights.length; i++) {
      for (const anchor of near)
        covariances[anchor] += weights[i] * quickMatern(squaredDistance(points, i, basis.points, anchor));
      for (let j = 0; j < weights.length; j++) {
        variance += weights[i] * weights[j] * quickMatern(squaredDistance(points, i, points, j));
      }
    }
    return variance;
  }
}

/** Moves the kept rows to the top, in place. */
export function keepRows(design: Design, isKept: readonly boolean[]): Design {
  const kept = [...isKept.keys()].filter((row) => isKept[row]);
  for (const [to, from] of kept.entries()) if (to !== from) design.rows.row(to).set(design.rows.row(from));
  const pick = (values: Float64Array): Float64Array => values.filter((_, row) => isKept[row]);
  return {
    rows: design.rows.rowRange(0, kept.length),
    backgroundTecu: pick(design.backgroundTecu),
    unrepresentedTecu2: pick(design.unrepresentedTecu2),
    obliquity: pick(design.obliquity),
  };
}
