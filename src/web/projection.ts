import { DEG_PER_RAD, RAD_PER_DEG } from "../gnss/constants.ts";
import type { Place } from "../gnss/frames.ts";
import { RotatedFrame } from "../grid/rotated-grid.ts";

/** Stereographic about a region's centre, with north up there. It keeps shapes, and has no seam at a pole or the date line. */
export class Projection {
  readonly width: number;
  readonly height: number;
  private readonly frame: RotatedFrame;
  private readonly scale: number;

  /** `reachDeg` of a great circle fits between the centre and the nearer edge. Sizes are in CSS pixels. */
  constructor(centre: Place, reachDeg: number, width: number, height: number) {
    this.frame = new RotatedFrame(centre);
    this.width = width;
    this.height = height;
    this.scale = Math.min(width, height) / 2 / Math.tan((reachDeg * RAD_PER_DEG) / 2);
  }

  /** Null for a place on the far side of the Earth. */
  toScreen({ latDeg, lonDeg }: Place): [x: number, y: number] | null {
    const [latRad, lonRad] = [latDeg * RAD_PER_DEG, lonDeg * RAD_PER_DEG];
    const level = Math.cos(latRad);
    const { x, y, z } = this.frame.rotate({
      x: level * Math.cos(lonRad),
      y: level * Math.sin(lonRad),
      z: Math.sin(latRad),
    });
    return x < -0.3
      ? null
      : [this.width / 2 + (this.scale * y) / (1 + x), this.height / 2 - (this.scale * z) / (1 + x)];
  }

  toPlace(screenX: number, screenY: number): Place {
    const [east, north] = [(screenX - this.width / 2) / this.scale, (this.height / 2 - screenY) / this.scale];
    const squared = east * east + north * north;
    const northDeg = Math.asin((2 * north) / (1 + squared)) * DEG_PER_RAD;
    const { x, y, z } = this.frame.unitVector(northDeg, Math.atan2(2 * east, 1 - squared) * DEG_PER_RAD);
    return { latDeg: Math.atan2(z, Math.hypot(x, y)) * DEG_PER_RAD, lonDeg: Math.atan2(y, x) * DEG_PER_RAD };
  }

  /** An SVG path through the places. */
  path(places: readonly Place[]): string {
    const points = places.map((place) => this.toScreen(place));
    return points
      .map((point, i) => (point ? `${points[i - 1] ? "L" : "M"}${point[0].toFixed(1)} ${point[1].toFixed(1)}` : ""))
      .join("");
  }
}
