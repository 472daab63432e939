import { SlantwiseError } from "../errors.ts";
import { CodeBiases } from "../gnss/code-biases.ts";
import type { OrbitSource } from "../gnss/ephemeris.ts";
import type { Place } from "../gnss/frames.ts";
import { orbitsOf } from "../gnss/orbits/orbits.ts";
import { inForceAt } from "../gnss/product-sets.ts";
import type { Products } from "../gnss/products.ts";
import { groupBy } from "../gnss/statistics.ts";
import { addSeconds, formatUtc, type GpsTime, gpsTime } from "../gnss/time.ts";
import { effectiveIonisation } from "../ionosphere/ntcm.ts";
import type { VoxelModel } from "../ionosphere/voxels/voxel-model.ts";
import { type ObservationBatch, sliceBatch } from "../observations/batch.ts";
import { KalmanState } from "./algebra/state.ts";
import { Workspace } from "./algebra/workspace.ts";
import { Arcs } from "./arcs.ts";
import { assimilate, screen } from "./assimilation.ts";
import { activityOfAz } from "./background/background.ts";
import { Biases } from "./biases.ts";
import { type Checkpoint, type FilterRecord, readCheckpoint, writeCheckpoint } from "./checkpoint.ts";
import { ObservationOperator } from "./fields/design.ts";
import { FieldModel, STEP_S } from "./fields/field-model.ts";
import { Forecaster } from "./fields/forecast.ts";
import { SigmaScale } from "./fields/sigma-scale.ts";
import { VoxelSampler } from "./fields/voxels.ts";
import type { Kernels } from "./kernels.ts";
import { innovationFigures, Monitor, type RayInnovation } from "./monitor.ts";
import { Network } from "./network/network.ts";
import { chooseRays, type Ray } from "./network/rays.ts";
import type { StepReport } from "./report.ts";
import { ResidualLayer } from "./residuals/layer.ts";
import { DEFAULT_TUNING, type Tuning } from "./tuning/tuning.ts";

export { MAX_STATIONS } from "./network/network.ts";

const MAX_WINDOW_S = 600;

/** The orbits and biases of a set of products. */
interface ProductModels {
  readonly products: Products;
  readonly orbits: OrbitSource;
  readonly codeBiases: CodeBiases;
}

/**
 * Time-dependent tomography of one region: a Kalman filter on the fields' modes, phase offsets and code biases.
 * It is deterministic, and uses nothing later than the epoch that it is stepped to.
 *
 * @example
 * const filter = new Tomography({ latDeg: 50, lonDeg: 15 }, plainKernels());
 * for (const epoch of epochs) filter.step(epoch, batches, products);
 * const model = filter.voxels();
 */
export class Tomography {
  epoch: GpsTime | null;
  private firstRays: GpsTime | null;
  private readonly tuning: Tuning;
  private readonly state: KalmanState;
  private readonly fields: FieldModel;
  private readonly operator: ObservationOperator;
  private readonly forecaster: Forecaster;
  private readonly sigmaScale: SigmaScale;
  private readonly sampler: VoxelSampler;
  private readonly network: Network;
  private readonly biases: Biases;
  private readonly arcs: Arcs;
  private readonly monitor: Monitor;
  private readonly residuals: ResidualLayer;
  private models: ProductModels | undefined;

  /** Takes over the kernels' memory from any earlier filter. `saved` is for `restore`. */
  constructor(centre: Place, kernels: Kernels, tuning: Tuning = DEFAULT_TUNING, saved?: FilterRecord) {
    this.epoch = saved?.epoch ?? null;
    this.firstRays = saved?.firstRays ?? null;
    this.tuning = { ...DEFAULT_TUNING, ...tuning };
    this.state = new KalmanState(new Workspace(kernels));
    this.fields = new FieldModel(
      { latDeg: centre.latDeg, lonDeg: centre.lonDeg },
      this.tuning,
      this.state,
      saved?.fields,
    );
    this.operator = new ObservationOperator(this.fields);
    this.forecaster = new Forecaster(this.fields, this.state, saved?.forecast);
    this.sigmaScale = new SigmaScale(this.fields, this.state, saved?.sigmaChecks);
    this.sampler = new VoxelSampler(this.fields, this.state, this.forecaster, this.sigmaScale);
    this.network = new Network(this.fields.background.frame, saved?.stations);
    this.biases = new Biases(this.state, this.tuning, saved?.biases);
    this.arcs = new Arcs(this.state, this.biases, this.tuning, saved?.arcs);
    this.monitor = new Monitor(saved?.monitor);
    this.residuals = new ResidualLayer(this.tuning.residuals, saved?.residuals);
  }

  /** Opens a checkpoint. A damaged one throws a SlantwiseError. */
  static async restore(
    chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
    kernels: Kernels,
    tuning: Tuning = DEFAULT_TUNING,
  ): Promise<Tomography> {
    const { filter } = await readCheckpoint(chunks, (record) => {
      const restored = new Tomography(record.centre, kernels, tuning, record);
      return { filter: restored, state: restored.state };
    });
    filter.fields.setStations(filter.network.footprint);
    return filter;
  }

  /** False once another filter has taken over the kernels. */
  get isLive(): boolean {
    return this.state.workspace.ownsHeap;
  }

