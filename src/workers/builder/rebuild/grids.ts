// Makes blobs, and writes them to history and to KV.

import { assembleGrid, type GridParts } from "../../../corrections/grid/assemble.ts";
import { decodeGrid, encodeGrid } from "../../../corrections/grid/blob.ts";
import type { Grid } from "../../../corrections/grid/grid.ts";
import type { SatelliteId } from "../../../gnss/satellites.ts";
import { addSeconds, floorTime, type GpsTime, gpsNow, gpsTime } from "../../../gnss/time.ts";
import type { RangeCorrections } from "../../../ranges/corrections.ts";
import { log, messageOf } from "../../shared/log.ts";
import { currentGridKey } from "../../shared/store.ts";
import type { RegionContext } from "../env.ts";
import { NO_ADJUSTMENT } from "../monitors/scoring.ts";
import { pacedWrite } from "../pacing.ts";
import type { Records } from "../records/records.ts";
import type { Vetting } from "../vetting/vet-orbits.ts";
import { publishHistory, readHistory, writeHistory } from "./history.ts";
import type { ProductWindow } from "./product-window.ts";

/** While observations stall, orbits and maps are renewed this often. Between times the blob and its ETag stay put. */
const RENEWAL_S = 900;
/** Later than any hourly file: from here on, history too needs the renewed orbits. */
const STALLED_S = 2 * 3600;

/** What a grid takes from the image's filter. */
export interface ImageParts extends Pick<Grid, "epoch" | "disturbed" | "voxels" | "stations"> {
  /** Already applied to the voxels. */
  readonly sigmaScale: number;
}

/** Released clients know no other flag than the health. */
function markedUnhealthy(grid: Grid, ids: readonly SatelliteId[]): Grid {
  const mark = <Orbit extends { id: SatelliteId }>(orbit: Orbit): Orbit =>
    ids.includes(orbit.id) ? { ...orbit, healthy: false } : orbit;
  const { ephemerides, otherEphemerides, coarseOrbits } = grid;
  return {
    ...grid,
    ephemerides: ephemerides.map(mark),
    otherEphemerides: otherEphemerides?.map(mark),
    coarseOrbits: coarseOrbits.map(mark),
  };
}

/** The blob of an image, with the orbits and maps of `now`. */
export function blobOf(
  context: RegionContext,
  { sigmaScale, ...image }: ImageParts,
  now: GpsTime,
  { products, contradicted }: Vetting,
  corrections?: RangeCorrections | null,
): Uint8Array {
  const integrity = sigmaScale > 1 || contradicted.length > 0 ? { sigmaScale, contradicted } : undefined;
  const parts: GridParts = {
    ...image,
    region: context.region.name,
    simulated: context.simulated,
    now,
    products,
    integrity,
  };
  const encode = (ranges?: RangeCorrections): Uint8Array =>
    encodeGrid(markedUnhealthy(assembleGrid({ ...parts, ranges }), contradicted));
  const satellites = corrections?.satellites.filter(({ ephemeris }) => !contradicted.includes(ephemeris.id)) ?? [];
  try {
    if (corrections && satellites.length > 0) return encode({ ...corrections, satellites });
  } catch (error) {
    log("error", "ranges-not-encoded", { region: context.region.name, reason: messageOf(error) });
  }
  return encode();
}

/** With no image, a grid holds only orbits, maps and range corrections. */
function imageIn(grid: Grid | null, time: GpsTime): ImageParts {
  if (!grid?.voxels) return { epoch: time, disturbed: false, voxels: null, stations: [], sigmaScale: 1 };
  const { epoch, disturbed, voxels, stations, integrity } = grid;
  return { epoch, disturbed, voxels, stations, sigmaScale: integrity?.sigmaScale ?? 1 };
}

/** For a step with SSR and no new image: puts its corrections in history, with the last image before it. */
export async function writeRangeHistory(
  context: RegionContext,
  records: Records,
  vetting: Vetting,
  corrections: RangeCorrections,
): Promise<void> {
  const [{ epoch }, newest] = [corrections, records.get("newest")];
  if (epoch <= (records.get("settledUntil") ?? 0)) return;
  const last =
    newest &&
    (newest.epoch <= epoch ? decodeGrid(newest.blob) : await readHistory(context, records, addSeconds(epoch, -1)));
  await writeHistory(context, records, epoch, blobOf(context, imageIn(last, epoch), epoch, vetting, corrections));
}

/** Whether the current grid has orbits that are as new as they are due to be. */
export const isRenewed = (records: Records): boolean => records.get("renewedFor") === floorTime(gpsNow(), RENEWAL_S);

/** Writes the current grid to KV. It does so whether or not it changed, which repairs a lost or damaged value. */
export async function publish(context: RegionContext, records: Records, window: ProductWindow): Promise<void> {
  const [newest, ssr] = [records.get("newest"), records.get("ssrRanges")];
  const laterRanges = ssr && ssr.epoch > (newest?.epoch ?? 0) ? ssr.corrections : null;
  const renewal = floorTime(gpsNow(), RENEWAL_S);
  const isAging = !context.replay && (newest ? renewal > newest.epoch : records.products.allKeys().length > 0);
  const time = gpsTime(Math.max(isAging ? renewal : 0, laterRanges?.epoch ?? 0));
  const vetting = time > 0 ? await window.vettedAt(time, records.get("lastStep")) : null;
  const last = vetting && newest && decodeGrid(newest.blob);
  const blob = vetting
    ? blobOf(context, imageIn(last, time), time, vetting, laterRanges ?? last?.ranges)
    : newest?.blob;
  if (!blob) return;
  const key = currentGridKey(context.region.name);
  await pacedWrite(key, () => context.env.GRIDS.put(key, blob));
  records.journal.count("gridsPublished");
  if (isAging && (vetting?.products.ephemerides.length || vetting?.products.orbitSamples.length))
    records.set("renewedFor", renewal);
  if (!newest) return;
  const { blob: _, adjustment = NO_ADJUSTMENT, ...figures } = newest;
  records.set("published", { ...figures, bytes: blob.length });
  if (!context.replay && records.get("monitors")) records.served.add(gpsNow(), { blob, adjustment });
  // The steps of SSR write their own history.
  if (!isAging || renewal - newest.epoch <= STALLED_S || (laterRanges?.epoch ?? 0) >= renewal) return;
  await writeHistory(context, records, renewal, blob);
  await publishHistory(context, records);
}
