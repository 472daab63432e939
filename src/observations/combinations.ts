import { metersPerTecu, SPEED_OF_LIGHT_M_S } from "../gnss/constants.ts";
import { carrierHz, type GnssSystem } from "../gnss/satellites.ts";

/** The constants of the dual-frequency combinations for one pair of carriers. */
export interface CarrierPair {
  readonly firstHz: number;
  readonly secondHz: number;
  /** TEC per metre of the second signal's extra delay. */
  readonly tecuPerM: number;
}

export function carrierPair(system: GnssSystem, firstBand: number, secondBand: number, channel = 0): CarrierPair {
  const firstHz = carrierHz(system, firstBand, channel) ?? Number.NaN;
  const secondHz = carrierHz(system, secondBand, channel) ?? Number.NaN;
  return { firstHz, secondHz, tecuPerM: 1 / (metersPerTecu(secondHz) - metersPerTecu(firstHz)) };
}

/** The carriers of a signal pair written as in `TecSample.codes`. */
export const carriersOf = (system: GnssSystem, signals: string): CarrierPair =>
  carrierPair(system, Number(signals[0]), Number(signals[2]));

/** The geometry-free phase λ₁L₁ − λ₂L₂ as TEC. The ionosphere advances phase as much as it delays code. */
export function phaseTecu(pair: CarrierPair, firstCycles: number, secondCycles: number): number {
  return (firstCycles / pair.firstHz - secondCycles / pair.secondHz) * SPEED_OF_LIGHT_M_S * pair.tecuPerM;
}

/** Melbourne-Wübbena: wide-lane phase minus narrow-lane code, free of geometry, clocks and ionosphere. */
export function wideLaneCycles(pair: CarrierPair, phaseGapCycles: number, firstM: number, secondM: number): number {
  const { firstHz, secondHz } = pair;
  const narrowLaneM = (firstHz * firstM + secondHz * secondM) / (firstHz + secondHz);
  return phaseGapCycles - (narrowLaneM * (firstHz - secondHz)) / SPEED_OF_LIGHT_M_S;
}
