// `npx tsx scripts/figures/timing.ts [--write] [NAME…]` measures the tables of docs/reference/timing.md, and prints them as
// Markdown. With --write it also puts each between its markers there. `europe` and `link` each replay a day.
import { readFileSync, writeFileSync } from "node:fs";
import { fixed, scientific } from "../../src/formats/tables/csv.ts";
import type { TimingMode } from "../../src/gnss/dop.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { listFiles } from "../../src/node/files.ts";
import { replay } from "../../src/node/serve/replay.ts";
import { startService } from "../../src/node/serve/start.ts";
import { type CompareFlags, compareModels } from "../../src/node/solve/compare.ts";
import { loadProducts, StationFiles } from "../../src/node/solve/inputs.ts";
import { ionosphereFor, type ModelName } from "../../src/node/solve/ionosphere.ts";
import { timingOptions } from "../../src/node/solve/settings.ts";
import { clockFromObservations } from "../../src/node/solve/station-clocks.ts";
import { type Comparison, MODES } from "../../src/solve/report/comparison.ts";
import { phaseSamples, stability } from "../../src/solve/stability/stability.ts";
import { type Link, link, linkDeviationNs, type StationClock } from "../../src/solve/transfer/transfer.ts";
import { sharedPath } from "../shared-data.ts";
import { BRUS_MARKER_M, faultTrial, loadDay } from "./real-days.ts";

const DOCS = new URL("../../docs/reference/timing.md", import.meta.url);
const DEFAULTS: CompareFlags = { mask: 15, systems: ["G"], iriFiles: sharedPath("formats/coefficients") };
const EUROPE = sharedPath("data/europe-2020-303");
const EUROPE_FLAGS = { ...DEFAULTS, products: [`${EUROPE}/input`, `${EUROPE}/reference`], rz12: 8 };
/** The replay's image starts from nothing at midnight. */
const WARM = parseTime("2020-10-29T03:00:00 GPS") ?? undefined;
const LINK_TAUS_S = [30, 300, 1800, 3600, 7200, 14_400];

function markdown(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string => `| ${cells.join(" | ")} |`;
  return [header, header.map(() => "---"), ...rows].map(line).join("\n");
}

async function withReplay<Result>(paths: readonly string[], use: (server: string) => Promise<Result>): Promise<Result> {
  const service = await startService({ mode: "replay" });
  try {
    await replay(service, paths, { quiet: true, onProblem: () => {} });
    return await use(service.url);
  } finally {
    await service.close();
  }
}

function byMask(data: Comparison, modes: readonly TimingMode[] = MODES): string {
  const compared = data.models.filter((model) => model !== data.reference);
  const rows = modes.flatMap((mode) => [
    ...compared.map((model) => [
      `${mode}, ${model}`,
      ...data.masksDeg.map((mask) => fixed(data.errorSummary(model, mode, mask).deviation, 2)),
    ]),
    [
      `*${mode}, epochs solved*`,
      ...data.masksDeg.map(
        (mask) => `*${fixed((100 * data.errorSummary("dual", mode, mask).count) / data.times.length, 0)}%*`,
      ),
    ],
  ]);
  return markdown(["σ, ns", ...data.masksDeg.map((mask) => `${mask}°`)], rows);
}

async function precise(): Promise<string> {
  const day = sharedPath("data/clock-2011-283");
  const flags = { ...DEFAULTS, products: [`${day}/reference`], position: BRUS_MARKER_M };
  const rows: string[][] = [];
  for (const smooth of [true, false]) {
    const { data } = await compareModels([`${day}/rover`], { ...flags, iono: ["dual", "ionex", "none"], smooth });
    for (const model of data.models) {
      const { mean, deviation, rms } = data.errorSummary(model, "fixed");
      rows.push([model, smooth ? "smoothed" : "raw", ...[mean, deviation, rms].map((value) => fixed(value, 2))]);
    }
  }
  return markdown(["Model", "Code", "Mean, ns", "σ, ns", "RMS, ns"], rows);
}

const europe = (): Promise<string> =>
  withReplay(listFiles([`${EUROPE}/input`]), async (server) =>
    byMask((await compareModels([`${EUROPE}/rover`], { ...EUROPE_FLAGS, server, from: WARM })).data, ["mobile"]),
  );

