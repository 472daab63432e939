// `serve --data`: uploads a folder's files to the builder, which then steps through them in time order.
import { statSync } from "node:fs";
import { SlantwiseError } from "../../errors.ts";
import { type Problem, type ProblemHandler, printable } from "../../formats/io/source.ts";
import { openFile, wrongFormat } from "../../formats/open.ts";
import { carriesProducts, readCarriedProducts, readProducts } from "../../formats/products.ts";
import { mergeProducts, NO_PRODUCTS } from "../../gnss/product-sets.ts";
import type { Products } from "../../gnss/products.ts";
import { DAY_S, formatUtc, type GpsTime } from "../../gnss/time.ts";
import { SSR_PROBLEMS } from "../../ranges/ssr/corrections.ts";
import type { Receipt } from "../../workers/builder/intake/files.ts";
import { type FileKind, KINDS_OF_FORMAT, UNDATED_SSR } from "../../workers/builder/intake/kinds.ts";
import { coveredBy, type RegionStatus } from "../../workers/shared/status.ts";
import { plainError } from "../failure.ts";
import { fileFromPath, warnProblem } from "../files.ts";
import { Progress } from "./progress.ts";
import type { Service } from "./start.ts";

export interface ReplayOptions {
  readonly captureDate?: GpsTime;
  /** No progress bars. */
  readonly quiet?: boolean;
  /** By default, a warning on standard error. */
  readonly onProblem?: ProblemHandler;
}

const ignore = (): void => {};

type Found = FileKind | "ssr";

/** The ephemerides of the files that hold any. Damage is reported once, by the builder. */
async function readEphemerides(paths: readonly string[]): Promise<Products[]> {
  const sets: Products[] = [];
  for (const path of paths) {
    const read = async (): Promise<unknown> => {
      const opened = await openFile(fileFromPath(path), ignore);
      if (opened.format === "rinex-nav") return sets.push(await readProducts(opened, ignore));
      if (!carriesProducts(opened.format)) return opened.close();
      return sets.push({
        ...NO_PRODUCTS,
        ephemerides: (await readCarriedProducts(opened, ignore, { ssrEveryS: DAY_S })).ephemerides,
      });
    };
    await read().catch(ignore);
  }
  return sets;
}

/** The start of an SSR capture that gives no week, from the ephemerides whose issues it names. */
async function dateOfSsr(path: string, paths: readonly string[]): Promise<GpsTime> {
  const capture = await readCarriedProducts(await openFile(fileFromPath(path), ignore), ignore, { ssrEveryS: 60 });
  const { ssr } = mergeProducts([capture, ...(await readEphemerides(paths))]);
  if (!ssr) throw new SlantwiseError("missing-data", `${SSR_PROBLEMS.undated}; add --capture-date YYYY-MM-DD`);
  return ssr[0].time;
}

async function uploadAs(
  service: Service,
  path: string,
  paths: readonly string[],
  options: { kind: FileKind; captureDate?: GpsTime },
): Promise<Receipt> {
  try {
    return await service.operator.upload(fileFromPath(path), options);
  } catch (error) {
    if (!(error instanceof SlantwiseError) || error.reason !== UNDATED_SSR) throw error;
    return service.operator.upload(fileFromPath(path), { ...options, captureDate: await dateOfSsr(path, paths) });
  }
}

