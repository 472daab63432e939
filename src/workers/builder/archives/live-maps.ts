// Takes the new maps of a real-time IONEX file, which holds the day so far, as a stream's maps are taken.
import { openFile } from "../../../formats/open.ts";
import { readProducts } from "../../../formats/products.ts";
import { NO_PRODUCTS } from "../../../gnss/product-sets.ts";
import { type GpsTime, gpsNow, gpsTime } from "../../../gnss/time.ts";
import { takeStreamProducts } from "../intake/batches.ts";
import type { TargetRegions } from "../intake/target-regions.ts";
import type { Download } from "./client.ts";

/** Older maps would only have the filter repeat its steps, and later ones are predictions. */
const AGE_S = { least: -900, most: 2700 };

/** Takes the maps that are later than `after`. Returns the time of the newest so far, or null if the file is damaged. */
export async function takeLiveMaps(
  targets: TargetRegions,
  file: Download,
  after: GpsTime = gpsTime(0),
): Promise<GpsTime | null> {
  let isDamaged = false;
  const onProblem = (): void => {
    isDamaged = true;
  };
  const { tecMaps: all } = await readProducts(await openFile(file, onProblem), onProblem);
  if (isDamaged || file.failure !== null || all.length === 0) return null;
  const now = gpsNow();
  const tecMaps = all.filter(
    ({ time, tecu }) =>
      time > after && now - time >= AGE_S.least && now - time <= AGE_S.most && tecu.some((value) => value > 0),
  );
  if (tecMaps.length > 0) await takeStreamProducts(targets, { ...NO_PRODUCTS, tecMaps });
  return gpsTime(Math.max(after, ...tecMaps.map(({ time }) => time)));
}
