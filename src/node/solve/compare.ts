import { SlantwiseError } from "../../errors.ts";
import { stationClock } from "../../solve/ranging/products.ts";
import type { Ionosphere } from "../../solve/ranging/rays.ts";
import { Comparison } from "../../solve/report/comparison.ts";
import type { ReportFacts } from "../../solve/report/page.ts";
import { defaultsFor } from "./defaults.ts";
import { loadProducts, StationFiles } from "./inputs.ts";
import { type IonosphereAt, ionosphereFor, MODELS, type ModelName, servedCorrections } from "./ionosphere.ts";
import { type PositionFlag, type SolveFlags, timingOptions } from "./settings.ts";
import { solveStation, withPosition } from "./station-run.ts";

export interface CompareFlags extends SolveFlags {
  /** By default, every model that the inputs allow. */
  iono?: ModelName[];
  position?: PositionFlag;
  l1Delay?: number;
}

/** Faster data would add nothing to a day's plots but time. */
const LEAST_INTERVAL_S = 29.5;
/** A raw log of a few minutes would leave a handful of points. */
const SHORT_LOG_S = 1200;
/** A week. Each epoch holds a hundred solutions. */
const MAX_EPOCHS = 20_160;

/** Solves one station's files with each model. */
export async function compareModels(
  paths: readonly string[],
  typed: CompareFlags,
): Promise<ReportFacts & { data: Comparison }> {
  const files = new StationFiles(paths, typed);
  const products = await loadProducts(typed, paths);
  const notes = await files.notes();
  const { isRawLog, systems, mode } = await defaultsFor(files, products, typed);
  const isSurveyed = mode === "mobile" && isRawLog;
  const flags: CompareFlags = { ...typed, systems, position: isSurveyed ? "solve" : typed.position };
  if (isSurveyed)
    notes.push("the log has no position: the receiver is taken to stand still, at the median of its fixes");
  const onNote = (note: string): unknown => notes.push(note);
  const served = servedCorrections(products, flags, onNote);
  const sources = new Map<ModelName, IonosphereAt>();
  for (const model of flags.iono ?? MODELS) {
    try {
      sources.set(model, served?.ionosphereOf(model) ?? ionosphereFor(model, products, flags, onNote));
    } catch (error) {
      if (flags.iono || !(error instanceof SlantwiseError && error.code === "missing-data")) throw error;
      notes.push(`left out: ${error.reason}`);
    }
  }
  // A position from the data is better for a model, and these two cover any time.
  const surveying = isRawLog ? (["klobuchar", "ntcm"] as const).find((name) => sources.has(name)) : undefined;
  const [model, ionosphereAt] = [...sources].find(([name]) => name === surveying) ?? [...sources][0];
  const run = await withPosition(
    { ...served, files, products, model, ionosphereAt, options: timingOptions(flags, model) },
    flags.position,
  );
  const [start, end] = files.span;
  const leastIntervalS = isSurveyed && end - start < SHORT_LOG_S ? 0.95 : LEAST_INTERVAL_S;
  const data = new Comparison(products, [...sources.keys()], { ...run.options, singleDelayNs: flags.l1Delay });
  for await (const epoch of files.epochs({ ...run.options, dual: sources.has("dual") })) {
    if (epoch.time - (data.times.at(-1) ?? 0) < leastIntervalS) continue;
    if (data.times.length === MAX_EPOCHS) {
      throw new SlantwiseError(
        "too-large",
        `a report takes at most ${MAX_EPOCHS} epochs: narrow it with --from and --to`,
      );
    }
    const ionospheres = new Map<string, Ionosphere>();
    for (const [name, source] of sources) ionospheres.set(name, await source(epoch.time));
    data.add(epoch, ionospheres, await run.satellitesAt?.(epoch.time));
  }
  // Alone, the first model fails with the reason and its remedy.
  if (data.models.length === 0) await solveStation(run, () => {});
  data.preciseClock = stationClock(products, files.name);
  for (const name of sources.keys()) if (!data.models.includes(name)) notes.push(`left out: ${name} solved no epoch`);
  const omissions = new Set(data.models.flatMap((name) => data.preprocessorOf(name)?.omissions.list() ?? []));
  return { station: files.name, data, notes: [...notes, ...[...omissions].map((text) => `not applied: ${text}`)] };
}
