import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { HALF_SPAN_DEG, Lattice } from "../../grid/rotated-grid.ts";
import { DETAIL_STEP_DEG, type VoxelFrame, type VoxelModel } from "../../grid/voxel-model.ts";
import { type KalmanState, propagateMean } from "../algebra/state.ts";
import { azOfActivity } from "./background.ts";
import { embed, matern, NEGLIGIBLE_SQUARED, squaredDistance } from "./correlation.ts";
import { type FieldModel, type NodePrior, STEP_S } from "./field-model.ts";
import { Uncertainty } from "./uncertainty.ts";

const LEADS_S = [0, 15, 35, 60, 90, 130, 180].map((minutes) => minutes * 60);
/** Coverage falls from 1 to 0 between these distances from the nearest station, and over this last part of the grid. */
const COVERED_M = 2000e3;
const UNCOVERED_M = 3200e3;
const EDGE_DEG = 8;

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
    const frames = LEADS_S.map((leadS, i): VoxelFrame => {
      for (let doneS = LEADS_S[i - 1] ?? 0; doneS < leadS; doneS += STEP_S) mean = propagateMean(mean, steps);
      const then = leadS === 0 ? prior : model.priorAt(addSeconds(epoch, leadS));
      return { leadS, fieldsTecu: model.fieldsAt(then, mean), sigmaTecu: uncertainty.sigmaTecu(leadS, then) };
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
    const weights = basis.anchorWeights(model.fine.modesOf(this.state.fieldMean));
    const amplitudesTecu = prior.amplitudesTecu[model.coarse.length];
    const detailTecu = new Float64Array(detailLattice.nodes);
    for (let node = 0; node < detailTecu.length; node++) {
      const cell = lattice.locate(detailLattice.northDeg(node), detailLattice.eastDeg(node));
      if (lattice.interpolate(model.stationDistancesM, cell) > UNCOVERED_M) continue;
      let sum = 0;
      for (let anchor = 0; anchor < weights.length; anchor++) {
        const squared = squaredDistance(detailPoints, node, basis.points, anchor);
        if (squared < NEGLIGIBLE_SQUARED) sum += weights[anchor] * matern(squared);
      }
      detailTecu[node] = sum * lattice.interpolate(amplitudesTecu, cell);
    }
    return detailTecu;
  }
}
