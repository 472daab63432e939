import { type Command, Option } from "commander";
import { SlantwiseError } from "../../errors.ts";
import { printable } from "../../formats/io/source.ts";
import { openFile } from "../../formats/open.ts";
import { type PhaseUnit, readClockSeries, UNITS_S } from "../../formats/tables/clock-series.ts";
import type { DateOrder } from "../../formats/tables/table-dates.ts";
import { fileFromPath, warnProblem } from "../../node/files.ts";
import { STATISTICS, type Statistic, stability } from "../../timing/stability/stability.ts";
import { examples, listOf, numberBetween, oneOf } from "../options.ts";
import { printTable, scientific } from "../table.ts";

interface Flags {
  kind: "phase" | "frequency";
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

const seconds = numberBetween(1e-12, 1e9);

function factorOf(tauS: number, tau0S: number): number {
  const factor = Math.round(tauS / tau0S);
  if (factor >= 1 && Math.abs(tauS / tau0S - factor) < 1e-6) return factor;
  throw new SlantwiseError("bad-input", `--taus must be whole multiples of ${tau0S} s, and ${tauS} is not`);
}

async function run(path: string, flags: Flags): Promise<void> {
  const file = path === "-" ? { name: "standard input", chunks: process.stdin } : fileFromPath(path);
  const series = await readClockSeries(await openFile(file, warnProblem), warnProblem, {
    tau0S: flags.tau0,
    column: flags.column,
    dateOrder: flags.dateOrder,
    decimalMark: flags.decimal && (flags.decimal === "point" ? "." : ","),
  });
  const { kind, statistics } = flags;
  const unit = flags.unit ?? (kind === "phase" ? series.unit : null) ?? "s";
  const values = series.values.map((value) => value * UNITS_S[unit]);
  const factors = flags.taus?.map((tauS) => factorOf(tauS, series.tau0S));
  const all = stability({ kind, tau0S: series.tau0S, values }, statistics, factors);
  const points = all.filter((point) => statistics.some((name) => point[name].terms > 0));
  const gaps = values.reduce((count, value) => count + Number(Number.isNaN(value)), 0);
  if (points.length === 0) {
    const reason = `${values.length - gaps} samples with ${gaps} gaps are too few for any tau`;
    throw new SlantwiseError("missing-data", reason, { file: file.name });
  }
  const what = kind === "phase" ? `phase in ${unit}` : "frequency";
  console.error(`${values.length} samples of ${what}, ${series.tau0S} s apart, of which ${gaps} are gaps`);
  if (series.column && !flags.csv) console.error(`column: ${printable(series.column)}`);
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
    .argument("<file>", "a column of numbers, or a table with times; - for standard input")
    .addOption(new Option("--kind <kind>", "what the values are").choices(["phase", "frequency"]).default("phase"))
    .option("--tau0 <s>", "the sampling interval (default: from the time column)", seconds)
    .option("--csv", "print CSV")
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
      examples("stability phase.dat --kind phase --tau0 1 --csv", "stability clock.csv --statistics mdev,mtie"),
    )
    .action(run);
}
