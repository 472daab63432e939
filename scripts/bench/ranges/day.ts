// A real day's images and range corrections, made in this process with the SP3 clocks blanked.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { assembleGrid } from "../../../src/corrections/grid/assemble.ts";
import { decodeGrid, encodeGrid } from "../../../src/corrections/grid/blob.ts";
import type { Grid } from "../../../src/corrections/grid/grid.ts";
import { type Place, Site } from "../../../src/gnss/frames.ts";
import type { Products } from "../../../src/gnss/products.ts";
import { addSeconds, type GpsTime } from "../../../src/gnss/time.ts";
import { RotatedFrame } from "../../../src/ionosphere/voxels/rotated-grid.ts";
import { listFiles } from "../../../src/node/files.ts";
import { loadKernels } from "../../../src/node/kernels.ts";
import { readNetwork } from "../../../src/node/network-files.ts";
import { type ObservationBatch, sliceBatch } from "../../../src/observations/batch.ts";
import { RangeFilter } from "../../../src/ranges/filter.ts";
import { Tomography } from "../../../src/tomography/filter.ts";
import { sharedPath } from "../../shared-data.ts";
import { stepEpochs } from "../../simulated-network.ts";

export interface Day {
  readonly midnight: GpsTime;
  /** With the SP3 clocks, for judging only. */
  readonly reference: Products;
  readonly products: Products;
  readonly batches: readonly ObservationBatch[];
}

const PARTS = { region: "bench", simulated: false, disturbed: false, voxels: null, stations: [] };

/** The folder's first day. */
export async function readDay(name: string): Promise<Day> {
  const paths = listFiles([sharedPath("data", name, "input")]).filter((path) => !path.includes("_20200020000_"));
  const { archive, products } = await readNetwork(paths, {});
  const [midnight, last] = archive.span;
  return {
    midnight,
    reference: products,
    products: { ...products, orbitSamples: products.orbitSamples.map((sample) => ({ ...sample, clockS: null })) },
    batches: archive.stations.flatMap((station) => archive.read(station, midnight, last) ?? []),
  };
}

/** With only the stations that lie in the region's grid. */
export function inRegion(day: Day, centre: Place): Day {
  const frame = new RotatedFrame(centre);
  const batches = day.batches.filter(({ positionM }) => positionM && frame.marginDeg(Site.fromEcef(positionM).up) > 0);
  return { ...day, batches };
}

function eachStep<Result>(
  day: Day,
  step: (epoch: GpsTime, batches: ObservationBatch[]) => Result,
): Map<number, Result> {
  const batchesAt = (epoch: GpsTime): ObservationBatch[] =>
    day.batches.map((batch) => sliceBatch(batch, addSeconds(epoch, -300), epoch)).filter(({ epochs }) => epochs.length);
  return new Map(stepEpochs(day.midnight, 287).map((epoch) => [epoch, step(epoch, batchesAt(epoch))]));
}

/** Blobs by epoch. They are kept in the folder `$RANGES_IMAGES`, if it is set, for work on the range filter alone. */
export async function imagesOf(day: Day, centre: Place, name: string): Promise<Map<number, Uint8Array>> {
  const path = process.env.RANGES_IMAGES && join(process.env.RANGES_IMAGES, name);
  if (path && existsSync(path)) return deserialize(readFileSync(path));
  const { products } = day;
  const filter = new Tomography(centre, await loadKernels());
  const blobs = eachStep(day, (epoch, batches) => {
    filter.step(epoch, batches, products);
    return encodeGrid(assembleGrid({ ...PARTS, epoch, now: epoch, voxels: filter.voxels(), products }));
  });
  if (path) writeFileSync(path, serialize(blobs));
  return blobs;
}

/** Grids with ranges and no image, as a client decodes them. */
export function rangeGridsOf(day: Day, products = day.products): Map<number, Grid> {
  const filter = new RangeFilter();
  const orbits = { ...products, orbitSamples: [], tecMaps: [] };
  return eachStep(day, (epoch, batches) => {
    const ranges = filter.step(epoch, batches, products).corrections ?? undefined;
    return decodeGrid(encodeGrid(assembleGrid({ ...PARTS, epoch, now: epoch, ranges, products: orbits })));
  });
}
