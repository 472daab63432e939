import { DEG_PER_RAD, RAD_PER_DEG } from "../../gnss/constants.ts";
import type { Place } from "../../gnss/frames.ts";

/** Miller's cylindrical projection, which shows both poles and keeps Europe's shape. In degrees of the equator. */
export const northingDeg = (latDeg: number): number =>
  1.25 * Math.asinh(Math.tan(0.8 * latDeg * RAD_PER_DEG)) * DEG_PER_RAD;

const latitudeDeg = (northing: number): number =>
  1.25 * Math.atan(Math.sinh(0.8 * northing * RAD_PER_DEG)) * DEG_PER_RAD;

export const POLE_NORTHING_DEG = northingDeg(90);
/** Closer than this, the coasts' own simplification would be all that one saw. */
const MAX_ZOOM = 32;

export const wrappedDeg = (lonDeg: number): number => lonDeg - 360 * Math.round(lonDeg / 360);
const clamp = (value: number, least: number, most: number): number => Math.max(least, Math.min(most, value));

/** What the map shows. At zoom 1 the world is as wide as the map. */
export interface Viewpoint {
  readonly centre: Place;
  readonly zoom: number;
}

export const WHOLE_WORLD: Viewpoint = { centre: { latDeg: 15, lonDeg: 10 }, zoom: 1 };

/** One view of the world, which repeats east and west. Sizes are in CSS pixels. */
export class Projection implements Viewpoint {
  readonly centre: Place;
  readonly zoom: number;
  readonly pxPerDeg: number;
  private readonly centreNorthingDeg: number;

  /** The view is moved as little as it takes to show nothing beyond a pole. */
  constructor(
    { centre, zoom }: Viewpoint,
    readonly width: number,
    readonly height: number,
  ) {
    this.zoom = clamp(zoom, 1, MAX_ZOOM);
    this.pxPerDeg = (this.zoom * width) / 360;
    const roomDeg = Math.max(0, POLE_NORTHING_DEG - height / 2 / this.pxPerDeg);
    this.centreNorthingDeg = clamp(northingDeg(centre.latDeg), -roomDeg, roomDeg);
    this.centre = { latDeg: latitudeDeg(this.centreNorthingDeg), lonDeg: wrappedDeg(centre.lonDeg) };
  }

  toScreen({ latDeg, lonDeg }: Place): [x: number, y: number] {
    return [
      this.width / 2 + this.pxPerDeg * wrappedDeg(lonDeg - this.centre.lonDeg),
      this.height / 2 - this.pxPerDeg * (northingDeg(latDeg) - this.centreNorthingDeg),
    ];
  }

  toPlace(x: number, y: number): Place {
    const northing = this.centreNorthingDeg + (this.height / 2 - y) / this.pxPerDeg;
    return {
      latDeg: latitudeDeg(clamp(northing, -POLE_NORTHING_DEG, POLE_NORTHING_DEG)),
      lonDeg: wrappedDeg(this.centre.lonDeg + (x - this.width / 2) / this.pxPerDeg),
    };
  }

  shows(place: Place): boolean {
    const [x, y] = this.toScreen(place);
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  /** The view after its picture has been dragged by so many pixels. */
  panned(rightPx: number, downPx: number): Projection {
    const centre = this.toPlace(this.width / 2 - rightPx, this.height / 2 - downPx);
    return new Projection({ centre, zoom: this.zoom }, this.width, this.height);
  }

  /** What lies under the given point stays there. */
  zoomed(factor: number, x = this.width / 2, y = this.height / 2): Projection {
    const closer = new Projection({ centre: this.centre, zoom: this.zoom * factor }, this.width, this.height);
    const growth = 1 - closer.zoom / this.zoom;
    return closer.panned((x - this.width / 2) * growth, (y - this.height / 2) * growth);
  }

  /** The SVG transform of a drawing whose x is longitude and whose y is northing. */
  get transform(): string {
    const { width, height, pxPerDeg, centre, centreNorthingDeg } = this;
    return `translate(${width / 2} ${height / 2}) scale(${pxPerDeg} ${-pxPerDeg}) translate(${-centre.lonDeg} ${-centreNorthingDeg})`;
  }
}
