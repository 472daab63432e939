import { type CsvCell, csvLine } from "../formats/tables/csv.ts";
import type { Corrections, SatelliteCorrection } from "./answer.ts";

/** Which of the optional columns a table has. */
export interface CsvLayout {
  /** A row for each answer, instead of one for each satellite. */
  readonly isTimingOnly?: boolean;
  readonly hasApplied?: boolean;
  readonly hasRanges?: boolean;
}

type Cell = (answer: Corrections, satellite?: SatelliteCorrection) => CsvCell;
type Column = readonly [name: string, cell: Cell];

const SATELLITE_FIELDS = [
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

const ofSatellite = (name: (typeof SATELLITE_FIELDS)[number] | "appliedMeters"): Column => [
  name,
  (_, satellite) => satellite?.[name],
];

const TIMING: readonly Column[] = [
  ["correctionNs", ({ timing }) => timing?.correctionNs],
  ["sigmaNs", ({ timing }) => timing?.sigmaNs],
  ["ageSeconds", ({ grid }) => grid?.ageSeconds],
  ["simulated", ({ grid }) => grid?.simulated],
  ["disturbed", ({ grid }) => grid?.disturbed],
];
const PLACE: readonly Column[] = [
  ["shiftEastMeters", ({ timing }) => timing?.positionShiftMeters?.east],
  ["shiftNorthMeters", ({ timing }) => timing?.positionShiftMeters?.north],
  ["shiftUpMeters", ({ timing }) => timing?.positionShiftMeters?.up],
  ["satellitesUsed", ({ timing }) => timing?.satellitesUsed],
  ["disturbance", ({ disturbance }) => disturbance],
  ["warningCodes", ({ warningCodes }) => warningCodes?.join(" ")],
];
const RANGE: readonly Column[] = [
  ["rangeCorrectionMeters", (_, satellite) => satellite?.range?.correctionMeters],
  ["rangeSigmaMeters", (_, satellite) => satellite?.range?.sigmaMeters],
  ["rangeIssue", (_, satellite) => satellite?.range?.issue],
  ["rangeSource", (_, satellite) => satellite?.range?.source],
];

/** Answers as CSV. Every row repeats what holds for its whole answer, so that it stands alone. */
export class CorrectionsTable {
  private readonly columns: readonly Column[];
  private readonly isTimingOnly: boolean;

  /** Readers may go by position, so a new column goes after those that a release has had. */
  constructor({ isTimingOnly = false, hasApplied, hasRanges }: CsvLayout) {
    const perSatellite = (columns: readonly Column[], isWanted: unknown = true): readonly Column[] =>
      isWanted && !isTimingOnly ? columns : [];
    this.isTimingOnly = isTimingOnly;
    this.columns = [
      ["time", ({ time }) => time],
      ...perSatellite(SATELLITE_FIELDS.map(ofSatellite)),
      ...TIMING,
      ...perSatellite([ofSatellite("appliedMeters")], hasApplied ?? false),
      ...PLACE,
      ...perSatellite(RANGE, hasRanges ?? false),
    ];
  }

  get names(): string[] {
    return this.columns.map(([name]) => name);
  }

  /** The cells of each row. With `isNeverEmpty`, an answer with no satellite has a row too. */
  rows(answer: Corrections, isNeverEmpty = this.isTimingOnly): CsvCell[][] {
    const satellites = answer.satellites.length === 0 && isNeverEmpty ? [undefined] : answer.satellites;
    return satellites.map((satellite) => this.columns.map(([, cell]) => cell(answer, satellite)));
  }
}

export const csvText = (rows: readonly (readonly CsvCell[])[]): string =>
  rows.map((row) => `${csvLine(row)}\n`).join("");

/** A header, and the rows of one answer. By default the layout follows from the answer. */
export function correctionsCsv(answer: Corrections, layout?: CsvLayout): string {
  const table = new CorrectionsTable(
    layout ?? { hasApplied: !!answer.applied, hasRanges: answer.satellites.some(({ range }) => range !== undefined) },
  );
  return csvText([table.names, ...table.rows(answer)]);
}

/** The layout that a query calls for. */
export const layoutOf = ({
  only,
  applied,
  ranges,
}: {
  only?: string;
  applied?: string;
  ranges?: boolean;
}): CsvLayout => ({
  isTimingOnly: !!only,
  hasApplied: applied === "klobuchar",
  hasRanges: ranges,
});
