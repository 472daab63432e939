import { SlantwiseError } from "../../errors.ts";
import { EARTH_RADIUS_M, RAD_PER_DEG } from "../../gnss/constants.ts";
import type { Direction, Site } from "../../gnss/frames.ts";
import type { IonosphereModel, SlantTec } from "../../gnss/model/ionosphere.ts";
import { DAY_S, type GpsTime, gpsToUtc } from "../../gnss/time.ts";
import { piercePoint } from "../shell.ts";
import { MagneticField } from "./magnetic-field.ts";
import { FOF2_LAYOUT, M3000_LAYOUT, type MonthMaps, PeakMap } from "./peak-maps.ts";
import { buildProfile, densityPerM3, type IriProfile } from "./profile.ts";

/** Twelve-month running means, as in IRI's `ig_rz.dat`. */
export interface SolarIndices {
  /** The sunspot number on its scale of before 2015: about 0.7 of today's. */
  readonly rz12: number;
  /** The ionospheric index. Estimated from `rz12` if left out. */
  readonly ig12?: number;
}

/** What depends on the time alone. */
interface Instant {
  readonly time: GpsTime;
  readonly foF2: PeakMap;
  readonly m3000: PeakMap;
  readonly field: MagneticField;
  readonly dayOfYear: number;
  readonly sunLatRad: number;
  readonly sunLonRad: number;
}

const DAY_MS = DAY_S * 1000;
/** The maps saturate at high activity, so IRI uses no index above this. */
const MAX_INDEX = 150;
/** Bands of height, each integrated by three-point Gauss quadrature. */
const BAND_EDGES_M = [80, 110, 170, 230, 290, 360, 450, 600, 900, 1600, 4000, 20_200].map((km) => km * 1000);
const GAUSS_POINTS = [
  { at: 0.5 - Math.sqrt(0.15), weight: 5 / 18 },
  { at: 0.5, weight: 8 / 18 },
  { at: 0.5 + Math.sqrt(0.15), weight: 5 / 18 },
];
const SIGMA_FLOOR_TECU = 3;
const SIGMA_SHARE = 0.3;

function checked(field: string, value: number, low: number, high: number): number {
  if (value >= low && value <= high) return Math.min(value, MAX_INDEX);
  throw new SlantwiseError("bad-input", `${field} must be from ${low} to ${high}, not ${value}`, { field });
}

/** The two months whose middles lie either side of a date, counted from 0, each with its weight. */
function monthsAround(date: Date): [month: number, weight: number][] {
  const middleMs = (month: number): number => Date.UTC(date.getUTCFullYear(), month, 15, 12);
  const early = date.getUTCMonth() - (date.getTime() < middleMs(date.getUTCMonth()) ? 1 : 0);
  const lateWeight = (date.getTime() - middleMs(early)) / (middleMs(early + 1) - middleMs(early));
  return [
    [(early + 12) % 12, 1 - lateWeight],
    [(early + 1) % 12, lateWeight],
  ];
}

/** The electron density of the International Reference Ionosphere: a monthly median, without day-to-day variability. */
export class Iri implements IonosphereModel {
  readonly name = "iri";
  private readonly months: readonly MonthMaps[];
  private readonly rz12: number;
  private readonly ig12: number;
  private instant: Instant | undefined;

  /** Takes the maps of January to December. */
  constructor(months: readonly MonthMaps[], { rz12, ig12 }: SolarIndices) {
    if (months.length !== 12) throw new SlantwiseError("missing-data", "IRI needs the maps of all twelve months");
    this.months = months;
    this.rz12 = checked("rz12", rz12, 0, 300);
    this.ig12 = checked("ig12", ig12 ?? -12.349 + rz12 * (1.4683 - 0.0026769 * rz12), -50, 300);
  }

  profileAt(latRad: number, lonRad: number, time: GpsTime): IriProfile {
    if (this.instant?.time !== time) this.instant = this.instantAt(time);
    const { foF2, m3000, field, dayOfYear, sunLatRad, sunLonRad } = this.instant;
    const dipRad = field.dipRad(latRad, lonRad);
    const modipRad = Math.atan2(dipRad, Math.sqrt(Math.cos(latRad)));
    const cosZenith =
      Math.sin(latRad) * Math.sin(sunLatRad) + Math.cos(latRad) * Math.cos(sunLatRad) * Math.cos(lonRad - sunLonRad);
    return buildProfile({
      latRad,
      dipRad,
      modipRad,
      // At the lowest activity the series can dip to nothing in the polar night.
      foF2Mhz: Math.max(0.5, foF2.valueAt(latRad, lonRad, modipRad)),
      m3000: m3000.valueAt(latRad, lonRad, modipRad),
      rz12: this.rz12,
      dayOfYear,
      solarZenithRad: Math.acos(Math.max(-1, Math.min(1, cosZenith))),
      noonZenithRad: Math.abs(latRad - sunLatRad),
    });
  }

  /** Integrates up to the GPS orbits, with a profile of its own under every point of the ray. */
  slant(site: Site, direction: Direction, time: GpsTime): SlantTec {
    const impactM = EARTH_RADIUS_M * Math.cos(direction.elevationRad);
    // Distance along the ray from the point where its line is nearest the Earth's centre.
    const alongM = (heightM: number): number => Math.sqrt((EARTH_RADIUS_M + heightM) ** 2 - impactM * impactM);
    let electronsPerM2 = 0;
    for (let band = 1; band < BAND_EDGES_M.length; band++) {
      const startM = alongM(BAND_EDGES_M[band - 1]);
      const lengthM = alongM(BAND_EDGES_M[band]) - startM;
      for (const { at, weight } of GAUSS_POINTS) {
        const heightM = Math.hypot(startM + at * lengthM, impactM) - EARTH_RADIUS_M;
        const { latRad, lonRad } = piercePoint(site, direction, heightM);
        electronsPerM2 += weight * lengthM * densityPerM3(this.profileAt(latRad, lonRad, time), heightM / 1000);
      }
    }
    const tecu = electronsPerM2 / 1e16;
    return { tecu, sigmaTecu: SIGMA_FLOOR_TECU + SIGMA_SHARE * tecu, source: this.name };
  }

  private instantAt(time: GpsTime): Instant {
    const date = new Date(gpsToUtc(time));
    const year = date.getUTCFullYear();
    const dayOfYear = (date.getTime() - Date.UTC(year, 0, 0)) / DAY_MS;
    const dayFraction = dayOfYear % 1;
    const weighted = (map: keyof MonthMaps): [Float64Array, number][] =>
      monthsAround(date).map(([month, weight]) => [this.months[month][map], weight]);
    const sinceEquinoxRad = (2 * Math.PI * (dayOfYear - 81)) / 365.25;
    return {
      time,
      foF2: new PeakMap(FOF2_LAYOUT, weighted("foF2"), this.ig12, dayFraction),
      m3000: new PeakMap(M3000_LAYOUT, weighted("m3000"), this.rz12, dayFraction),
      field: new MagneticField(year + dayOfYear / 365.25),
      dayOfYear,
      sunLatRad: 23.44 * RAD_PER_DEG * Math.sin(sinceEquinoxRad),
      sunLonRad: 2 * Math.PI * (0.5 - dayFraction),
    };
  }
}
