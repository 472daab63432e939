import { basename } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { SlantwiseError } from "../../errors.ts";
import { printable } from "../../formats/io/source.ts";
import { openFile } from "../../formats/open.ts";
import { readClockSeries } from "../../formats/tables/clock-series.ts";
import { scientific } from "../../formats/tables/csv.ts";
import { cellReading } from "../../formats/tables/table-cells.ts";
import type { DateOrder } from "../../formats/tables/table-dates.ts";
import { type PhaseUnit, UNITS_S } from "../../formats/tables/units.ts";
import { fileFromPath, flushWarnings, warnProblem } from "../../node/files.ts";
import { confidenceInterval, hasInterval, ONE_SIGMA } from "../../solve/stability/confidence.ts";
import { removeDrift } from "../../solve/stability/drift.ts";
import { NOISE_NAMES, noiseExponent } from "../../solve/stability/noise-type.ts";
import { type Curve, stabilityPage } from "../../solve/stability/plot.ts";
import { clockSamples } from "../../solve/stability/samples.ts";
import { STATISTICS, type StabilityPoint, type Statistic, stability } from "../../solve/stability/stability.ts";
import { examples, listOf, numberBetween, oneOf } from "../options.ts";
import { checkOutput, writeOutput } from "../output.ts";
import { printTable } from "../table.ts";

interface Flags {
  kind?: "phase" | "frequency";
  nominal?: number;
  source?: string;
  tau0?: number;
  csv?: boolean;
  column?: string;
  unit?: PhaseUnit;
  taus?: number[];
  statistics: Statistic[];
  terms?: boolean;
  confidence?: number | true;
  removeDrift?: boolean;
  plot?: string;
  decimal?: "point" | "comma";
  dateOrder?: DateOrder;
}

/** The commands that turn a file of each format into a clock series. */
const FEEDERS: Readonly<Record<string, string>> = {
  cggtts: "cggtts read FILE",
  "rinex-obs": "timing FILE --products PATH",
  crinex: "timing FILE --products PATH",
};

const seconds = numberBetween(1e-12, 1e9);

function factorOf(tauS: number, tau0S: number): number {
  const factor = Math.round(tauS / tau0S);
  if (factor >= 1 && Math.abs(tauS / tau0S - factor) < 1e-6) return factor;
  throw new SlantwiseError("bad-input", `--taus must be whole multiples of ${tau0S} s, and ${tauS} is not`);
}

function hertzArgument(text: string): number {
  const reading = cellReading(text.trim(), ".");
  if (reading && reading.value > 0 && (reading.unit?.quantity ?? "hertz") === "hertz") {
    return reading.value * (reading.unit?.scale ?? 1);
  }
  throw new InvalidArgumentError("Give a frequency, such as 10e6 or 10MHz.");
}

/** 95 and 0.95 mean the same. */
function levelArgument(text: string): number {
  const number = Number(text.replace(/%$/, ""));
  const level = number > 1 ? number / 100 : number;
  if (level >= 0.5 && level <= 0.999) return level;
  throw new InvalidArgumentError("Give a level from 50 to 99.9, in percent.");
}

function printPoints(
  points: readonly StabilityPoint<Statistic>[],
  curves: readonly Curve[],
  alphas: readonly number[],
  flags: Flags,
): void {
  const { statistics, csv } = flags;
  const cell = (value = Number.NaN): string => scientific(value, csv ? 9 : 5);
  const termNames = flags.terms ? statistics : [];
  const bounded = flags.confidence ? curves.filter(({ statistic }) => hasInterval(statistic)) : [];
  const rows = points.map((point, at) => [
    String(Number(point.tauS.toPrecision(12))),
    ...statistics.map((name) => cell(point[name].value)),
    ...termNames.map((name) => String(point[name].terms)),
    ...bounded.flatMap((curve) => [cell(curve.points[at].interval?.low), cell(curve.points[at].interval?.high)]),
    ...(flags.confidence ? [NOISE_NAMES[alphas[at]]] : []),
  ]);
  const bounds = bounded.flatMap(({ statistic }) => [`${statistic}Low`, `${statistic}High`]);
  const header = ["tau", ...statistics, ...termNames.map((name) => `${name}Terms`), ...bounds];
  printTable(flags.confidence ? [...header, "noise"] : header, rows, csv);
}

