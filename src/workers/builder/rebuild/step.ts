// One step: vets the orbits, runs both filters, checks the grid, and scores the monitors.
import { HISTORY_STEP_S } from "../../../corrections/grid/grid.ts";
import { formatUtc, type GpsTime } from "../../../gnss/time.ts";
import type { ObservationBatch } from "../../../observations/batch.ts";
import { bestMatch, type KnownStation } from "../../../observations/station-identity.ts";
import { Tomography } from "../../../tomography/filter.ts";
import type { Kernels } from "../../../tomography/kernels.ts";
import type { StepReport } from "../../../tomography/report.ts";
import { messageOf } from "../../shared/log.ts";
import type { RegionContext } from "../env.ts";
import { chooseMonitors } from "../monitors/choice.ts";
import type { Monitors } from "../monitors/monitors.ts";
import type { Records } from "../records/records.ts";
import type { Cursor, RangeResult } from "../records/values.ts";
import { settingsOf } from "../settings.ts";
import type { Vetting } from "../vetting/vet-orbits.ts";
import type { Run } from "./checkpoints.ts";
import { blobOf, writeRangeHistory } from "./grids.ts";
import { writeHistory } from "./history.ts";
import { explainIdle, type Image, imageOf } from "./image.ts";
import { limitsOf } from "./load-shedding.ts";
import type { ObservationWindow } from "./observation-window.ts";
import type { ProductWindow } from "./product-window.ts";
import type { QualityFailure } from "./quality-check.ts";
import { keepSsrRanges } from "./ssr-steps.ts";

/** After an hour of withheld grids the filter restarts. */
const MAX_WITHHELD = 12;

/** What the steps of one slice share. */
export interface Slice {
  readonly context: RegionContext;
  readonly records: Records;
  readonly kernels: Kernels;
  readonly products: ProductWindow;
  readonly observations: ObservationWindow;
  readonly distant: ObservationWindow | null;
  readonly monitors: Monitors;
}

export const newFilter = (context: RegionContext, kernels: Kernels): Tomography =>
  new Tomography(context.region.centre, kernels, settingsOf(context).tuning);

function withoutSatellites(
  batches: readonly ObservationBatch[],
  { contradicted }: Vetting,
): readonly ObservationBatch[] {
  if (contradicted.length === 0) return batches;
  return batches.map((batch) => ({
    ...batch,
    epochs: batch.epochs.map((epoch) => ({
      ...epoch,
      samples: epoch.samples.filter(({ id }) => !contradicted.includes(id)),
    })),
  }));
}

/** The ids of the quarantined stations, and the names that they deliver under. Falling silent ends no quarantine. */
function quarantinedIn(
  { stations }: StepReport,
  known: readonly KnownStation[],
  before: Cursor,
  records: Records,
): string[] {
  const ids = stations.flatMap(({ station, state }) =>
    state === "quarantined" || (state === "silent" && before.quarantined?.includes(station)) ? [station] : [],
  );
  const names = (ids.length > 0 ? records.observations.sources() : [])
    .filter((source) => ids.includes(bestMatch(known, source)?.id ?? "") && !known.some(({ id }) => id === source.name))
    .map(({ name }) => name);
  return [...new Set([...ids, ...names])];
}

/** Lists each source among the rejects once for each satellite, when it is first found wrong. */
function logNewFaults(records: Records, epoch: GpsTime, { faults }: Vetting): void {
  const last = records.get("lastStep");
  if (epoch < (last?.report.epoch ?? 0)) return;
  for (const { satellite, source, reason } of faults) {
    if (last?.orbitFaults?.some((fault) => fault.satellite === satellite && fault.source === source)) continue;
    records.journal.count("orbitsRejected");
    records.journal.reject("wrong-orbit", `${satellite} from ${source}`, reason);
  }
}

async function publishRangesAlone({ context, records }: Slice, vetting: Vetting, ranges: RangeResult): Promise<void> {
  if (!ranges.hasSsr) return;
  keepSsrRanges(records, ranges);
  if (ranges.corrections && ranges.epoch % HISTORY_STEP_S === 0)
    await writeRangeHistory(context, records, vetting, ranges.corrections);
}

