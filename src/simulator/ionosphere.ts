import { EARTH_RADIUS_M, RAD_PER_DEG } from "../gnss/constants.ts";
import type { Direction, Ecef, Site } from "../gnss/frames.ts";
import type { IonosphereModel, SlantTec } from "../gnss/model/ionosphere.ts";
import { DAY_S, type GpsTime } from "../gnss/time.ts";
import { deriveKey } from "./random.ts";
import { makeWaves, QUIET_WAVES, STORM_WAVES, sumWaves, type Wave, wavesAt } from "./waves.ts";

export const ACTIVITY_LEVELS = ["minimum", "moderate", "maximum"] as const;
export type Activity = (typeof ACTIVITY_LEVELS)[number];

/** A storm builds in a quarter of an hour and fades over a day. */
export interface Storm {
  readonly start: GpsTime;
  /** A factor on all its effects; default 1. */
  readonly strength?: number;
}

/** Mid-latitude F2 peaks and the plasmasphere's base, in electrons/m³, and the peak's height by day. */
const CLIMATES = {
  minimum: { dayPeak: 4.2e11, nightPeak: 0.8e11, plasmasphere: 4e9, peakHeightM: 240e3, scaleHeightM: 42e3 },
  moderate: { dayPeak: 9.5e11, nightPeak: 1.6e11, plasmasphere: 6e9, peakHeightM: 270e3, scaleHeightM: 48e3 },
  maximum: { dayPeak: 1.9e12, nightPeak: 3.2e11, plasmasphere: 9e9, peakHeightM: 305e3, scaleHeightM: 56e3 },
} as const;

const YEAR_S = 365.2422 * DAY_S;
/** The March equinox of 1980, in GPS seconds. */
const EQUINOX_S = 74.47 * DAY_S;
/** The F layer follows the Sun this much later. */
const LAG_S = 5000;
const STORM_RISE_S = 900;
const STORM_DECAY_S = 8 * 3600;
const TECU = 1e16;

function unitVector(latRad: number, lonRad: number): Ecef {
  return { x: Math.cos(latRad) * Math.cos(lonRad), y: Math.cos(latRad) * Math.sin(lonRad), z: Math.sin(latRad) };
}

const DIPOLE_AXIS = unitVector(80.7 * RAD_PER_DEG, -72.7 * RAD_PER_DEG);

/** Midpoint rule in the logarithm of height. */
function layers(bottomM: number, topM: number, count: number): { radiusM: number; thicknessM: number }[] {
  const step = Math.log(topM / bottomM) / count;
  return Array.from({ length: count }, (_, index) => {
    const heightM = bottomM * Math.exp((index + 0.5) * step);
    return { radiusM: EARTH_RADIUS_M + heightM, thicknessM: heightM * step };
  });
}

const F_REGION = layers(130e3, 1500e3, 18);
const PLASMASPHERE = layers(700e3, 20_200e3, 7);

/** Rises smoothly from 0 to 1 about x = 0. */
const step = (x: number): number => 0.5 + (0.5 * x) / Math.sqrt(1 + x * x);
/** A bell of height 1 and half-width about 0.64. */
const bell = (x: number): number => 1 / ((1 + x * x) * (1 + x * x));

/** What is the same everywhere at one time. */
interface EpochState {
  readonly time: GpsTime;
  readonly sun: Ecef;
  /** 0 when quiet, up to about 0.9 times the storm's strength. */
  readonly storm: number;
  readonly waves: Float64Array;
  readonly stormWaves: Float64Array;
}

/**
 * The simulated truth: a Chapman layer whose peak height and thickness vary, with a night-time trough, equatorial
 * crests, travelling waves and a plasmasphere on dipole field lines. It shares no formula with the inversion.
 */
export class SimulatedIonosphere implements IonosphereModel {
  readonly name = "simulated truth";
  private readonly climate: (typeof CLIMATES)[Activity];
  private readonly waves: readonly Wave[];
  private readonly stormWaves: readonly Wave[];
  private readonly storm: Storm | null;
  private state: EpochState | null = null;

  constructor(key: number, centre: Site, activity: Activity, storm: Storm | null) {
    this.climate = CLIMATES[activity];
    this.waves = makeWaves(deriveKey(key, 0), QUIET_WAVES, centre);
    this.stormWaves = makeWaves(deriveKey(key, 1), STORM_WAVES, centre);
    this.storm = storm;
  }

  slant(site: Site, { azimuthRad, elevationRad }: Direction, time: GpsTime): SlantTec {
    const level = Math.cos(elevationRad);
    const from = site.positionM;
    const to = site.pointAt({
      east: level * Math.sin(azimuthRad),
      north: level * Math.cos(azimuthRad),
      up: Math.sin(elevationRad),
    });
    const tecu = this.tecuAlong(from, { x: to.x - from.x, y: to.y - from.y, z: to.z - from.z }, time);
    return { tecu, sigmaTecu: 0, source: this.name };
  }

