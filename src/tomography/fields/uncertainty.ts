import { PROFILE } from "../../grid/voxel-model.ts";
import { addScaled, dot, tabulate } from "../algebra/matrix.ts";
import type { KalmanState } from "../algebra/state.ts";
import type { Component } from "./component.ts";
import type { FieldModel, NodePrior } from "./field-model.ts";

/** The EOFs move electrons without adding any, so vertical TEC does not depend on them. */
const addsElectrons = ({ prior }: Component): boolean =>
  prior.profile === PROFILE.mean || prior.profile === PROFILE.plasmasphere;

/** The error of vertical TEC at the nodes: the posterior's, what the forecast loses, and unresolved structure. */
export class Uncertainty {
  readonly commonShare: number = 0.5;
  private readonly model: FieldModel;
  /** The posterior variance over the prior's, at each node. */
  private readonly unexplained: Float64Array;

  constructor(model: FieldModel, state: KalmanState, prior: NodePrior, coverage: Float64Array) {
    this.model = model;
    this.unexplained = coverage.map(() => 1);
    const { workspace } = state;
    const covered = [...coverage.keys()].filter((node) => coverage[node] > 0);
    const size = Math.max(...model.coarse.filter(addsElectrons).map(({ start, basis }) => start + basis.size));
    workspace.scoped(() => {
      const probes = workspace.zeros(covered.length, size);
      for (const [i, component] of model.coarse.entries()) {
        if (!addsElectrons(component)) continue;
        const modes = model.modesAtNodes(component);
        for (const [row, node] of covered.entries()) {
          addScaled(
            component.modesOf(probes.row(row)),
            prior.amplitudesTecu[i][node],
            modes,
            node * component.basis.size,
          );
        }
      }
      const projected = state.fieldCovariance.addLeftProduct(workspace.zeros(covered.length, size), probes);
      for (const [row, node] of covered.entries()) {
        let [posterior, total] = [dot(probes.row(row), projected.row(row)), 0];
        for (const [i, component] of model.coarse.entries()) {
          if (!addsElectrons(component)) continue;
          const loadings = component.modesOf(probes.row(row));
          const [full, level] = [prior.amplitudesTecu[i][node] ** 2, model.levelOf(component) ** 2];
          posterior += level * Math.max(0, full - dot(loadings, loadings));
          total += level * full;
        }
        this.unexplained[node] = posterior / total;
      }
    });
  }

  /** `prior` is that of the forecast's time. */
  sigmaTecu(leadS: number, prior: NodePrior): Float64Array {
    const { model } = this;
    const variance = new Float64Array(this.unexplained.length);
    for (const [i, component] of model.components.entries()) {
      const isFine = component === model.fine;
      if (!isFine && !addsElectrons(component)) continue;
      const [level, forgotten] = [model.levelOf(component), 1 - component.persistence(leadS) ** 2];
      for (let node = 0; node < variance.length; node++) {
        const unexplained = isFine ? 1 : this.unexplained[node];
        const share = unexplained + Math.max(0, 1 - unexplained) * forgotten;
        variance[node] += share * (level * prior.amplitudesTecu[i][node]) ** 2;
      }
    }
    return tabulate(variance.length, (node) => Math.sqrt(variance[node]));
  }
}
