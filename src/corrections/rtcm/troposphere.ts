// The troposphere of RTCA DO-229, appendix A.4.2.4, which receivers apply themselves until corrections arrive.
import { DEG_PER_RAD } from "../../gnss/constants.ts";
import type { Geodetic } from "../../gnss/frames.ts";
import { type GpsTime, gpsToCalendar } from "../../gnss/time.ts";

/** At 15°, 30°, 45°, 60° and 75° of latitude: the yearly mean at sea level, and how far winter lies below it. */
const CLIMATE = {
  pressureHpa: { mean: [1013.25, 1017.25, 1015.75, 1011.75, 1013], swing: [0, -3.75, -2.25, -1.75, -0.5] },
  temperatureK: { mean: [299.65, 294.15, 283.15, 272.15, 263.65], swing: [0, 7, 11, 15, 14.5] },
  vapourHpa: { mean: [26.31, 21.79, 11.66, 6.78, 4.11], swing: [0, 8.85, 7.24, 5.36, 3.39] },
  lapseKPerKm: { mean: [6.3, 6.05, 5.58, 5.39, 4.53], swing: [0, 0.25, 0.32, 0.81, 0.62] },
  vapourLapse: { mean: [2.77, 3.15, 2.57, 1.81, 1.55], swing: [0, 0.33, 0.46, 0.74, 0.3] },
} as const;
const BAND_DEG = 15;
const COLDEST_DAY = { north: 28, south: 211 };
const K1_K_PER_HPA = 77.604;
const K2_K2_PER_HPA = 382_000;
const DRY_AIR_J_PER_KG_K = 287.054;
const COLUMN_GRAVITY_M_S2 = 9.784;
const SURFACE_GRAVITY_M_S2 = 9.80665;

/** The model's error as a share of its delay: 0.12 m of about 2.4 m at the zenith. */
export const TROPOSPHERE_ERROR_SHARE = 0.05;
/** The mapping holds down to here. */
export const LOWEST_ELEVATION_DEG = 2;

/** The dry and wet delay straight up. The ellipsoid stands in for sea level, which costs 3 cm at worst. */
export function zenithDelayM({ latRad, heightM }: Geodetic, time: GpsTime): number {
  const band = Math.max(0, Math.min(4, (Math.abs(latRad) * DEG_PER_RAD) / BAND_DEG - 1));
  const lower = Math.min(3, Math.floor(band));
  const across = (row: readonly number[]): number => row[lower] + (band - lower) * (row[lower + 1] - row[lower]);
  const sinceColdestDays = gpsToCalendar(time).dayOfYear - COLDEST_DAY[latRad < 0 ? "south" : "north"];
  const winter = Math.cos((2 * Math.PI * sinceColdestDays) / 365.25);
  const local = (name: keyof typeof CLIMATE): number =>
    across(CLIMATE[name].mean) - winter * across(CLIMATE[name].swing);

  const temperatureK = local("temperatureK");
  const lapseKPerM = local("lapseKPerKm") / 1000;
  const vapourFall = local("vapourLapse") + 1;
  const dryM = (1e-6 * K1_K_PER_HPA * DRY_AIR_J_PER_KG_K * local("pressureHpa")) / COLUMN_GRAVITY_M_S2;
  const wetM =
    (1e-6 * K2_K2_PER_HPA * DRY_AIR_J_PER_KG_K * local("vapourHpa")) /
    ((COLUMN_GRAVITY_M_S2 * vapourFall - lapseKPerM * DRY_AIR_J_PER_KG_K) * temperatureK);
  // The model's air ends where it has cooled to nothing, at about 50 km.
  const cooling = Math.max(0, 1 - (lapseKPerM * heightM) / temperatureK);
  const exponent = SURFACE_GRAVITY_M_S2 / (DRY_AIR_J_PER_KG_K * lapseKPerM);
  return dryM * cooling ** exponent + wetM * cooling ** (exponent * vapourFall - 1);
}

/** The slant delay over the zenith's. */
export function troposphereMapping(elevationRad: number): number {
  const belowFourDeg = Math.max(0, 4 - elevationRad * DEG_PER_RAD);
  return (1.001 / Math.sqrt(0.002001 + Math.sin(elevationRad) ** 2)) * (1 + 0.015 * belowFourDeg ** 2);
}
