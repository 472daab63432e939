import { EARTH_RADIUS_M, RAD_PER_DEG } from "../../gnss/constants.ts";
import type { OrbitSource } from "../../gnss/ephemeris.ts";
import { Site } from "../../gnss/frames.ts";
import { InterpolatedOrbits, LineOfSight } from "../../gnss/orbits/interpolated-orbits.ts";
import type { GpsTime } from "../../gnss/time.ts";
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
  /** Of the last ray. */
  rateTecuPerS = 0.5;
  private readonly residuals: Residuals;
  private readonly epoch: GpsTime;
  private readonly orbits: InterpolatedOrbits;
  /** The stations' unit vectors. */
  private readonly stations: Float64Array;
  /** To each satellite from the site, at `sightTime`. */
  private readonly sights: LineOfSight[];
  private sightTime = Number.NaN;
  /** Their east components, which rule out nearly all of them for a ray. */
  private readonly easts: Float64Array;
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
    this.easts = new Float64Array(ids.length);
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

  /** To be multiplied by the ray's obliquity. Zero unless it points at a satellite. Also sets `rateTecuPerS`. */
  verticalTecu(site: Site, look: LineOfSight, time: GpsTime): number {
    const { lifetimeS } = this.residuals;
    const life = 1 - Math.abs(time - this.epoch) / lifetimeS;
    this.rateTecuPerS = 0;
    if (!(life > 0)) return 0;
    if (time !== this.sightTime || !isSamePlace(site, this.site)) this.viewFrom(site, time);
    const { sights, easts } = this;
    const lookEast = look.east;
    const noMatchRad = NO_MATCH_RAD;
    let sum = 0;
    let weights = 0;
    let bestMatch = 0;
    // The same a second later. Where two satellites pass each other, their weights change that fast.
    let laterSum = 0;
    let laterWeights = 0;
    let laterBestMatch = 0;
    for (let satellite = 0; satellite < easts.length; satellite++) {
      const east = easts[satellite] - lookEast;
      if (!(Math.abs(east) < noMatchRad)) continue;
      const sight = sights[satellite];
      const north = sight.north - look.north;
      const up = sight.up - look.up;
      const squaredRad2 = east * east + north * north + up * up;
      if (squaredRad2 >= noMatchRad * noMatchRad) continue;
      const match = fade(Math.sqrt(squaredRad2), MATCH_RAD, noMatchRad);
      const weight = match / (squaredRad2 + BLUR_RAD * BLUR_RAD);
      const parting =
        east * (sight.eastRate - look.eastRate) +
        north * (sight.northRate - look.northRate) +
        up * (sight.upRate - look.upRate);
      const laterRad2 = Math.abs(squaredRad2 + 2 * parting);
      const laterMatch = fade(Math.sqrt(laterRad2), MATCH_RAD, noMatchRad);
      const laterWeight = laterMatch / (laterRad2 + BLUR_RAD * BLUR_RAD);
      const tecu = this.valueAt(satellite);
      sum += weight * tecu;
      weights += weight;
      bestMatch = Math.max(bestMatch, match);
      laterSum += laterWeight * tecu;
      laterWeights += laterWeight;
      laterBestMatch = Math.max(laterBestMatch, laterMatch);
    }
    if (!(weights > 0 && laterWeights > 0)) return 0;
    const laterLife = 1 - Math.abs(time + 1 - this.epoch) / lifetimeS;
    const tecu = (life * life * bestMatch * sum) / weights;
    this.rateTecuPerS = (laterLife * laterLife * laterBestMatch * laterSum) / laterWeights - tecu;
    return tecu;
  }

  private viewFrom(site: Site, time: GpsTime): void {
    const { sights, easts } = this;
    if (!isSamePlace(site, this.site)) this.moveTo(site);
    for (let satellite = 0; satellite < sights.length; satellite++) {
      this.orbits.look(satellite, site, time, sights[satellite]);
      easts[satellite] = sights[satellite].east;
    }
    this.sightTime = time;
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
  }
}
