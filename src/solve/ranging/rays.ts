// Pseudoranges less the observation model, with their error budgets: the input of the code solution.
import { L1_HZ, metersPerTecu, SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import type { Direction, Ecef, Site } from "../../gnss/frames.ts";
import type { Codes } from "../../gnss/model/codes.ts";
import type { IonosphereModel } from "../../gnss/model/ionosphere.ts";
import { modelledRangeM, ObservationModel } from "../../gnss/model/observation-model.ts";
import { transmissionOf } from "../../gnss/model/satellite.ts";
import { TROPOSPHERE_ERROR_SHARE } from "../../gnss/model/troposphere.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { type SatelliteSource, sigmaSeenFromM } from "./satellite-source.ts";

/** A model for L1 and E1 ranges; `none` leaves their delay in; `dual` ranges have none. */
export type Ionosphere = IonosphereModel | "none" | "dual";

export interface Pseudorange {
  readonly id: SatelliteId;
  readonly rangeM: number;
  /** Receiver noise and multipath at the zenith. */
  readonly noiseM: number;
  /** From 0 to 1, by default 1: scales the weight of a range that the receiver reports as noisier than usual. */
  readonly weightScale?: number;
}

/** A pseudorange corrected for the satellite's clock, with the satellite's position at transmission. */
export interface Emission extends Pseudorange {
  readonly positionM: Ecef;
  readonly sigmaM: number;
  /** The orbit and clock are precise or corrected, so tides and the gravitational delay are modelled with them. */
  readonly precise?: boolean;
  readonly isCorrected?: boolean;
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

/** The share of an ionospheric sigma that differs from ray to ray; the rest is one error over the whole sky. */
const OWN_IONOSPHERE_SHARE = 0.35;
const SHARED_IONOSPHERE_SHARE = Math.sqrt(1 - OWN_IONOSPHERE_SHARE ** 2);
/** Beside corrected satellites, one on its broadcast orbit and clock has about three times the error. */
const UNCORRECTED_WEIGHT = 0.1;
/** The vertical delay to expect where nothing corrects it. */
const UNCORRECTED_SIGMA_M = 2.5;

/** The slant ionospheric delay over the vertical one, for a thin shell at 400 km. */
export const obliquity = (elevationRad: number): number => 1 / Math.sqrt(1 - (0.94 * Math.cos(elevationRad)) ** 2);

/** How much noisier a ray is than one from the zenith. */
export function noiseGrowth(elevationRad: number): number {
  return Math.sqrt((1 + 1 / Math.max(0.05, Math.sin(elevationRad)) ** 2) / 2);
}

/** The ranges whose satellites the source covers, corrected for their clocks and code biases. */
export function emissionsOf(
  ranges: readonly (Pseudorange & { readonly codes: Codes })[],
  time: GpsTime,
  source: SatelliteSource,
  receiverType = "",
  site: Site | null = null,
): Emission[] {
  const precise = source.kind !== "broadcast";
  const emissions: Emission[] = [];
  for (const range of ranges) {
    const { id, rangeM, noiseM, codes } = range;
    const state = transmissionOf(source, id, rangeM, time);
    if (!state) continue;
    const bias = source.biasOf(id, codes, receiverType, time);
    const correctedM = rangeM + state.clockS * SPEED_OF_LIGHT_M_S - bias.biasM;
    const sigmaM = Math.hypot(sigmaSeenFromM(source, id, state, site, time), bias.sigmaM);
    const { positionM, isCorrected } = state;
    const isUncorrected = source.kind === "corrected" && !isCorrected;
    const weightScale = (range.weightScale ?? 1) * (isUncorrected ? UNCORRECTED_WEIGHT : 1);
    emissions.push({ id, rangeM: correctedM, noiseM, weightScale, positionM, sigmaM, precise, isCorrected });
  }
  return emissions;
}

/** The delay on L1. Null where the model does not cover the ray. */
export function ionosphereAlong(
  ionosphere: Ionosphere,
  site: Site,
  direction: Direction,
  time: GpsTime,
): { delayM: number; sigmaM: number; source: string } | null {
  if (ionosphere === "dual") return { delayM: 0, sigmaM: 0, source: ionosphere };
  if (ionosphere === "none") {
    return { delayM: 0, sigmaM: UNCORRECTED_SIGMA_M * obliquity(direction.elevationRad), source: ionosphere };
  }
  const slant = ionosphere.slant(site, direction, time);
  if (!slant) return null;
  const { tecu, sigmaTecu, source } = slant;
  return { delayM: tecu * L1_METERS_PER_TECU, sigmaM: sigmaTecu * L1_METERS_PER_TECU, source };
}

/** The rays that come from above the horizon and that the ionosphere model covers. */
export function modelRays(emissions: readonly Emission[], site: Site, time: GpsTime, ionosphere: Ionosphere): Ray[] {
  const rays: Ray[] = [];
  const model = new ObservationModel(site, time, { precise: emissions.some(({ precise }) => precise) });
  for (const emission of emissions) {
    const terms = model.terms({ positionM: emission.positionM, clockS: 0 });
    const { azimuthRad, elevationRad, troposphereM } = terms;
    const iono = elevationRad > 0 ? ionosphereAlong(ionosphere, site, terms, time) : null;
    if (!iono) continue;
    const varianceM2 =
      emission.sigmaM ** 2 +
      (emission.noiseM * noiseGrowth(elevationRad)) ** 2 +
      (TROPOSPHERE_ERROR_SHARE * troposphereM) ** 2 +
      (OWN_IONOSPHERE_SHARE * iono.sigmaM) ** 2;
    rays.push({
      azimuthRad,
      elevationRad,
      emission,
      troposphereM,
      ionosphereM: iono.delayM,
      source: iono.source,
      residualM: emission.rangeM - modelledRangeM(terms) - iono.delayM,
      sigmaM: Math.sqrt(varianceM2),
      sharedSigmaM: SHARED_IONOSPHERE_SHARE * iono.sigmaM,
    });
  }
  return rays;
}
