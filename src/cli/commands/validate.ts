import { readFileSync } from "node:fs";
import type { Command } from "commander";
import { SlantwiseError } from "../../errors.ts";
import { fixed } from "../../formats/tables/csv.ts";
import { summarise } from "../../gnss/statistics.ts";
import { listFiles } from "../../node/files.ts";
import { loadKernels } from "../../node/kernels.ts";
import { type NetworkFlags, readNetwork } from "../../node/network-files.ts";
import { type RegionOptions, resolveRegions } from "../../node/serve/selected-regions.ts";
import { holdsSimulatedData } from "../../node/simulated-files.ts";
import { tuningOf } from "../../tomography/tuning/settings.ts";
import type { Tuning } from "../../tomography/tuning/tuning.ts";
import { type Outcome, withhold } from "../../tomography/validation/cross-validate.ts";
import { meanRows, type ScoreRow, scoreRows } from "../../tomography/validation/summary.ts";
import { captureDateOption } from "../capture-date.ts";
import { examples, numberBetween } from "../options.ts";
import { configOption, regionOption } from "../region-option.ts";
import { printTable } from "../table.ts";

interface Flags extends NetworkFlags, RegionOptions {
  readonly data: string[];
  readonly ionex?: string[];
  readonly stations?: string;
  readonly folds?: number;
  readonly warmUp: number;
  readonly thinShell: boolean;
  readonly tuning?: string;
  readonly json?: boolean;
}

/** Measured rays less certain than this hide the errors of a good image. Broadcast biases alone give 1.5. */
const COARSE_TRUTH_TECU = 1.4;
const NOTABLE_FALLBACK_SHARE = 0.1;

/** The groups of stations that are withheld together. */
function foldsOf(available: readonly string[], { stations, folds }: Flags): string[][] {
  if (available.length < 2) {
    throw new SlantwiseError("missing-data", `validation needs two stations or more, and found ${available.length}`);
  }
  const wanted = stations?.split(",").map((name) => name.trim().toUpperCase()) ?? available;
  const unknown = wanted.find((name) => !available.includes(name));
  if (unknown !== undefined) {
    throw new SlantwiseError("bad-input", `no station "${unknown}" in the data; there are ${available.join(", ")}`);
  }
  const count = Math.min(Math.round(folds ?? wanted.length), wanted.length);
  return Array.from({ length: count }, (_, fold) => wanted.filter((_, i) => i % count === fold));
}

/** The file holds what the configuration's `tuning` does, or is a configuration that has one. */
function readTuning(path: string): Tuning {
  try {
    const json = JSON.parse(readFileSync(path, "utf8"));
    return tuningOf(json?.tuning ?? json);
  } catch (error) {
    throw new SlantwiseError("bad-input", `--tuning ${path}: ${(error as Error).message}`);
  }
}

function warnOfLimits(outcomes: readonly Outcome[]): void {
  for (const { station, trials, fallbacks } of outcomes.filter(
    ({ model, ageS }) => model === "tomography" && ageS === 0,
  )) {
    if (fallbacks > NOTABLE_FALLBACK_SHARE * trials.length) {
      const percent = Math.round((100 * fallbacks) / trials.length);
      console.error(
        `warning: ${station}: it is so far from the others that a fallback gave ${percent}% of its answers`,
      );
    }
    const sigmaTecu = summarise(trials.map(({ ray }) => ray.sigmaTecu)).rms;
    if (sigmaTecu <= COARSE_TRUTH_TECU) continue;
    console.error(
      `warning: ${station}: its own rays are good to ${sigmaTecu.toFixed(1)} TECU only, which spoils every ` +
        "figure but dSTEC: add satellite code biases (DCB or Bias-SINEX) to --data",
    );
  }
}

