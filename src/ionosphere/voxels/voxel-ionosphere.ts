import { DEG_PER_RAD, EARTH_RADIUS_M } from "../../gnss/constants.ts";
import type { OrbitSource } from "../../gnss/ephemeris.ts";
import { type Direction, type Enu, Site } from "../../gnss/frames.ts";
import type { IonosphereModel, SlantTec } from "../../gnss/model/ionosphere.ts";
import { LineOfSight } from "../../gnss/orbits/interpolated-orbits.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { decay } from "./fade.ts";
import { layerTable } from "./layer-table.ts";
import { RayPath } from "./ray.ts";
import { ResidualField } from "./residual-field.ts";
import { HALF_SPAN_DEG, Lattice, RotatedAxes } from "./rotated-grid.ts";
import {
  DETAIL_STEP_DEG,
  GRID_STEP_DEG,
  layerHeightsM,
  PIERCE_HEIGHT_M,
  PROFILE,
  type VoxelModel,
} from "./voxel-model.ts";

export interface VoxelSlant extends SlantTec {
  /** From 1 near stations to 0 far from them: the weight of this answer against a fallback's. */
  readonly coverage: number;
  /** Zero unless the line of sight has rates. */
  readonly rateTecuPerS: number;
}

export interface DensitySample {
  readonly heightM: number;
  readonly electronsPerM3: number;
}

export const ZENITH: Direction = { azimuthRad: 0, elevationRad: Math.PI / 2 };
const EARLIEST_LEAD_S = -300;
/** Residuals are shrunk towards zero, so this share of it counts as error. */
const RESIDUAL_ERROR_SHARE = 0.8;
/** Beyond their common share, the errors of two rays decorrelate over this distance between pierce points. */
const ERROR_LENGTH_M = 700e3;

/** The cosine of the angle from the centre to just beyond a corner of the grid. */
const LEAST_COS_FROM_CENTRE = 0.5;

const clamped = (value: number, most: number): number => (value > 0 ? Math.min(value, most) : 0);

/** Integrates a voxel model along rays. */
export class VoxelIonosphere implements IonosphereModel {
  readonly name: string = "tomography";
  private readonly model: VoxelModel;
  private readonly residuals: ResidualField | null;
  private readonly heightsM: number[];
  private readonly axes: RotatedAxes;
  private readonly path: RayPath;
  private readonly grid: Lattice = new Lattice(GRID_STEP_DEG);
  private readonly pierceLayer: number;
  private readonly detailShares: Float64Array;
  /** By the earlier of two frames, each made when a ray first needs it. */
  private readonly tables: Float32Array[] = [];
  /** Each layer's vertical TEC where the last ray crossed it. */
  private readonly layerTecu: Float64Array;
  private readonly fixed = new LineOfSight();
  /** For `sumVariance`: each pierce point in correlation lengths east and north, and its sigma. */
  private pierces = new Float64Array(0);
  /** Of the last ray through the voxels. */
  private rateTecuPerS = 0.5;

  /** Residuals need `orbits`, to tell which satellite a ray points at. */
  constructor(model: VoxelModel, orbits?: OrbitSource) {
    this.residuals = orbits && model.residuals ? new ResidualField(model.residuals, model.epoch, orbits) : null;
    this.model = model;
    this.heightsM = layerHeightsM(model.basis);
    this.axes = new RotatedAxes(model.centre);
    this.path = new RayPath(this.axes, this.heightsM);
    const missesM = this.heightsM.map((heightM) => Math.abs(heightM - PIERCE_HEIGHT_M));
    this.pierceLayer = missesM.indexOf(Math.min(...missesM));
    this.detailShares = Float64Array.from(model.basis.profiles[PROFILE.detail]);
    this.layerTecu = new Float64Array(this.heightsM.length);
  }

  /**
   * Null off the grid, past the forecast's horizon, or more than five minutes before the epoch.
   * Unless `isSmooth`, a ray that points at a satellite gets that satellite's residual.
   */
  slant(site: Site, direction: Direction, time: GpsTime, isSmooth = false): VoxelSlant | null {
    return this.along(site, this.fixed.pointAt(direction), time, isSmooth);
  }