function afterFailure({ context, records, kernels }: Slice, run: Run, failure: QualityFailure): Run {
  records.journal.count("gridsWithheld");
  records.journal.reject("withheld-grid", formatUtc(run.cursor.epoch), failure.reason);
  const withheld = run.cursor.withheld + 1;
  if (!failure.fatal && withheld < MAX_WITHHELD) return { ...run, cursor: { ...run.cursor, withheld } };
  return { ...run, filter: newFilter(context, kernels), cursor: { ...run.cursor, withheld: 0 } };
}

export async function runStep(slice: Slice, run: Run, epoch: GpsTime): Promise<Run> {
  const { context, records, observations, monitors } = slice;
  // Locally every Worker shares this thread, and only a timer lets waiting requests in.
  await scheduler.wait(1);
  const { batches: all, known } = observations.stationsAt(epoch, run.cursor.known ?? []);
  const streamed = new Set(records.observations.sources().flatMap(({ name, via }) => (via === "stream" ? [name] : [])));
  const pool = { centre: context.region.centre, epoch, known, streamed };
  const monitorIds = chooseMonitors(settingsOf(context).monitors, run.cursor.monitors ?? [], pool);
  const vetting = await slice.products.vettedAt(epoch, run.cursor, all);
  const { products } = vetting;
  const cursor: Cursor = { ...run.cursor, epoch, known, monitors: monitorIds, rejections: vetting.rejections };
  if (all.length === 0) {
    if (records.ssr.at(epoch).length > 0)
      await publishRangesAlone(slice, vetting, run.ranges.step(epoch, [], products));
    return { ...run, cursor };
  }
  const vetted = withoutSatellites(all, vetting);
  const batches = vetted.filter(({ station }) => !monitorIds.includes(station));
  monitors.select(monitorIds);
  const adjustment = monitors.adjustmentAt(epoch);

  records.journal.count("steps");
  let image: Image;
  try {
    image = imageOf(run.filter, epoch, batches, products, adjustment);
  } catch (error) {
    // Trying again would fail again, and hold up every later observation for good.
    return afterFailure(slice, { ...run, cursor }, { reason: `the filter failed: ${messageOf(error)}`, fatal: true });
  }
  const { report, parts } = image;
  const quarantined = quarantinedIn(report, known, run.cursor, records);
  const sound = batches.filter(({ station }) => limitsOf(records).hasRangeStations && !quarantined.includes(station));
  const distant = withoutSatellites(slice.distant?.stationsAt(epoch, []).batches ?? [], vetting);
  const ranges = run.ranges.step(epoch, [...sound, ...distant], products);
  let [failure, blob]: [QualityFailure | null, Uint8Array | null] = [image.failure, null];
  try {
    blob = parts && blobOf(context, parts, epoch, vetting, ranges.corrections);
  } catch (error) {
    failure = { reason: `the filter failed: ${messageOf(error)}`, fatal: true };
  }

  const isDoubted = (id: string): boolean =>
    report.stations.some(({ station, state }) => station === id && state === "quarantined");
  const next = {
    ...cursor,
    quarantined,
    known: known.map((station) => ({ ...station, isDoubted: isDoubted(station.id) })),
  };
  logNewFaults(records, epoch, vetting);
  if (blob && epoch >= (records.get("newest")?.epoch ?? 0)) {
    const { rays, disturbed, rotiTecuPerMin } = report;
    records.set("newest", { epoch, blob, rays, disturbed, rotiTecuPerMin, sigmaScale: parts?.sigmaScale, adjustment });
  }
  if (epoch >= (records.get("lastStep")?.report.epoch ?? 0)) {
    const withholding = failure && `the grid of ${formatUtc(epoch)} was withheld: ${failure.reason}`;
    const problem = blob ? null : (withholding ?? explainIdle(context, report, products, records.products.dates()));
    const { corrections: _, ...rangeReport } = ranges;
    records.set("lastStep", {
      ...next,
      report,
      problem,
      leftOut: observations.leftOut,
      orbitFaults: vetting.faults,
      ranges: rangeReport,
    });
  }
  if (epoch % HISTORY_STEP_S === 0) {
    monitors.score(epoch, vetted, products, context.replay ? blob && { blob, adjustment } : records.served.at(epoch));
    if (blob && epoch > (records.get("settledUntil") ?? 0)) await writeHistory(context, records, epoch, blob);
  }
  if (!blob) await publishRangesAlone(slice, vetting, ranges);
  return failure
    ? afterFailure(slice, { ...run, cursor: next }, failure)
    : { ...run, cursor: { ...next, withheld: 0 } };
}
