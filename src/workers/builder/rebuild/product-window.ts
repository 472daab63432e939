import { COVERED_AFTER_ISSUE_S } from "../../../corrections/grid/assemble.ts";
import { COVERED_BEFORE_ISSUE_S } from "../../../corrections/grid/grid.ts";
import { ORBIT_REACH_S } from "../../../gnss/orbits/orbits.ts";
import { mergeProducts, trimProducts, withRealTimeMaps } from "../../../gnss/product-sets.ts";
import type { Products } from "../../../gnss/products.ts";
import { addSeconds, floorTime, type GpsTime } from "../../../gnss/time.ts";
import { type RegionContext, schedulerOf } from "../env.ts";
import { loadProducts } from "../intake/products.ts";
import { contentOf } from "../objects.ts";
import type { Records } from "../records/records.ts";

const HOUR_S = 3600;

interface Cached {
  readonly identity: string;
  readonly products: Products;
}

/** The isolate holds one window, which its regions share as long as their products are the same. */
let cache: { files?: Cached; withMaps?: Cached } = {};

const identityOf = (hour: GpsTime, keys: readonly string[]): string => [hour, ...keys.map(contentOf)].join();

/**
 * The products around one hour. They depend on that hour alone, and not on how far the observations go or on
 * where a run began, so a step gives the same result whenever it is run. Use it only while holding the kernel lease.
 */
export class ProductWindow {
  constructor(
    private readonly context: RegionContext,
    private readonly records: Records,
  ) {
    // An object that starts reads its own copies, and so finds any that is damaged.
    cache = {};
  }

  /** The same object for as long as nothing changes. Real-time maps are those that there were at `time`. */
  async at(time: GpsTime): Promise<Products> {
    const { products: ledger } = this.records;
    const hour = floorTime(time, HOUR_S);
    const [from, until] = [addSeconds(hour, -COVERED_BEFORE_ISSUE_S), addSeconds(hour, HOUR_S + COVERED_AFTER_ISSUE_S)];
    const keys = ledger.keysTouching(addSeconds(hour, -ORBIT_REACH_S), addSeconds(hour, ORBIT_REACH_S));
    let { files } = cache;
    if (files?.identity !== identityOf(hour, keys)) {
      cache = {};
      const parts = await this.load(keys, [from, until]);
      files = { identity: identityOf(hour, keys), products: trimProducts(mergeProducts(parts), from, until) };
      cache = { files };
    }
    const mapKeys = ledger.liveMapKeys(from, time);
    if (mapKeys.length === 0) return files.products;
    const identity = identityOf(hour, mapKeys);
    if (cache.withMaps?.identity === identity) return cache.withMaps.products;
    const maps = (await this.load(mapKeys)).flatMap(({ tecMaps }) => tecMaps);
    const withMaps = { identity, products: withRealTimeMaps(files.products, maps) };
    cache = { files, withMaps };
    return withMaps.products;
  }

  /** One at a time, so that only the part which is wanted of each stays in memory. */
  private async load(keys: readonly string[], span?: readonly [GpsTime, GpsTime]): Promise<Products[]> {
    const parts: Products[] = [];
    for (const key of keys) {
      const part = await loadProducts(this.context, key, span);
      if (part) {
        parts.push(part);
      } else {
        await schedulerOf(this.context.env).refetch("products");
        this.records.journal.reject("damaged-object", key, "the stored product is gone or damaged");
        this.records.products.forget(key);
      }
    }
    return parts;
  }
}
