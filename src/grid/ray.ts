import { DEG_PER_RAD, EARTH_RADIUS_M } from "../gnss/constants.ts";
import type { Direction, Site } from "../gnss/frames.ts";
import type { RotatedFrame } from "./rotated-grid.ts";

/** 2 atan(t) in degrees by Taylor's series, good to 0.001° across the grid (|t| < 0.41) and monotonic beyond it. */
function doubleArctanDeg(t: number): number {
  const s = t * t;
  return 2 * DEG_PER_RAD * t * (1 + s * (-1 / 3 + s * (1 / 5 + s * (-1 / 7 + s / 9))));
}

/** A straight ray through concentric layers. The filter and the evaluator both integrate with it. */
export class RayPath {
  /** Rotated coordinates of the ray's crossing of each layer. */
  readonly northDeg: Float64Array;
  readonly eastDeg: Float64Array;
  /** Path length per unit height in each layer; 0 for a layer below the receiver. */
  readonly obliquity: Float64Array;
  private readonly frame: RotatedFrame;
  private readonly heightsM: ArrayLike<number>;

  constructor(frame: RotatedFrame, heightsM: ArrayLike<number>) {
    this.frame = frame;
    this.heightsM = heightsM;
    this.northDeg = new Float64Array(heightsM.length);
    this.eastDeg = new Float64Array(heightsM.length);
    this.obliquity = new Float64Array(heightsM.length);
  }

  /** Overwrites the arrays with the crossings of another ray. */
  trace(site: Site, { azimuthRad, elevationRad }: Direction): void {
    const sinEl = Math.sin(elevationRad);
    const cosEl = Math.cos(elevationRad);
    const east = Math.sin(azimuthRad) * cosEl;
    const north = Math.cos(azimuthRad) * cosEl;
    const up = this.frame.rotate(site.up);
    const look = this.frame.rotate({
      x: east * site.east.x + north * site.north.x + sinEl * site.up.x,
      y: east * site.east.y + north * site.north.y + sinEl * site.up.y,
      z: north * site.north.z + sinEl * site.up.z,
    });
    const startM = EARTH_RADIUS_M + site.heightM;
    const impactSquaredM2 = (startM * cosEl) ** 2;
    for (let layer = 0; layer < this.heightsM.length; layer++) {
      const radiusM = EARTH_RADIUS_M + this.heightsM[layer];
      const isAbove = radiusM > startM;
      const alongM = isAbove ? Math.sqrt(radiusM * radiusM - impactSquaredM2) : startM * sinEl;
      const rangeM = alongM - startM * sinEl;
      const x = startM * up.x + rangeM * look.x;
      const y = startM * up.y + rangeM * look.y;
      const z = startM * up.z + rangeM * look.z;
      // Half-angle tangents, which avoid asin and atan2: tan(a/2) = sin a / (1 + cos a).
      const axisM = Math.sqrt(x * x + y * y);
      this.northDeg[layer] = doubleArctanDeg(z / (radiusM + axisM));
      this.eastDeg[layer] = doubleArctanDeg(y / (x + axisM + 1e-3));
      this.obliquity[layer] = isAbove ? radiusM / alongM : 0;
    }
  }
}
