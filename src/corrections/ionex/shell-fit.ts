import { DEG_PER_RAD, RAD_PER_DEG } from "../../gnss/constants.ts";
import { type Direction, Site } from "../../gnss/frames.ts";
import type { IonosphereModel } from "../../gnss/model/ionosphere.ts";
import type { TecMap } from "../../gnss/products.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { piercePoint, shellMapping } from "../../ionosphere/shell.ts";

/** Where a map's nodes are. */
export type MapLayout = Omit<TecMap, "time" | "tecu" | "rmsTecu">;

/** A place where a map may be used, and how much it matters, up to 1. */
export interface Viewpoint {
  readonly site: Site;
  readonly weight: number;
}

/** A ray, and where it pierces the shell: `north` and `east` of the way across the cell whose south-west node is `node`. */
interface Ray {
  readonly site: Site;
  readonly direction: Direction;
  readonly mapping: number;
  readonly node: number;
  readonly north: number;
  readonly east: number;
}

type SlantModel = Pick<IonosphereModel, "slant">;
/** A long computation, which yields about how many milliseconds each of its steps took. */
export type Steps<Result> = Generator<number, Result, void>;

export interface Fitted {
  readonly map: TecMap;
  readonly cost: number;
}

const ZENITH: Direction = { azimuthRad: 0, elevationRad: Math.PI / 2 };
const LOWEST_SINE = Math.sin(10 * RAD_PER_DEG);
const GOLDEN_ANGLE_RAD = Math.PI * (3 - Math.sqrt(5));
const RAYS_IN_ALL = 7000;
const MOST_RAYS_EACH = 1000;
/** The weight of the error that all of a receiver's rays share. Its clock absorbs that, so it does less harm. */
const COMMON_WEIGHT = 0.1;
/** On steps between neighbouring nodes, in what is added to the vertical TEC. It stops the fit from chasing single rays. */
const SMOOTHING_WEIGHT = 0.5;
const ITERATIONS = 40;
const RAY_MS = 0.002;
/** For each ray, in one iteration. */
const PRODUCT_MS = 2e-5;
/** Rays in a step. */
const RUN = 1000;

/** With fewer than about three to a node, the smoothing would decide. */
const raysFor = (nodes: number): number => Math.max(RAYS_IN_ALL, nodes > RAYS_IN_ALL / 2 ? 3 * nodes : 0);

/** About how long it takes to fit a map of so many nodes. */
export const fittingMs = (nodes: number): number =>
  nodes * RAY_MS + raysFor(nodes) * (RAY_MS + ITERATIONS * PRODUCT_MS);

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let index = 0; index < a.length; index++) sum += a[index] * b[index];
  return sum;
}

/** Null if the ray misses the map. */
function rayOf(layout: MapLayout, site: Site, direction: Direction): Ray | null {
  const { rows, columns, shellHeightM } = layout;
  const { latRad, lonRad } = piercePoint(site, direction, shellHeightM);
  const row = (latRad * DEG_PER_RAD - layout.southDeg) / layout.latStepDeg;
  const column = ((lonRad * DEG_PER_RAD - layout.westDeg + 1080) % 360) / layout.lonStepDeg;
  if (row < 0 || row >= rows - 1 || column >= columns - 1) return null;
  const node = Math.floor(row) * columns + Math.floor(column);
  const mapping = shellMapping(direction.elevationRad, shellHeightM);
  return { site, direction, mapping, node, north: row % 1, east: column % 1 };
}

/** Solves `times(x) = target` for a symmetric positive operator, as far as `ITERATIONS` go. Each costs `stepMs`. */
function* conjugateGradients(
  times: (x: Float64Array) => Float64Array,
  target: Float64Array,
  stepMs: number,
): Steps<Float64Array> {
  const [x, residual, heading] = [new Float64Array(target.length), target.slice(), target.slice()];
  let size = dot(residual, residual);
  for (let iteration = 0; iteration < ITERATIONS && size > 1e-12; iteration++) {
    const image = times(heading);
    const step = size / dot(heading, image);
    for (let index = 0; index < x.length; index++) {
      x[index] += step * heading[index];
      residual[index] -= step * image[index];
    }
    const previousSize = size;
    size = dot(residual, residual);
    for (let index = 0; index < x.length; index++)
      heading[index] = residual[index] + (size / previousSize) * heading[index];
    yield stepMs;
  }
  return x;
}