  /** The same for a unit vector. The rate comes from the same pass through the voxels. */
  along(site: Site, sight: LineOfSight, time: GpsTime, isSmooth = false): VoxelSlant | null {
    const { model, path, grid, pierceLayer } = this;
    const leadS = time - model.epoch;
    if (!(leadS >= EARLIEST_LEAD_S && leadS <= model.horizonS)) return null;
    path.follow(site, sight);
    const northDeg = path.northDeg[pierceLayer];
    const eastDeg = path.eastDeg[pierceLayer];
    if (!(Math.abs(northDeg) <= HALF_SPAN_DEG && Math.abs(eastDeg) <= HALF_SPAN_DEG)) return null;

    const { frames } = model;
    let frame = 0;
    while (frame + 2 < frames.length && frames[frame + 1].leadS <= leadS) frame++;
    const spanS = frames[frame + 1].leadS - frames[frame].leadS;
    const fraction = (leadS - frames[frame].leadS) / spanS;
    this.tables[frame] ??= layerTable(model.basis, frames[frame], frames[frame + 1]);
    const voxelsTecu = this.integrate(this.tables[frame], fraction, spanS, leadS, sight.hasRates);

    const node = grid.locate(northDeg, eastDeg);
    const sigmaBefore = grid.interpolate(frames[frame].sigmaTecu, node);
    const sigmaAfter = grid.interpolate(frames[frame + 1].sigmaTecu, node);
    const sigmaTecu = sigmaBefore + Math.max(fraction, 0) * (sigmaAfter - sigmaBefore);
    const obliquity = Math.max(path.obliquity[pierceLayer], 1);
    const residuals = isSmooth ? null : this.residuals;
    const residualTecu = residuals ? residuals.verticalTecu(site, sight, time) : 0;
    const tecu = voxelsTecu + obliquity * residualTecu;
    let { rateTecuPerS } = this;
    if (residuals && sight.hasRates) {
      rateTecuPerS += obliquity * residuals.rateTecuPerS + path.rates[3 * pierceLayer + 2] * residualTecu;
    }
    const residualSigmaTecu = RESIDUAL_ERROR_SHARE * residualTecu;
    const coverage = grid.interpolate(model.coverage, node);
    // The slopes change from cell to cell, so these few rays are traced again a second later.
    if (Number.isNaN(rateTecuPerS)) {
      rateTecuPerS = (this.slant(site, sight.direction(1), addSeconds(time, 1), isSmooth)?.tecu ?? tecu) - tecu;
    }
    return {
      tecu: Math.max(tecu, 0),
      sigmaTecu: obliquity * Math.sqrt(sigmaTecu * sigmaTecu + residualSigmaTecu * residualSigmaTecu),
      source: this.name,
      coverage,
      rateTecuPerS: tecu > 0 ? rateTecuPerS : 0,
    };
  }

  /** The coverage straight above a place; 0 off the grid. */
  coverageAt(site: Site): number {
    const { x, y, z } = this.axes.rotate(site.up);
    if (x < LEAST_COS_FROM_CENTRE) return 0;
    const northDeg = Math.asin(z) * DEG_PER_RAD;
    const eastDeg = Math.atan(y / x) * DEG_PER_RAD;
    if (!(Math.abs(northDeg) <= HALF_SPAN_DEG && Math.abs(eastDeg) <= HALF_SPAN_DEG)) return 0;
    return this.grid.interpolate(this.model.coverage, this.grid.locate(northDeg, eastDeg));
  }

  verticalTec(latRad: number, lonRad: number, time: GpsTime): VoxelSlant | null {
    return this.slant(new Site({ latRad, lonRad, heightM: 0 }), ZENITH, time, true);
  }

  /** The density of each voxel above a place. Where the EOFs overshoot below zero, it is given as zero. */
  densityProfile(latRad: number, lonRad: number, time: GpsTime): DensitySample[] | null {
    if (!this.verticalTec(latRad, lonRad, time)) return null;
    const { edgesM } = this.model.basis;
    return this.heightsM.map((heightM, layer) => ({
      heightM,
      electronsPerM3: Math.max(0, (this.layerTecu[layer] * 1e16) / (edgesM[layer + 1] - edgesM[layer])),
    }));
  }

  /**
   * The variance of a sum of the errors of rays from one place, where `sigmas` are those of its terms, with their signs.
   * Two errors have a share in common, and the rest decorrelates with the distance between their pierce points.
   */
  sumVariance(rays: readonly (Direction | Enu)[], sigmas: readonly number[]): number {
    if (this.pierces.length < 3 * rays.length) this.pierces = new Float64Array(3 * rays.length);
    const { pierces } = this;
    let sum = 0;
    let local = 0;
    for (let i = 0; i < rays.length; i++) {
      const ray = rays[i];
      const { east, north, up } = "up" in ray ? ray : this.fixed.pointAt(ray);
      const footM = EARTH_RADIUS_M * up;
      const rangeM = Math.sqrt(footM * footM + PIERCE_HEIGHT_M * (2 * EARTH_RADIUS_M + PIERCE_HEIGHT_M)) - footM;
      const x = (rangeM * east) / ERROR_LENGTH_M;
      const y = (rangeM * north) / ERROR_LENGTH_M;
      let correlated = 0;
      for (let at = 0; at < 3 * i; at += 3) {
        const dx = x - pierces[at];
        const dy = y - pierces[at + 1];
        correlated += pierces[at + 2] * decay(Math.sqrt(dx * dx + dy * dy));
      }
      pierces[3 * i] = x;
      pierces[3 * i + 1] = y;
      pierces[3 * i + 2] = sigmas[i];
      sum += sigmas[i];
      local += sigmas[i] * (sigmas[i] + 2 * correlated);
    }
    const common = this.model.commonErrorShare;
    return common * sum * sum + (1 - common) * local;
  }

