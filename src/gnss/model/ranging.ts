import { EARTH_ROTATION_RAD_S, L1_HZ, metersPerTecu, SPEED_OF_LIGHT_M_S } from "../constants.ts";
import { type Direction, distanceM, type Ecef, type Site } from "../frames.ts";
import type { SatelliteId } from "../satellites.ts";
import { addSeconds, type GpsTime } from "../time.ts";
import type { IonosphereModel } from "./ionosphere.ts";

/** A model for L1 and E1 ranges; `none` leaves their delay in; `dual` ranges have none. */
export type Ionosphere = IonosphereModel | "none" | "dual";

export interface RangingState {
  /** The antenna's phase centre, in the Earth-fixed frame of that instant. */
  readonly positionM: Ecef;
  /** For the ionosphere-free signal, relativistic term included. */
  readonly clockS: number;
  /** Of orbit and clock together, along the range. */
  readonly sigmaM: number;
}

/** Orbits and clocks that are good for ranging. */
export interface RangingOrbits {
  /** Null where the satellite is unhealthy or not covered. */
  stateAt(id: SatelliteId, time: GpsTime): RangingState | null;
}

export interface Pseudorange {
  readonly id: SatelliteId;
  readonly rangeM: number;
  /** Receiver noise and multipath at the zenith. */
  readonly noiseM: number;
  /** From 0 to 1, by default 1: scales the weight of a range that the receiver says is noisier than usual. */
  readonly trust?: number;
}

/** A pseudorange freed of the satellite's clock, with the point from which it came. */
export interface Emission extends Pseudorange {
  readonly positionM: Ecef;
  readonly sigmaM: number;
}

/** An emission seen from one place. */
export interface Ray extends Direction {
  readonly emission: Emission;
  readonly troposphereM: number;
  readonly ionosphereM: number;
  /** The model that gave `ionosphereM`. */
  readonly source: string;
  /** The range less all that is modelled: the receiver's clock, as this satellite alone gives it. */
  readonly residualM: number;
  /** Of the errors that are this ray's own. */
  readonly sigmaM: number;
  /** Of the ionospheric error that rises and falls with the other rays'. */
  readonly sharedSigmaM: number;
}

/** Raw code on one frequency, from a geodetic or timing receiver. */
export const CODE_NOISE_M = 0.3;
/** The same from a module with a patch antenna, and from a phone. Most of it is multipath. */
export const CLASS_NOISE_M = { "mass-market": 1.5, phone: 5 } as const;
const L1_METERS_PER_TECU = metersPerTecu(L1_HZ);

const TROPOSPHERE_SIGMA_SHARE = 0.05;
/** The share of an ionospheric sigma that differs from ray to ray; the rest is one error over the whole sky. */
const OWN_IONOSPHERE_SHARE = 0.35;
const SHARED_IONOSPHERE_SHARE = Math.sqrt(1 - OWN_IONOSPHERE_SHARE ** 2);
/** The vertical delay to expect where nothing corrects it. */
const UNCORRECTED_SIGMA_M = 2.5;

/** The delay of a standard atmosphere, from Rose (2011). */
export function troposphereM(heightM: number, elevationRad: number): number {
  return (2.44 * 1.0121 * Math.exp(-0.133e-3 * Math.max(-1000, heightM))) / (Math.sin(elevationRad) + 0.0121);
}

/** How much noisier a ray is than one from the zenith. */
export function noiseGrowth(elevationRad: number): number {
  return Math.sqrt((1 + 1 / Math.max(0.05, Math.sin(elevationRad)) ** 2) / 2);
}

/** Finds where and when a signal left. `time` is the receiver's own tag, so its clock error cancels. */
export function emissionOf(range: Pseudorange, time: GpsTime, orbits: RangingOrbits): Emission | null {
  const sentAt = addSeconds(time, -range.rangeM / SPEED_OF_LIGHT_M_S);
  const rough = orbits.stateAt(range.id, sentAt);
  const state = rough && orbits.stateAt(range.id, addSeconds(sentAt, -rough.clockS));
  if (!state) return null;
  const rangeM = range.rangeM + state.clockS * SPEED_OF_LIGHT_M_S;
  return {
    id: range.id,
    rangeM,
    noiseM: range.noiseM,
    trust: range.trust,
    positionM: state.positionM,
    sigmaM: state.sigmaM,
  };
}

/** The distance that the signal travelled, with the Earth's turn meanwhile (Sagnac). */
export function pathLengthM(fromM: Ecef, toM: Ecef): number {
  return distanceM(fromM, toM) + (EARTH_ROTATION_RAD_S * (fromM.x * toM.y - fromM.y * toM.x)) / SPEED_OF_LIGHT_M_S;
}

function ionosphereAlong(
  ionosphere: Ionosphere,
  site: Site,
  direction: Direction,
  time: GpsTime,
): { delayM: number; sigmaM: number; source: string } | null {
  if (ionosphere === "dual") return { delayM: 0, sigmaM: 0, source: ionosphere };
  if (ionosphere === "none") {
    const obliquity = 1 / Math.sqrt(1 - (0.94 * Math.cos(direction.elevationRad)) ** 2);
    return { delayM: 0, sigmaM: UNCORRECTED_SIGMA_M * obliquity, source: ionosphere };
  }
  const slant = ionosphere.slant(site, direction, time);
  if (!slant) return null;
  const { tecu, sigmaTecu, source } = slant;
  return { delayM: tecu * L1_METERS_PER_TECU, sigmaM: sigmaTecu * L1_METERS_PER_TECU, source };
}

/** The rays that come from above the horizon and that the ionosphere model covers. */
export function traceRays(emissions: readonly Emission[], site: Site, time: GpsTime, ionosphere: Ionosphere): Ray[] {
  const rays: Ray[] = [];
  for (const emission of emissions) {
    const direction = site.directionTo(emission.positionM);
    const { azimuthRad, elevationRad } = direction;
    const iono = elevationRad > 0 ? ionosphereAlong(ionosphere, site, direction, time) : null;
    if (!iono) continue;
    const tropoM = troposphereM(site.heightM, elevationRad);
    const varianceM2 =
      emission.sigmaM ** 2 +
      (emission.noiseM * noiseGrowth(elevationRad)) ** 2 +
      (TROPOSPHERE_SIGMA_SHARE * tropoM) ** 2 +
      (OWN_IONOSPHERE_SHARE * iono.sigmaM) ** 2;
    rays.push({
      azimuthRad,
      elevationRad,
      emission,
      troposphereM: tropoM,
      ionosphereM: iono.delayM,
      source: iono.source,
      residualM: emission.rangeM - pathLengthM(emission.positionM, site.positionM) - tropoM - iono.delayM,
      sigmaM: Math.sqrt(varianceM2),
      sharedSigmaM: SHARED_IONOSPHERE_SHARE * iono.sigmaM,
    });
  }
  return rays;
}