/**
 * Finds the thin-shell map that best reproduces a model's slant TEC from some viewpoints, by least squares over their
 * skies, for a program that interpolates bilinearly and maps by 1/cos z. That is not the vertical TEC: electrons far
 * above the shell count for less on a slant ray than the mapping assumes, and lie elsewhere than it pierces the shell.
 */
export class ShellFit {
  private readonly layout: MapLayout;
  private readonly rays: Ray[] = [];
  /** Each viewpoint's weight, and the range of `rays` that it has. */
  private readonly skies: { readonly weight: number; readonly start: number; readonly end: number }[] = [];
  /** By node. Around the globe, the last column is the first again, and shares its unknowns. */
  private readonly unknownOf: Int32Array;
  /** For each ray in turn: its cell's four corners, and their bilinear weights times the mapping. */
  private readonly corners: Int32Array;
  private readonly shares: Float64Array;
  private readonly slants: Float64Array;

  constructor(layout: MapLayout, viewpoints: readonly Viewpoint[]) {
    this.layout = layout;
    const count = Math.min(MOST_RAYS_EACH, Math.ceil(raysFor(layout.rows * layout.columns) / viewpoints.length));
    for (const [turn, { site, weight }] of viewpoints.entries()) {
      const start = this.rays.length;
      // A spiral that covers the sky evenly, turned differently at each viewpoint.
      for (let index = 0; index < count; index++) {
        const elevationRad = Math.asin(LOWEST_SINE + ((1 - LOWEST_SINE) * (index + 0.5)) / count);
        const ray = rayOf(layout, site, {
          azimuthRad: (index * GOLDEN_ANGLE_RAD + turn) % (2 * Math.PI),
          elevationRad,
        });
        if (ray) this.rays.push(ray);
      }
      if (this.rays.length > start) this.skies.push({ weight, start, end: this.rays.length });
    }
    const { rows, columns, lonStepDeg } = layout;
    const isRing = (columns - 1) * lonStepDeg === 360;
    this.unknownOf = Int32Array.from({ length: rows * columns }, (_, node) =>
      isRing && node % columns === columns - 1 ? node - columns + 1 : node,
    );
    this.corners = new Int32Array(4 * this.rays.length);
    this.shares = new Float64Array(4 * this.rays.length);
    for (const [index, { node, mapping, north, east }] of this.rays.entries()) {
      for (let corner = 0; corner < 4; corner++) {
        this.corners[4 * index + corner] = this.unknownOf[node + (corner & 1) + (corner >> 1) * columns];
        this.shares[4 * index + corner] = (corner >> 1 ? north : 1 - north) * (corner & 1 ? east : 1 - east) * mapping;
      }
    }
    this.slants = new Float64Array(this.rays.length);
  }

  /** The map's RMS joins the model's sigma with what the shell misses. `cost` compares shells at different heights. */
  fit(model: SlantModel, time: GpsTime): Fitted {
    const steps = this.fitting(model, time);
    for (;;) {
      const step = steps.next();
      if (step.done) return step.value;
    }
  }

