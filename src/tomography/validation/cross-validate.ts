import { Blend, regionGrid } from "../../corrections/blend.ts";
import { assembleGrid } from "../../corrections/grid/assemble.ts";
import type { Grid } from "../../corrections/grid/grid.ts";
import { SlantwiseError } from "../../errors.ts";
import { type Place, Site } from "../../gnss/frames.ts";
import type { IonosphereModel } from "../../gnss/model/ionosphere.ts";
import { orbitsOf } from "../../gnss/orbits/orbits.ts";
import { inForceAt } from "../../gnss/product-sets.ts";
import type { Products, TecMap } from "../../gnss/products.ts";
import { groupBy } from "../../gnss/statistics.ts";
import { addSeconds, floorTime, type GpsTime } from "../../gnss/time.ts";
import { Klobuchar } from "../../ionosphere/klobuchar.ts";
import { effectiveIonisation, NtcmG } from "../../ionosphere/ntcm.ts";
import { TecMaps } from "../../ionosphere/tec-maps.ts";
import { thinShellBasis } from "../../ionosphere/voxels/profiles.ts";
import { RotatedFrame } from "../../ionosphere/voxels/rotated-grid.ts";
import { PROFILE } from "../../ionosphere/voxels/voxel-model.ts";
import type { ObservationBatch } from "../../observations/batch.ts";
import { solvePosition } from "../../observations/station-position.ts";
import { STEP_S } from "../fields/field-model.ts";
import { Tomography } from "../filter.ts";
import type { Kernels } from "../kernels.ts";
import { DEFAULT_TUNING, type Tuning } from "../tuning/tuning.ts";
import type { Archive } from "./archive.ts";
import type { Trial } from "./scores.ts";
import { type TrueRay, trueRays } from "./truth.ts";

interface Region {
  readonly name: string;
  readonly centre: Place;
}

export interface ValidationInput {
  readonly archive: Archive;
  readonly products: Products;
  /** Maps that are scored beside the image, and that it does not see. Without them, those of `products` are scored. */
  readonly rivalMaps?: readonly TecMap[];
  readonly regions: readonly Region[];
  /** One for each region. */
  readonly kernels: readonly Kernels[];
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
  /** How many of the answers came from a fallback in the model's place. */
  fallbacks: number;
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

/** A withheld station: its measured rays, and each model's errors on them. */
class WithheldStation {
  private readonly station: string;
  readonly site: Site;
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
    const outcome = this.byModel.get(name + ageS) ?? {
      station: this.station,
      model: name,
      ageS,
      trials: [],
      fallbacks: 0,
    };
    this.byModel.set(name + ageS, outcome);
    for (const ray of this.raysAt.get(time) ?? []) {
      const answer = model.slant(this.site, ray.direction, time);
      if (!answer) continue;
      outcome.trials.push({ ray, errorTecu: answer.tecu - ray.tecu, sigmaTecu: answer.sigmaTecu });
      if (answer.source !== model.name) outcome.fallbacks++;
    }
  }
}

function withheldStation(station: string, { archive, products, warmUpS }: ValidationInput): WithheldStation[] {
  const [first, last] = archive.span;
  const batch = archive.read(station, addSeconds(first, -1), last);
  const positionM = batch && (batch.positionM ?? solvePosition(batch.epochs, orbitsOf(products), null)?.positionM);
  if (!batch || !positionM) return [];
  const site = Site.fromEcef(positionM);
  const rays = trueRays(batch, site, products).filter(({ time }) => time >= first + warmUpS);
  return rays.length > 0 ? [new WithheldStation(station, site, rays)] : [];
}

const holds = ({ centre }: Region, { site }: WithheldStation): boolean =>
  new RotatedFrame(centre).marginDeg(site.up) > 0;

/** The regions' grids after each five-minute step through the given stations' data. */
function* gridsOver(input: ValidationInput, stations: readonly string[], tuning: Tuning): Generator<Grid[]> {
  const { archive, products, regions, kernels } = input;
  const filters = regions.map(({ centre }, i) => new Tomography(centre, kernels[i], tuning));
  const [first, last] = archive.span;
  let batches: ObservationBatch[] = [];
  let readUntil = 0;
  for (let epoch = floorTime(addSeconds(first, STEP_S - 1), STEP_S); epoch <= last; epoch = addSeconds(epoch, STEP_S)) {
    if (epoch > readUntil) {
      const until = addSeconds(epoch, HOUR_S);
      batches = stations.flatMap((station) => archive.read(station, addSeconds(epoch, -STEP_S), until) ?? []);
      readUntil = until;
    }
    const grids = filters.flatMap((filter, i): Grid[] => {
      const { disturbed } = filter.step(epoch, batches, products);
      const image = epoch >= first + input.warmUpS - Math.max(...AGES_S) && filter.voxels();
      if (!image) return [];
      // The conventional model has no residuals.
      const voxels = tuning === THIN_SHELL ? { ...image, residuals: undefined } : image;
      const parts = { region: regions[i].name, epoch, now: epoch, simulated: false, disturbed, stations: [] };
      return [assembleGrid({ ...parts, voxels, products })];
    });
    if (grids.length > 0) yield grids;
  }
}

/** The models that users would otherwise have. Without broadcast coefficients, NTCM-G gets the filter's activity. */
function baselines({ products }: ValidationInput, { epoch, voxels }: Grid): IonosphereModel[] {
  const [klobuchar, galileo] = [inForceAt(products.klobuchar, epoch), inForceAt(products.galileo, epoch)];
  const az = (galileo && effectiveIonisation(galileo)) || voxels?.backgroundAz;
  return [...(az === undefined ? [] : [new NtcmG(az)]), ...(klobuchar ? [new Klobuchar(klobuchar)] : [])];
}

/**
 * Images the ionosphere without the `withheld` stations, and tests the service's answers and the baselines on their
 * rays. A station outside the regions, or with no usable GPS arc after the warm-up, has no outcomes.
 */
export function withhold(input: ValidationInput, withheld: readonly string[]): Outcome[] {
  const others = input.archive.stations.filter((station) => !withheld.includes(station));
  if (others.length === 0) throw new SlantwiseError("missing-data", "no station is left to image with");
  const testStations = withheld
    .flatMap((station) => withheldStation(station, input))
    .filter((testStation) => input.regions.some((region) => holds(region, testStation)));
  if (testStations.length === 0) return [];
  const regions = input.regions.filter((region) => testStations.some((testStation) => holds(region, testStation)));
  const maps = new TecMaps(input.rivalMaps ?? input.products.tecMaps);
  for (const tuning of [input.tuning ?? DEFAULT_TUNING, ...(input.withThinShell ? [THIN_SHELL] : [])]) {
    const isShell = tuning === THIN_SHELL;
    for (const grids of gridsOver({ ...input, regions }, others, tuning)) {
      const [{ epoch }] = grids;
      const blend = new Blend(grids.map((grid) => regionGrid(grid)));
      const name = isShell ? "thin shell" : blend.name;
      for (const testStation of testStations) {
        for (const ageS of AGES_S) testStation.test(name, ageS, blend, addSeconds(epoch, ageS));
        if (isShell) continue;
        const leading = blend.at(testStation.site, epoch).grid ?? blend.grid;
        for (const model of [maps, ...baselines(input, leading)]) testStation.test(model.name, null, model, epoch);
      }
    }
  }
  return testStations.flatMap((testStation) => testStation.outcomes);
}
