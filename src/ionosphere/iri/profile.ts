// The layers of IRI's electron density. Heights are in kilometres here, as in the published formulas.
import { DEG_PER_RAD } from "../../gnss/constants.ts";
import { mix } from "../../gnss/series.ts";
import { dipLatitudeRad } from "./magnetic-field.ts";

/** What drives the profile above one place at one time. */
export interface Conditions {
  readonly latRad: number;
  readonly dipRad: number;
  readonly modipRad: number;
  readonly foF2Mhz: number;
  readonly m3000: number;
  readonly rz12: number;
  readonly dayOfYear: number;
  readonly solarZenithRad: number;
  readonly noonZenithRad: number;
}

/** The electron density profile above one place. */
export interface IriProfile {
  readonly modipDeg: number;
  readonly m3000: number;
  readonly nmF2PerM3: number;
  readonly hmF2Km: number;
  readonly nmEPerM3: number;
  /** The density between the E and F layers, as a share of the E peak. */
  readonly valleyShare: number;
  /** IRI's B0 and B1. */
  readonly bottomThicknessKm: number;
  readonly bottomShape: number;
  readonly topScaleKm: number;
}

const PER_M3_PER_MHZ2 = 1.24e10;
const E_PEAK_KM = 110;
const E_SCALE_KM = 5;
const NIGHT_VALLEY_SHARE = 0.2;
/** The Sun sets at 200 km when it is 14° below the horizon. */
const COS_F_LAYER_SUNSET = -0.245;
/** About an hour of the Sun's climb at middle latitudes. */
const COS_TWILIGHT_WIDTH = 0.15;

/** B0 in km (Bilitza and others, 2000): day and night for spring to winter, first at Rz12 10, then at 100. */
const THICKNESS_KM = {
  modip0: [201, 68, 210, 61, 192, 68, 199, 67, 240, 80, 245, 83, 233, 71, 230, 65],
  modip18: [108, 65, 142, 81, 110, 68, 77, 75, 124, 98, 164, 100, 120, 94, 96, 112],
  modip45: [78, 81, 94, 84, 81, 81, 65, 70, 102, 87, 127, 91, 109, 88, 81, 78],
};
const SPRING_DAY_OF_YEAR = 91;

/** Peaks at 1 where `x` is 0. */
function epstein(x: number): number {
  const decay = Math.exp(-Math.abs(x));
  return (4 * decay) / ((1 + decay) * (1 + decay));
}

/** The Kouris-Muggleton formula of ITU-R P.1239, with IRI's smooth passage into night. */
function criticalEMhz({ latRad, rz12, solarZenithRad, noonZenithRad }: Conditions): number {
  const flux = 63.75 + rz12 * (0.728 + 0.00089 * rz12);
  const latDeg = Math.abs(latRad) * DEG_PER_RAD;
  const cosLat = Math.cos(latRad);
  const [seasonPower, latitude] =
    latDeg < 32 ? [1.92 * cosLat - 1.93, 23 + 116 * cosLat] : [0.11 - 0.49 * cosLat, 92 + 35 * cosLat];
  const season = Math.max(2e-5, Math.cos(noonZenithRad)) ** seasonPower;
  const zenithDeg = solarZenithRad * DEG_PER_RAD;
  const cappedDeg = zenithDeg - 3 * Math.log1p(Math.exp((zenithDeg - 89.98) / 3));
  const sunlight = Math.cos(cappedDeg / DEG_PER_RAD) ** (latDeg > 12 ? 1.2 : 1.31);
  const nightFloor = (0.121 + 0.0015 * (flux - 60)) ** 2;
  return Math.sqrt(Math.sqrt(Math.max(nightFloor, (1 + 0.0094 * (flux - 66)) * season * latitude * sunlight)));
}

/** Shimazaki's relation to M(3000)F2, with the correction of Bilitza, Sheikh and Eyfrig (1979). */
function peakHeightKm({ dipRad, foF2Mhz, m3000, rz12 }: Conditions, foEMhz: number): number {
  const dipLatDeg = dipLatitudeRad(dipRad) * DEG_PER_RAD;
  const strength = (0.222 + 0.00232 * rz12) * (1 - (rz12 / 150) * Math.exp((-dipLatDeg * dipLatDeg) / 1600));
  const ratio = Math.max(1.7, foF2Mhz / foEMhz) - 1.2 + 0.0116 * Math.exp(0.0239 * rz12);
  return 1490 / (m3000 + strength / ratio + (0.096 * (rz12 - 25)) / 150) - 176;
}

