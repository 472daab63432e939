import type { GpsTime } from "../../gnss/time.ts";
import { fade } from "../../ionosphere/voxels/fade.ts";
import { HALF_SPAN_DEG, Lattice } from "../../ionosphere/voxels/rotated-grid.ts";
import { DETAIL_STEP_DEG, type VoxelFrame, type VoxelModel } from "../../ionosphere/voxels/voxel-model.ts";
import { tabulate } from "../algebra/matrix.ts";
import type { KalmanState } from "../algebra/state.ts";
import { azOfActivity } from "../background/background.ts";
import { embed, pointsNear, quickMatern, squaredDistance } from "./correlation.ts";
import type { FieldModel, NodePrior } from "./field-model.ts";
import type { Forecaster } from "./forecast.ts";
import type { SigmaScale } from "./sigma-scale.ts";
import { crestErrorTecu, unobservedShare, verticalVariance } from "./uncertainty.ts";

const LEADS_S = [0, 15, 35, 60, 90, 130, 180].map((minutes) => minutes * 60);
const RUN_NODES = 8;

/** Samples the filter's state, and its forecast, on the grids that are published. */
export class VoxelSampler {
  private readonly model: FieldModel;
  private readonly state: KalmanState;
  private readonly forecaster: Forecaster;
  private readonly sigmaScale: SigmaScale;
  private readonly detailLattice: Lattice = new Lattice(DETAIL_STEP_DEG);
  private readonly detailPoints: Float64Array;

  constructor(model: FieldModel, state: KalmanState, forecaster: Forecaster, sigmaScale: SigmaScale) {
    const { detailLattice } = this;
    this.model = model;
    this.state = state;
    this.forecaster = forecaster;
    this.sigmaScale = sigmaScale;
    const places = Array.from({ length: detailLattice.nodes }, (_, node) =>
      model.background.frame.unitVector(detailLattice.northDeg(node), detailLattice.eastDeg(node)),
    );
    this.detailPoints = embed(places, model.fine.prior);
  }

  sample(epoch: GpsTime, leastMapWeight: number): VoxelModel {
    const { model, forecaster } = this;
    const forecasts = forecaster.forecast(epoch, LEADS_S);
    for (const forecast of forecasts) forecaster.blendMap(epoch, forecast, leastMapWeight);
    const { prior } = forecasts[0];
    const coverage = this.coverage();
    const variance = verticalVariance(model, this.state, prior, coverage);
    const scales = model.background.nodes.map((node) => this.sigmaScale.at(node));
    const frames = forecasts.map((forecast): VoxelFrame => {
      const verticalTecu = model.verticalTecu(forecast.fieldsTecu);
      const sigmaAt = (node: number): number =>
        scales[node] *
        Math.sqrt(
          variance[node] + forecaster.errorTecu(forecast, node) ** 2 + crestErrorTecu(model, verticalTecu, node) ** 2,
        );
      return { leadS: forecast.leadS, fieldsTecu: forecast.fieldsTecu, sigmaTecu: tabulate(variance.length, sigmaAt) };
    });
    return {
      epoch,
      centre: model.background.centre,
      horizonS: LEADS_S[LEADS_S.length - 1],
      backgroundAz: azOfActivity(model.activity),
      basis: model.tuning.basis,
      frames,
      detailTecu: this.detail(prior),
      detailDecayS: model.fine.prior.decayS,
      coverage,
      commonErrorShare: model.tuning.sigma.commonShare,
      mapTrust: model.mapPrior.trust,
    };
  }

  private coverage(): Float64Array {
    const { model } = this;
    const { lattice, tropicalPattern } = model.background;
    const { fullM, noneM, edgeDeg } = model.tuning.coverage;
    const mapShare = model.mapPrior.isActive ? model.tuning.map.tropicalShare * (model.mapPrior.trust ?? 0) : 0;
    return model.stationDistancesM.map((awayM, node) => {
      const marginDeg = HALF_SPAN_DEG - Math.max(Math.abs(lattice.northDeg(node)), Math.abs(lattice.eastDeg(node)));
      const leftToMap = mapShare * fade(tropicalPattern[node], 0.8, 0.3) * unobservedShare(model, node);
      return fade(awayM, fullM, noneM) * fade(marginDeg, edgeDeg, 0) * (1 - leftToMap);
    });
  }

  private detail(prior: NodePrior): Float64Array {
    const { model, detailLattice, detailPoints } = this;
    const { lattice } = model.background;
    const { basis } = model.fine;
    const { side } = detailLattice;
    const weights = basis.anchorWeights(model.fine.modesOf(this.state.fieldMean));
    const amplitudesTecu = prior.amplitudesTecu[model.coarse.length];
    const detailTecu = new Float64Array(detailLattice.nodes);
    // A run of nodes along a row shares one short list of the anchors near it.
    for (let first = 0, last = 0; first < detailTecu.length; first = last + 1) {
      last = Math.min(first + RUN_NODES, first + side - (first % side)) - 1;
      const radius = Math.sqrt(squaredDistance(detailPoints, first, detailPoints, last));
      const near = pointsNear(basis.points, detailPoints, first, radius);
      for (let node = first; node <= last && near.length > 0; node++) {
        let sum = 0;
        for (const anchor of near)
          sum += weights[anchor] * quickMatern(squaredDistance(detailPoints, node, basis.points, anchor));
        const cell = lattice.locate(detailLattice.northDeg(node), detailLattice.eastDeg(node));
        detailTecu[node] = sum * lattice.interpolate(amplitudesTecu, cell);
      }
    }
    return detailTecu;
  }
}
