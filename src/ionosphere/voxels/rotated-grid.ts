import { DEG_PER_RAD, RAD_PER_DEG } from "../../gnss/constants.ts";
import { type Ecef, type Place, Site } from "../../gnss/frames.ts";

/** The grid reaches this far from its centre along both rotated axes. */
export const HALF_SPAN_DEG = 44;

/**
 * Coordinates whose equator runs east through a region's centre, so that no grid meets a pole or the date line.
 * Its x axis points at the centre, y east and z north. Places lie on a sphere, at their geodetic latitude.
 */
export class RotatedAxes {
  protected readonly axes: Site;

  constructor({ latDeg, lonDeg }: Place) {
    this.axes = new Site({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 });
  }

  /** An Earth-fixed vector in the rotated axes. */
  rotate({ x, y, z }: Ecef): Ecef {
    const { up, east, north } = this.axes;
    return {
      x: x * up.x + y * up.y + z * up.z,
      y: x * east.x + y * east.y,
      z: x * north.x + y * north.y + z * north.z,
    };
  }
}

/** The same, with what it takes to lay out a grid. Rays need none of that, so the client library leaves it out. */
export class RotatedFrame extends RotatedAxes {
  /** The Earth-fixed unit vector at a rotated latitude and longitude. */
  unitVector(northDeg: number, eastDeg: number): Ecef {
    const { up, east, north } = this.axes;
    const x = Math.cos(northDeg * RAD_PER_DEG) * Math.cos(eastDeg * RAD_PER_DEG);
    const y = Math.cos(northDeg * RAD_PER_DEG) * Math.sin(eastDeg * RAD_PER_DEG);
    const z = Math.sin(northDeg * RAD_PER_DEG);
    return {
      x: x * up.x + y * east.x + z * north.x,
      y: x * up.y + y * east.y + z * north.y,
      z: x * up.z + z * north.z,
    };
  }

  /** How far a unit vector lies inside the grid's nearest edge; negative outside. */
  marginDeg(unit: Ecef): number {
    const { x, y, z } = this.rotate(unit);
    return (
      HALF_SPAN_DEG - DEG_PER_RAD * Math.max(Math.abs(Math.atan2(y, x)), Math.atan2(Math.abs(z), Math.hypot(x, y)))
    );
  }
}

/** Square nodes over the whole grid, numbered west to east within rows that run south to north. */
export class Lattice {
  readonly side: number;
  readonly nodes: number;
  private readonly stepDeg: number;
  private readonly nodesPerDeg: number;
  /** Where the last `locate` fell within its cell, from 0 to 1. Fields, so that the ray loop allocates nothing. */
  east = 0.5;
  north = 0.5;

  constructor(stepDeg: number) {
    this.stepDeg = stepDeg;
    this.nodesPerDeg = 1 / stepDeg;
    this.side = (2 * HALF_SPAN_DEG) / stepDeg + 1;
    this.nodes = this.side * this.side;
  }

  northDeg(node: number): number {
    return Math.floor(node / this.side) * this.stepDeg - HALF_SPAN_DEG;
  }

  eastDeg(node: number): number {
    return (node % this.side) * this.stepDeg - HALF_SPAN_DEG;
  }

  /** The south-west node of the cell that holds a point. Beyond the grid, the edge's values continue. */
  locate(northDeg: number, eastDeg: number): number {
    const last = this.side - 1.000001;
    const row = Math.max(0, Math.min(last, (northDeg + HALF_SPAN_DEG) * this.nodesPerDeg));
    const column = Math.max(0, Math.min(last, (eastDeg + HALF_SPAN_DEG) * this.nodesPerDeg));
    this.north = row - (row | 0);
    this.east = column - (column | 0);
    return (row | 0) * this.side + (column | 0);
  }

  /** Bilinear interpolation at the point last located. `index` is its node plus the start of the field in `values`. */
  interpolate(values: Float64Array, index: number): number {
    const south = values[index] + this.east * (values[index + 1] - values[index]);
    const above = index + this.side;
    return south + this.north * (values[above] + this.east * (values[above + 1] - values[above]) - south);
  }
}
