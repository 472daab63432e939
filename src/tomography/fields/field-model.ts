import { EARTH_RADIUS_M } from "../../gnss/constants.ts";
import { distanceM, type Ecef, type Place } from "../../gnss/frames.ts";
import { mix } from "../../gnss/series.ts";
import { DAY_S, type GpsTime } from "../../gnss/time.ts";
import { GRID_FIELDS, PROFILE } from "../../ionosphere/voxels/voxel-model.ts";
import { farthestFirst } from "../../observations/thinning.ts";
import { addScaled, tabulate } from "../algebra/matrix.ts";
import type { KalmanState } from "../algebra/state.ts";
import { Background } from "../background/background.ts";
import { MapPrior, type MapPriorRecord } from "../background/map-prior.ts";
import type { Tuning } from "../tuning/tuning.ts";
import { type Basis, chooseAnchors } from "./basis.ts";
import { Component, type ComponentRecord } from "./component.ts";
import { embed, squaredDistance } from "./correlation.ts";

/** What a checkpoint keeps of the fields, besides the Kalman state. */
export interface FieldsRecord {
  readonly backgroundActivity: number;
  readonly activity: number;
  readonly noiseGain: number;
  readonly components: readonly ComponentRecord[];
  /** These two are absent in version 1. */
  readonly upgraded?: number;
  readonly mapPrior?: MapPriorRecord;
}

/** The background and each component's sigma at the nodes, at one time. */
export interface NodePrior {
  readonly patternTecu: Float64Array;
  /** In the layout of `VoxelFrame.fieldsTecu`. */
  readonly backgroundTecu: Float64Array;
  /** By component, for a gain and an activity of 1. */
  readonly amplitudesTecu: readonly Float64Array[];
}

export const STEP_S = 300;
const REFERENCE_TECU = 10;
/** The shapes that a version 1 checkpoint's modes refer to had this plasmasphere, and no evening. */
const VERSION_1_PLASMASPHERE_POWER = 5;
const UPGRADE_S = DAY_S;

/**
 * The filter's model of the ionosphere: NTCM-G and the global map, plus random fields of several scales and vertical profiles.
 * It owns the layout of the field states, and moves them on in time.
 */
export class FieldModel {
  readonly tuning: Tuning;
  readonly background: Background;
  readonly mapPrior: MapPrior;
  readonly components: readonly Component[];
  /** The activity that the data have shown lately. All prior sigmas scale with it. */
  activity: number;
  /** How much more variance than the prior's the rays have lately had, from structure that no field resolves. */
  noiseGain: number;
  /** From each node to the nearest station. */
  stationDistancesM: Float64Array = new Float64Array(0);
  /** How many stations are within reach of each node. */
  stationCounts: Float64Array = new Float64Array(0);
  private readonly state: KalmanState;
  private readonly nodeModes = new WeakMap<Basis, Float64Array>();
  /** The activity of the background, fixed when the filter starts. A field carries any change. */
  private backgroundActivity: number;
  /** From 0 to 1: how far the shapes have moved from those of version 1, slowly enough for the modes to follow. */
  private upgraded: number;
  private footprint = "";
  private anchors: Ecef[][] = [];

  constructor(centre: Place, tuning: Tuning, state: KalmanState, record?: FieldsRecord) {
    this.tuning = tuning;
    this.state = state;
    this.background = new Background(centre);
    this.mapPrior = new MapPrior(this.background, tuning.map, record?.mapPrior);
    this.backgroundActivity = record?.backgroundActivity ?? 1;
    this.upgraded = record ? (record.upgraded ?? 0) : 1;
    this.activity = record?.activity ?? 1;
    this.noiseGain = record?.noiseGain ?? 1;
    this.components = tuning.fields.map((prior) => {
      const saved = record?.components.find(({ name }) => name === prior.name);
      return new Component(prior, state.workspace, saved);
    });
  }

  get record(): FieldsRecord {
    const { backgroundActivity, activity, noiseGain } = this;
    return {
      backgroundActivity,
      activity,
      noiseGain,
      components: this.components.map((component) => component.record),
      upgraded: this.upgraded,
      mapPrior: this.mapPrior.record,
    };
  }

  /** The components on the 4° grid. Their states come first. */
  get coarse(): readonly Component[] {
    return this.components.slice(0, -1);
  }

  get fine(): Component {
    return this.components[this.components.length - 1];
  }

  /** Sets the background's activity, before the first step. */
  startAt(activity: number): void {
    this.backgroundActivity = activity;
    this.activity = activity;
  }

  /** The stationary sigma of a component's modes. */
  levelOf(component: Component): number {
    return component.prior.adaptation === 0 ? 1 : component.gain * this.activity;
  }

