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
import { clockSamples } from "../../solve/stability/samples.ts";
import { STATISTICS, type Statistic, stability } from "../../solve/stability/stability.ts";
import { examples, listOf, numberBetween, oneOf } from "../options.ts";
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

async function run(path: string, flags: Flags): Promise<void> {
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
  const all = stability(samples, statistics, factors);
  const points = all.filter((point) => statistics.some((name) => point[name].terms > 0));
  const gaps = values.reduce((count, value) => count + Number(Number.isNaN(value)), 0);
  if (points.length === 0) {
    const reason = `${values.length - gaps} samples with ${gaps} gaps are too few for any tau`;
    throw new SlantwiseError("missing-data", reason, { file: file.name });
  }
  for (const note of [...series.notes, ...samples.notes]) console.error(printable(note));
  const what =
    kind === "phase" ? `phase in ${(!series.statedUnit?.isCertain && flags.unit) || series.unit || "s"}` : "frequency";
  console.error(`${values.length} samples of ${what}, ${series.tau0S} s apart, of which ${gaps} are gaps`);
  if (series.column && !flags.csv) console.error(`column: ${printable(series.column)}`);
  if (series.source && !flags.csv) console.error(`source: ${printable(series.source)}`);
  const termNames = flags.terms ? statistics : [];
  const rows = points.map((point) => [
    String(Number(point.tauS.toPrecision(12))),
    ...statistics.map((name) => scientific(point[name].value, flags.csv ? 9 : 5)),
    ...termNames.map((name) => String(point[name].terms)),
  ]);
  printTable(["tau", ...statistics, ...termNames.map((name) => `${name}Terms`)], rows, flags.csv);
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
    .addOption(new Option("--decimal <mark>", "where 1,234 is ambiguous").choices(["point", "comma"]))
    .addOption(new Option("--date-order <order>", "where 01/02 is ambiguous").choices(["day-first", "month-first"]))
    .addHelpText(
      "after",
      examples(
        "stability phase.dat --kind phase --tau0 1 --csv",
        "stability clock.csv --statistics mdev,mtie",
        "stability refclocks.log --source PPS",
        "stability offsets.txt --tau0 1 --nominal 10e6",
      ),
    )
    .action(run);
}
