import { carrierHz } from "../satellites.ts";

export type TimingSystem = "G" | "E";

/** One RINEX 3 code, or the two of an ionosphere-free combination. */
export interface Codes {
  readonly first: string;
  readonly second: string | null;
  /** The combination is `first + secondShare · (first − second)`. */
  readonly secondShare: number;
}

/** The two codes whose ionosphere-free combination each system's satellite clocks refer to. */
export const CLOCK_CODES: Readonly<Record<TimingSystem, readonly [string, string]>> = {
  G: ["C1W", "C2W"],
  E: ["C1C", "C5Q"],
};

/** 1 / (γ − 1), where γ is the squared ratio of band 1's frequency to that of `code`. */
export function ionosphereFreeShare(system: TimingSystem, code: string): number {
  const [firstHz, secondHz] = [1, Number(code[1])].map((band) => carrierHz(system, band) ?? Number.NaN);
  return 1 / ((firstHz / secondHz) ** 2 - 1);
}