/** Returns the kinds of input that the builder got out of the file. */
async function uploadFile(
  service: Service,
  path: string,
  paths: readonly string[],
  captureDate: GpsTime | undefined,
  onProblem: ProblemHandler,
): Promise<Found[]> {
  const [receipts, refusals]: [Receipt[], Problem[]] = [[], []];
  const refuse = (error: unknown): void => {
    const plain = plainError(error, path);
    const isBuilderDown = error instanceof SlantwiseError && error.code === "unavailable";
    if (!(plain instanceof SlantwiseError) || isBuilderDown) throw error;
    refusals.push({ file: path, line: plain.place.line ?? null, reason: `skipped: ${plain.reason}` });
  };
  try {
    const opened = await openFile(fileFromPath(path), ignore);
    await opened.close();
    // A folder that `fetch` made holds a clock file for `timing`. The builder takes no precise clocks.
    if (opened.format === "rinex-clock") return [];
    const kinds = KINDS_OF_FORMAT[opened.format];
    if (!kinds) throw wrongFormat(opened, "a file of observations, orbits, biases or maps");
    // A capture may hold only one of its two kinds.
    for (const kind of kinds)
      await uploadAs(service, path, paths, { kind, captureDate }).then((receipt) => receipts.push(receipt), refuse);
  } catch (error) {
    refuse(error);
  }
  const taken = receipts.filter(({ stored }) => stored > 0);
  const { problems, problemCount } = taken[0] ?? { problems: refusals.slice(-1), problemCount: 0 };
  problems.forEach(onProblem);
  const more = problemCount - problems.length;
  if (more > 0) onProblem({ file: path, line: null, reason: `and ${more} more problems` });
  return taken.flatMap(({ kind, stored, ssrEpochs = 0 }): Found[] => [
    ...(stored > ssrEpochs ? [kind] : []),
    ...(ssrEpochs > 0 ? ["ssr" as const] : []),
  ]);
}

async function uploadAll(service: Service, paths: readonly string[], options: ReplayOptions): Promise<void> {
  const { captureDate, quiet, onProblem = warnProblem } = options;
  const sizes = paths.map((path) => statSync(path).size);
  const totalBytes = sizes.reduce((sum, size) => sum + size, 1);
  const progress = quiet ? null : new Progress("reading");
  const report: ProblemHandler = (problem) =>
    progress ? progress.interrupt(() => onProblem(problem)) : onProblem(problem);
  const found = new Set<Found>();
  let doneBytes = 1;
  try {
    for (const [index, path] of paths.entries()) {
      for (const kind of await uploadFile(service, path, paths, captureDate, report)) found.add(kind);
      doneBytes += sizes[index];
      progress?.update(doneBytes / totalBytes, `${index + 1} of ${paths.length} files`);
    }
  } finally {
    progress?.stop();
  }
  if (!found.has("observations") && !found.has("ssr")) {
    throw new SlantwiseError(
      "missing-data",
      "no file holds dual-frequency observations: RINEX, Hatanaka, RTCM 3 or UBX is needed, or a capture of SSR",
    );
  }
  if (!found.has("products")) {
    throw new SlantwiseError("missing-data", "no orbits: a RINEX navigation or SP3 file of the same day is needed");
  }
}

function explainNoGrid(statuses: readonly RegionStatus[]): string {
  const { problem, stations, ranges } = statuses.find((status) => status.stations.length > 0) ?? statuses[0];
  const outside = stations.find(({ state, place }) => state === "outside" && place);
  const centre = outside?.place && [outside.place.latDeg, outside.place.lonDeg].map(Math.round).join();
  const orWorld = statuses.length === 1 ? " or --region=world" : "";
  const hint = outside ? `; for ${outside.station}, give --region=${centre}${orWorld}` : "";
  return printable(`${problem ?? ranges?.problems[0] ?? "the observations are too short to make a grid"}${hint}`);
}

/** Replays files through a service in replay mode, and gives each region's status. Throws, with the cause, if they make no grid. */
export async function replayAll(
  service: Service,
  paths: readonly string[],
  options: ReplayOptions = {},
): Promise<RegionStatus[]> {
  await uploadAll(service, paths, options);
  const progress = options.quiet ? null : new Progress("imaging");
  const names = service.regions.map(({ name }) => name);
  try {
    const statuses = await service.rebuildAll(({ region, rebuild }) => {
      if (!rebuild || rebuild.until <= rebuild.from) return;
      const done = names.indexOf(region) + (rebuild.at - rebuild.from) / (rebuild.until - rebuild.from);
      progress?.update(done / names.length, `${region} ${formatUtc(rebuild.at)}`);
    });
    if (!statuses.some(coveredBy)) throw new SlantwiseError("missing-data", explainNoGrid(statuses));
    progress?.update(1, "");
    return statuses;
  } finally {
    progress?.stop();
  }
}

/** The same, giving the status of the first region that has a grid. */
export async function replay(
  service: Service,
  paths: readonly string[],
  options: ReplayOptions = {},
): Promise<RegionStatus> {
  const statuses = await replayAll(service, paths, options);
  return statuses.find(({ grid }) => grid) ?? statuses[0];
}
