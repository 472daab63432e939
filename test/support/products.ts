import { openFile } from "../../src/formats/open.ts";
import { readProducts } from "../../src/formats/products.ts";
import { mergeProducts } from "../../src/gnss/product-sets.ts";
import { gpsFromCalendar } from "../../src/gnss/time.ts";
import { fileFromPath } from "../../src/node/files.ts";
import { sharedPath } from "./shared.ts";

/** A date on the GPS scale. */
export const gps = (year, month, day, hour = 0, minute = 0, second = 0) =>
  gpsFromCalendar({ year, month, day, hour, minute, second });

async function readWith(reader, file) {
  const problems = [];
  const onProblem = (problem) => problems.push(problem);
  return { ...(await reader(await openFile(file, onProblem), onProblem)), problems };
}

/** What a reader returns for a text or for bytes, with the `problems` that it reported. */
export const readText = (reader, text) => readWith(reader, { name: "sample", chunks: [Buffer.from(text)] });

/** The same for a real file. */
export const readShared = (reader, path) => readWith(reader, fileFromPath(sharedPath(path)));

export const sharedProducts = async (...paths) =>
  mergeProducts(await Promise.all(paths.map((path) => readShared(readProducts, path))));
