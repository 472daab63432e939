import { L1_HZ, metersPerTecu, SPEED_OF_LIGHT_M_S } from "../gnss/constants.ts";
import type { Direction, Site } from "../gnss/frames.ts";
import type { IonosphereModel, SlantTec } from "../gnss/model/ionosphere.ts";
import type { KlobucharCoefficients } from "../gnss/products.ts";
import { DAY_S, type GpsTime } from "../gnss/time.ts";

const TECU_PER_SECOND = SPEED_OF_LIGHT_M_S / metersPerTecu(L1_HZ);
const NIGHT_DELAY_S = 5e-9;
const PEAK_LOCAL_TIME_S = 50_400;
const SIGMA_FLOOR_TECU = 2;
const SIGMA_SHARE = 0.35;

/** What GPS broadcasts at middling solar activity, for when nothing at all is known. */
export const TYPICAL_KLOBUCHAR: KlobucharCoefficients = {
  alpha: [1.4e-8, 0, -6e-8, 0],
  beta: [110_000, 0, -200_000, 0],
};

const cubic = (terms: readonly number[], x: number): number =>
  terms[0] + x * (terms[1] + x * (terms[2] + x * terms[3]));

/** The GPS broadcast model, after IS-GPS-200 figure 20-4. Its angles are in semicircles. */
export class Klobuchar implements IonosphereModel {
  readonly name = "klobuchar";
  readonly coefficients: KlobucharCoefficients;

  constructor(coefficients: KlobucharCoefficients) {
    this.coefficients = coefficients;
  }

  slant(site: Site, { azimuthRad, elevationRad }: Direction, time: GpsTime): SlantTec {
    const elevation = elevationRad / Math.PI;
    const central = 0.0137 / (elevation + 0.11) - 0.022;
    const lat = Math.max(-0.416, Math.min(0.416, site.latRad / Math.PI + central * Math.cos(azimuthRad)));
    const lon = site.lonRad / Math.PI + (central * Math.sin(azimuthRad)) / Math.cos(lat * Math.PI);
    const magneticLat = lat + 0.064 * Math.cos((lon - 1.617) * Math.PI);
    const localTimeS = (time + (lon * DAY_S) / 2 + 2 * DAY_S) % DAY_S;

    const amplitudeS = Math.max(0, cubic(this.coefficients.alpha, magneticLat));
    const periodS = Math.max(72_000, cubic(this.coefficients.beta, magneticLat));
    const phase = (2 * Math.PI * (localTimeS - PEAK_LOCAL_TIME_S)) / periodS;
    const squared = phase * phase;
    const daylight = Math.abs(phase) < 1.57 ? 1 - squared / 2 + (squared * squared) / 24 : 0;

    const verticalTecu = (NIGHT_DELAY_S + amplitudeS * daylight) * TECU_PER_SECOND;
    const mapping = 1 + 16 * (0.53 - elevation) ** 3;
    return {
      tecu: mapping * verticalTecu,
      sigmaTecu: mapping * (SIGMA_FLOOR_TECU + SIGMA_SHARE * verticalTecu),
      source: this.name,
    };
  }
}
