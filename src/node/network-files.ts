import { resolve } from "node:path";
import { SlantwiseError } from "../errors.ts";
import { openFile, wrongFormat } from "../formats/open.ts";
import { isProductFormat, readProducts } from "../formats/products.ts";
import { readRtcmProducts } from "../formats/rtcm/capture.ts";
import { mergeProducts } from "../gnss/product-sets.ts";
import type { Products, TecMap } from "../gnss/products.ts";
import type { GpsTime } from "../gnss/time.ts";
import { reduceFile } from "../observations/reduce.ts";
import { Archive } from "../tomography/validation/archive.ts";
import { KINDS_OF_FORMAT } from "../workers/builder/intake/kinds.ts";
import { fileFromPath, warnProblem } from "./files.ts";

export interface NetworkFlags {
  readonly captureDate?: GpsTime;
}

async function readFile(path: string, flags: NetworkFlags, archive: Archive): Promise<Products[]> {
  const open = (): ReturnType<typeof openFile> => openFile(fileFromPath(path), warnProblem);
  const opened = await open();
  if (isProductFormat(opened.format)) return [await readProducts(opened, warnProblem)];
  await opened.close();
  if (!KINDS_OF_FORMAT[opened.format]) throw wrongFormat(opened, "a file of observations, orbits, biases or maps");
  for await (const batch of reduceFile(fileFromPath(path), warnProblem, flags)) archive.add(batch);
  return opened.format === "rtcm3" ? [await readRtcmProducts(await open(), () => {}, flags)] : [];
}

async function readAll(paths: readonly string[], flags: NetworkFlags, archive: Archive): Promise<Products> {
  const sets: Products[] = [];
  for (const path of paths) {
    try {
      sets.push(...(await readFile(path, flags, archive)));
    } catch (error) {
      if (!(error instanceof SlantwiseError)) throw error;
      warnProblem({ file: path, line: error.place.line ?? null, reason: `skipped: ${error.reason}` });
    }
  }
  return mergeProducts(sets);
}

/**
 * Reads a network's observations and products into memory. A file that cannot be used is named and skipped.
 * The maps in `rivalPaths` are kept out of the products.
 */
export async function readNetwork(
  paths: readonly string[],
  flags: NetworkFlags,
  rivalPaths: readonly string[] = [],
): Promise<{ archive: Archive; products: Products; rivalMaps?: readonly TecMap[] }> {
  const archive = new Archive();
  const rivals = new Set(rivalPaths.map((path) => resolve(path)));
  const own = await readAll(
    paths.filter((path) => !rivals.has(resolve(path))),
    flags,
    archive,
  );
  const rival = await readAll(rivalPaths, flags, archive);
  const products = mergeProducts([own, { ...rival, tecMaps: [] }]);
  if (products.ephemerides.length + products.orbitSamples.length === 0) {
    throw new SlantwiseError("missing-data", "no orbits: a RINEX navigation or SP3 file of the same day is needed");
  }
  return { archive, products, rivalMaps: rivalPaths.length > 0 ? rival.tecMaps : undefined };
}
