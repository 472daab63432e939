// The texts of the warnings in an answer.
import type { GpsTime } from "../gnss/time.ts";
import type { Grid } from "./grid/grid.ts";

export const NO_ORBITS = "no orbits are known for this time: give each satellite's azimuth and elevation";
export const NO_SOLUTION =
  "no timing correction: it takes one satellite with the status ok, or four well spread if mobile";
export const NO_BROADCAST =
  "GPS's Klobuchar coefficients for this time are not known: what the receiver applied is a guess, and the sigmas allow for that";
export const asAsked = (model: string): string => `not from tomography: the request asks for ${model}`;

function whyNoImage(grid: Grid | null, time: GpsTime): string {
  if (!grid) return "there is no grid for this time";
  const { voxels } = grid;
  if (voxels && time < voxels.epoch) return "the grid is of a later time";
  return voxels && time - voxels.epoch > (2 * voxels.horizonS) / 3 ? "the grid is too old" : "no station is near";
}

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
