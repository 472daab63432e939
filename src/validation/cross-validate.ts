import { SlantwiseError } from "../errors.ts";
import { type Place, Site } from "../gnss/frames.ts";
import { orbitsOf } from "../gnss/orbits/orbits.ts";
import { inForceAt } from "../gnss/product-sets.ts";
import type { Products } from "../gnss/products.ts";
import { groupBy } from "../gnss/statistics.ts";
import { addSeconds, floorTime, type GpsTime } from "../gnss/time.ts";
import { thinShellBasis } from "../grid/profiles.ts";
import { VoxelIonosphere } from "../grid/voxel-ionosphere.ts";
import { PROFILE, type VoxelModel } from "../grid/voxel-model.ts";
import { Klobuchar } from "../ionosphere/klobuchar.ts";
import type { IonosphereModel } from "../ionosphere/model.ts";
import { effectiveIonisation, NtcmG } from "../ionosphere/ntcm.ts";
import { TecMaps } from "../ionosphere/tec-maps.ts";
import type { ObservationBatch } from "../tomography/batch.ts";
import { STEP_S } from "../tomography/fields/field-model.ts";
import { Tomography } from "../tomography/filter.ts";
import type { Kernels } from "../tomography/kernels.ts";
import { solvePosition } from "../tomography/position.ts";
import { DEFAULT_TUNING, type Tuning } from "../tomography/tuning.ts";
import type { Archive } from "./archive.ts";
import type { Trial } from "./scores.ts";
import { type TrueRay, trueRays } from "./truth.ts";

export interface ValidationInput {
  readonly archive: Archive;
  readonly products: Products;
  readonly centre: Place;
  readonly kernels: Kernels;
  /** Rays in this first part of the data are not scored, while the filter settles. */
  readonly warmUpS: number;
  /** Whether to fit the thin shell too, which takes about half as long again. */
  readonly withThinShell: boolean;
  /** To try another prior than the service's. */
  readonly tuning?: Tuning;
}

/** One model's answers at one withheld station. */
export interface Outcome {
  readonly station: string;
  readonly model: string;
  /** How old the data behind the answers were; null for a model that is not fitted here. */
  readonly ageS: number | null;
  readonly trials: Trial[];
}

export const AGES_S: readonly number[] = [0, 900, 3600];
const HOUR_S = 3600;

/** The same filter and data, with all electrons at 450 km: what the third dimension is measured against. */
const THIN_SHELL: Tuning = {
  ...DEFAULT_TUNING,
  basis: thinShellBasis(450e3),
  fields: DEFAULT_TUNING.fields.filter(({ profile }) => profile === PROFILE.mean || profile === PROFILE.detail),
  plasmasphereShare: 0,
};

/** A withheld station: its measured rays, and what each model made of them. */
class Witness {
  private readonly station: string;
  private readonly site: Site;
  private readonly raysAt: Map<GpsTime, TrueRay[]>;
  private readonly byModel = new Map<string, Outcome>();

  constructor(station: string, site: Site, rays: readonly TrueRay[]) {
    this.station = station;
    this.site = site;
    this.raysAt = groupBy(rays, ({ time }) => time);
  }

  get outcomes(): Outcome[] {
    return [...this.byModel.values()].filter(({ trials }) => trials.length > 0);
  }

  test(name: string, ageS: number | null, model: IonosphereModel, time: GpsTime): void {
    const outcome = this.byModel.get(name + ageS) ?? { station: this.station, model: name, ageS, trials: [] };
    this.byModel.set(name + ageS, outcome);
    for (const ray of this.raysAt.get(time) ?? []) {
      const answer = model.slant(this.site, ray.direction, time);
      if (answer) outcome.trials.push({ ray, errorTecu: answer.tecu - ray.tecu, sigmaTecu: answer.sigmaTecu });
    }
  }
}

function witnessAt(station: string, { archive, products, warmUpS }: ValidationInput): Witness[] {
  const [first, last] = archive.span;
  const batch = archive.read(station, addSeconds(first, -1), last);
  const positionM = batch && (batch.positionM ?? solvePosition(batch.epochs, orbitsOf(products), null)?.positionM);
  if (!batch || !positionM) return [];
  const site = Site.fromEcef(positionM);
  const rays = trueRays(batch, site, products).filter(({ time }) => time >= first + warmUpS);
  return rays.length > 0 ? [new Witness(station, site, rays)] : [];
}

/** The image after each five-minute step through the given stations' data. */
function* images(input: ValidationInput, stations: readonly string[], tuning: Tuning): Generator<VoxelModel> {
  const filter = new Tomography(input.centre, input.kernels, tuning);
  const [first, last] = input.archive.span;
  let batches: ObservationBatch[] = [];
  let readUntil = 0;
  for (let epoch = floorTime(addSeconds(first, STEP_S - 1), STEP_S); epoch <= last; epoch = addSeconds(epoch, STEP_S)) {
    if (epoch > readUntil) {
      const until = addSeconds(epoch, HOUR_S);
      batches = stations.flatMap((station) => input.archive.read(station, addSeconds(epoch, -STEP_S), until) ?? []);
      readUntil = until;
    }
    filter.step(epoch, batches, input.products);
    const voxels = filter.voxels();
    if (voxels) yield voxels;
  }
}

/** The models that users would otherwise have. Without broadcast coefficients, NTCM-G gets the filter's activity. */
function baselines({ products }: ValidationInput, { epoch, backgroundAz }: VoxelModel): IonosphereModel[] {
  const [klobuchar, galileo] = [inForceAt(products.klobuchar, epoch), inForceAt(products.galileo, epoch)];
  const ntcm = new NtcmG((galileo && effectiveIonisation(galileo)) || backgroundAz);
  return klobuchar ? [ntcm, new Klobuchar(klobuchar)] : [ntcm];
}

/**
 * Images the ionosphere without the `withheld` stations, and tests it and the baselines on their rays.
 * A station with no usable GPS arc after the warm-up has no outcomes.
 */
export function withhold(input: ValidationInput, withheld: readonly string[]): Outcome[] {
  const others = input.archive.stations.filter((station) => !withheld.includes(station));
  if (others.length === 0) throw new SlantwiseError("missing-data", "no station is left to image with");
  const witnesses = withheld.flatMap((station) => witnessAt(station, input));
  if (witnesses.length === 0) return [];
  const maps = new TecMaps(input.products.tecMaps);
  for (const tuning of [input.tuning ?? DEFAULT_TUNING, ...(input.withThinShell ? [THIN_SHELL] : [])]) {
    const isShell = tuning === THIN_SHELL;
    for (const voxels of images(input, others, tuning)) {
      const image = new VoxelIonosphere(voxels);
      const name = isShell ? "thin shell" : image.name;
      for (const witness of witnesses) {
        for (const ageS of AGES_S) witness.test(name, ageS, image, addSeconds(voxels.epoch, ageS));
        if (isShell) continue;
        for (const model of [maps, ...baselines(input, voxels)]) witness.test(model.name, null, model, voxels.epoch);
      }
    }
  }
  return witnesses.flatMap((witness) => witness.outcomes);
}
