// The terms of a GNSS observation, in metres along the range. With the receiver's clock left to the estimator:
//   code  = modelledRangeM(terms) + ionosphere + code bias
//   phase = modelledRangeM(terms) − ionosphere + wavelength · (wind-up + ambiguity)
import { type PhaseCentre, patternM } from "../antennas.ts";
import { EARTH_ROTATION_RAD_S, SPEED_OF_LIGHT_M_S } from "../constants.ts";
import { type Direction, distanceM, type Ecef, type Site } from "../frames.ts";
import type { GpsTime } from "../time.ts";
import { dot, minus, norm, scaled } from "../vectors.ts";
import { windUpCycles } from "./attitude.ts";
import type { RangingState } from "./satellite.ts";
import { sunAndMoonAt } from "./sun-moon.ts";
import { solidTideM } from "./tides.ts";
import { Troposphere } from "./troposphere.ts";

/** The terms that code and phase share. Each adds to the range. */
export interface RangeTerms extends Direction {
  /** The unit vector from the site to the satellite. */
  readonly lineOfSight: Ecef;
  readonly geometricM: number;
  /** The Earth's rotation during the signal's flight. */
  readonly sagnacM: number;
  /** With the relativistic term. */
  readonly satelliteClockM: number;
  readonly troposphereM: number;
  /** The change in `troposphereM` for a metre more of wet delay at the zenith. */
  readonly wetMapping: number;
  readonly tideM: number;
  /** The Shapiro delay. */
  readonly gravitationalM: number;
  /** Offset and pattern. */
  readonly receiverAntennaM: number;
  /** The pattern alone: the offset is in the satellite's position. */
  readonly satelliteAntennaM: number;
}

export interface ModelOptions {
  /** Adds solid Earth tides and the gravitational delay, which precise and corrected clocks assume. */
  readonly precise?: boolean;
  /** From the site to the phase centre. By default the site is the phase centre. */
  readonly antenna?: PhaseCentre | null;
}

/** 2GM/c². */
const SCHWARZSCHILD_RADIUS_M = 8.870056e-3;

function sagnacM(fromM: Ecef, toM: Ecef): number {
  return (EARTH_ROTATION_RAD_S * (fromM.x * toM.y - fromM.y * toM.x)) / SPEED_OF_LIGHT_M_S;
}

/** The distance that a signal travelled, with the Earth's rotation meanwhile. */
export const pathLengthM = (fromM: Ecef, toM: Ecef): number => distanceM(fromM, toM) + sagnacM(fromM, toM);

/** The sum of the terms. */
export function modelledRangeM(terms: RangeTerms): number {
  const smallM = terms.tideM + terms.gravitationalM + terms.receiverAntennaM + terms.satelliteAntennaM;
  return terms.geometricM + terms.sagnacM + terms.satelliteClockM + terms.troposphereM + smallM;
}

/**
 * The model at one site and epoch, for any number of satellites.
 * @example
 * const model = new ObservationModel(site, time, { precise: true });
 * const satellite = transmissionOf(orbits, "G05", pseudorangeM, time);
 * const residualM = satellite && pseudorangeM - modelledRangeM(model.terms(satellite));
 */
export class ObservationModel {
  readonly troposphere: Troposphere;
  private readonly tideM: Ecef | null = null;
  private readonly antenna: PhaseCentre | null;
  private sunM: Ecef | undefined;

  constructor(
    readonly site: Site,
    readonly time: GpsTime,
    { precise = false, antenna = null }: ModelOptions = {},
  ) {
    this.troposphere = new Troposphere(site, time);
    this.antenna = antenna;
    if (!precise) return;
    const bodies = sunAndMoonAt(time);
    this.sunM = bodies.sunM;
    this.tideM = solidTideM(site.positionM, bodies);
  }

  /** `satellite` is the state when the signal left, as `transmissionOf` gives it. */
  terms(satellite: Pick<RangingState, "positionM" | "clockS" | "pattern">, antenna = this.antenna): RangeTerms {
    const { site, troposphere, tideM } = this;
    const { positionM, pattern } = satellite;
    const { azimuthRad, elevationRad } = site.directionTo(positionM);
    const geometricM = distanceM(positionM, site.positionM);
    const lineOfSight = scaled(minus(positionM, site.positionM), 1 / geometricM);
    const radiiM = norm(positionM) + norm(site.positionM);
    return {
      azimuthRad,
      elevationRad,
      lineOfSight,
      geometricM,
      sagnacM: sagnacM(positionM, site.positionM),
      satelliteClockM: -SPEED_OF_LIGHT_M_S * satellite.clockS,
      troposphereM: troposphere.slantM(elevationRad),
      wetMapping: troposphere.wetMapping(elevationRad),
      tideM: tideM ? -dot(tideM, lineOfSight) : 0,
      gravitationalM: tideM ? SCHWARZSCHILD_RADIUS_M * Math.log((radiiM + geometricM) / (radiiM - geometricM)) : 0,
      receiverAntennaM: antenna
        ? patternM(antenna.pattern, Math.PI / 2 - elevationRad) -
          dot(minus(site.pointAt(antenna.offsetM), site.positionM), lineOfSight)
        : 0,
      satelliteAntennaM: pattern
        ? patternM(pattern, Math.acos(Math.min(1, dot(positionM, lineOfSight) / norm(positionM))))
        : 0,
    };
  }

  /** Pass the arc's last value, so that the result continues from it. */
  windUpCycles(satelliteM: Ecef, previousCycles = 0): number {
    this.sunM ??= sunAndMoonAt(this.time).sunM;
    return windUpCycles(satelliteM, this.site, this.sunM, previousCycles);
  }
}