function printRows(
  title: string,
  firstColumn: string,
  rows: readonly ScoreRow[],
  label: (row: ScoreRow) => string,
): void {
  console.log(`\n${title}`);
  printTable(
    [firstColumn, "model", "age min", "rays", "dSTEC TECU", "slant TECU", "clock ns", "in 2 sigma", "RMS z"],
    rows.map((row) => [
      label(row),
      row.model,
      row.ageS === null ? "" : String(row.ageS / 60),
      String(row.rays),
      ...[row.dstecTecu, row.slantTecu, row.clockNs, row.within2Sigma, row.rmsZ].map((value) => fixed(value, 2)),
    ]),
  );
}

function printReport(stations: readonly ScoreRow[], mean: readonly ScoreRow[]): void {
  const isOverall = ({ elevationDeg }: ScoreRow): boolean => elevationDeg === null;
  const isFresh = ({ ageS }: ScoreRow): boolean => !ageS;
  const byBand = mean.filter((row) => !isOverall(row) && (isFresh(row) || row.model === "tomography"));
  printRows("Each withheld station", "station", stations.filter(isOverall).filter(isFresh), (row) => row.station ?? "");
  printRows("Mean over stations, by elevation", "degrees", byBand, (row) => row.elevationDeg?.join("-") ?? "");
  printRows("Mean over stations, by age of the data", "station", mean.filter(isOverall), () => "all");
}

async function validate(flags: Flags): Promise<void> {
  const regions = resolveRegions(flags);
  const tuning = flags.tuning ? readTuning(flags.tuning) : undefined;
  const paths = listFiles(flags.data);
  const network = await readNetwork(paths, flags, flags.ionex ? listFiles(flags.ionex) : []);
  const folds = foldsOf(network.archive.stations, flags);
  const kernels = await Promise.all(regions.map(() => loadKernels()));
  const input = { ...network, regions, kernels, tuning, warmUpS: flags.warmUp * 3600, withThinShell: flags.thinShell };
  const stations = folds.flatMap((withheld, i) => {
    console.error(`withholding ${withheld.join(", ")} (${i + 1} of ${folds.length})`);
    const outcomes = withhold(input, withheld);
    warnOfLimits(outcomes);
    const rows = outcomes.flatMap(scoreRows);
    const unscored = withheld.filter((name) => !rows.some((row) => row.station === name && row.model === "tomography"));
    if (unscored.length > 0) console.error(`warning: ${unscored.join(", ")}: no GPS arc to score within the image`);
    return rows.filter(({ station }) => !unscored.some((name) => name === station));
  });
  if (stations.length === 0) {
    const needs = "an hour-long GPS arc with known orbits, after the --warm-up and inside the --region";
    throw new SlantwiseError("missing-data", `nothing to score: a station needs ${needs}`);
  }
  const [simulated, mean] = [await holdsSimulatedData(paths), meanRows(stations)];
  if (flags.json) console.log(JSON.stringify({ simulated, mean, stations }, null, 2));
  else {
    console.log(`Errors at withheld stations${simulated ? ", from SIMULATED data" : ""}`);
    printReport(stations, mean);
  }
}

export function register(program: Command): void {
  program
    .command("validate")
    .description("measure a network's accuracy by withholding each station in turn")
    .requiredOption("--data <paths...>", "observations, orbits, biases and predicted maps, as folders or files")
    .option("--ionex <paths...>", "maps to score beside the tomography, which does not see them")
    .addOption(regionOption())
    .addOption(configOption())
    .option("--stations <list>", "withhold only these, such as BRUX,BOR1")
    .option("--folds <count>", "withhold the stations in this many groups, to save time", numberBetween(1, 1000))
    .option("--warm-up <hours>", "the first part of the data, which is not scored", numberBetween(0, 240), 3)
    .option("--tuning <file>", "a JSON file of tuning values to try")
    .option("--no-thin-shell", "skip the thin-shell baseline")
    .addOption(captureDateOption())
    .option("--json", "print every figure as JSON")
    .addHelpText(
      "after",
      examples(
        "validate --data day/",
        "validate --data day/ --ionex codg3030.20i --folds 5 --json",
        "validate --data day/ --tuning tuning.json",
        "validate --data days/ --region=world --warm-up 27",
      ),
    )
    .action(validate);
}
