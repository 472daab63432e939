// A live position as one line: for people, as a row of a table, as JSON, or as NMEA.
import { rounded } from "../../corrections/answer.ts";
import { formatNmea, sentence } from "../../formats/positions/nmea.ts";
import { coordinatesOf, sigmaHorizontalM } from "../../formats/positions/record.ts";
import { csvLine, fixed } from "../../formats/tables/csv.ts";
import type { LivePosition } from "./positions.ts";

const NUMBERS = [
  "x",
  "y",
  "z",
  "lat",
  "lon",
  "height",
  "sigmaHorizontalM",
  "sigmaVerticalM",
  "clockNs",
  "sigmaNs",
] as const;
export const POSITION_HEADER = ["time", ...NUMBERS, "satellites", "orbits", "ageSeconds", "simulated"].join();

const SIMULATED_SENTENCE = sentence("GNTXT,01,01,01,the corrections are SIMULATED");

function numbersOf({ fix }: LivePosition): Record<(typeof NUMBERS)[number], number> {
  const { markerM, sigmaM, clockNs, sigmaNs } = fix;
  const all = {
    ...markerM,
    ...coordinatesOf(markerM),
    sigmaHorizontalM: sigmaHorizontalM(fix),
    sigmaVerticalM: sigmaM.up,
    clockNs,
    sigmaNs,
  };
  const entries = NUMBERS.map((name) => [name, rounded(all[name], name === "lat" || name === "lon" ? 1e9 : 1e3)]);
  return Object.fromEntries(entries);
}

export function positionText(position: LivePosition): string {
  const { fix, answer } = position;
  const { lat, lon, height, sigmaHorizontalM, sigmaVerticalM, clockNs, sigmaNs } = numbersOf(position);
  const parts = [
    answer.time,
    `${fixed(lat, 8)} ${fixed(lon, 8)} ± ${fixed(sigmaHorizontalM, 2)} m`,
    `height ${fixed(height, 2)} ± ${fixed(sigmaVerticalM, 2)} m`,
    `clock ${fixed(clockNs, 2)} ± ${fixed(sigmaNs, 2)} ns`,
    `${fix.satellites.length} satellites`,
    `${fix.orbits} orbits`,
    answer.grid?.disturbed && "DISTURBED",
    answer.grid?.simulated && "SIMULATED",
  ];
  return parts.filter(Boolean).join("  ");
}

export function positionRow(position: LivePosition): string {
  const { fix, answer } = position;
  const { time, grid } = answer;
  return csvLine([
    time,
    ...Object.values(numbersOf(position)),
    fix.satellites.length,
    fix.orbits,
    grid?.ageSeconds,
    grid?.simulated,
  ]);
}

/** An answer of `/v1/corrections`, with the solution beside it. */
export const positionJson = (position: LivePosition): string =>
  JSON.stringify({ ...position.answer, solution: { ...numbersOf(position), orbits: position.fix.orbits } });

export function positionNmea({ fix, answer }: LivePosition): string {
  return (answer.grid?.simulated ? SIMULATED_SENTENCE : "") + formatNmea(fix);
}