async function run(path: string, flags: Flags): Promise<void> {
  checkOutput(flags.plot);
  const file = path === "-" ? { name: "standard input", chunks: process.stdin } : fileFromPath(path);
  const opened = await openFile(file, warnProblem);
  const feeder = FEEDERS[opened.format];
  if (feeder) {
    await opened.close();
    const reason = `this is no table of clock readings; make one with: slantwise ${feeder} --csv | slantwise stability -`;
    throw new SlantwiseError("unsupported", reason, { file: file.name });
  }
  const series = await readClockSeries(opened, warnProblem, {
    tau0S: flags.tau0,
    column: flags.column,
    source: flags.source,
    unit: flags.unit,
    kind: flags.nominal ? "frequency" : flags.kind,
    dateOrder: flags.dateOrder,
    decimalMark: flags.decimal && (flags.decimal === "point" ? "." : ","),
  }).finally(flushWarnings);
  const { statistics } = flags;
  const samples = clockSamples(series, { kind: flags.kind, unit: flags.unit, nominalHz: flags.nominal });
  const { kind, values } = samples;
  const factors = flags.taus?.map((tauS) => factorOf(tauS, series.tau0S));
  const detrended = flags.removeDrift ? removeDrift(samples) : null;
  const all = stability(detrended?.samples ?? samples, statistics, factors);
  const points = all.filter((point) => statistics.some((name) => point[name].terms > 0));
  const gaps = values.reduce((count, value) => count + Number(Number.isNaN(value)), 0);
  if (points.length === 0) {
    const reason = `${values.length - gaps} samples with ${gaps} gaps are too few for any tau`;
    throw new SlantwiseError("missing-data", reason, { file: file.name });
  }
  const what =
    kind === "phase" ? `phase in ${(!series.statedUnit?.isCertain && flags.unit) || series.unit || "s"}` : "frequency";
  const notes = [
    ...series.notes,
    ...samples.notes,
    `${values.length} samples of ${what}, ${series.tau0S} s apart, of which ${gaps} are gaps`,
    ...(detrended ? [`a frequency drift of ${scientific(detrended.driftPerDay, 3)} a day is removed`] : []),
  ];
  const origin = [series.column && `column: ${series.column}`, series.source && `source: ${series.source}`].filter(
    (note) => !!note,
  ) as string[];
  for (const note of flags.csv ? notes : [...notes, ...origin]) console.error(printable(note));

  const level = typeof flags.confidence === "number" ? flags.confidence : ONE_SIGMA;
  const factorAt = (at: number): number => Math.round(points[at].tauS / series.tau0S);
  const alphas = flags.confidence || flags.plot ? points.map((_, at) => noiseExponent(samples, factorAt(at))) : [];
  const curves = (alphas.length > 0 ? statistics : []).map((statistic) => ({
    statistic,
    points: points.map(({ tauS, [statistic]: estimate }, at) => ({
      tauS,
      value: estimate.value,
      interval: confidenceInterval(statistic, estimate, factorAt(at), alphas[at], level),
    })),
  }));
  const bars = `the bars are ${Number((100 * level).toFixed(1))}% confidence intervals`;
  if (flags.plot)
    await writeOutput([stabilityPage(basename(file.name), curves, [...notes, ...origin, bars])], flags.plot);
  if (flags.plot !== "-") printPoints(points, curves, alphas, flags);
}

export function register(program: Command): void {
  program
    .command("stability")
    .description("Allan, modified Allan and time deviations of a clock series")
    .argument("<file>", "a counter's readings, a table with times, or a log of ntpd or chrony; - for standard input")
    .addOption(
      new Option("--kind <kind>", "what the values are (default: as the file says, else phase)").choices([
        "phase",
        "frequency",
      ]),
    )
    .option("--tau0 <s>", "the sampling interval (default: from the time column)", seconds)
    .option("--csv", "print CSV")
    .option("--source <name>", "the peer, reference clock, channel or link, where the file has several")
    .option(
      "--nominal <Hz>",
      "the values are hertz, such as offsets or a beat note: divide them by this",
      hertzArgument,
    )
    .option("--column <name>", "the column of values, by name or number")
    .addOption(new Option("--unit <unit>", "of phase (default: from the name, else s)").choices(Object.keys(UNITS_S)))
    .option("--taus <list>", "averaging times in seconds (default: octaves)", listOf(seconds))
    .addOption(
      new Option("--statistics <list>", `any of ${STATISTICS.join(", ")}`)
        .argParser(listOf(oneOf(STATISTICS)))
        .default(["adev", "oadev", "mdev", "tdev"], "adev,oadev,mdev,tdev"),
    )
    .option("--terms", "also print how many terms each value rests on")
    .option(
      "--confidence [percent]",
      "also print confidence intervals and the type of noise (default: 68.3)",
      levelArgument,
    )
    .option("--remove-drift", "take out a linear frequency drift first")
    .option("--plot <file>", "also write a plot with error bars, as one HTML page")
    .addOption(new Option("--decimal <mark>", "where 1,234 is ambiguous").choices(["point", "comma"]))
    .addOption(new Option("--date-order <order>", "where 01/02 is ambiguous").choices(["day-first", "month-first"]))
    .addHelpText(
      "after",
      examples(
        "stability phase.dat --kind phase --tau0 1 --csv",
        "stability clock.csv --statistics mdev,mtie",
        "stability clock.csv --remove-drift --confidence 95 --plot clock.html",
        "stability refclocks.log --source PPS",
        "stability offsets.txt --tau0 1 --nominal 10e6",
      ),
    )
    .action(run);
}
