import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { HALF_SPAN_DEG, Lattice } from "../../grid/rotated-grid.ts";
import { DETAIL_STEP_DEG, type VoxelFrame, type VoxelModel } from "../../grid/voxel-model.ts";
import { type KalmanState, propagateMean } from "../algebra/state.ts";
import { azOfActivity } from "./background.ts";
import { embed, pointsNear, quickMatern, squaredDistance } from "./correlation.ts";
import { type FieldModel, type NodePrior, STEP_S } from "./field-model.ts";
import { Uncertainty } from "./uncertainty.ts";

const LEADS_S = [0, 15, 35, 60, 90, 130, 180].map((minutes) => minutes * 60);
/** Coverage falls from 1 to 0 between these distances from the nearest station, and over this last part of the grid. */
const COVERED_M = 2000e3;
const UNCOVERED_M = 3200e3;
const EDGE_DEG = 8;
const RUN_NODES = 8;

function smoothStep(value: number): number {
  const t = Math.min(Math.max(value, 0), 1);
  return t * t * (3 - 2 * t);
}

/** Samples the filter's state, and its forecast, on the grids that are published. */
export class VoxelSampler {
  private readonly model: FieldModel;
  private readonly state: KalmanState;
  private readonly detailLattice: Lattice = new Lattice(DETAIL_STEP_DEG);
  private readonly detailPoints: Float64Array;

  constructor(model: FieldModel, state: KalmanState) {
    const { detailLattice } = this;
    this.model = model;
    this.state = state;
    const places = Array.from({ length: detailLattice.nodes }, (_, node) =>
      model.background.frame.unitVector(detailLattice.northDeg(node), detailLattice.eastDeg(node)),
    );
    this.detailPoints = embed(places, model.fine.prior);
  }

  sample(epoch: GpsTime): VoxelModel {
    const { model } = this;
    const prior = model.priorAt(epoch);
    const coverage = this.coverage();
    const uncertainty = new Uncertainty(model, this.state, prior, coverage);
    const steps = model.coarse.map((component) => component.stepInPlace(STEP_S, 0));
    let mean = this.state.fieldMean;
    const means = LEADS_S.map((leadS, i) => {
      for (let doneS = LEADS_S[i - 1] ?? 0; doneS < leadS; doneS += STEP_S) mean = propagateMean(mean, steps);
      return mean;
    });
    const priors = LEADS_S.map((leadS) => (leadS === 0 ? prior : model.priorAt(addSeconds(epoch, leadS))));
    const frames = model
      .fieldsAt(priors, means)
      .map(
        (fieldsTecu, i): VoxelFrame => ({
          leadS: LEADS_S[i],
          fieldsTecu,
          sigmaTecu: uncertainty.sigmaTecu(LEADS_S[i], priors[i]),
        }),
      );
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
      commonErrorShare: uncertainty.commonShare,
    };
  }

  private coverage(): Float64Array {
    const { lattice } = this.model.background;
    return this.model.stationDistancesM.map((awayM, node) => {
      const marginDeg = HALF_SPAN_DEG - Math.max(Math.abs(lattice.northDeg(node)), Math.abs(lattice.eastDeg(node)));
      return smoothStep((UNCOVERED_M - awayM) / (UNCOVERED_M - COVERED_M)) * smoothStep(marginDeg / EDGE_DEG);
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
