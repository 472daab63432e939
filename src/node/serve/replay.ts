// `serve --data`: uploads a folder's files to the builder, which then steps through them in time order.
import { statSync } from "node:fs";
import { SlantwiseError } from "../../errors.ts";
import { type ProblemHandler, printable } from "../../formats/io/source.ts";
import { openFile, wrongFormat } from "../../formats/open.ts";
import { formatUtc, type GpsTime } from "../../gnss/time.ts";
import { type FileKind, KINDS_OF_FORMAT } from "../../workers/builder/intake/kinds.ts";
import type { RegionStatus } from "../../workers/shared/status.ts";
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

/** Returns the kinds of input that the builder got out of the file. */
async function uploadFile(
  service: Service,
  path: string,
  captureDate: GpsTime | undefined,
  onProblem: ProblemHandler,
): Promise<FileKind[]> {
  const found: FileKind[] = [];
  try {
    // Damage is reported once, by the builder.
    const opened = await openFile(fileFromPath(path), () => {});
    await opened.close();
    // A folder that `fetch` made holds a clock file for `timing`. The builder takes no precise clocks.
    if (opened.format === "rinex-clock") return found;
    const kinds = KINDS_OF_FORMAT[opened.format];
    if (!kinds) throw wrongFormat(opened, "a file of observations, orbits, biases or maps");
    for (const kind of kinds) {
      const { stored, problems, problemCount } = await service.operator.upload(fileFromPath(path), {
        kind,
        captureDate,
      });
      if (stored > 0) found.push(kind);
      if (kind !== kinds[0]) continue;
      problems.forEach(onProblem);
      const more = problemCount - problems.length;
      if (more > 0) onProblem({ file: path, line: null, reason: `and ${more} more problems` });
    }
  } catch (error) {
    const plain = plainError(error, path);
    const isBuilderDown = error instanceof SlantwiseError && error.code === "unavailable";
    if (!(plain instanceof SlantwiseError) || isBuilderDown) throw error;
    onProblem({ file: path, line: plain.place.line ?? null, reason: `skipped: ${plain.reason}` });
  }
  return found;
}

async function uploadAll(service: Service, paths: readonly string[], options: ReplayOptions): Promise<void> {
  const { captureDate, quiet, onProblem = warnProblem } = options;
  const sizes = paths.map((path) => statSync(path).size);
  const totalBytes = sizes.reduce((sum, size) => sum + size, 1);
  const progress = quiet ? null : new Progress("reading");
  const report: ProblemHandler = (problem) =>
    progress ? progress.interrupt(() => onProblem(problem)) : onProblem(problem);
  const found = new Set<FileKind>();
  let doneBytes = 1;
  try {
    for (const [index, path] of paths.entries()) {
      for (const kind of await uploadFile(service, path, captureDate, report)) found.add(kind);
      doneBytes += sizes[index];
      progress?.update(doneBytes / totalBytes, `${index + 1} of ${paths.length} files`);
    }
  } finally {
    progress?.stop();
  }
  if (!found.has("observations")) {
    throw new SlantwiseError(
      "missing-data",
      "no file holds dual-frequency observations: RINEX, Hatanaka, RTCM 3 or UBX is needed",
    );
  }
  if (!found.has("products")) {
    throw new SlantwiseError("missing-data", "no orbits: a RINEX navigation or SP3 file of the same day is needed");
  }
}

function explainNoGrid(statuses: readonly RegionStatus[]): string {
  const { problem, stations } = statuses.find((status) => status.stations.length > 0) ?? statuses[0];
  const outside = stations.find(({ state, place }) => state === "outside" && place);
  const centre = outside?.place && [outside.place.latDeg, outside.place.lonDeg].map(Math.round).join();
  const orWorld = statuses.length === 1 ? " or --region=world" : "";
  const hint = outside ? `; for ${outside.station}, give --region=${centre}${orWorld}` : "";
  return printable(`${problem ?? "the observations are too short to make a grid"}${hint}`);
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
    if (!statuses.some(({ grid }) => grid)) throw new SlantwiseError("missing-data", explainNoGrid(statuses));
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