  /** Sets the stations, as unit vectors, around which the coarse fields are resolved. */
  setStations(stations: readonly Ecef[]): void {
    // Rounded, so that a header position that wanders by metres does not choose anchors again.
    const rounded = stations.map(({ x, y, z }) => ({ x: round3(x), y: round3(y), z: round3(z) }));
    const footprint = JSON.stringify(rounded);
    if (footprint === this.footprint) return;
    const { nodes } = this.background;
    this.footprint = footprint;
    const distancesM = nodes.map((node) => rounded.map((station) => EARTH_RADIUS_M * distanceM(node, station)));
    this.stationDistancesM = Float64Array.from(distancesM, (own) => Math.min(2 * EARTH_RADIUS_M, ...own));
    this.stationCounts = Float64Array.from(distancesM, (own) =>
      own.reduce((count, awayM) => count + nearness(awayM, this.tuning.anchors.reachM), 0),
    );
    this.anchors = [];
  }

  /** The time update. `piercePoints` are where this step's rays cross the fine field. */
  advance(elapsedS: number, piercePoints: readonly Ecef[]): void {
    this.upgraded = Math.min(1, this.upgraded + elapsedS / UPGRADE_S);
    if (this.anchors.length === 0) this.anchors = this.coarse.map((component) => this.coarseAnchors(component));
    const anchors = [...this.anchors, this.fineAnchors(piercePoints)];
    let start = 0;
    const steps = this.components.map((component, i) => {
      const step = component.stepTo(anchors[i], start, elapsedS, this.levelOf(component) ** 2);
      start += step.size;
      return step;
    });
    this.state.propagate(steps);
  }

  /** Runs a measurement update, and adapts the gains to how far it moved each component. */
  adaptTo<Result>(shareOfStep: number, applyUpdate: () => Result): Result {
    const { fieldMean, fieldCovariance } = this.state;
    const meanBefore = fieldMean.slice();
    const varianceBefore = tabulate(fieldMean.length, (i) => fieldCovariance.get(i, i));
    const result = applyUpdate();
    for (const component of this.components) {
      let [moved, expected] = [0, 0];
      for (let i = component.start; i < component.start + component.size; i++) {
        moved += (fieldMean[i] - meanBefore[i]) ** 2;
        expected += varianceBefore[i] - fieldCovariance.get(i, i);
      }
      // A storm raises the noise gain first, which damps the coarse fields' updates, so they then adapt faster.
      const speedUp = component === this.fine ? 1 : Math.sqrt(this.noiseGain);
      component.adapt(moved / expected, shareOfStep * speedUp, this.tuning.adaptation.maxGain);
    }
    return result;
  }

  /** Follows the innovations' RMS, in predicted sigmas, towards 1. NaN, for no innovations, changes nothing. */
  adaptNoise(rmsZ: number, shareOfStep: number): void {
    const { noiseRate, maxNoiseGain } = this.tuning.adaptation;
    const change = Math.exp(noiseRate * shareOfStep * Math.min(rmsZ * rmsZ - 1, 4));
    if (change > 0) this.noiseGain = Math.min(Math.max(this.noiseGain * change, 1), maxNoiseGain);
  }

  /** Follows the ratio of imaged to background TEC near the stations. `ageS` is how long the filter has run. */
  followActivity(verticalTecu: Float64Array, prior: NodePrior, elapsedS: number, ageS: number): void {
    const imaged = this.meanNearStations((node) => verticalTecu[node]);
    const pattern = this.meanNearStations((node) => prior.patternTecu[node]);
    const { activityMemoryS, leastActivity } = this.tuning.adaptation;
    const share = Math.min(1, elapsedS / Math.min(activityMemoryS, ageS + 3 * STEP_S));
    this.activity += share * (Math.max(imaged / pattern, leastActivity) - this.activity);
  }

  /** The mean of something over the nodes that the stations see well. */
  meanNearStations(valueAt: (node: number) => number): number {
    let [sum, weights] = [0, 0];
    for (const [node, awayM] of this.stationDistancesM.entries()) {
      const weight = nearness(awayM, this.tuning.anchors.reachM / 2);
      sum += weight * valueAt(node);
      weights += weight;
    }
    return sum / weights;
  }

  /** At each node. The EOFs move electrons without adding any. */
  verticalTecu(fieldsTecu: Float64Array): Float64Array {
    const { nodes } = this.background.lattice;
    return tabulate(nodes, (node) => fieldsTecu[node] + fieldsTecu[PROFILE.plasmasphere * nodes + node]);
  }

