import { type Command, Option } from "commander";
import { printable } from "../../formats/io/source.ts";
import { csvLine, fixed } from "../../formats/tables/csv.ts";
import { DEG_PER_RAD } from "../../gnss/constants.ts";
import { type Ecef, ecefToGeodetic } from "../../gnss/frames.ts";
import { summarise } from "../../gnss/statistics.ts";
import { formatUtc } from "../../gnss/time.ts";
import { MODELS } from "../../node/solve/ionosphere.ts";
import { openStation, type StationFlags } from "../../node/solve/open-station.ts";
import { type StationRun, solveStation, withoutAlarms } from "../../node/solve/station-run.ts";
import { stationClock } from "../../solve/ranging/products.ts";
import type { ClockEpoch, Solver } from "../../solve/solver.ts";
import { inputsOf } from "../argument-order.ts";
import { type FetchFlags, fetchOptions } from "../fetch-options.ts";
import { examples, oneOf } from "../options.ts";
import { withFetching } from "../timing/fetching.ts";
import {
  addCableOptions,
  addPositionOption,
  addSolveOptions,
  delayArgument,
  OBSERVATIONS,
  OBSERVATIONS_ARGUMENT,
} from "../timing/solve-options.ts";
import { coverageLines, settingsText } from "../timing/summary.ts";

interface Flags extends StationFlags, FetchFlags {
  csv?: boolean;
  keepAlarms?: boolean;
}

const COLUMNS: Readonly<Record<string, (epoch: ClockEpoch) => string | number>> = {
  time: ({ time }) => formatUtc(time),
  clockNs: ({ clockNs }) => fixed(clockNs, 3),
  satellites: ({ satellites }) => satellites.length,
  sigmaNs: ({ sigmaNs }) => fixed(sigmaNs, 2),
  clockUtcNs: ({ clockUtcNs }) => fixed(clockUtcNs, 3),
  galileoBiasNs: ({ systemBiasNs }) => fixed(systemBiasNs, 3),
  x: ({ markerM }) => fixed(markerM.x, 3),
  y: ({ markerM }) => fixed(markerM.y, 3),
  z: ({ markerM }) => fixed(markerM.z, 3),
  tdop: ({ dop }) => fixed(dop.tdop, 2),
  pdop: ({ dop }) => fixed(dop.pdop, 2),
  maskDeg: ({ maskDeg }) => fixed(maskDeg, 1),
  excluded: ({ excluded }) => excluded.join(" "),
  alarm: ({ alarm }) => Number(alarm),
  checks: ({ checks }) => checks,
};
const APPLIED_COLUMNS: typeof COLUMNS = { ...COLUMNS, correctionNs: ({ correctionNs }) => fixed(correctionNs, 3) };

interface Row extends Pick<ClockEpoch, "clockNs" | "alarm" | "checks"> {
  readonly line: string;
  /** Against the station's precise clock; NaN without one. */
  readonly errorNs: number;
}

function placeText(markerM: Ecef): string {
  const { latRad, lonRad, heightM } = ecefToGeodetic(markerM);
  return `latitude ${fixed(latRad * DEG_PER_RAD, 6)}°, longitude ${fixed(lonRad * DEG_PER_RAD, 6)}°, height ${fixed(heightM, 1)} m`;
}

