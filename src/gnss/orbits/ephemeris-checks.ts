import type { Ephemeris, GlonassEphemeris, KeplerEphemeris } from "../ephemeris.ts";
import { distanceM, type Ecef } from "../frames.ts";
import type { GnssSystem } from "../satellites.ts";
import { seriesByKey } from "../series.ts";
import { gpsTime } from "../time.ts";
import { ephemerisState } from "./broadcast-orbits.ts";

/** QZSS sends L1 C/A or L1 C/B, and marks the other one unhealthy. */
const QZSS_FAULT_BITS = 0b101110;

/** From a message's health bits. A negative accuracy is Galileo's "no accuracy prediction available". */
export function isHealthy(system: GnssSystem, healthBits: number, accuracyM: number): boolean {
  return (system === "J" ? healthBits & QZSS_FAULT_BITS : healthBits) === 0 && accuracyM >= 0;
}

type Bound = readonly [name: string, value: number, least: number, most: number];

const within = (name: string, value: number, most: number): Bound => [name, value, -most, most];
const largest = (...values: number[]): number => Math.max(...values.map(Math.abs));
const length = ({ x, y, z }: Ecef): number => Math.hypot(x, y, z);

/** A little wider than the navigation messages can express, or than any orbit in use. */
const keplerBounds = (e: KeplerEphemeris): Bound[] => [
  ["root of the semi-major axis", e.sqrtSemiMajorAxisSqrtM, 4900, 6600],
  ["eccentricity", e.eccentricity, 0, 0.25],
  ["issue of data", e.issue, 0, 65_535],
  within("accuracy", e.accuracyM, 1e10),
  within("time from toc to toe", e.toe - e.toc, 4 * 3600),
  within("largest angle", largest(e.meanAnomalyRad, e.perigeeRad, e.inclinationRad, e.nodeRad), 6.3),
  within("largest angular rate", largest(e.meanMotionDeltaRadS, e.inclinationRateRadS, e.nodeRateRadS), 3e-6),
  within("largest angular harmonic", largest(e.cucRad, e.cusRad, e.cicRad, e.cisRad), 1e-4),
  within("largest radial harmonic", largest(e.crcM, e.crsM), 2100),
  within("group delay", largest(e.groupDelayS, e.secondGroupDelayS), 2e-7),
  within("clock drift rate", e.clockDriftRateSPerS2, 1e-14),
];

const glonassBounds = (e: GlonassEphemeris): Bound[] => [
  ["orbit radius", length(e.positionM), 25e6, 26e6],
  ["speed", length(e.velocityMS), 2500, 4500],
  within("acceleration", length(e.accelerationMS2), 1e-4),
  ["channel", e.channel, -7, 24],
];

/** Why no satellite can have sent this ephemeris, or null if one can. */
export function implausibility(ephemeris: Ephemeris): string | null {
  const bounds = [
    ...(ephemeris.kind === "kepler" ? keplerBounds(ephemeris) : glonassBounds(ephemeris)),
    within("clock bias", ephemeris.clockBiasS, 0.07),
    within("clock drift", ephemeris.clockDriftSPerS, 2e-8),
  ];
  const broken = bounds.find(([, value, least, most]) => !(value >= least && value <= most));
  return broken ? `the ${broken[0]}, ${broken[1]}, is out of range` : null;
}

const single = new Float32Array(1);
const singleBits = new Int32Array(single.buffer);

/** Hashes numbers at single precision, in which RINEX and RTCM agree. They state the accuracy differently. */
function hashOf(value: unknown, hash: number): number {
  if (typeof value === "object" && value !== null) {
    const names = Object.keys(value).filter((name) => name !== "accuracyM" && name !== "senders");
    return names.sort().reduce((sum, name) => hashOf(value[name as keyof typeof value], sum), hash);
  }
  single[0] = Number(value) || 0;
  return Math.imul(hash ^ (hash >>> 15) ^ singleBits[0], 0x01000193);
}

/** A satellite and kind of message, such as `E11INAV`. */
export const seriesOf = (ephemeris: Ephemeris): string =>
  ephemeris.id + (ephemeris.kind === "kepler" ? ephemeris.message : "");

/** The same for copies of one ephemeris from any source, and different if its orbit, clock or health is. */
export const ephemerisKey = (ephemeris: Ephemeris): string =>
  `${seriesOf(ephemeris)} ${ephemeris.toe} ${(hashOf(ephemeris, 1) >>> 0).toString(36)}`;

const MAX_NEIGHBOUR_GAP_S = 12 * 3600;
const NEIGHBOURS_EACH_SIDE = 2;

/** Compares two ephemerides half-way between them, allowing for how far each is then carried. */
function agree(a: Ephemeris, b: Ephemeris): boolean {
  const middle = gpsTime((a.toe + b.toe) / 2);
  const hours = Math.abs(a.toe - b.toe) / 3600;
  const [first, second] = [ephemerisState(a, middle), ephemerisState(b, middle)];
  return (
    distanceM(first.positionM, second.positionM) < 100 + 50 * hours * hours &&
    Math.abs((first.clockS ?? 0) - (second.clockS ?? 0)) < 3e-7 + 1e-7 * hours
  );
}

/**
 * The healthy ephemerides that disagree with all their neighbours in time, while those agree among themselves.
 * Merged files hold such records, often another satellite's under the wrong number. One marked unhealthy is never
 * named, since dropping it would make the satellite look fit.
 */
export function contradictedEphemerides(ephemerides: readonly Ephemeris[]): Set<Ephemeris> {
  const contradicted = new Set<Ephemeris>();
  const bySatellite = seriesByKey(
    ephemerides.filter(({ healthy }) => healthy),
    ({ id }) => id,
    ({ toe }) => toe,
  );
  for (const series of bySatellite.values()) {
    // One record for each toe, so that copies of a faulty one do not confirm each other.
    const distinct = series.filter(({ toe }, i) => toe !== series[i - 1]?.toe);
    let at = 0;
    for (const ephemeris of series) {
      while (distinct[at].toe < ephemeris.toe) at++;
      const neighbours = distinct
        .slice(Math.max(0, at - NEIGHBOURS_EACH_SIDE), at + NEIGHBOURS_EACH_SIDE + 1)
        .filter(({ toe }) => toe !== ephemeris.toe && Math.abs(toe - ephemeris.toe) <= MAX_NEIGHBOUR_GAP_S);
      if (neighbours.some((neighbour) => agree(ephemeris, neighbour))) continue;
      if (neighbours.some((neighbour, i) => i > 0 && agree(neighbours[i - 1], neighbour))) contradicted.add(ephemeris);
    }
  }
  return contradicted;
}
