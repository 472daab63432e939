// The warnings in an answer.
import type { GpsTime } from "../gnss/time.ts";
import type { Grid } from "./grid/grid.ts";

/** What each code means. The order is that of the binary record's bits, so add only at the end. */
export const WARNING_CODES = {
  fallback: "A fallback model answered, in whole or in part.",
  "no-orbits": "No orbits are known for the time.",
  "no-solution": "Too few satellites count for a timing correction.",
  "unknown-broadcast-model": "The Klobuchar coefficients that the receiver applied are not known.",
  "outside-data": "The time is outside the span that the data cover.",
  "week-rollover": "The time looks like a GPS week rollover.",
  "contradicted-satellites": "The stations' measurements contradict a satellite's orbit or clock.",
  "widened-sigmas": "Errors have outgrown the sigmas, which have been widened.",
  "missing-ranges": "A satellite that counts has no range correction.",
  "assumed-input": "The receiver's output lacks something, such as a height, and a default was used.",
} as const;
export type WarningCode = keyof typeof WARNING_CODES;

export interface Warning {
  readonly code: WarningCode;
  readonly text: string;
}

/** As answers carry them. */
export const warningFields = (list: readonly Warning[]): { warnings: string[]; warningCodes: WarningCode[] } => ({
  warnings: list.map(({ text }) => text),
  warningCodes: list.map(({ code }) => code),
});

/** A smaller one would print as 1.0. */
const NOTABLE_SIGMA_SCALE = 1.05;

export const NO_ORBITS: Warning = {
  code: "no-orbits",
  text: "no orbits are known for this time: give each satellite's azimuth and elevation",
};
export const NO_SOLUTION: Warning = {
  code: "no-solution",
  text: "no timing correction: it takes one satellite with the status ok, or four well spread if mobile",
};
export const NO_BROADCAST: Warning = {
  code: "unknown-broadcast-model",
  text: "GPS's Klobuchar coefficients for this time are not known: what the receiver applied is a guess, and the sigmas allow for that",
};
export const asAsked = (model: string): string => `not from tomography: the request asks for ${model}`;

/** What the builder's own checks found in the grids that answer. `contradicted` are the satellites that it bears on. */
export function integrityWarnings(
  grids: readonly { readonly grid: Grid }[],
  contradicted: readonly string[],
): Warning[] {
  const warnings: Warning[] = [];
  let scale = 1;
  for (const { grid } of grids) scale = Math.max(scale, grid.integrity?.sigmaScale ?? 1);
  if (scale >= NOTABLE_SIGMA_SCALE) {
    warnings.push({
      code: "widened-sigmas",
      text: `recent errors outgrew the sigmas, so they are ${scale.toFixed(1)} times as wide`,
    });
  }
  if (contradicted.length > 0) {
    warnings.push({
      code: "contradicted-satellites",
      text: `the stations contradict the orbit or clock of ${contradicted.join(", ")}`,
    });
  }
  return warnings;
}

function whyNoImage(grid: Grid | null, time: GpsTime): string {
  if (!grid) return "there is no grid for this time";
  const { voxels } = grid;
  if (voxels && time < voxels.epoch) return "the grid is of a later time";
  return voxels && time - voxels.epoch > (2 * voxels.horizonS) / 3 ? "the grid is too old" : "no station is near";
}

/** `fallbackWarning`'s text as a list of warnings, which is empty for null. */
export const asFallback = (text: string | null): Warning[] => (text ? [{ code: "fallback", text }] : []);

/** Says which of the `things`, such as satellites, a fallback model answered. Null if there are none. */
export function fallbackWarning(
  answers: readonly { readonly source: string | null }[],
  things: string,
  grid: Grid | null,
  time: GpsTime,
): string | null {
  if (answers.every(({ source }) => !source || source === "tomography")) return null;
  const sources = answers.flatMap(({ source }) => source ?? []);
  const fallbacks = sources.filter((source) => source !== "tomography");
  const part = fallbacks.length < sources.length ? ` for ${fallbacks.length} of ${sources.length} ${things}` : "";
  return `not from tomography${part}: ${whyNoImage(grid, time)}, so ${[...new Set(fallbacks)].join(" and ")} answered`;
}
