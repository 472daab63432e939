import { type Command, Option } from "commander";
import { SlantwiseError } from "../../errors.ts";
import { fixed, scientific } from "../../formats/tables/csv.ts";
import { summarise } from "../../gnss/statistics.ts";
import { formatUtc } from "../../gnss/time.ts";
import { phaseSamples, stability } from "../../solve/stability/stability.ts";
import {
  linkDeviationNs,
  links,
  type StationClock,
  type TransferMethod,
  trend,
} from "../../solve/transfer/transfer.ts";
import { inputsOf, takesOnly } from "../argument-order.ts";
import { byStation, examples, listOf, oneOf } from "../options.ts";
import { printTable } from "../table.ts";
import { cggttsLinks, type ModelLink } from "../timing/cggtts-links.ts";
import { loadProducts, StationFiles } from "../timing/inputs.ts";
import { ionosphereFor, MODELS, type ModelName } from "../timing/ionosphere.ts";
import {
  addSolveOptions,
  delayArgument,
  type PositionFlag,
  positionArgument,
  type SolveFlags,
  timingOptions,
} from "../timing/solve-options.ts";
import { clockFromObservations, holdsCggtts, withOwnNames } from "../timing/station-clocks.ts";
import { StationNotes } from "../timing/station-notes.ts";
import { withPosition } from "../timing/station-run.ts";

const TABLES = { series: seriesTable, links: linkTable, mdev: mdevTable };

interface Flags extends SolveFlags {
  iono?: ModelName[];
  method: TransferMethod;
  position?: Map<string, PositionFlag>;
  delay?: Map<string, number>;
  signal?: string;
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

function laboratoryLinks(paths: readonly string[], flags: Flags): Promise<ModelLink[]> {
  const unusable = (["iono", "position", "delay", "products"] as const).find((name) => flags[name]);
  if (!unusable) return cggttsLinks(paths, flags);
  throw new SlantwiseError("bad-input", `--${unusable} has no effect on CGGTTS files; see "slantwise cggtts correct"`);
}

async function observationLinks(paths: readonly string[], flags: Flags): Promise<ModelLink[]> {
  const products = await loadProducts(flags, paths);
  const stationFiles = paths.map((path) => new StationFiles([path], flags));
  for (const files of stationFiles) await files.readStation();
  const names = stationFiles.map(({ name }) => name.toUpperCase());
  const stranger = [...(flags.position?.keys() ?? []), ...(flags.delay?.keys() ?? [])].find(
    (name) => !names.includes(name),
  );
  if (stranger) throw new SlantwiseError("bad-input", `no station is named ${stranger}; they are ${names.join(", ")}`);
  const all: ModelLink[] = [];
  const notes = new StationNotes();
  for (const [pass, model] of (flags.iono ?? (["dual"] as const)).entries()) {
    const stations: (StationClock & { codes: string })[] = [];
    for (const files of stationFiles) {
      const warn = (text: string): void => notes.add(files.name, text);
      const ionosphereAt = ionosphereFor(model, products, flags, warn);
      const options = { ...timingOptions(flags, model), delayNs: flags.delay?.get(files.name.toUpperCase()) };
      const run = await withPosition(
        { files, products, model, ionosphereAt, options },
        flags.position?.get(files.name.toUpperCase()),
      );
      stations.push(await clockFromObservations(run, { warn, isRereading: pass > 0 }));
    }
    if (new Set(stations.map(({ codes }) => codes)).size > 1) {
      const uses = stations.map(({ name, codes }) => `${name} ${codes}`).join("; ");
      notes.add(null, `the stations use different codes (${uses}), whose bias is in the link: see --codes`);
    }
    all.push(...links(withOwnNames(stations), flags.method).map((each) => ({ ...each, model })));
  }
  notes.print();
  return all.sort((a, b) => a.baselineM - b.baselineM);
}

async function run(_: string[], flags: Flags, command: Command): Promise<void> {
  const paths = await inputsOf(command, {
    what: "a file or folder for each station: a link needs two stations",
    least: 2,
  });
  const kinds = new Set(await Promise.all(paths.map(holdsCggtts)));
  if (kinds.size > 1) {
    throw new SlantwiseError(
      "bad-input",
      'give CGGTTS files or observations, not both; "slantwise cggtts write" converts',
    );
  }
  const all = await (kinds.has(true) ? laboratoryLinks : observationLinks)(paths, flags);
  if (all.every(({ points }) => points.length === 0)) {
    const shared = flags.method === "common-view" ? "a satellite at the same epoch" : "an epoch";
    throw new SlantwiseError("missing-data", `no two stations share ${shared}: supply data of the same time`);
  }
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
