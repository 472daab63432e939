export const SPEED_OF_LIGHT_M_S = 299_792_458;
export const NS_PER_METER = 1e9 / SPEED_OF_LIGHT_M_S;
export const EARTH_ROTATION_RAD_S = 7.2921151467e-5;
/** The sphere above which ionospheric heights are counted. */
export const EARTH_RADIUS_M = 6_371_000;
export const RAD_PER_DEG = Math.PI / 180;
export const DEG_PER_RAD = 180 / Math.PI;
export const L1_HZ = 1575.42e6;

/** First-order group delay of one TEC unit (1e16 electrons/m²): 40.3 · TEC / f². */
export function metersPerTecu(frequencyHz: number): number {
  return 40.3e16 / (frequencyHz * frequencyHz);
}