  /**
   * Sums the traced ray's voxels, `fraction` of the way from one frame to the next, and sets `rateTecuPerS` from the
   * slopes between the same corners, or to NaN if the ray leaves a cell within a second. This is where a query spends its time, so it does the work of `Lattice.locate`
   * and `interpolate` in local variables.
   */
  private integrate(table: Float32Array, fraction: number, spanS: number, leadS: number, hasRates: boolean): number {
    const { detailShares, layerTecu } = this;
    const { northDeg, eastDeg, obliquity, rates } = this.path;
    const { detailTecu, detailDecayS } = this.model;
    const detailFade = decay(Math.abs(leadS) / detailDecayS);
    const fadeRate = (leadS < 0 ? 1 : -1) / detailDecayS;
    const fractionRate = 1 / spanS;
    const side = this.grid.side | 0;
    const middle = (side - 1) / 2;
    const last = side - 1.000001;
    const nodesPerDeg = 1 / GRID_STEP_DEG;
    const finer = GRID_STEP_DEG / DETAIL_STEP_DEG;
    const fineSide = ((side - 1) * finer + 1) | 0;
    let tecu = 0;
    let rate = 0;
    let cellChanges = 0;
    for (let layer = 0; layer < layerTecu.length; layer++) {
      const row = clamped(middle + northDeg[layer] * nodesPerDeg, last);
      const column = clamped(middle + eastDeg[layer] * nodesPerDeg, last);
      // Beyond the grid, the edge's values continue.
      const rowRate = row > 0 && row < last ? rates[3 * layer] * nodesPerDeg : 0;
      const columnRate = column > 0 && column < last ? rates[3 * layer + 1] * nodesPerDeg : 0;
      cellChanges |= ((row + rowRate) ^ row) | ((column + columnRate) ^ column);
      const up = row - (row | 0);
      const across = column - (column | 0);
      const south = 2 * ((layer * side + (row | 0)) * side + (column | 0));
      const north = south + 2 * side;
      const southWest = table[south] + fraction * table[south + 1];
      const northWest = table[north] + fraction * table[north + 1];
      const southSlope = table[south + 2] + fraction * table[south + 3] - southWest;
      const twist = table[north + 2] + fraction * table[north + 3] - northWest - southSlope;
      const northward = northWest - southWest + across * twist;
      let verticalTecu = southWest + across * southSlope + up * northward;
      const southChange = table[south + 1] + across * (table[south + 3] - table[south + 1]);
      const northChange = table[north + 1] + across * (table[north + 3] - table[north + 1]);
      let verticalRate = (southChange + up * (northChange - southChange)) * fractionRate;
      verticalRate += rowRate * northward + columnRate * (southSlope + up * twist);
      const detailShare = detailShares[layer] * detailFade;
      if (detailShare !== 0) {
        const fineRow = (row * finer) | 0;
        const fineColumn = (column * finer) | 0;
        cellChanges |= (((row + rowRate) * finer) ^ fineRow) | (((column + columnRate) * finer) ^ fineColumn);
        const fineUp = row * finer - fineRow;
        const fineAcross = column * finer - fineColumn;
        const at = fineRow * fineSide + fineColumn;
        const fineSlope = detailTecu[at + 1] - detailTecu[at];
        const fineTwist = detailTecu[at + fineSide + 1] - detailTecu[at + fineSide] - fineSlope;
        const fineNorthward = detailTecu[at + fineSide] - detailTecu[at] + fineAcross * fineTwist;
        const fineTecu = detailTecu[at] + fineAcross * fineSlope + fineUp * fineNorthward;
        const fineRate = finer * (rowRate * fineNorthward + columnRate * (fineSlope + fineUp * fineTwist));
        verticalTecu += detailShare * fineTecu;
        verticalRate += detailShare * (fineRate + fadeRate * fineTecu);
      }
      layerTecu[layer] = verticalTecu;
      tecu += verticalTecu * obliquity[layer];
      rate += verticalRate * obliquity[layer] + verticalTecu * rates[3 * layer + 2];
    }
    this.rateTecuPerS = !hasRates ? 0 : cellChanges === 0 ? rate : Number.NaN;
    return tecu;
  }
}