  /** From a point on or near the ground, along a unit vector. */
  tecuAlong(from: Ecef, along: Ecef, time: GpsTime): number {
    if (this.state?.time !== time) this.state = this.stateAt(time);
    const outwardM = from.x * along.x + from.y * along.y + from.z * along.z;
    const missSquaredM2 = from.x ** 2 + from.y ** 2 + from.z ** 2 - outwardM ** 2;
    let content = 0;
    for (const region of [F_REGION, PLASMASPHERE]) {
      for (const { radiusM, thicknessM } of region) {
        const halfChordM = Math.sqrt(radiusM * radiusM - missSquaredM2);
        const pathM = halfChordM - outwardM;
        if (!(pathM > 0)) continue;
        const x = from.x + pathM * along.x;
        const y = from.y + pathM * along.y;
        const z = from.z + pathM * along.z;
        const density =
          region === F_REGION ? this.layerDensity(x, y, z, radiusM, this.state) : this.plasmaDensity(x, y, z, radiusM);
        content += (density * thicknessM * radiusM) / halfChordM;
      }
    }
    return content / TECU;
  }

  private stateAt(time: GpsTime): EpochState {
    const declinationRad = 23.44 * RAD_PER_DEG * Math.sin((2 * Math.PI * (time - EQUINOX_S)) / YEAR_S);
    const { start = time, strength = 1 } = this.storm ?? {};
    const sinceS = Math.max(0, time - start);
    return {
      time,
      // Half the true declination: winter days are about as dense as summer ones.
      sun: unitVector(declinationRad / 2, Math.PI * (1 - (2 * ((time - LAG_S) % DAY_S)) / DAY_S)),
      storm: strength * (1 - Math.exp(-sinceS / STORM_RISE_S)) * Math.exp(-sinceS / STORM_DECAY_S),
      waves: wavesAt(this.waves, time),
      stormWaves: wavesAt(this.stormWaves, time),
    };
  }

  private layerDensity(x: number, y: number, z: number, radiusM: number, state: EpochState): number {
    const { climate } = this;
    const { sun, storm } = state;
    const cosZenith = (x * sun.x + y * sun.y + z * sun.z) / radiusM;
    const sinMagnetic = Math.abs(x * DIPOLE_AXIS.x + y * DIPOLE_AXIS.y + z * DIPOLE_AXIS.z) / radiusM;
    const day = step((cosZenith - 0.1) / 0.25);
    // The trough lies at 61° of magnetic latitude, and a storm drives it down to about 51°.
    const fromTrough = (sinMagnetic - 0.875 + 0.11 * storm) / 0.06;
    const trough = 1 - Math.min(0.9, 0.6 * (1 - day) + 0.3 * storm) * bell(fromTrough);
    const crests = 1 + 1.1 * step((cosZenith + 0.3) / 0.3) * bell((sinMagnetic - 0.26) / 0.2);
    let ripple = sumWaves(state.waves, x, y, z);
    let peak =
      (climate.nightPeak + (climate.dayPeak - climate.nightPeak) * day * (0.6 + 0.4 * cosZenith)) * trough * crests;
    if (storm > 0) {
      const auroral = step(fromTrough);
      ripple += storm * (0.45 + 0.55 * auroral) * sumWaves(state.stormWaves, x, y, z);
      peak += storm * (0.6 * peak * (1 - auroral) + 0.4 * climate.dayPeak * auroral);
    }
    const equatorial = bell(sinMagnetic / 0.3);
    const peakHeightM = climate.peakHeightM + 65e3 * (1 - day) + 90e3 * day * equatorial + 70e3 * storm + 60e3 * ripple;
    const aboveM = radiusM - EARTH_RADIUS_M - peakHeightM;
    const reduced = aboveM / (climate.scaleHeightM * (1 + 0.3 * equatorial) + 0.06 * Math.max(0, aboveM));
    return peak * Math.max(0, 1 + ripple) * Math.exp(0.5 * (1 - reduced - Math.exp(-reduced)));
  }

  private plasmaDensity(x: number, y: number, z: number, radiusM: number): number {
    const sinMagnetic = (x * DIPOLE_AXIS.x + y * DIPOLE_AXIS.y + z * DIPOLE_AXIS.z) / radiusM;
    const fall = EARTH_RADIUS_M / radiusM;
    // 1/L of the dipole field line; the plasmapause is at L = 4.5.
    const inverseShell = fall * (1 - sinMagnetic * sinMagnetic);
    return this.climate.plasmasphere * 2 * fall * fall * fall * step((inverseShell - 1 / 4.5) / 0.05);
  }
}
