import { SlantwiseError } from "../errors.ts";
import { DEG_PER_RAD, RAD_PER_DEG } from "../gnss/constants.ts";
import { distanceM, type Ecef, type Enu, ecefToGeodetic, geodeticToEcef, type Place, Site } from "../gnss/frames.ts";
import type { GpsTime } from "../gnss/time.ts";
import { deriveKey, uniform } from "./random.ts";

export interface SimStation extends Place {
  /** The marker name: four letters or digits. */
  readonly id: string;
  /** Above the ellipsoid; 0 if left out. */
  readonly heightM?: number;
  /** For a moving receiver: where it is at a time, from that place. */
  readonly offsetAt?: (time: GpsTime) => Enu;
}

export const EUROPE_CENTRE: Place = { latDeg: 50, lonDeg: 15 };
export const MAX_SIMULATED_STATIONS = 900;
/** How far stations lie from a centre outside Europe. */
const NETWORK_RADIUS_M = 1_800_000;
const CANDIDATES_PER_STATION = 12;

/** Boxes that are mostly land: south, north, west, east, in degrees. */
const EUROPEAN_LAND: readonly (readonly [number, number, number, number])[] = [
  [37.3, 43.2, -8.6, -1], // Iberia
  [41.3, 43.3, -1, 2.2], // Pyrenees
  [43.7, 49.2, -0.8, 7], // France
  [49.2, 52.8, 4.6, 7], // Low Countries
  [51, 53.3, -3, 0.2], // England
  [54.9, 57.5, -4.7, -2.8], // Scotland
  [52.2, 54.2, -9.2, -6.4], // Ireland
  [45.8, 53.5, 7, 29], // Central Europe
  [43.2, 45.8, 10.5, 12.2], // Northern Italy
  [40.7, 41.6, 14.6, 16.2], // Southern Italy
  [37.2, 37.9, 13.5, 15], // Sicily
  [41, 45.8, 19.8, 27.3], // Balkans
  [38.5, 41, 21.2, 22.5], // Greece
  [37.1, 40.7, 27.8, 38], // Turkey
  [47.4, 52, 29, 35], // Ukraine
  [53.5, 59.2, 24.6, 29], // Baltic states
  [56.4, 59.5, 13, 16], // Southern Sweden
  [59.5, 62.8, 7, 17], // Southern Norway and central Sweden
  [64, 68, 15.8, 20.6], // Lapland
  [60.7, 69.6, 25.3, 28.8], // Finland
];

const cumulativeAreas: readonly number[] = EUROPEAN_LAND.reduce<number[]>((sums, [south, north, west, east]) => {
  const area = (Math.sin(north * RAD_PER_DEG) - Math.sin(south * RAD_PER_DEG)) * (east - west);
  sums.push((sums.at(-1) ?? 0) + area);
  return sums;
}, []);

export const simulatedStationId = (index: number): string => `S${String(index + 1).padStart(3, "0")}`;

export function siteOf({ latDeg, lonDeg, heightM = 0 }: Place & { readonly heightM?: number }): Site {
  return new Site({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM });
}

function pointInEurope(key: number): Ecef {
  const pick = uniform(key, 0, 0, cumulativeAreas[cumulativeAreas.length - 1]);
  const [south, north, west, east] = EUROPEAN_LAND[cumulativeAreas.findIndex((sum) => pick < sum)];
  const latRad = uniform(key, 1, south, north) * RAD_PER_DEG;
  return geodeticToEcef({ latRad, lonRad: uniform(key, 2, west, east) * RAD_PER_DEG, heightM: 0 });
}

function pointAround(centre: Site, key: number): Ecef {
  const radiusM = NETWORK_RADIUS_M * Math.sqrt(uniform(key, 0));
  const bearingRad = uniform(key, 1, 0, 2 * Math.PI);
  return centre.pointAt({ east: radiusM * Math.sin(bearingRad), north: radiusM * Math.cos(bearingRad), up: 0 });
}

/**
 * Stations S001, S002… on Europe's land, or in a disc about any other centre.
 * Each is the most isolated of a few candidates, so every prefix of the list is evenly spread too.
 */
export function spreadStations(key: number, count: number, centre: Place): SimStation[] {
  if (!Number.isInteger(count) || count < 1 || count > MAX_SIMULATED_STATIONS) {
    throw new SlantwiseError("bad-input", `simulate 1 to ${MAX_SIMULATED_STATIONS} stations, not ${count}`);
  }
  const middle = siteOf(centre);
  const inEurope = distanceM(middle.positionM, siteOf(EUROPE_CENTRE).positionM) < 300_000;
  const points: Ecef[] = [];
  while (points.length < count) {
    const candidates = Array.from({ length: CANDIDATES_PER_STATION }, (_, index) => {
      const candidateKey = deriveKey(deriveKey(key, points.length), index);
      const point = inEurope ? pointInEurope(candidateKey) : pointAround(middle, candidateKey);
      return { point, gapM: points.reduce((least, other) => Math.min(least, distanceM(point, other)), 1e9) };
    });
    points.push(candidates.reduce((best, next) => (next.gapM > best.gapM ? next : best)).point);
  }
  return points.map(ecefToGeodetic).map(({ latRad, lonRad }, index) => ({
    id: simulatedStationId(index),
    latDeg: Number((latRad * DEG_PER_RAD).toFixed(4)),
    lonDeg: Number((lonRad * DEG_PER_RAD).toFixed(4)),
    heightM: Math.round(uniform(key, -1 - index, 60, 700)),
  }));
}
