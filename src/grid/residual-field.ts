import { EARTH_RADIUS_M, RAD_PER_DEG } from "../gnss/constants.ts";
import type { OrbitSource } from "../gnss/ephemeris.ts";
import { type Ecef, type Enu, Site } from "../gnss/frames.ts";
import { addSeconds, floorTime, type GpsTime } from "../gnss/time.ts";
import { fade } from "./fade.ts";
import type { Residuals } from "./voxel-model.ts";

/** A ray this near a satellite is that satellite's, even as NMEA's whole degrees give it. Further off, it is no one's. */
const SURE_RAD = 1.5 * RAD_PER_DEG;
const APART_RAD = 2.5 * RAD_PER_DEG;
/** Of two satellites in one direction, the nearer to the ray counts, unless they are about this close. */
const BLUR_RAD = 0.1 * RAD_PER_DEG;
/** Satellites are taken to move straight for this long, from fixed times. */
const LEG_S = 120;
/** Numbers for each satellite in `sky`. */
const STRIDE = 7;

/** Reads each satellite's residual at a place. A query's rays share their site, so what depends on it is kept. */
export class ResidualField {
  private readonly residuals: Residuals;
  private readonly epoch: GpsTime;
  private readonly orbits: OrbitSource;
  /** The stations' unit vectors, in units of the correlation length. */
  private readonly stations: Float64Array;
  private readonly correlations: Float64Array;
  /** Each satellite's positions at both ends of the leg, where they are known. */
  private legs: (readonly [Ecef, Ecef] | undefined)[] = [];
  private legStart = Number.NaN;
  /** For each satellite above the site: its east, north and up at both ends of the leg, and its residual. */
  private readonly sky: Float64Array;
  private skyLength = 0;
  private site: Site | null = null;

  constructor(residuals: Residuals, epoch: GpsTime, orbits: OrbitSource) {
    const scale = EARTH_RADIUS_M / residuals.lengthM;
    this.residuals = residuals;
    this.epoch = epoch;
    this.orbits = orbits;
    this.stations = Float64Array.from(
      residuals.stations.flatMap(({ latDeg, lonDeg }) => {
        const { up } = new Site({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 });
        return [scale * up.x, scale * up.y, scale * up.z];
      }),
    );
    this.correlations = new Float64Array(residuals.stations.length);
    this.sky = new Float64Array(STRIDE * residuals.satellites.length);
  }

  /** To be multiplied by the ray's obliquity. `look` is its unit vector. Zero unless it points at a satellite. */
  verticalTecu(site: Site, look: Enu, time: GpsTime): number {
    const life = 1 - Math.abs(time - this.epoch) / this.residuals.lifetimeS;
    if (!(life > 0)) return 0;
    if (!(time >= this.legStart && time < this.legStart + LEG_S)) this.startLeg(floorTime(time, LEG_S));
    if (site !== this.site) this.moveTo(site);
    const { sky, skyLength } = this;
    const along = (time - this.legStart) / LEG_S;
    let sum = 0;
    let weights = 0;
    let certainty = 0;
    for (let at = 0; at < skyLength; at += STRIDE) {
      const east = sky[at] + along * (sky[at + 3] - sky[at]) - look.east;
      if (Math.abs(east) >= APART_RAD) continue;
      const north = sky[at + 1] + along * (sky[at + 4] - sky[at + 1]) - look.north;
      const up = sky[at + 2] + along * (sky[at + 5] - sky[at + 2]) - look.up;
      const squaredRad2 = east * east + north * north + up * up;
      const match = fade(Math.sqrt(squaredRad2), SURE_RAD, APART_RAD);
      const weight = match / (squaredRad2 + BLUR_RAD * BLUR_RAD);
      sum += weight * sky[at + 6];
      weights += weight;
      certainty = Math.max(certainty, match);
    }
    return weights > 0 ? (life * life * certainty * sum) / weights : 0;
  }

  private startLeg(start: GpsTime): void {
    this.legStart = start;
    this.site = null;
    this.legs = this.residuals.satellites.map(({ id }) => {
      const from = this.orbits.stateAt(id, start);
      const to = this.orbits.stateAt(id, addSeconds(start, LEG_S));
      return from && to ? [from.positionM, to.positionM] : undefined;
    });
  }

  private moveTo(site: Site): void {
    const { stations, correlations, sky, legs } = this;
    const { satellites, lengthM } = this.residuals;
    const scale = EARTH_RADIUS_M / lengthM;
    for (let i = 0; i < correlations.length; i++) {
      const x = scale * site.up.x - stations[3 * i];
      const y = scale * site.up.y - stations[3 * i + 1];
      const z = scale * site.up.z - stations[3 * i + 2];
      correlations[i] = Math.exp(-Math.sqrt(x * x + y * y + z * z));
    }
    let at = 0;
    for (let index = 0; index < legs.length; index++) {
      const leg = legs[index];
      if (!leg || this.aim(site, leg[0], at) < -2 * APART_RAD) continue;
      this.aim(site, leg[1], at + 3);
      const { weightsTecu } = satellites[index];
      let tecu = 0;
      for (let i = 0; i < weightsTecu.length; i++) tecu += weightsTecu[i] * correlations[i];
      sky[at + 6] = tecu;
      at += STRIDE;
    }
    this.skyLength = at;
    this.site = site;
  }

  /** Writes the unit vector towards a position into `sky`, and returns the sine of its elevation. */
  private aim(site: Site, positionM: Ecef, at: number): number {
    const { east, north, up } = site.offsetTo(positionM);
    const perM = 1 / Math.sqrt(east * east + north * north + up * up);
    this.sky[at] = east * perM;
    this.sky[at + 1] = north * perM;
    this.sky[at + 2] = up * perM;
    return up * perM;
  }
}
