import { EARTH_RADIUS_M, RAD_PER_DEG } from "../../gnss/constants.ts";
import type { OrbitSource } from "../../gnss/ephemeris.ts";
import { type Enu, Site } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { addSeconds, type GpsTime, gpsTime } from "../../gnss/time.ts";
import { decay, fade } from "./fade.ts";
import type { Residuals } from "./voxel-model.ts";

/** A ray this near a satellite is that satellite's, even as NMEA's whole degrees give it. Further off, it is no one's. */
const SURE_RAD = 1.5 * RAD_PER_DEG;
const APART_RAD = 2.5 * RAD_PER_DEG;
/** Of two satellites in one direction, the nearer to the ray counts, unless they are about this close. */
const BLUR_RAD = 0.1 * RAD_PER_DEG;
const LEG_S = 120;

const isSamePlace = (a: Site, b: Site | null): boolean =>
  a === b || (b !== null && a.latRad === b.latRad && a.lonRad === b.lonRad && a.heightM === b.heightM);

/** The satellites over two minutes, in which they are taken to move straight. Legs start on fixed times. */
class Leg {
  readonly number: number;
  /** Six numbers for each satellite: its unit vector from the site at the start, and the change until the end. */
  readonly sky: Float64Array;
  /** Six again: x, y and z at the start and at the end. NaN where the orbit is unknown. */
  private readonly positionsM: Float64Array;
  private site: Site | null = null;

  constructor(number: number, ids: readonly SatelliteId[], orbits: OrbitSource) {
    const start = gpsTime(number * LEG_S);
    this.number = number;
    this.sky = new Float64Array(6 * ids.length);
    this.positionsM = new Float64Array(6 * ids.length).fill(Number.NaN);
    for (let end = 0; end < 2 * ids.length; end++) {
      const positionM = orbits.stateAt(ids[end >> 1], addSeconds(start, (end & 1) * LEG_S))?.positionM;
      if (positionM) this.positionsM.set([positionM.x, positionM.y, positionM.z], 3 * end);
    }
  }

  /** Fills `sky`, in the site's east, north and up. */
  viewFrom(site: Site): void {
    if (isSamePlace(site, this.site)) return;
    this.site = site;
    const { sky, positionsM } = this;
    const { positionM, east, north, up } = site;
    for (let at = 0; at < sky.length; at += 3) {
      const x = positionsM[at] - positionM.x;
      const y = positionsM[at + 1] - positionM.y;
      const z = positionsM[at + 2] - positionM.z;
      const perM = 1 / Math.sqrt(x * x + y * y + z * z);
      const isEnd = at & 1;
      sky[at] = perM * (x * east.x + y * east.y) - (isEnd ? sky[at - 3] : 0);
      sky[at + 1] = perM * (x * north.x + y * north.y + z * north.z) - (isEnd ? sky[at - 2] : 0);
      sky[at + 2] = perM * (x * up.x + y * up.y + z * up.z) - (isEnd ? sky[at - 1] : 0);
    }
  }
}

/**
 * Reads each satellite's residual at a place. What depends on the place alone is kept for the next ray: a query has
 * many, and a fixed receiver never moves.
 */
export class ResidualField {
  private readonly residuals: Residuals;
  private readonly epoch: GpsTime;
  private readonly orbits: OrbitSource;
  /** The stations' unit vectors. */
  private readonly stations: Float64Array;
  /** The last even and odd leg, since a rate asks about two times in turn. */
  private readonly legs: (Leg | undefined)[] = [undefined, undefined];
  private site: Site | null = null;
  /** Of the site with each station. */
  private readonly correlations: Float64Array;
  /** Each satellite's residual at the site; NaN until a ray points at it. */
  private readonly valuesTecu: Float64Array;

  constructor(residuals: Residuals, epoch: GpsTime, orbits: OrbitSource) {
    this.residuals = residuals;
    this.epoch = epoch;
    this.orbits = orbits;
    this.stations = Float64Array.from(
      residuals.stations.flatMap(({ latDeg, lonDeg }) => {
        const { up } = new Site({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 });
        return [up.x, up.y, up.z];
      }),
    );
    this.correlations = new Float64Array(residuals.stations.length);
    this.valuesTecu = new Float64Array(residuals.satellites.length);
  }

  /** To be multiplied by the ray's obliquity. `look` is its unit vector. Zero unless it points at a satellite. */
  verticalTecu(site: Site, look: Enu, time: GpsTime): number {
    const life = 1 - Math.abs(time - this.epoch) / this.residuals.lifetimeS;
    if (!(life > 0)) return 0;
    const legs = time / LEG_S;
    const leg = this.leg(Math.floor(legs));
    leg.viewFrom(site);
    const { sky } = leg;
    const along = legs - leg.number;
    const lookEast = look.east;
    const apartRad = APART_RAD;
    let sum = 0;
    let weights = 0;
    let certainty = 0;
    for (let at = 0; at < sky.length; at += 6) {
      const east = sky[at] + along * sky[at + 3] - lookEast;
      if (!(Math.abs(east) < apartRad)) continue;
      const north = sky[at + 1] + along * sky[at + 4] - look.north;
      const up = sky[at + 2] + along * sky[at + 5] - look.up;
      const squaredRad2 = east * east + north * north + up * up;
      if (squaredRad2 >= apartRad * apartRad) continue;
      const match = fade(Math.sqrt(squaredRad2), SURE_RAD, APART_RAD);
      const weight = match / (squaredRad2 + BLUR_RAD * BLUR_RAD);
      sum += weight * this.valueAt(site, (at / 6) | 0);
      weights += weight;
      certainty = Math.max(certainty, match);
    }
    return weights > 0 ? (life * life * certainty * sum) / weights : 0;
  }

  private leg(number: number): Leg {
    let leg = this.legs[number & 1];
    if (leg?.number !== number) {
      const ids = this.residuals.satellites.map(({ id }) => id);
      leg = new Leg(number, ids, this.orbits);
      this.legs[number & 1] = leg;
    }
    return leg;
  }

  private valueAt(site: Site, satellite: number): number {
    const { correlations, valuesTecu } = this;
    if (!isSamePlace(site, this.site)) this.moveTo(site);
    if (Number.isNaN(valuesTecu[satellite])) {
      const { weightsTecu } = this.residuals.satellites[satellite];
      let tecu = 0;
      for (let i = 0; i < weightsTecu.length; i++) tecu += weightsTecu[i] * correlations[i];
      valuesTecu[satellite] = tecu;
    }
    return valuesTecu[satellite];
  }

  private moveTo(site: Site): void {
    const { stations, correlations } = this;
    const { x, y, z } = site.up;
    const lengths = EARTH_RADIUS_M / this.residuals.lengthM;
    for (let i = 0; i < correlations.length; i++) {
      const dx = x - stations[3 * i];
      const dy = y - stations[3 * i + 1];
      const dz = z - stations[3 * i + 2];
      correlations[i] = decay(lengths * Math.sqrt(dx * dx + dy * dy + dz * dz));
    }
    this.valuesTecu.fill(Number.NaN);
    this.site = site;
  }
}
