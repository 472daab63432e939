import { DEG_PER_RAD, EARTH_RADIUS_M } from "../../gnss/constants.ts";
import type { Direction, Site } from "../../gnss/frames.ts";
import { LineOfSight } from "../../gnss/orbits/interpolated-orbits.ts";
import type { RotatedAxes } from "./rotated-grid.ts";

/** atan(t) by Taylor's series, good to 0.0005° across the grid (|t| < 0.41) and monotonic beyond it. */
function arctan(t: number): number {
  const s = t * t;
  return t * (1 + s * (-1 / 3 + s * (1 / 5 + s * (-1 / 7 + s * (1 / 9)))));
}

/** A straight ray through concentric layers. The filter and the evaluator both integrate with it. */
export class RayPath {
  /** Rotated coordinates of the ray's crossing of each layer. */
  readonly northDeg: Float64Array;
  readonly eastDeg: Float64Array;
  /** Path length per unit height in each layer; 0 for a layer below the receiver. */
  readonly obliquity: Float64Array;
  /** For each layer, the change per second of those three. Only for a line of sight that has rates. */
  readonly rates: Float64Array;
  private readonly fixed = new LineOfSight();
  private readonly frame: RotatedAxes;
  private readonly radiiM: Float64Array;
  /** The last site's east, north and up in the rotated axes, since rays come many to a site. */
  private readonly axes = new Float64Array(9);
  private site: Site | null = null;

  constructor(frame: RotatedAxes, heightsM: ArrayLike<number>) {
    this.frame = frame;
    this.radiiM = Float64Array.from(heightsM, (heightM) => EARTH_RADIUS_M + heightM);
    this.northDeg = new Float64Array(heightsM.length);
    this.eastDeg = new Float64Array(heightsM.length);
    this.obliquity = new Float64Array(heightsM.length);
    this.rates = new Float64Array(3 * heightsM.length);
  }

  /** Overwrites the arrays with the crossings of another ray. */
  trace(site: Site, direction: Direction): void {
    this.follow(site, this.fixed.pointAt(direction));
  }

  /** The same for a unit vector. */
  follow(site: Site, { east, north, up, eastRate, northRate, upRate, hasRates }: LineOfSight): void {
    if (site !== this.site) this.moveTo(site);
    const { axes, radiiM, northDeg, eastDeg, obliquity, rates } = this;
    const lookX = east * axes[0] + north * axes[3] + up * axes[6];
    const lookY = east * axes[1] + north * axes[4] + up * axes[7];
    const lookZ = east * axes[2] + north * axes[5] + up * axes[8];
    const rateX = eastRate * axes[0] + northRate * axes[3] + upRate * axes[6];
    const rateY = eastRate * axes[1] + northRate * axes[4] + upRate * axes[7];
    const rateZ = eastRate * axes[2] + northRate * axes[5] + upRate * axes[8];
    const startM = EARTH_RADIUS_M + site.heightM;
    const impactSquaredM2 = startM * startM * (east * east + north * north);
    const footM = startM * up;
    const footRate = startM * upRate;
    // The loop runs from the ray's closest approach to the Earth's centre, and reads nothing but local variables.
    const nearestX = startM * axes[6] - footM * lookX;
    const nearestY = startM * axes[7] - footM * lookY;
    const nearestZ = startM * axes[8] - footM * lookZ;
    const degPerHalfRad = 2 * DEG_PER_RAD;
    for (let layer = 0; layer < radiiM.length; layer++) {
      const radiusM = radiiM[layer];
      const isAbove = radiusM > startM;
      const alongM = isAbove ? Math.sqrt(radiusM * radiusM - impactSquaredM2) : footM;
      const x = nearestX + alongM * lookX;
      const y = nearestY + alongM * lookY;
      // Half-angle tangents, which avoid asin and atan2: tan(a/2) = sin a / (1 + cos a).
      const axisM = Math.sqrt(x * x + y * y);
      northDeg[layer] = degPerHalfRad * arctan((nearestZ + alongM * lookZ) / (radiusM + axisM));
      eastDeg[layer] = degPerHalfRad * arctan(x > 0 ? y / (x + axisM) : y < 0 ? -1 : 1);
      const perAlong = isAbove ? 1 / alongM : 0;
      obliquity[layer] = radiusM * perAlong;
      if (!hasRates) continue;
      // The crossing is at the site plus rangeM times the unit vector, and alongM² − footM² is constant.
      const rangeM = alongM - footM;
      const rangeRate = -footRate * rangeM * perAlong;
      const perAxis = 1 / (axisM + 1);
      const xRate = rangeRate * lookX + rangeM * rateX;
      const yRate = rangeRate * lookY + rangeM * rateY;
      rates[3 * layer] = DEG_PER_RAD * (rangeRate * lookZ + rangeM * rateZ) * perAxis;
      rates[3 * layer + 1] = DEG_PER_RAD * (x * yRate - y * xRate) * perAxis * perAxis;
      rates[3 * layer + 2] = -radiusM * footM * footRate * perAlong * perAlong * perAlong;
    }
  }

  private moveTo(site: Site): void {
    this.site = site;
    [site.east, site.north, site.up].forEach((axis, index) => {
      const { x, y, z } = this.frame.rotate(axis);
      this.axes[3 * index] = x;
      this.axes[3 * index + 1] = y;
      this.axes[3 * index + 2] = z;
    });
  }
}