  priorAt(time: GpsTime): NodePrior {
    const { lattice, cosMagneticLat, tropicalPattern } = this.background;
    const confinement = mix(VERSION_1_PLASMASPHERE_POWER, this.tuning.plasmaspherePower, this.upgraded);
    const plasmaspherePattern = cosMagneticLat.map((cos) => cos ** confinement);
    const patternTecu = this.background.patternTecu(time);
    const backgroundTecu = new Float64Array(GRID_FIELDS * lattice.nodes);
    for (let node = 0; node < lattice.nodes; node++) {
      const plasmasphereTecu = this.tuning.plasmasphereShare * REFERENCE_TECU * plasmaspherePattern[node];
      backgroundTecu[node] = this.backgroundActivity * (patternTecu[node] - plasmasphereTecu);
      backgroundTecu[PROFILE.plasmasphere * lattice.nodes + node] = this.backgroundActivity * plasmasphereTecu;
    }
    const mapTecu = this.mapPrior.at(time);
    addScaled(backgroundTecu.subarray(0, lattice.nodes), this.tuning.mapWeight, mapTecu);
    const logPattern = tabulate(lattice.nodes, (node) => Math.log(patternTecu[node] / REFERENCE_TECU));
    const evening = this.background.eveningPattern(time).map((share) => this.upgraded * share);
    const shapes = {
      map: mapTecu,
      sunlight: this.background.sunlight(time).map((share) => this.backgroundActivity * share),
    };
    const amplitudesTecu = this.components.map(({ prior }) => {
      const { profile, sigmaTecu, backgroundPower, tropicalFactor, eveningFactor = 1 } = prior;
      if (prior.shape) return shapes[prior.shape].map((value) => sigmaTecu * value);
      return tabulate(lattice.nodes, (node) => {
        const shape =
          profile === PROFILE.plasmasphere
            ? plasmaspherePattern[node] ** backgroundPower
            : Math.exp(backgroundPower * logPattern[node]);
        const tropical = 1 + (tropicalFactor - 1) * tropicalPattern[node];
        return sigmaTecu * shape * tropical * (1 + (eveningFactor - 1) * evening[node]);
      });
    });
    return { patternTecu, backgroundTecu, amplitudesTecu };
  }

  /** A coarse component's modes at the nodes, a row for each node. */
  modesAtNodes({ basis, prior }: Component): Float64Array {
    const { workspace } = this.state;
    const modes =
      this.nodeModes.get(basis) ??
      workspace.scoped(() => workspace.keep(prior.name, basis.modesAt(this.background.nodes)));
    this.nodeModes.set(basis, modes);
    return modes;
  }

  /** The four fields at the nodes, background included, for each pair of a prior and a value of the field states. */
  fieldsAt(priors: readonly NodePrior[], means: readonly Float64Array[]): Float64Array[] {
    const { workspace } = this.state;
    const { nodes } = this.background.lattice;
    const frames = priors.map(({ backgroundTecu }) => backgroundTecu.slice());
    for (const [i, component] of this.coarse.entries()) {
      workspace.scoped(() => {
        const modes = workspace.reserve(means.length, component.basis.size);
        for (const [frame, mean] of means.entries()) modes.row(frame).set(component.modesOf(mean));
        const values = workspace.product(
          modes,
          workspace.load(this.modesAtNodes(component), nodes, modes.columns).transposed,
        );
        for (const [frame, fields] of frames.entries()) {
          const [amplitudesTecu, row] = [priors[frame].amplitudesTecu[i], values.row(frame)];
          for (let node = 0; node < nodes; node++)
            fields[component.prior.profile * nodes + node] += amplitudesTecu[node] * row[node];
        }
      });
    }
    return frames;
  }

  private coarseAnchors({ prior }: Component): Ecef[] {
    const { anchors } = this.tuning;
    const reachM = prior.profile === PROFILE.plasmasphere ? anchors.plasmasphereReachM : anchors.reachM;
    const weights = this.stationDistancesM.map((awayM) => nearness(awayM, reachM));
    const { workspace } = this.state;
    const { nodes } = this.background;
    return workspace.scoped(() =>
      chooseAnchors(nodes, weights, prior, workspace.reserve(prior.maxAnchors, nodes.length), anchors.tolerance),
    );
  }

  private fineAnchors(piercePoints: readonly Ecef[]): Ecef[] {
    const { prior } = this.fine;
    const points = embed(piercePoints, prior);
    const apart = (a: number, b: number): number => squaredDistance(points, a, points, b);
    const leastSquared = this.tuning.anchors.fineSpacing ** 2;
    return farthestFirst(piercePoints.length, prior.maxAnchors, apart, { leastSquared }).map((i) => piercePoints[i]);
  }
}

const round3 = (value: number): number => Math.round(value * 1000) / 1000;
const nearness = (awayM: number, reachM: number): number => 1 / (1 + (awayM / reachM) ** 12);