  /** The same in steps. */
  *fitting(model: SlantModel, time: GpsTime): Steps<Fitted> {
    const { rows, columns, southDeg, westDeg, latStepDeg, lonStepDeg } = this.layout;
    const vertical = new Float64Array(rows * columns);
    const sigmas = new Float64Array(rows * columns);
    for (let node = 0; node < vertical.length; node++) {
      const latRad = (southDeg + Math.floor(node / columns) * latStepDeg) * RAD_PER_DEG;
      const lonRad = (westDeg + (node % columns) * lonStepDeg) * RAD_PER_DEG;
      const answer = model.slant(new Site({ latRad, lonRad, heightM: 0 }), ZENITH, time);
      vertical[node] = answer?.tecu ?? Number.NaN;
      sigmas[node] = answer?.sigmaTecu ?? Number.NaN;
      if (node % RUN === 0) yield RUN * RAY_MS;
    }
    // What the vertical TEC fails to explain. Where the model has no answer, there is nothing to explain.
    const misses = this.toRays(vertical).slice();
    for (let index = 0; index < misses.length; index++) {
      const { site, direction } = this.rays[index];
      misses[index] = (model.slant(site, direction, time)?.tecu ?? Number.NaN) - misses[index] || 0;
      if (index % RUN === 0) yield RUN * RAY_MS;
    }
    const normal = (x: Float64Array): Float64Array => this.smoothed(this.toNodes(this.toRays(x)), x);
    const added = yield* conjugateGradients(normal, this.toNodes(misses), misses.length * PRODUCT_MS);

    const { misfitTecu, cost } = this.assess(this.toRays(added).map((tecu, index) => misses[index] - tecu));
    const tecu = new Float32Array(vertical.map((value, node) => value + added[this.unknownOf[node]]));
    const rmsTecu = new Float32Array(sigmas.map((sigma) => Math.hypot(sigma, misfitTecu)));
    return { map: { ...this.layout, time, tecu, rmsTecu }, cost };
  }

  /** The errors' RMS, scaled to the vertical, and their mean square with the discount that the fit gives them. */
  private assess(errors: Float64Array): { misfitTecu: number; cost: number } {
    let [squares, discounts, mappings, weights] = [0, 0, 0, 0];
    for (const { weight, start, end } of this.skies) {
      let total = 0;
      for (let index = start; index < end; index++) {
        total += errors[index];
        squares += weight * errors[index] ** 2;
        mappings += weight * this.rays[index].mapping ** 2;
      }
      discounts += (weight * (1 - COMMON_WEIGHT) * total * total) / (end - start);
      weights += weight * (end - start);
    }
    return { misfitTecu: Math.sqrt(squares / mappings) || 0, cost: (squares - discounts) / weights || 0 };
  }

  /** A x: the slant TEC that a map gives on each ray. The next call overwrites it. */
  private toRays(map: Float64Array): Float64Array {
    const { corners, shares, slants } = this;
    for (let at = 0; at < corners.length; at += 4) {
      const south = shares[at] * map[corners[at]] + shares[at + 1] * map[corners[at + 1]];
      slants[at >> 2] = south + shares[at + 2] * map[corners[at + 2]] + shares[at + 3] * map[corners[at + 3]];
    }
    return slants;
  }

  /** Aᵀ W e, for a value e on each ray. W holds the viewpoints' weights and the discount on their common errors. */
  private toNodes(values: Float64Array): Float64Array {
    const { corners, shares } = this;
    const sums = new Float64Array(this.layout.rows * this.layout.columns);
    for (const { weight, start, end } of this.skies) {
      let total = 0;
      for (let index = start; index < end; index++) total += values[index];
      const discount = ((1 - COMMON_WEIGHT) * total) / (end - start);
      for (let at = 4 * start; at < 4 * end; at++)
        sums[corners[at]] += weight * (values[at >> 2] - discount) * shares[at];
    }
    return sums;
  }

  /** Adds the smoothing's term for the values `x` to `sums`. */
  private smoothed(sums: Float64Array, x: Float64Array): Float64Array {
    const { columns } = this.layout;
    const { unknownOf } = this;
    const tie = (a: number, b: number): void => {
      sums[a] += SMOOTHING_WEIGHT * (x[a] - x[b]);
      sums[b] -= SMOOTHING_WEIGHT * (x[a] - x[b]);
    };
    for (let node = 0; node < x.length; node++) {
      if (node % columns > 0) tie(unknownOf[node], node - 1);
      if (node >= columns && unknownOf[node] === node) tie(node, node - columns);
    }
    return sums;
  }
}
