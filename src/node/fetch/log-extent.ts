// When and where an observation file was recorded.

import { rangesOf } from "../../corrections/history/rough-position.ts";
import { SlantwiseError } from "../../errors.ts";
import { readObservations } from "../../formats/observations.ts";
import { openFile } from "../../formats/open.ts";
import { isProductFormat, readProducts } from "../../formats/products.ts";
import { type Place, placeOf } from "../../gnss/frames.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";
import { orbitsOf } from "../../gnss/orbits/orbits.ts";
import { mergeProducts } from "../../gnss/product-sets.ts";
import type { Products } from "../../gnss/products.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { solvePosition } from "../../observations/station-position.ts";
import { fileFromPath } from "../files.ts";

export interface LogExtent {
  readonly from: GpsTime;
  readonly to: GpsTime;
  readonly markerName: string;
  /** The header's position, or else one solved from the first ranges with the orbits in these files. */
  locate(productPaths: readonly string[]): Promise<Place>;
}

const SOLVED_SPAN_S = 600;
/** The command that goes on to read the files reports their damage. */
const ignore = (): void => {};

async function productsIn(paths: readonly string[]): Promise<Products> {
  const sets: Products[] = [];
  for (const path of paths) {
    const opened = await openFile(fileFromPath(path), ignore);
    if (isProductFormat(opened.format)) sets.push(await readProducts(opened, ignore));
    else await opened.close();
  }
  return mergeProducts(sets);
}

export async function extentOf(path: string, captureDate?: GpsTime): Promise<LogExtent> {
  const opened = await openFile(fileFromPath(path), ignore);
  const first: ObservationEpoch[] = [];
  let to: GpsTime | null = null;
  for await (const epochs of readObservations(opened, ignore, { captureDate, wanted: (_, type) => type[0] === "C" })) {
    const start = (first[0] ?? epochs[0]).time;
    first.push(...epochs.filter(({ time }) => time - start <= SOLVED_SPAN_S));
    to = epochs[epochs.length - 1].time;
  }
  if (to === null) throw new SlantwiseError("missing-data", "it holds no epoch with ranges", { file: path });
  const { time: from, station } = first[0];
  async function locate(productPaths: readonly string[]): Promise<Place> {
    const positionM =
      station.positionM ??
      solvePosition(first.map(rangesOf), orbitsOf(await productsIn(productPaths)), null)?.positionM;
    if (positionM) return placeOf(positionM);
    throw new SlantwiseError("missing-data", "it states no position, and its first ranges give none", { file: path });
  }
  return { from, to, markerName: station.markerName, locate };
}