  /** Moves on to `epoch`, using each station's samples since the last step, but at most ten minutes of them. */
  step(epoch: GpsTime, batches: readonly ObservationBatch[], products: Products): StepReport {
    this.requireLive();
    const previous = this.epoch ?? addSeconds(epoch, -STEP_S);
    if (!(epoch > previous)) {
      throw new SlantwiseError("bad-input", `the filter is at ${formatUtc(previous)} and only steps forward`);
    }
    const models = this.modelsOf(products);
    this.fields.mapPrior.useMaps(products.tecMaps);
    const after = gpsTime(Math.max(previous, epoch - MAX_WINDOW_S));
    const recent = batches.map((batch) => sliceBatch(batch, after, epoch));
    const stations = this.network.admit(recent, models.orbits, previous, epoch);
    const seen = chooseRays(stations, models.orbits, this.operator, this.tuning.maskDeg, epoch);
    for (const { station } of seen) if (!station.quarantine) station.lastUsed = epoch;
    if (this.firstRays === null && seen.some(({ station }) => !station.quarantine)) this.start(epoch, products);
    const innovations =
      this.firstRays === null ? [] : this.image(seen, models, epoch, epoch - previous, epoch - this.firstRays);
    this.epoch = epoch;

    const used = seen.filter(({ station }) => !station.quarantine);
    const figures = innovationFigures(innovations);
    this.monitor.noteFit(figures, epoch - previous);
    this.monitor.noteRates(used, epoch);
    return {
      epoch,
      rays: used.length,
      slips: seen.reduce((total, { slips }) => total + slips, 0),
      innovations: figures,
      recentInnovations: this.monitor.record.recent,
      rotiTecuPerMin: this.monitor.record.rotiTecuPerMin,
      sigmaScale: this.sigmaScale.overall,
      disturbed: this.monitor.isDisturbed(epoch),
      stations: this.network.report(
        epoch,
        groupBy(used, ({ station }) => station),
      ),
    };
  }

  /**
   * The image at the current epoch with its forecast, or null before the first usable ray.
   * `leastMapWeight`, from 0 to 1, is the least weight that the global map gets from an hour ahead on.
   */
  voxels(leastMapWeight = 0): VoxelModel | null {
    this.requireLive();
    if (this.epoch === null || this.firstRays === null) return null;
    const voxels = this.sampler.sample(this.epoch, leastMapWeight);
    return { ...voxels, residuals: this.residuals.field(voxels) };
  }

  /** The whole state. The chunks are read from the filter's memory, so take them all before the next step. */
  checkpoint(): Checkpoint {
    this.requireLive();
    const record: FilterRecord = {
      centre: this.fields.background.centre,
      epoch: this.epoch,
      firstRays: this.firstRays,
      fields: this.fields.record,
      forecast: this.forecaster.record,
      stations: this.network.stations,
      biases: [...this.biases.lastUsed],
      arcs: [...this.arcs.byName],
      monitor: this.monitor.record,
      residuals: this.residuals.record,
      sigmaChecks: this.sigmaScale.checks,
    };
    return writeCheckpoint(record, this.state);
  }

  private requireLive(): void {
    if (!this.isLive) throw new Error("another filter has taken over this one's kernels");
  }

  private modelsOf(products: Products): ProductModels {
    if (this.models?.products !== products) {
      this.models = { products, orbits: orbitsOf(products), codeBiases: new CodeBiases(products) };
    }
    return this.models;
  }

  private start(epoch: GpsTime, products: Products): void {
    const coefficients = inForceAt(products.galileo, epoch);
    const az = coefficients ? effectiveIonisation(coefficients) : 0;
    this.firstRays = epoch;
    if (az > 0) this.fields.startAt(activityOfAz(az));
  }

  /** The Kalman filter's time and measurement updates. `ageS` is how long it has had rays. */
  private image(
    rays: readonly Ray[],
    models: ProductModels,
    now: GpsTime,
    elapsedS: number,
    ageS: number,
  ): readonly RayInnovation[] {
    const { state, fields, biases, arcs } = this;
    const estimator = { state, fields, biases, arcs };
    const piercePoints = rays.map(({ piercePoint }) => piercePoint);
    fields.setStations(this.network.footprint);
    fields.mapPrior.advance(ageS > 0 ? addSeconds(now, -elapsedS) : null, now, fields.stationDistancesM);
    fields.advance(elapsedS, piercePoints);
    biases.advance(elapsedS, now);
    const prior = fields.priorAt(now);
    const { innovations, postFits, stationErrors } = state.workspace.scoped(() => {
      const design = this.operator.design(rays, prior, state.workspace);
      return assimilate(estimator, screen(estimator, { rays, design, now, elapsedS }), models.codeBiases);
    });
    this.residuals.update(now, postFits);
    this.sigmaScale.update(stationErrors, prior, elapsedS);
    const verticalTecu = fields.verticalTecu(fields.fieldsAt([prior], [state.fieldMean])[0]);
    fields.followActivity(verticalTecu, prior, elapsedS, ageS);
    if (innovations.length > 0) {
      fields.mapPrior.compare(now, elapsedS, verticalTecu, (valueAt) => fields.meanNearStations(valueAt));
      this.forecaster.update(now, verticalTecu, prior.patternTecu);
    }
    return innovations;
  }
}
