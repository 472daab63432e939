import type { SatelliteObservations } from "../gnss/observations.ts";
import { type GnssSystem, systemOf } from "../gnss/satellites.ts";

/** A band with its tracking modes, best first, and their order for the code where that differs. */
type BandPreference = readonly [band: number, modes: string, codeModes?: string];

/**
 * For each of the two carriers, the bands to try in order. The pairs are those that nearly every satellite sends and
 * that bias products cover: on GPS, L1 with P(Y) on L2, since L5 and L2C are missing from older satellites.
 * On L1 the C/A phase is the stronger, but the P(Y) code is the better: C/A's bias differs by make of receiver.
 */
const PREFERENCES: Partial<Record<GnssSystem, readonly [BandPreference[], BandPreference[]]>> = {
  G: [
    [[1, "CWPYLXS", "WPYCLXS"]],
    [
      [2, "WPYDLXSC"],
      [5, "QXI"],
    ],
  ],
  E: [
    [[1, "CXB"]],
    [
      [5, "QXI"],
      [7, "QXI"],
    ],
  ],
  R: [[[1, "CP"]], [[2, "PC"]]],
  C: [
    [
      [2, "IXQ"],
      [1, "PXD"],
    ],
    [
      [6, "IXQ"],
      [7, "IXQDZ"],
      [5, "PXD"],
    ],
  ],
};

/** Indices into a satellite's observations. */
export interface CarrierChoice {
  readonly band: number;
  readonly code: number;
  readonly phase: number;
}

interface BandCandidates {
  readonly band: number;
  readonly codes: readonly number[];
  readonly phases: readonly number[];
}

/** No code in metres or phase in cycles fits a RINEX field from here on. */
const LARGEST_VALUE = 1e10;
const candidateCache = new WeakMap<readonly string[], Map<GnssSystem, BandCandidates[][]>>();

/** Whether imaging can use an observation type; readers skip the rest. */
export function isImagingType(system: GnssSystem, type: string): boolean {
  if (type[0] !== "C" && type[0] !== "L") return false;
  return (
    PREFERENCES[system]?.flat().some(([band, modes]) => band === Number(type[1]) && modes.includes(type[2])) ?? false
  );
}

function candidatesOf(system: GnssSystem, types: readonly string[]): BandCandidates[][] {
  const bySystem = candidateCache.get(types) ?? new Map<GnssSystem, BandCandidates[][]>();
  const cached = bySystem.get(system);
  if (cached) return cached;
  const indicesOf = (prefix: string, modes: string): number[] =>
    [...modes].map((mode) => types.indexOf(prefix + mode)).filter((index) => index >= 0);
  const candidates = (PREFERENCES[system] ?? []).map((bands) =>
    bands.map(([band, modes, codeModes = modes]) => ({
      band,
      codes: indicesOf(`C${band}`, codeModes),
      phases: indicesOf(`L${band}`, modes),
    })),
  );
  candidateCache.set(types, bySystem.set(system, candidates));
  return candidates;
}

/**
 * The best code and phase on each of two carriers, or null without a full set. The choice depends on this epoch
 * alone, so it is the same whatever the order of a header's types and however the data are cut into files.
 */
export function chooseSignals({ id, types, values }: SatelliteObservations): [CarrierChoice, CarrierChoice] | null {
  const isPresent = (index: number): boolean => Math.abs(values[index]) < LARGEST_VALUE && values[index] !== 0;
  const [first, second] = candidatesOf(systemOf(id), types).map((bands): CarrierChoice | undefined => {
    for (const { band, codes, phases } of bands) {
      const code = codes.find(isPresent);
      const phase = phases.find(isPresent);
      if (code !== undefined && phase !== undefined) return { band, code, phase };
    }
    return undefined;
  });
  return first && second ? [first, second] : null;
}
