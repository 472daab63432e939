import { type Command, Option } from "commander";
import { SlantwiseError } from "../../errors.ts";
import { summarise } from "../../gnss/statistics.ts";
import { formatUtc } from "../../gnss/time.ts";
import { phaseSamples, stability } from "../../timing/stability/stability.ts";
import {
  type Link,
  linkDeviationNs,
  links,
  type StationClock,
  type TransferMethod,
  trend,
} from "../../timing/transfer/transfer.ts";
import { byStation, examples, listOf, oneOf } from "../options.ts";
import { fixed, printTable, scientific } from "../table.ts";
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
import { clockFromCggtts, clockFromObservations, holdsCggtts } from "../timing/station-clocks.ts";
import { withPosition } from "../timing/station-run.ts";

const TABLES = { series: seriesTable, links: linkTable, mdev: mdevTable };

interface Flags extends SolveFlags {
  iono?: ModelName[];
  method: TransferMethod;
  position?: Map<string, PositionFlag>;
  delay?: Map<string, number>;
  signal?: string;
  csv?: true | keyof typeof TABLES;
}

/** The model is the ionosphere's, or the signal of CGGTTS files. */
type ModelLink = Link & { readonly model: string };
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

async function cggttsLinks(paths: readonly string[], flags: Flags): Promise<ModelLink[]> {
  const unusable = (["iono", "position", "delay", "products"] as const).find((name) => flags[name]);
  if (unusable) {
    throw new SlantwiseError(
      "bad-input",
      `--${unusable} has no effect on CGGTTS files; see "slantwise cggtts correct"`,
    );
  }
  const stations = [];
  for (const path of paths) stations.push(await clockFromCggtts(path, flags.mask, flags.signal));
  const named = withOwnNames(stations);
  const signalsOf = ({ from, to }: Link): string[] =>
    named.filter(({ name }) => name === from || name === to).map(({ signal }) => signal);
  return links(named, flags.method).map((each) => ({ ...each, model: [...new Set(signalsOf(each))].join("/") }));
}

/** Two receivers on one marker have one name. */
function withOwnNames<Station extends StationClock>(stations: readonly Station[]): Station[] {
  const isShared = (name: string): boolean => stations.filter((other) => other.name === name).length > 1;
  return stations.map((station, index) =>
    isShared(station.name) ? { ...station, name: `${station.name}#${index + 1}` } : station,
  );
}

async function observationLinks(paths: readonly string[], flags: Flags): Promise<ModelLink[]> {
  const products = await loadProducts(flags, paths);
  const stationFiles = paths.map((path) => new StationFiles([path], flags));
  for (const files of stationFiles) await files.readStation();
  const names = stationFiles.map(({ name }) => name);
  const stranger = [...(flags.position?.keys() ?? []), ...(flags.delay?.keys() ?? [])].find(
    (name) => !names.includes(name),
  );
  if (stranger) throw new SlantwiseError("bad-input", `no station is named ${stranger}; they are ${names.join(", ")}`);
  const all: ModelLink[] = [];
  for (const model of flags.iono ?? ["dual"]) {
    const ionosphereAt = ionosphereFor(model, products, flags);
    const stations: StationClock[] = [];
    for (const files of stationFiles) {
      const options = { ...timingOptions(flags, model), delayNs: flags.delay?.get(files.name) };
      const run = await withPosition(
        { files, products, model, ionosphereAt, options },
        flags.position?.get(files.name),
      );
      stations.push(await clockFromObservations(run));
    }
    all.push(...links(withOwnNames(stations), flags.method).map((each) => ({ ...each, model })));
  }
  return all.sort((a, b) => a.baselineM - b.baselineM);
}

async function run(paths: string[], flags: Flags): Promise<void> {
  if (paths.length < 2)
    throw new SlantwiseError("missing-data", "a link needs two stations: give a file or folder for each");
  const kinds = new Set(await Promise.all(paths.map(holdsCggtts)));
  if (kinds.size > 1) {
    throw new SlantwiseError(
      "bad-input",
      'give CGGTTS files or observations, not both; "slantwise cggtts write" converts',
    );
  }
  const all = await (kinds.has(true) ? cggttsLinks : observationLinks)(paths, flags);
  if (all.every(({ points }) => points.length === 0)) {
    const shared = flags.method === "common-view" ? "a satellite at the same epoch" : "an epoch";
    throw new SlantwiseError("missing-data", `no two stations share ${shared}: supply data of the same time`);
  }
  if (flags.csv) return printTable(...TABLES[flags.csv === true ? "series" : flags.csv](all), true);
  printTable(...linkTable(all));
  console.log("\nmodified Allan deviation");
  printTable(...mdevTable(all));
}

export function register(program: Command): void {
  const command = program
    .command("transfer")
    .description("Compare the clocks of two or more stations")
    .argument("<stations...>", "for each station, a file or folder of observations or of CGGTTS")
    .addOption(new Option("--method <method>").choices(["all-in-view", "common-view"]).default("all-in-view"))
    .option("--iono <list>", `any of ${MODELS.join(", ")} (default: dual)`, listOf(oneOf(MODELS)))
    .addOption(new Option("--csv [table]", "print one table as CSV (default: series)").choices(Object.keys(TABLES)))
    .option("--position <NAME=X,Y,Z>", "a station's marker, or NAME=solve; repeatable", byStation(positionArgument))
    .option("--delay <NAME=ns>", "a station's total delay; repeatable", byStation(delayArgument))
    .option("--signal <code>", "CGGTTS: the FRC to use, such as L1C (default: L3P, else the commonest)");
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
