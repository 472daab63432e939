// Zenith delays from the climatology of RTCA DO-229 (A.4.2.4), and Niell's mapping functions (1996).
import { DEG_PER_RAD, RAD_PER_DEG } from "../constants.ts";
import type { Geodetic } from "../frames.ts";
import { mix } from "../series.ts";
import { type GpsTime, gpsToCalendar } from "../time.ts";

/** At 15°, 30°, 45°, 60° and 75° of latitude: the yearly mean at sea level, and how far winter lies below it. */
type Seasonal = readonly [mean: readonly number[], amplitude: readonly number[]];

// biome-ignore format: a table
const CLIMATE = {
  pressureHpa: [[1013.25, 1017.25, 1015.75, 1011.75, 1013], [0, -3.75, -2.25, -1.75, -0.5]],
  temperatureK: [[299.65, 294.15, 283.15, 272.15, 263.65], [0, 7, 11, 15, 14.5]],
  vapourHpa: [[26.31, 21.79, 11.66, 6.78, 4.11], [0, 8.85, 7.24, 5.36, 3.39]],
  lapseKPerKm: [[6.3, 6.05, 5.58, 5.39, 4.53], [0, 0.25, 0.32, 0.81, 0.62]],
  vapourLapse: [[2.77, 3.15, 2.57, 1.81, 1.55], [0, 0.33, 0.46, 0.74, 0.3]],
} satisfies Record<string, Seasonal>;
/** The continued fraction's a, b and c, in thousandths. */
// biome-ignore format: a table
const NIELL = {
  hydrostatic: [
    [[1.2769934, 1.268323, 1.2465397, 1.2196049, 1.2045996], [0, 0.012709626, 0.026523662, 0.034000452, 0.041202191]],
    [[2.9153695, 2.9152299, 2.9288445, 2.9022565, 2.9024912], [0, 0.021414979, 0.030160779, 0.072562722, 0.11723375]],
    [[62.610505, 62.837393, 63.721774, 63.824265, 64.258455], [0, 0.0901284, 0.043497037, 0.84795348, 1.7037206]],
  ] satisfies Seasonal[],
  wet: [
    [0.58021897, 0.56794847, 0.58118019, 0.59727542, 0.61641693],
    [1.4275268, 1.5138625, 1.4572752, 1.5007428, 1.7599082],
    [43.472961, 46.72951, 43.908931, 44.626982, 54.736038],
  ],
  perKm: [0.0253, 5.49, 1.14],
};
const BAND_DEG = 15;
const COLDEST_DAY = { north: 28, south: 211 };
const K1_K_PER_HPA = 77.604;
const K2_K2_PER_HPA = 382_000;
const DRY_AIR_J_PER_KG_K = 287.054;
const COLUMN_GRAVITY_M_S2 = 9.784;
const SURFACE_GRAVITY_M_S2 = 9.80665;

/** The model's error as a share of its delay: 0.12 m of about 2.4 m at the zenith. */
export const TROPOSPHERE_ERROR_SHARE = 0.05;
/** The mappings hold down to here, and stay constant below. */
export const LOWEST_ELEVATION_DEG = 2;
const LOWEST_SINE = Math.sin(LOWEST_ELEVATION_DEG * RAD_PER_DEG);

function continuedFraction(sine: number, thousandths: readonly number[]): number {
  const a = thousandths[0] / 1000;
  const b = thousandths[1] / 1000;
  const c = thousandths[2] / 1000;
  return (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)));
}

/** The troposphere above one place on one day. The ellipsoid stands in for sea level, which costs 3 cm at worst. */
export class Troposphere {
  readonly zenithHydrostaticM: number;
  readonly zenithWetM: number;
  private readonly hydrostatic: readonly number[];
  private readonly wet: readonly number[];
  private readonly heightKm: number;

  constructor({ latRad, heightM }: Geodetic, time: GpsTime) {
    const band = Math.max(0, Math.min(4, (Math.abs(latRad) * DEG_PER_RAD) / BAND_DEG - 1));
    const lower = Math.min(3, Math.floor(band));
    const atLatitude = (row: readonly number[]): number => mix(row[lower], row[lower + 1], band - lower);
    const sinceColdestDays = gpsToCalendar(time).dayOfYear - COLDEST_DAY[latRad < 0 ? "south" : "north"];
    const winter = Math.cos((2 * Math.PI * sinceColdestDays) / 365.25);
    const local = ([mean, amplitude]: Seasonal): number => atLatitude(mean) - winter * atLatitude(amplitude);

    const temperatureK = local(CLIMATE.temperatureK);
    const lapseKPerM = local(CLIMATE.lapseKPerKm) / 1000;
    const vapourFall = local(CLIMATE.vapourLapse) + 1;
    const dryM = (1e-6 * K1_K_PER_HPA * DRY_AIR_J_PER_KG_K * local(CLIMATE.pressureHpa)) / COLUMN_GRAVITY_M_S2;
    const wetM =
      (1e-6 * K2_K2_PER_HPA * DRY_AIR_J_PER_KG_K * local(CLIMATE.vapourHpa)) /
      ((COLUMN_GRAVITY_M_S2 * vapourFall - lapseKPerM * DRY_AIR_J_PER_KG_K) * temperatureK);
    // A position that is still converging may be far underground. The model's air ends at about 50 km.
    this.heightKm = Math.max(-1, Math.min(60, heightM / 1000));
    const cooling = Math.max(0, 1 - (1000 * lapseKPerM * this.heightKm) / temperatureK);
    const exponent = SURFACE_GRAVITY_M_S2 / (DRY_AIR_J_PER_KG_K * lapseKPerM);
    this.zenithHydrostaticM = dryM * cooling ** exponent;
    this.zenithWetM = wetM * cooling ** (exponent * vapourFall - 1);
    this.hydrostatic = NIELL.hydrostatic.map(local);
    this.wet = NIELL.wet.map(atLatitude);
  }

  get zenithM(): number {
    return this.zenithHydrostaticM + this.zenithWetM;
  }

  /** The slant wet delay over the zenith's. */
  wetMapping(elevationRad: number): number {
    return continuedFraction(Math.max(LOWEST_SINE, Math.sin(elevationRad)), this.wet);
  }

  hydrostaticMapping(elevationRad: number): number {
    const sine = Math.max(LOWEST_SINE, Math.sin(elevationRad));
    const perKm = 1 / sine - continuedFraction(sine, NIELL.perKm);
    return continuedFraction(sine, this.hydrostatic) + perKm * this.heightKm;
  }

  slantM(elevationRad: number): number {
    const hydrostaticM = this.zenithHydrostaticM * this.hydrostaticMapping(elevationRad);
    return hydrostaticM + this.zenithWetM * this.wetMapping(elevationRad);
  }
}

/** DO-229's own mapping of the whole zenith delay, which receivers apply until differential corrections arrive. */
export function sbasMapping(elevationRad: number): number {
  const belowFourDeg = Math.max(0, 4 - elevationRad * DEG_PER_RAD);
  return (1.001 / Math.sqrt(0.002001 + Math.sin(elevationRad) ** 2)) * (1 + 0.015 * belowFourDeg ** 2);
}
