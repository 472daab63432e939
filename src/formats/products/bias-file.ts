import type { CodeBias } from "../../gnss/products.ts";
import type { GnssSystem } from "../../gnss/satellites.ts";
import { DamagedLine } from "./product-lines.ts";

/** A receiver's code bias for one system. */
export interface StationBias extends Omit<CodeBias, "id"> {
  readonly station: string;
  readonly system: GnssSystem;
}

/** The code biases of a CODE DCB or Bias-SINEX file. */
export interface BiasFile {
  readonly satellites: readonly CodeBias[];
  readonly stations: readonly StationBias[];
}

/** Real ones stay within a few hundred nanoseconds. */
const MAX_BIAS_NS = 5000;

export function checkedBiasNs(biasNs: number): number {
  if (Math.abs(biasNs) <= MAX_BIAS_NS) return biasNs;
  throw new DamagedLine(`a code bias of ${biasNs} ns is out of range`);
}

/** The RINEX 3 codes that the older names stand for. */
const LEGACY_CODES: Readonly<Record<string, string | undefined>> = {
  GP1: "C1W",
  GP2: "C2W",
  GC1: "C1C",
  GC2: "C2X",
  RP1: "C1P",
  RP2: "C2P",
  RC1: "C1C",
  RC2: "C2C",
};

/** The codes of a pair such as `P1-P2`, or null in a system for which the pair means nothing. */
export function legacyCodes(system: GnssSystem, pair: string): Pick<CodeBias, "first" | "second"> | null {
  const [first, second] = pair.split("-").map((name) => LEGACY_CODES[system + name]);
  return first && second ? { first, second } : null;
}