async function storm(): Promise<string> {
  const input = sharedPath("data/storm-2003-302/input");
  return byMask((await compareModels([`${input}/garl3020.03o.gz`], { ...DEFAULTS, products: [input], rz12: 58 })).data);
}

/** The link between two stations' files by each model, against the dual-frequency one. */
async function linkTable(stations: readonly string[], productPaths: string[], server: string): Promise<string> {
  const products = await loadProducts({ products: productPaths });
  const models: ModelName[] = ["none", "klobuchar", "ionex", "tomography", "dual"];
  const links: Link[] = [];
  for (const model of models) {
    const clocks: StationClock[] = [];
    for (const path of stations) {
      const ionosphereAt = ionosphereFor(model, products, { server });
      const files = new StationFiles([path], {});
      clocks.push(
        await clockFromObservations({ files, products, model, ionosphereAt, options: timingOptions(DEFAULTS, model) }),
      );
    }
    links.push(link(clocks[0], clocks[1], "all-in-view"));
  }
  const rows = links.map((each, index) => {
    const points = stability(
      phaseSamples(each.points),
      ["mdev"],
      LINK_TAUS_S.map((tauS) => tauS / 30),
    );
    const fromDualNs = models[index] === "dual" ? "" : fixed(linkDeviationNs(each, links[links.length - 1]), 2);
    return [models[index], fromDualNs, ...points.map(({ mdev }) => scientific(mdev.value, 2))];
  });
  return markdown(["Model", "σ from dual, ns", ...LINK_TAUS_S.map((tauS) => `MDEV, ${tauS} s`)], rows);
}

function withheldLink(): Promise<string> {
  const inputs = listFiles([`${EUROPE}/input`]);
  const withheld = inputs.filter((path) => path.includes("BOR100POL"));
  const rest = inputs.filter((path) => !withheld.includes(path));
  return withReplay(rest, (server) => linkTable([`${EUROPE}/rover`, ...withheld], EUROPE_FLAGS.products, server));
}

async function faults(): Promise<string> {
  const days: [name: string, model: ModelName, observations: string, products: string][] = [
    ["BRUX, europe-2020-303", "klobuchar", "europe-2020-303/rover", "europe-2020-303/input"],
    ["ZEGV, netherlands-2021-001", "klobuchar", "netherlands-2021-001/rover", "netherlands-2021-001/input"],
    ["BRUS, clock-2011-283", "ionex", "clock-2011-283/rover", "clock-2011-283/reference"],
    ["GARL, storm-2003-302", "klobuchar", "storm-2003-302/input/garl3020.03o.gz", "storm-2003-302/input"],
  ];
  const rows: string[][] = [];
  for (const [name, single, observations, products] of days) {
    const day = await loadDay(observations, products);
    for (const model of [single, "dual"] as const) {
      const cells: string[] = [];
      for (const mode of MODES) {
        const { excludedShare, falseAlarmShare } = await faultTrial(day, model, { mode });
        cells.push(`${fixed(100 * excludedShare, 1)}%`, `${fixed(100 * falseAlarmShare, 2)}%`);
      }
      rows.push([name, model, ...cells]);
    }
  }
  return markdown(["Day", "Model", ...MODES.flatMap((mode) => [`Excluded, ${mode}`, `False, ${mode}`])], rows);
}

const TABLES: Readonly<Record<string, () => Promise<string>>> = {
  precise,
  europe,
  storm,
  link: withheldLink,
  faults,
};
const names = process.argv.slice(2).filter((argument) => argument !== "--write");
const unknown = names.find((name) => !Object.hasOwn(TABLES, name));
if (unknown) throw new Error(`no table "${unknown}"; there are: ${Object.keys(TABLES).join(", ")}`);
for (const name of names.length > 0 ? names : Object.keys(TABLES)) {
  const table = await TABLES[name]();
  console.log(`${name}\n\n${table}\n`);
  if (process.argv.includes("--write")) {
    const block = new RegExp(`(<!-- ${name} -->)[^<]*(<!-- end -->)`);
    writeFileSync(DOCS, readFileSync(DOCS, "utf8").replace(block, `$1\n${table}\n$2`));
  }
}
