import { PROFILE, type VoxelModel } from "../../ionosphere/voxels/voxel-model.ts";
import { addScaled, dot, tabulate } from "../algebra/matrix.ts";
import type { KalmanState } from "../algebra/state.ts";
import type { Component } from "./component.ts";
import type { FieldModel, NodePrior } from "./field-model.ts";

/** From 0 at a station to 1 far from all: the share of the crests' structure that they miss at a node. */
export const unobservedShare = (model: FieldModel, node: number): number =>
  -Math.expm1(-((model.stationDistancesM[node] / model.tuning.sigma.crestLengthM) ** 2));

/** The posterior omits this error, since the fields' gains are fitted where the stations are. */
export const crestErrorTecu = (model: FieldModel, verticalTecu: Float64Array, node: number): number =>
  model.tuning.sigma.crestShare *
  verticalTecu[node] *
  Math.sqrt(model.background.tropicalPattern[node]) *
  unobservedShare(model, node);

/** The same image with every sigma times `factor`. */
export function widenSigmas(voxels: VoxelModel, factor: number): VoxelModel {
  const frames = voxels.frames.map((frame) => ({ ...frame, sigmaTecu: frame.sigmaTecu.map((tecu) => factor * tecu) }));
  return { ...voxels, frames };
}

const addsElectrons = ({ prior }: Component): boolean =>
  prior.profile === PROFILE.mean || prior.profile === PROFILE.plasmasphere;

/**
 * The error variance of vertical TEC at each node: the coarse fields' posterior, what their anchors miss, the level,
 * and the whole of the fine field, since users are seldom close enough to a station for it to be known.
 */
export function verticalVariance(
  model: FieldModel,
  state: KalmanState,
  prior: NodePrior,
  coverage: Float64Array,
): Float64Array {
  const { workspace } = state;
  const { levelTecu, receiverTecu } = model.tuning.sigma;
  const priorSigmaTecu = (i: number, node: number): number =>
    model.levelOf(model.components[i]) * prior.amplitudesTecu[i][node];
  const variance = tabulate(
    coverage.length,
    (node) =>
      levelTecu ** 2 +
      receiverTecu ** 2 / Math.max(1, model.stationCounts[node]) +
      priorSigmaTecu(model.coarse.length, node) ** 2,
  );
  const covered = [...coverage.keys()].filter((node) => coverage[node] > 0);
  workspace.scoped(() => {
    const states = Math.max(...model.coarse.filter(addsElectrons).map(({ start, basis }) => start + basis.size));
    const probes = workspace.zeros(covered.length, states);
    for (const [i, component] of model.coarse.entries()) {
      if (!addsElectrons(component)) continue;
      for (let node = 0; node < variance.length; node++) variance[node] += priorSigmaTecu(i, node) ** 2;
      for (const [row, node] of covered.entries()) {
        const loadings = component.modesOf(probes.row(row));
        addScaled(loadings, prior.amplitudesTecu[i][node], model.modesAtNodes(component), node * loadings.length);
        // The part of the prior that the modes carry is replaced by their posterior, below.
        variance[node] -= model.levelOf(component) ** 2 * dot(loadings, loadings);
      }
    }
    const projected = state.fieldCovariance.addLeftProduct(workspace.zeros(probes.rows, probes.columns), probes);
    for (const [row, node] of covered.entries()) variance[node] += dot(probes.row(row), projected.row(row));
  });
  return variance;
}
