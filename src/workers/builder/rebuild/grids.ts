// Makes blobs, and writes them to history and to KV.

import { assembleGrid } from "../../../corrections/grid/assemble.ts";
import { decodeGrid, encodeGrid } from "../../../corrections/grid/blob.ts";
import type { Products } from "../../../gnss/products.ts";
import { floorTime, type GpsTime, gpsNow } from "../../../gnss/time.ts";
import type { VoxelModel } from "../../../ionosphere/voxels/voxel-model.ts";
import type { StepReport } from "../../../tomography/report.ts";
import { currentGridKey } from "../../shared/store.ts";
import type { RegionContext } from "../env.ts";
import { pacedWrite } from "../pacing.ts";
import type { Records } from "../records/records.ts";
import type { BuiltGrid } from "../records/values.ts";
import { publishHistory, writeHistory } from "./history.ts";
import type { ProductWindow } from "./product-window.ts";

/** While observations stall, orbits and maps are renewed this often. Between times the blob and its ETag do not change. */
const RENEWAL_S = 900;
/** Later than any hourly file: from here on, history too needs the renewed orbits. */
const STALLED_S = 2 * 3600;

export function buildGrid(
  context: RegionContext,
  voxels: VoxelModel,
  report: StepReport,
  products: Products,
): BuiltGrid {
  const { epoch, rays, disturbed, rotiTecuPerMin } = report;
  const stations = report.stations.flatMap(({ station, state, place }) =>
    state === "used" && place ? [{ id: station, ...place }] : [],
  );
  const parts = { epoch, now: epoch, disturbed, voxels, stations, products };
  const grid = assembleGrid({ ...parts, region: context.region.name, simulated: context.simulated });
  return { epoch, blob: encodeGrid(grid), rays, disturbed, rotiTecuPerMin };
}

/** The newest grid with the orbits and maps of `time`; before the first grid, those alone. */
function renewed(context: RegionContext, newest: BuiltGrid | null, time: GpsTime, products: Products): Uint8Array {
  const parts = newest ? decodeGrid(newest.blob) : { epoch: time, disturbed: false, voxels: null, stations: [] };
  const { region, simulated } = context;
  return encodeGrid(assembleGrid({ ...parts, region: region.name, now: time, simulated, products }));
}

/** Whether the current grid has orbits that are as new as they are due to be. */
export const isRenewed = (records: Records): boolean => records.get("renewedFor") === floorTime(gpsNow(), RENEWAL_S);

/** Writes the current grid to KV. It does so whether or not it changed, which repairs a lost or damaged value. */
export async function publish(context: RegionContext, records: Records, window: ProductWindow): Promise<void> {
  const newest = records.get("newest");
  const time = floorTime(gpsNow(), RENEWAL_S);
  const isAging = !context.replay && (newest ? time > newest.epoch : records.products.allKeys().length > 0);
  const products = isAging ? await window.at(time) : null;
  const blob = products ? renewed(context, newest, time, products) : newest?.blob;
  if (!blob) return;
  const key = currentGridKey(context.region.name);
  await pacedWrite(key, () => context.env.GRIDS.put(key, blob));
  records.journal.count("gridsPublished");
  if (products?.ephemerides.length || products?.orbitSamples.length) records.set("renewedFor", time);
  if (!newest) return;
  const { blob: _, ...figures } = newest;
  records.set("published", { ...figures, bytes: blob.length });
  if (!isAging || time - newest.epoch <= STALLED_S) return;
  await writeHistory(context, records, time, blob);
  await publishHistory(context, records);
}
