import { SlantwiseError } from "../../../errors.ts";
import { release } from "../../../formats/io/bytes.ts";
import { decodeProducts, encodeProducts } from "../../../formats/products/codec.ts";
import type { Products } from "../../../gnss/products.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import { getBytes } from "../../shared/store.ts";
import type { RegionContext } from "../env.ts";
import { productPrefix, putByContent } from "../objects.ts";
import type { ProductRecord } from "../records/product-ledger.ts";

/** A set of products as it is stored. It takes a fraction of the memory that the set does. */
export interface EncodedProducts extends Pick<ProductRecord, "coverage"> {
  readonly bytes: Uint8Array;
}

/** From the first orbit, map or coefficient to the last. Null for biases, which serve at any time. */
export function coverageOf(products: Products): ProductRecord["coverage"] {
  const dated = [products.orbitSamples, products.tecMaps, products.klobuchar, products.galileo].flat();
  const times = [...products.ephemerides.map(({ toe }) => toe), ...dated.map(({ time }) => time)];
  times.sort((a, b) => a - b);
  return times.length > 0 ? { first: times[0], last: times[times.length - 1] } : null;
}

export const encoded = (products: Products): EncodedProducts => ({
  bytes: encodeProducts(products),
  coverage: coverageOf(products),
});

/**
 * Puts products in R2, and returns their ledger record. The default name is the content key, followed by `file`.
 * Each region has a copy, which it expires itself.
 */
export async function storeProducts(
  { env, region }: Pick<RegionContext, "env" | "region">,
  { bytes, coverage }: EncodedProducts,
  name?: string,
  file?: string,
): Promise<ProductRecord> {
  const key = await putByContent(env.STORE, productPrefix(region.name), bytes);
  return { name: name ?? (file ? `${key} ${file}` : key), key, coverage, damaged: false };
}

/** All of them, or those that a span needs. Null if the object is lost or damaged. */
export async function loadProducts(
  { env }: RegionContext,
  key: string,
  span?: readonly [GpsTime, GpsTime],
): Promise<Products | null> {
  const bytes = await getBytes(env.STORE, key);
  try {
    return bytes && decodeProducts(bytes, span);
  } catch (error) {
    if (error instanceof SlantwiseError) return null;
    throw error;
  } finally {
    if (bytes) release(bytes);
  }
}
