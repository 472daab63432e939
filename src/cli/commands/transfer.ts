import { type Command, Option } from "commander";
import { fixed, scientific } from "../../formats/tables/csv.ts";
import { summarise } from "../../gnss/statistics.ts";
import { formatUtc } from "../../gnss/time.ts";
import type { ModelLink } from "../../node/solve/cggtts-links.ts";
import { MODELS } from "../../node/solve/ionosphere.ts";
import { type LinkFlags, stationLinks } from "../../node/solve/station-links.ts";
import { phaseSamples, stability } from "../../solve/stability/stability.ts";
import { linkDeviationNs, trend } from "../../solve/transfer/transfer.ts";
import { inputsOf, takesOnly } from "../argument-order.ts";
import { byStation, examples, listOf, oneOf } from "../options.ts";
import { printTable } from "../table.ts";
import { addSolveOptions, delayArgument, positionArgument } from "../timing/solve-options.ts";

const TABLES = { series: seriesTable, links: linkTable, mdev: mdevTable };

interface Flags extends LinkFlags {
  csv?: keyof typeof TABLES;
}

type Table = [header: string[], rows: string[][]];

function linkTable(all: readonly ModelLink[]): Table {
  const rows = all.map((each) => {
    const { from, to, model, baselineM, points } = each;
    const clocksNs = points.map(({ clockNs }) => clockNs);
    const times = points.map(({ time }) => time);
    const dual = all.find(
      (other) => other.model === "dual" && other !== each && other.from === from && other.to === to,
    );
    return [
      ...[from, to, fixed(baselineM / 1000, 1), model, String(points.length)],
      fixed(summarise(points.map(({ satellites }) => satellites)).mean, 1),
      fixed(summarise(clocksNs).mean, 2),
      fixed(trend(times, clocksNs, times[0]).scatter, 2),
      fixed(dual ? linkDeviationNs(each, dual) : null, 2),
    ];
  });
  return [["from", "to", "baselineKm", "model", "epochs", "satellites", "meanNs", "scatterNs", "fromDualNs"], rows];
}

function mdevTable(all: readonly ModelLink[]): Table {
  const curves = all.map(({ points }) => stability(phaseSamples(points), ["mdev"]));
  const tausS = [...new Set(curves.flat().map(({ tauS }) => tauS))].sort((a, b) => a - b);
  const rows = tausS.map((tauS) => [
    String(tauS),
    ...curves.map((curve) => scientific(curve.find((point) => point.tauS === tauS)?.mdev.value ?? Number.NaN, 3)),
  ]);
  return [["tau", ...all.map(({ from, to, model }) => `${from}-${to} ${model}`)], rows];
}

function seriesTable(all: readonly ModelLink[]): Table {
  const rows = all.flatMap(({ from, to, model, points }) =>
    points.map(({ time, clockNs, satellites }) => [
      formatUtc(time),
      fixed(clockNs, 3),
      String(satellites),
      from,
      to,
      model,
    ]),
  );
  return [["time", "clockNs", "satellites", "from", "to", "model"], rows];
}

async function run(_: string[], flags: Flags, command: Command): Promise<void> {
  const paths = await inputsOf(command, {
    what: "a file or folder for each station: a link needs two stations",
    least: 2,
  });
  const all = await stationLinks(paths, flags);
  if (flags.csv) return printTable(...TABLES[flags.csv](all), true);
  printTable(...linkTable(all));
  console.log("\nmodified Allan deviation");
  printTable(...mdevTable(all));
}

export function register(program: Command): void {
  const command = program
    .command("transfer")
    .description("Compare the clocks of two or more stations")
    .argument("[stations...]", "for each station, a file or folder of observations or of CGGTTS")
    .addOption(new Option("--method <method>").choices(["all-in-view", "common-view"]).default("all-in-view"))
    .option("--iono <list>", `any of ${MODELS.join(", ")} (default: dual)`, listOf(oneOf(MODELS)))
    .addOption(new Option("--csv [table]", "print one table as CSV (default: series)").choices(Object.keys(TABLES)))
    .option("--position <NAME=X,Y,Z>", "a station's marker, or NAME=solve; repeatable", byStation(positionArgument))
    .option("--delay <NAME=ns>", "a station's total delay; repeatable", byStation(delayArgument))
    .option(
      "--signal <code>",
      "CGGTTS: such as L1C or B1I+B2I (default: each ionosphere-free one, else the commonest)",
    );
  takesOnly(command, "--csv", (word) => Object.hasOwn(TABLES, word), "series");
  addSolveOptions(command)
    .addHelpText(
      "after",
      examples(
        "transfer brux.crx.gz bor1.crx.gz --products brdc3030.20n --iono klobuchar,dual",
        "transfer GZAB0160.600 GZCD0160.600 --method common-view --csv",
      ),
    )
    .action(run);
}
