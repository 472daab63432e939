import { EARTH_RADIUS_M, RAD_PER_DEG } from "../../gnss/constants.ts";
import type { OrbitSource } from "../../gnss/ephemeris.ts";
import { Site } from "../../gnss/frames.ts";
import { InterpolatedOrbits, LineOfSight, SEGMENT_S } from "../../gnss/orbits/interpolated-orbits.ts";
import { floorTime, type GpsTime } from "../../gnss/time.ts";
import { decay, fade } from "./fade.ts";
import type { Residuals } from "./voxel-model.ts";

/** A ray this near a satellite is that satellite's, even as NMEA's whole degrees give it. Further off, it gets no residual. */
const MATCH_RAD = 1.5 * RAD_PER_DEG;
const NO_MATCH_RAD = 2.5 * RAD_PER_DEG;
/** Of two satellites in one direction, the nearer to the ray counts, unless they are about this close. */
const BLUR_RAD = 0.1 * RAD_PER_DEG;

const isSamePlace = (a: Site, b: Site | null): boolean =>
  a === b || (b !== null && a.latRad === b.latRad && a.lonRad === b.lonRad && a.heightM === b.heightM);

/**
 * Reads each satellite's residual at a place. What depends on the place alone is kept for the next ray: a query has
 * many, and a fixed receiver never moves.
 */
export class ResidualField {
  private readonly residuals: Residuals;
  private readonly epoch: GpsTime;
  private readonly orbits: InterpolatedOrbits;
  /** The stations' unit vectors. */
  private readonly stations: Float64Array;
  /** To each satellite from the site, at `sightTime`. */
  private readonly sights: LineOfSight[];
  private sightTime = Number.NaN;
  private readonly near: number[] = [];
  private nearCount = 0;
  private site: Site | null = null;
  /** Of the site with each station. */
  private readonly correlations: Float64Array;
  /** Each satellite's residual at the site; NaN until a ray points at it. */
  private readonly valuesTecu: Float64Array;

  constructor(residuals: Residuals, epoch: GpsTime, orbits: OrbitSource) {
    this.residuals = residuals;
    this.epoch = epoch;
    const ids = residuals.satellites.map(({ id }) => id);
    this.orbits = new InterpolatedOrbits(orbits, ids);
    this.sights = ids.map(() => new LineOfSight());
    this.stations = Float64Array.from(
      residuals.stations.flatMap(({ latDeg, lonDeg }) => {
        const { up } = new Site({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 });
        return [up.x, up.y, up.z];
      }),
    );
    this.correlations = new Float64Array(residuals.stations.length);
    this.valuesTecu = new Float64Array(residuals.satellites.length);
  }

  /**
   * The residual of a ray `laterS` after `time`, to be multiplied by its obliquity. Zero unless it points at a
   * satellite. A call for a later time revisits only the satellites that the last call for `time` itself found near.
   */
  verticalTecu(site: Site, look: LineOfSight, time: GpsTime, laterS = 0): number {
    const life = 1 - Math.abs(time + laterS - this.epoch) / this.residuals.lifetimeS;
    if (!laterS) this.nearCount = 0;
    if (!(life > 0)) return 0;
    if (!isSamePlace(site, this.site)) this.moveTo(site);
    const { sights, near } = this;
    const start = floorTime(time, SEGMENT_S);
    if (start !== this.sightTime) for (let i = 0; i < sights.length; i++) this.orbits.look(i, site, start, sights[i]);
    this.sightTime = start;
    const sinceS = time + laterS - start;
    const lookEast = look.east + laterS * look.eastRate;
    const lookNorth = look.north + laterS * look.northRate;
    const lookUp = look.up + laterS * look.upRate;
    let sum = 0;
    let weights = 0;
    let bestMatch = 0;
    let found = 0;
    for (let i = 0, count = laterS ? this.nearCount : sights.length; i < count; i++) {
      const satellite = laterS ? near[i] : i;
      const sight = sights[satellite];
      const east = sight.east + sinceS * sight.eastRate - lookEast;
      if (!(Math.abs(east) < NO_MATCH_RAD)) continue;
      const north = sight.north + sinceS * sight.northRate - lookNorth;
      const up = sight.up + sinceS * sight.upRate - lookUp;
      const squaredRad2 = east * east + north * north + up * up;
      if (squaredRad2 >= NO_MATCH_RAD * NO_MATCH_RAD) continue;
      const match = fade(Math.sqrt(squaredRad2), MATCH_RAD, NO_MATCH_RAD);
      const weight = match / (squaredRad2 + BLUR_RAD * BLUR_RAD);
      sum += weight * this.valueAt(satellite);
      weights += weight;
      bestMatch = Math.max(bestMatch, match);
      near[found++] = satellite;
    }
    this.nearCount = found;
    return weights > 0 ? (life * life * bestMatch * sum) / weights : 0;
  }

  private valueAt(satellite: number): number {
    const { correlations, valuesTecu } = this;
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
    this.sightTime = Number.NaN;
  }
}
