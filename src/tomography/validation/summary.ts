import { groupBy } from "../../gnss/statistics.ts";
import type { Outcome } from "./cross-validate.ts";
import { averageScores, type ElevationBand, type Scores, score } from "./scores.ts";

const BANDS: readonly ElevationBand[] = [
  [10, 20],
  [20, 40],
  [40, 90],
];

export interface ScoreRow extends Scores {
  readonly model: string;
  readonly ageS: number | null;
  /** Null for the mean over stations. */
  readonly station: string | null;
  /** Null for all elevations. */
  readonly elevationDeg: ElevationBand | null;
}

/** Each outcome's scores, overall and by elevation. They are far smaller than its trials. */
export function scoreRows({ model, ageS, station, trials }: Outcome): ScoreRow[] {
  return [null, ...BANDS].map((band) => ({
    model,
    ageS,
    station,
    elevationDeg: band,
    ...score(trials, band ?? undefined),
  }));
}

/** The mean over stations for each model, age and band. */
export function meanRows(rows: readonly ScoreRow[]): ScoreRow[] {
  const groups = groupBy(rows, ({ model, ageS, elevationDeg }) => `${model} ${ageS} ${elevationDeg}`);
  return [...groups.values()].map((group) => ({ ...group[0], station: null, ...averageScores(group) }));
}
