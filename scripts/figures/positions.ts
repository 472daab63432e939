// Runs the solvers as the commands do, and scores them against the true markers.
import { readFileSync } from "node:fs";
import { sigmaHorizontalM } from "../../src/formats/positions/record.ts";
import { RAD_PER_DEG } from "../../src/gnss/constants.ts";
import { type Ecef, geodeticToEcef, Site } from "../../src/gnss/frames.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { DAY_S } from "../../src/gnss/time.ts";
import { openStation, type StationFlags } from "../../src/node/solve/open-station.ts";
import { solveStation } from "../../src/node/solve/station-run.ts";
import type { ClockEpoch } from "../../src/solve/solver.ts";
import { trend } from "../../src/solve/transfer/transfer.ts";
import { sharedPath } from "../shared-data.ts";

/** Google's sample log, and where its phone lay. */
export const PHONE = {
  log: sharedPath("formats/android/pseudoranges_log_2016_06_30_21_26_07.txt"),
  navigation: sharedPath("formats/android/hour1820.16n"),
  truthM: geodeticToEcef({ latRad: 37.422578 * RAD_PER_DEG, lonRad: -122.081678 * RAD_PER_DEG, heightM: -28 }),
};

export type RunSettings = Partial<StationFlags> & { isStatic?: boolean; restartS?: number };

/** A rover's marker in ITRF, if `positions.tsv` has it. */
export function trueMarkerM(day: string, station: string): Ecef | undefined {
  const rows = readFileSync(sharedPath("data/positions.tsv"), "utf8").split("\n");
  const cells = rows.map((row) => row.split("\t")).find((row) => row[0] === day && row[1] === station);
  return cells && { x: Number(cells[2]), y: Number(cells[3]), z: Number(cells[4]) };
}

/** The epochs without an alarm. By default: moving PPP on GPS above 10°. */
export async function solveFile(path: string, { isStatic, restartS, ...flags }: RunSettings): Promise<ClockEpoch[]> {
  const settings: StationFlags = { solver: "ppp", mode: "mobile", mask: 10, systems: ["G"], ...flags };
  const run = await openStation([path], settings, { onNote: () => {} });
  const fixes: ClockEpoch[] = [];
  const silent = { warn: (): void => {}, isRereading: true };
  await solveStation({ ...run, restartS, options: { ...run.options, isStatic } }, (fix) => fixes.push(fix), silent);
  return fixes.filter(({ alarm }) => !alarm);
}

export const fromHour = (fixes: readonly ClockEpoch[], hour: number): ClockEpoch[] =>
  fixes.filter(({ time }) => time % DAY_S >= 3600 * hour);

export interface PositionErrors {
  readonly rmsM: number;
  readonly horizontalM: number;
  readonly verticalM: number;
  /** The lesser of the horizontal and the vertical share. */
  readonly within2Sigma: number;
}

export function positionErrors(fixes: readonly ClockEpoch[], truthM: Ecef): PositionErrors {
  const truth = Site.fromEcef(truthM);
  const errors = fixes.map((fix) => {
    const { east, north, up } = truth.offsetTo(fix.markerM);
    return { sizesM: [Math.hypot(east, north), Math.abs(up)], sigmasM: [sigmaHorizontalM(fix), fix.sigmaM.up] };
  });
  const [horizontalM, verticalM] = [0, 1].map((part) => summarise(errors.map(({ sizesM }) => sizesM[part])).rms);
  const within = [0, 1].map((part) => errors.filter(({ sizesM, sigmasM }) => sizesM[part] <= 2 * sigmasM[part]).length);
  return {
    rmsM: Math.hypot(horizontalM, verticalM),
    horizontalM,
    verticalM,
    within2Sigma: Math.min(...within) / fixes.length,
  };
}

/** The RMS of a clock about a straight line. */
export function clockScatterNs(fixes: readonly ClockEpoch[]): number {
  const times = fixes.map(({ time }) => time);
  return trend(
    times,
    fixes.map(({ clockNs }) => clockNs),
    times[0],
  ).scatter;
}