function summaryOf(station: StationRun, flags: Flags, solver: Solver, rows: readonly Row[]): string {
  const clocksNs = rows.map(({ clockNs }) => clockNs);
  const errorsNs = rows.map(({ errorNs }) => errorNs).filter(Number.isFinite);
  const markerM = solver.options.mode === "mobile" ? solver.surveyedMarkerM() : null;
  const { preprocessor, options } = solver;
  const spread = (values: number[]): string => {
    const { mean, deviation } = summarise(values);
    return `mean ${fixed(mean, 2)} ns, standard deviation ${fixed(deviation, 2)} ns`;
  };
  const system = options.systems.includes("G") ? "GPS" : "Galileo";
  const scale = preprocessor.orbitKind === "precise" ? `the products' ${system} time` : `${system} time`;
  const lines = [
    `${station.files.name}: ${settingsText(station, solver)}`,
    ...coverageLines(solver, rows.length),
    markerM && `${options.solver === "ppp" ? "last" : "median"} position: ${placeText(markerM)}`,
    `clock minus ${scale}: ${spread(clocksNs)}`,
    errorsNs.length > 0 &&
      `against its precise clock: ${spread(errorsNs)}, RMS ${fixed(summarise(errorsNs).rms, 2)} ns`,
    flags.receiverDelay === undefined &&
      flags.cableDelay === undefined &&
      "uncalibrated: the clock includes the delays of antenna, cable and receiver (see --receiver-delay)",
  ];
  return lines.flatMap((line) => (line ? printable(line) : [])).join("\n");
}

async function solve(paths: readonly string[], flags: Flags): Promise<void> {
  const served = flags.fetch && { iono: flags.iono ?? "tomography", ranges: flags.orbits ? undefined : true };
  const station = await openStation(paths, { ...flags, ...served });
  const columns = flags.applied ? APPLIED_COLUMNS : COLUMNS;
  const cells = Object.values(columns);
  // Rows wait until the end, so that a run which fails prints none.
  const rows: Row[] = [];
  let hasUtc = false;
  const solver = await solveStation(station, (epoch) => {
    const { clockNs, alarm, checks } = epoch;
    const preciseS = stationClock(station.products, station.files.name)?.biasAtS(epoch.time) ?? Number.NaN;
    const line = flags.csv ? csvLine(cells.map((cell) => cell(epoch))) : "";
    rows.push({ line, clockNs, errorNs: clockNs - preciseS * 1e9, alarm, checks });
    hasUtc ||= epoch.clockUtcNs !== null;
  });
  const kept = flags.keepAlarms ? rows : withoutAlarms(rows);
  if (!hasUtc && flags.csv) console.error("warning: clockUtcNs is empty: no navigation file gives the offset to UTC");
  const summary = summaryOf(station, flags, solver, kept);
  if (flags.csv) console.error(summary);
  console.log(flags.csv ? [csvLine(Object.keys(columns)), ...kept.map(({ line }) => line)].join("\n") : summary);
}

async function run(_: string[], _flags: Flags, command: Command): Promise<void> {
  const paths = await inputsOf(command, OBSERVATIONS);
  await withFetching<Flags>(paths, command, (flags) => solve(paths, flags));
}

export function register(program: Command): void {
  const command = program
    .command("timing")
    .description("Solve a receiver's clock from its observations")
    .argument(...OBSERVATIONS_ARGUMENT)
    .option(
      "--iono <model>",
      `${MODELS.join(", ")} (default: klobuchar; tomography with --ranges; for ppp the best there is)`,
      oneOf(MODELS),
    )
    .option(
      "--applied <model>",
      "add correctionNs, for a clock that the receiver solved with none or klobuchar",
      oneOf(["none", "klobuchar"]),
    )
    .option("--csv", "print a row for each solved epoch, and the summary on standard error")
    .addOption(
      new Option("--mode <mode>", "mobile solves the position too (default: fixed; mobile for a raw log)").choices([
        "fixed",
        "mobile",
      ]),
    );
  addCableOptions(addSolveOptions(addPositionOption(command)))
    .option("--receiver-delay <ns>", "of receiver and antenna, for the codes in use", delayArgument)
    .option("--keep-alarms", "keep the epochs whose satellites disagree, or are too few to check each other");
  fetchOptions(command)
    .addHelpText(
      "after",
      examples(
        "timing receiver.ubx --csv",
        "timing brux.crx.gz --products brdc3030.20n --iono dual --csv",
        "timing brux.crx.gz --products products/ --iono tomography --server http://127.0.0.1:8787 --csv",
        "timing brux.crx.gz --solver ppp --ranges --server http://127.0.0.1:8787 --position solve --csv",
      ),
    )
    .action(run);
}
