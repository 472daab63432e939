import { orbitsOf } from "../../../gnss/orbits/orbits.ts";
import type { Products } from "../../../gnss/products.ts";
import { rolloverBetween } from "../../../gnss/rollover.ts";
import { formatUtc, type GpsTime } from "../../../gnss/time.ts";
import type { ObservationBatch } from "../../../observations/batch.ts";
import { widenSigmas } from "../../../tomography/fields/uncertainty.ts";
import type { Tomography } from "../../../tomography/filter.ts";
import type { StepReport } from "../../../tomography/report.ts";
import type { RegionContext } from "../env.ts";
import type { Adjustment } from "../monitors/monitor-log.ts";
import type { ImageParts } from "./grids.ts";
import { checkQuality, type QualityFailure } from "./quality-check.ts";

/** Why a step that had observations used none of them. `productDates` are those of all the products held. */
export function explainIdle(
  { region }: RegionContext,
  { epoch, stations }: StepReport,
  products: Products,
  productDates: readonly GpsTime[],
): string {
  const orbits = orbitsOf(products);
  if (!orbits.satellites.some((id) => orbits.stateAt(id, epoch))) {
    const rollover = rolloverBetween(["the observations", [epoch]], ["the orbits", productDates]);
    return `no orbits cover ${formatUtc(epoch)}: ${rollover ?? "a RINEX navigation or SP3 file of that day is needed"}`;
  }
  const reporting = stations.filter(({ state }) => state !== "silent");
  if (reporting.length > 0 && reporting.every(({ state }) => state === "outside")) {
    return `no station lies in region ${region.name}, which is centred on ${region.centre.latDeg},${region.centre.lonDeg}`;
  }
  const example = reporting.find(({ reason }) => reason !== null);
  return `no ray could be used at ${formatUtc(epoch)}${example ? ` (${example.station}: ${example.reason})` : ""}`;
}

export interface Image {
  readonly report: StepReport;
  readonly failure: QualityFailure | null;
  /** Null if the step had no ray, or failed the quality check. */
  readonly parts: ImageParts | null;
}

/** One step of the filter, with the quality check and the monitors' adjustment. */
export function imageOf(
  filter: Tomography,
  epoch: GpsTime,
  batches: readonly ObservationBatch[],
  products: Products,
  { sigmaScale, mapWeight }: Adjustment,
): Image {
  const report = filter.step(epoch, batches, products);
  const voxels = report.rays > 0 ? filter.voxels(mapWeight) : null;
  const failure = voxels && checkQuality(voxels, report);
  if (!voxels || failure) return { report, failure, parts: null };
  const stations = report.stations.flatMap(({ station, state, place, rotiTecuPerMin }) =>
    state === "used" && place ? [{ id: station, ...place, rotiTecuPerMin: rotiTecuPerMin ?? undefined }] : [],
  );
  const parts = {
    epoch,
    disturbed: report.disturbed,
    voxels: sigmaScale > 1 ? widenSigmas(voxels, sigmaScale) : voxels,
    stations,
    sigmaScale: sigmaScale * (report.sigmaScale ?? 1),
  };
  return { report, failure, parts };
}