function bottomThicknessKm({ modipRad, rz12, dayOfYear }: Conditions, daylight: number): number {
  const seasons = (4 * (dayOfYear - SPRING_DAY_OF_YEAR)) / 365 + (modipRad < 0 ? 6 : 4);
  const whole = Math.floor(seasons);
  const inTable = (table: number[]): number => {
    const inSeason = (season: number): number => {
      const at = 2 * (season % 4);
      const low = mix(table[at + 1], table[at], daylight);
      return mix(low, mix(table[at + 9], table[at + 8], daylight), (rz12 - 10) / 90);
    };
    return mix(inSeason(whole), inSeason(whole + 1), seasons - whole);
  };
  const modipDeg = Math.abs(modipRad) * DEG_PER_RAD;
  return modipDeg < 18
    ? mix(inTable(THICKNESS_KM.modip0), inTable(THICKNESS_KM.modip18), modipDeg / 18)
    : mix(inTable(THICKNESS_KM.modip18), inTable(THICKNESS_KM.modip45), Math.min(1, (modipDeg - 18) / 27));
}

/** NeQuick's topside scale height at the peak (Coïsson and others, 2006). */
function topScaleKm({ foF2Mhz, m3000, rz12 }: Conditions, hmF2Km: number): number {
  const steepestGradient = 0.01 * Math.exp(-3.467 + 1.714 * Math.log(foF2Mhz) + 2.02 * Math.log(m3000));
  const bottomKm = (0.04774 * foF2Mhz * foF2Mhz) / steepestGradient;
  const ratio = 3.22 - 0.0538 * foF2Mhz - 0.00664 * hmF2Km + (0.113 * hmF2Km) / bottomKm + 0.00257 * rz12;
  // Eases the ratio towards 1 where the formula would take it lower.
  return bottomKm * mix(1, ratio, 1 / (1 + Math.exp(2 * (1 - ratio))));
}

export function buildProfile(conditions: Conditions): IriProfile {
  const { foF2Mhz, m3000, modipRad, solarZenithRad } = conditions;
  const foEMhz = criticalEMhz(conditions);
  const hmF2Km = peakHeightKm(conditions, foEMhz);
  const daylight = 1 / (1 + Math.exp((COS_F_LAYER_SUNSET - Math.cos(solarZenithRad)) / COS_TWILIGHT_WIDTH));
  return {
    modipDeg: modipRad * DEG_PER_RAD,
    m3000,
    nmF2PerM3: PER_M3_PER_MHZ2 * foF2Mhz * foF2Mhz,
    hmF2Km,
    nmEPerM3: PER_M3_PER_MHZ2 * Math.min(foEMhz, foF2Mhz) ** 2,
    valleyShare: mix(NIGHT_VALLEY_SHARE, 1, daylight),
    bottomThicknessKm: bottomThicknessKm(conditions, daylight),
    bottomShape: mix(2.6, 1.9, daylight),
    topScaleKm: topScaleKm(conditions, hmF2Km),
  };
}

export function densityPerM3(profile: IriProfile, heightKm: number): number {
  const aboveKm = heightKm - profile.hmF2Km;
  if (aboveKm >= 0) {
    // The scale height grows by an eighth of the distance climbed, to 101 times its first value at most.
    const growthKm = aboveKm / 8;
    const scaleKm = profile.topScaleKm * (1 + (100 * growthKm) / (100 * profile.topScaleKm + growthKm));
    return profile.nmF2PerM3 * epstein(aboveKm / scaleKm);
  }
  const eLayer = epstein((heightKm - E_PEAK_KM) / E_SCALE_KM);
  if (heightKm <= E_PEAK_KM) return profile.nmEPerM3 * eLayer;
  const depth = -aboveKm / profile.bottomThicknessKm;
  const bottomside = (profile.nmF2PerM3 * Math.exp(-(depth ** profile.bottomShape))) / Math.cosh(depth);
  // The F layer's tail must give way to the E peak.
  return Math.max(bottomside * (1 - eLayer), profile.nmEPerM3 * mix(profile.valleyShare, 1, eLayer));
}
