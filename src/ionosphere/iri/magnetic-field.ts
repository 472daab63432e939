import { geodeticToEcef } from "../../gnss/frames.ts";

const REFERENCE_RADIUS_M = 6_371_200;
/** The height at which the peak maps take the field. */
const HEIGHT_M = 300e3;
/** Higher degrees turn the field at that height by a few tenths of a degree. */
const MAX_DEGREE = 7;
const FIRST_YEAR = 1995;
const YEARS_PER_EPOCH = 10;

/** IAGA's IGRF-14 in nT for 1995, 2005, 2015 and 2025. Each line is a degree: g0, then g and h of each order. */
// biome-ignore format: one degree a line
const IGRF_NT: readonly (readonly number[])[] = [
  [
    -29692, -1784, 5306,
    -2200, 3070, -2366, 1681, -413,
    1335, -2267, -262, 1249, 302, 759, -427,
    940, 780, 262, 290, -236, -418, 97, 122, -306,
    -214, 352, 46, 235, 165, -118, -143, -166, -55, -17, 107,
    68, 67, -17, 68, 72, -170, 67, -1, -58, 19, 1, -93, 36,
    77, -72, -69, 1, -25, 28, 4, 5, 24, 4, 17, 8, -24, -2, -6,
  ], [
    -29555, -1669, 5078,
    -2337, 3048, -2594, 1658, -515,
    1336, -2306, -199, 1246, 270, 673, -525,
    921, 798, 282, 211, -225, -380, 145, 100, -305,
    -227, 354, 43, 209, 180, -137, -123, -168, -20, -14, 104,
    74, 70, -20, 77, 55, -151, 64, -15, -64, 15, 0, -86, 51,
    80, -74, -61, -2, -23, 39, 7, 12, 25, 9, 11, 5, -26, 2, -5,
  ], [
    -29441, -1502, 4796,
    -2446, 3012, -2845, 1676, -642,
    1350, -2352, -115, 1226, 245, 582, -539,
    907, 814, 284, 120, -188, -335, 181, 70, -329,
    -233, 360, 47, 192, 197, -141, -119, -157, 16, 4, 100,
    70, 68, -21, 73, 33, -130, 59, -29, -67, 13, 7, -71, 62,
    81, -76, -54, -7, -20, 52, 6, 15, 24, 9, 3, -3, -28, 7, -2,
  ], [
    -29350, -1410, 4546,
    -2556, 2951, -3134, 1649, -814,
    1361, -2404, -57, 1244, 238, 453, -550,
    895, 800, 279, 56, -134, -281, 212, 12, -375,
    -233, 369, 45, 187, 220, -139, -123, -142, 43, 21, 106,
    64, 64, -18, 77, 17, -116, 49, -41, -60, 15, 11, -61, 73,
    80, -77, -49, -9, -14, 59, -1, 16, 24, 2, -7, -11, -25, 14, -2,
  ],
];

/** The latitude at which a dipole's field would have this dip. */
export const dipLatitudeRad = (dipRad: number): number => Math.atan(Math.tan(dipRad) / 2);

/** The Earth's main field in one year, as far as the ionosphere's maps need it. */
export class MagneticField {
  private readonly coefficientsNt: readonly number[];

  /** The drift is linear between the epochs and for 15 years beyond them. */
  constructor(year: number) {
    const epochs = Math.max(-1.5, Math.min(IGRF_NT.length + 0.5, (year - FIRST_YEAR) / YEARS_PER_EPOCH));
    const early = Math.max(0, Math.min(IGRF_NT.length - 2, Math.floor(epochs)));
    this.coefficientsNt = IGRF_NT[early].map((value, i) => value + (epochs - early) * (IGRF_NT[early + 1][i] - value));
  }

  /** The field's angle below the horizontal, at 300 km. */
  dipRad(latRad: number, lonRad: number): number {
    const { x, z } = geodeticToEcef({ latRad, lonRad: 0, heightM: HEIGHT_M });
    const radiusM = Math.sqrt(x * x + z * z);
    const { north, east, down } = this.sphericalField(z / radiusM, x / radiusM, lonRad, REFERENCE_RADIUS_M / radiusM);
    // The ellipsoid's normal leans from the radius by 0.2° at most.
    const leanRad = latRad - Math.atan2(z, x);
    return Math.atan2(down - north * leanRad, Math.hypot(north + down * leanRad, east));
  }

  /** The gradient of the potential, with Schmidt-normalised Legendre functions built up order by order. */
  private sphericalField(
    sinLat: number,
    cosLat: number,
    lonRad: number,
    ratio: number,
  ): { north: number; east: number; down: number } {
    const [cosLon, sinLon] = [Math.cos(lonRad), Math.sin(lonRad)];
    const field = { north: 0, east: 0, down: 0 };
    let [diagonal, diagonalSlope, cosOrder, sinOrder, diagonalFalloff] = [1, 0, 1, 0, ratio * ratio];
    for (let m = 0; m <= MAX_DEGREE; m++) {
      let [value, slope, lastValue, lastSlope, falloff] = [diagonal, diagonalSlope, 0, 0, diagonalFalloff];
      for (let n = m; n <= MAX_DEGREE; n++) {
        if (n > 0) {
          const g = this.coefficientsNt[n * n - 1 + Math.max(0, 2 * m - 1)];
          const h = m > 0 ? this.coefficientsNt[n * n - 1 + 2 * m] : 0;
          const wave = falloff * (g * cosOrder + h * sinOrder);
          field.north += wave * slope;
          field.east += (falloff * m * (g * sinOrder - h * cosOrder) * value) / cosLat;
          field.down -= (n + 1) * wave * value;
        }
        const back = Math.sqrt(n * n - m * m);
        const ahead = Math.sqrt((n + 1) * (n + 1) - m * m);
        const nextValue = ((2 * n + 1) * sinLat * value - back * lastValue) / ahead;
        const nextSlope = ((2 * n + 1) * (sinLat * slope - cosLat * value) - back * lastSlope) / ahead;
        lastValue = value;
        lastSlope = slope;
        value = nextValue;
        slope = nextSlope;
        falloff *= ratio;
      }
      const norm = m === 0 ? 1 : Math.sqrt((2 * m + 1) / (2 * m + 2));
      diagonalSlope = norm * (cosLat * diagonalSlope + sinLat * diagonal);
      diagonal *= norm * cosLat;
      diagonalFalloff *= ratio;
      const nextCos = cosOrder * cosLon - sinOrder * sinLon;
      sinOrder = sinOrder * cosLon + cosOrder * sinLon;
      cosOrder = nextCos;
    }
    return field;
  }
}
