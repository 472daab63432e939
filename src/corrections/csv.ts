import { csvLine } from "../formats/tables/csv.ts";
import type { Corrections } from "./answer.ts";

const SATELLITE_COLUMNS = [
  "id",
  "status",
  "frequencyMhz",
  "azimuth",
  "elevation",
  "tecu",
  "delayMeters",
  "delayNs",
  "rateMetersPerSecond",
  "sigmaMeters",
  "source",
] as const;
const HEADER = csvLine([
  "time",
  ...SATELLITE_COLUMNS,
  "correctionNs",
  "sigmaNs",
  "ageSeconds",
  "simulated",
  "disturbed",
]);

/** A header, and a row for each satellite. Every row repeats what holds for the whole answer, so that it stands alone. */
export function correctionsCsv({ time, grid, satellites, timing, applied }: Corrections): string {
  const shared = [timing?.correctionNs, timing?.sigmaNs, grid?.ageSeconds, grid?.simulated, grid?.disturbed];
  const rows = satellites.map((satellite) =>
    csvLine([
      time,
      ...SATELLITE_COLUMNS.map((name) => satellite[name]),
      ...shared,
      ...(applied ? [satellite.appliedMeters] : []),
    ]),
  );
  return `${[applied ? `${HEADER},appliedMeters` : HEADER, ...rows].join("\n")}\n`;
}
