// Retention periods, as listed in docs/reference/builder.md.

import { HISTORY_STEP_S } from "../../corrections/grid/grid.ts";
import { addSeconds, DAY_S, floorTime, type GpsTime, gpsNow } from "../../gnss/time.ts";
import { historyKey, historyPrefix, SETTLING_S } from "../shared/store.ts";
import type { RegionContext } from "./env.ts";
import { checkpointPrefix, packPrefix, productPrefix, timeInKey } from "./objects.ts";
import { publishHistory } from "./rebuild/history.ts";
import type { Records } from "./records/records.ts";
import { settingsOf } from "./settings.ts";

const EVERY_S = 3600;
const OBSERVATIONS_S = 2 * DAY_S;
const PRODUCTS_S = 3 * DAY_S;
const BIASES_S = 90 * DAY_S;
/** A product is put in R2 a moment before the ledger records it, and must not be deleted in between. */
const UNLISTED_GRACE_MS = 3_600_000;
/** Of a thousand objects each. The next sweep continues. */
const MAX_PAGES = 10;

/** Deletes the expired objects of a listing, page by page, up to the first page with one that is kept. */
async function sweep(
  bucket: R2Bucket,
  listing: R2ListOptions,
  isExpired: (object: R2Object) => boolean,
): Promise<void> {
  for (let page = 0; page < MAX_PAGES; page++) {
    const { objects, truncated } = await bucket.list(listing);
    const expired = objects.filter(isExpired).map(({ key }) => key);
    if (expired.length > 0) await bucket.delete(expired);
    if (!truncated || expired.length < objects.length) return;
  }
}

/** Returns whether it was due. Must not run during a rebuild: it would delete the checkpoint being written. */
export async function expireIfDue(context: RegionContext, records: Records): Promise<boolean> {
  const { env, region, replay } = context;
  if (replay || gpsNow() - (records.get("expiredAt") ?? 0) < EVERY_S) return false;
  const ago = (seconds: number): GpsTime => addSeconds(gpsNow(), -seconds);
  const { name } = region;
  const { historyDays } = settingsOf(context);

  // The ledgers go first, so that they never name an object that is gone.
  const oldestObservation = ago(OBSERVATIONS_S);
  records.observations.expire(oldestObservation);
  records.distant.expire(oldestObservation);
  records.products.expire(ago(PRODUCTS_S), ago(BIASES_S));
  records.ssr.expire(ago(2 * SETTLING_S));

  const firstPackKept = packPrefix(name) + timeInKey(oldestObservation);
  await sweep(env.STORE, { prefix: packPrefix(name) }, ({ key }) => key < firstPackKept);
  const oldestGrid = floorTime(ago(historyDays * DAY_S), HISTORY_STEP_S);
  if ((records.get("historyFrom") ?? oldestGrid) < oldestGrid) records.set("historyFrom", oldestGrid);
  await publishHistory(context, records, oldestGrid);
  await sweep(env.STORE, { prefix: historyPrefix(name), startAfter: historyKey(name, oldestGrid) }, () => true);
  const checkpoints = new Set(records.get("checkpoints")?.flatMap(({ key, rangesKey }) => [key, rangesKey]));
  checkpoints.add(records.get("rangeCheckpoint")?.key).add(records.get("ssrCheckpoint")?.key);
  await sweep(env.STORE, { prefix: checkpointPrefix(name) }, ({ key }) => !checkpoints.has(key));
  const products = new Set(records.products.allKeys());
  const isUnlisted = ({ key, uploaded }: R2Object): boolean =>
    Date.now() - uploaded.getTime() > UNLISTED_GRACE_MS && !products.has(key);
  await sweep(env.STORE, { prefix: productPrefix(name) }, isUnlisted);
  records.set("expiredAt", gpsNow());
  return true;
}
