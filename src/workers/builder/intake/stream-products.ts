// Stores what streams bring besides observations. It runs in the region's Durable Object, one set at a time.
import { mergeKeepingConflicts, NO_PRODUCTS } from "../../../gnss/product-sets.ts";
import type { Products } from "../../../gnss/products.ts";
import { addSeconds, DAY_S } from "../../../gnss/time.ts";
import type { RegionContext } from "../env.ts";
import { LIVE_MAP_LEAD_S, LIVE_MAPS, type ProductLedger, type ProductRecord } from "../records/product-ledger.ts";
import { coverageOf, encoded, loadProducts, storeProducts } from "./products.ts";

/** A relay of an earlier release does not say which station sent an ephemeris. */
const UNNAMED_SENDER = "a relay";

/** Each real-time map gets an object. All else joins the one object of its day, rather than have one for each post. */
export async function storeStreamProducts(
  context: RegionContext,
  ledger: ProductLedger,
  { tecMaps, ...others }: Products,
): Promise<ProductRecord[]> {
  const records: ProductRecord[] = [];
  for (const map of tecMaps) {
    const { bytes } = encoded({ ...NO_PRODUCTS, tecMaps: [map] });
    const coverage = { first: addSeconds(map.time, 1 - LIVE_MAP_LEAD_S), last: map.time };
    records.push(await storeProducts(context, { bytes, coverage }, LIVE_MAPS + map.time));
  }
  if (Object.values(others).every(({ length }) => length === 0)) return records;
  const ephemerides = others.ephemerides.map((each) => (each.senders ? each : { ...each, senders: [UNNAMED_SENDER] }));
  const products = { ...others, ephemerides, tecMaps: [] };
  const name = `streams/${Math.floor((coverageOf(products)?.last ?? 0) / DAY_S)}`;
  const key = ledger.keyOf(name);
  const held = key === null ? null : await loadProducts(context, key);
  return [
    ...records,
    await storeProducts(context, encoded(mergeKeepingConflicts([held ?? NO_PRODUCTS, products])), name),
  ];
}
