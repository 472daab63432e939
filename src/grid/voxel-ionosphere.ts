import { EARTH_RADIUS_M } from "../gnss/constants.ts";
import { type Direction, Site } from "../gnss/frames.ts";
import type { GpsTime } from "../gnss/time.ts";
import type { IonosphereModel, SlantTec } from "../ionosphere/model.ts";
import { RayPath } from "./ray.ts";
import { HALF_SPAN_DEG, Lattice, RotatedFrame } from "./rotated-grid.ts";
import { DETAIL_STEP_DEG, GRID_FIELDS, GRID_STEP_DEG, layerHeightsM, PROFILE, type VoxelModel } from "./voxel-model.ts";

export interface VoxelSlant extends SlantTec {
  /** From 1 near stations to 0 far from them: the weight that this answer deserves against a fallback's. */
  readonly coverage: number;
}

export interface DensitySample {
  readonly heightM: number;
  readonly electronsPerM3: number;
}

const ZENITH: Direction = { azimuthRad: 0, elevationRad: Math.PI / 2 };
const EARLIEST_LEAD_S = -300;
/** Sigma and coverage are read where the ray crosses this height. */
const PIERCE_HEIGHT_M = 350e3;
/** Beyond their common share, the errors of two rays decorrelate over this distance between pierce points. */
const ERROR_LENGTH_M = 700e3;
const FIELD_SLOTS = GRID_FIELDS + 1;

/** Integrates a voxel model along rays. */
export class VoxelIonosphere implements IonosphereModel {
  readonly name: string = "tomography";
  private readonly model: VoxelModel;
  private readonly heightsM: number[];
  private readonly path: RayPath;
  private readonly grid: Lattice = new Lattice(GRID_STEP_DEG);
  private readonly detailGrid: Lattice = new Lattice(DETAIL_STEP_DEG);
  private readonly pierceLayer: number;
  /** The profiles' shares, layer by layer. */
  private readonly shares: Float64Array;
  /** Per frame, the four fields and then sigma. */
  private readonly frames: Float64Array[];
  /** Each layer's vertical TEC where the last ray crossed it. */
  private readonly layerTecu: Float64Array;

  constructor(model: VoxelModel) {
    this.model = model;
    this.heightsM = layerHeightsM(model.basis);
    this.path = new RayPath(new RotatedFrame(model.centre), this.heightsM);
    const missesM = this.heightsM.map((heightM) => Math.abs(heightM - PIERCE_HEIGHT_M));
    this.pierceLayer = missesM.indexOf(Math.min(...missesM));
    this.shares = Float64Array.from(this.heightsM.flatMap((_, layer) => model.basis.profiles.map((p) => p[layer])));
    this.layerTecu = new Float64Array(this.heightsM.length);
    this.frames = model.frames.map(({ fieldsTecu, sigmaTecu }) => {
      const values = new Float64Array(FIELD_SLOTS * this.grid.nodes);
      values.set(fieldsTecu);
      values.set(sigmaTecu, fieldsTecu.length);
      return values;
    });
  }

  /** Null off the grid, past the forecast's horizon, or more than five minutes before the epoch. */
  slant(site: Site, direction: Direction, time: GpsTime): VoxelSlant | null {
    const { model, path, grid, pierceLayer } = this;
    const leadS = time - model.epoch;
    if (!(leadS >= EARLIEST_LEAD_S && leadS <= model.horizonS)) return null;
    path.trace(site, direction);
    const northDeg = path.northDeg[pierceLayer];
    const eastDeg = path.eastDeg[pierceLayer];
    if (!(Math.abs(northDeg) <= HALF_SPAN_DEG && Math.abs(eastDeg) <= HALF_SPAN_DEG)) return null;

    let next = 1;
    while (model.frames[next].leadS < leadS) next++;
    const fromS = model.frames[next - 1].leadS;
    const fraction = (leadS - fromS) / (model.frames[next].leadS - fromS);
    const before = this.frames[next - 1];
    const after = this.frames[next];
    const tecu = this.integrate(before, after, fraction, Math.exp(-Math.abs(leadS) / model.detailDecayS));

    const node = grid.locate(northDeg, eastDeg);
    const sigmaIndex = GRID_FIELDS * grid.nodes + node;
    const sigmaBefore = grid.interpolate(before, sigmaIndex);
    const sigmaTecu = sigmaBefore + Math.max(fraction, 0) * (grid.interpolate(after, sigmaIndex) - sigmaBefore);
    return {
      tecu: Math.max(tecu, 0),
      sigmaTecu: sigmaTecu * Math.max(path.obliquity[pierceLayer], 1),
      source: this.name,
      coverage: grid.interpolate(model.coverage, node),
    };
  }

  verticalTec(latRad: number, lonRad: number, time: GpsTime): VoxelSlant | null {
    return this.slant(new Site({ latRad, lonRad, heightM: 0 }), ZENITH, time);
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

  /** The correlation between the errors of two rays from one place. */
  correlation(a: Direction, b: Direction): number {
    const [reachA, reachB] = [pierceReachM(a), pierceReachM(b)];
    const apartM2 = reachA ** 2 + reachB ** 2 - 2 * reachA * reachB * Math.cos(a.azimuthRad - b.azimuthRad);
    const common = this.model.commonErrorShare;
    return common + (1 - common) * Math.exp(-Math.sqrt(Math.max(apartM2, 0)) / ERROR_LENGTH_M);
  }

  /** Sums the traced ray's voxels, `fraction` of the way from one frame to the next. */
  private integrate(before: Float64Array, after: Float64Array, fraction: number, detailFade: number): number {
    const { path, grid, detailGrid, shares, layerTecu } = this;
    let tecu = 0;
    for (let layer = 0; layer < layerTecu.length; layer++) {
      const node = grid.locate(path.northDeg[layer], path.eastDeg[layer]);
      let verticalTecu = 0;
      for (let field = 0, index = node; field < GRID_FIELDS; field++, index += grid.nodes) {
        const share = shares[layer * FIELD_SLOTS + field];
        if (share === 0) continue;
        const earlier = grid.interpolate(before, index);
        verticalTecu += share * (earlier + fraction * (grid.interpolate(after, index) - earlier));
      }
      const detailShare = shares[layer * FIELD_SLOTS + PROFILE.detail];
      if (detailShare !== 0) {
        const detailNode = detailGrid.locate(path.northDeg[layer], path.eastDeg[layer]);
        verticalTecu += detailShare * detailFade * detailGrid.interpolate(this.model.detailTecu, detailNode);
      }
      layerTecu[layer] = verticalTecu;
      tecu += verticalTecu * path.obliquity[layer];
    }
    return tecu;
  }
}

/** Horizontal distance from the receiver to the ray's pierce point. */
function pierceReachM({ elevationRad }: Direction): number {
  const sinEl = Math.sin(elevationRad);
  const rangeM = Math.sqrt((EARTH_RADIUS_M * sinEl) ** 2 + PIERCE_HEIGHT_M * (2 * EARTH_RADIUS_M + PIERCE_HEIGHT_M));
  return (rangeM - EARTH_RADIUS_M * sinEl) * Math.sqrt(1 - sinEl * sinEl);
}
