import { ORBIT_REACH_S } from "../../gnss/orbits/orbits.ts";
import { mergeProducts, trimProducts } from "../../gnss/product-sets.ts";
import type { Products } from "../../gnss/products.ts";
import { addSeconds, floorTime, type GpsTime } from "../../gnss/time.ts";
import { COVERED_AFTER_ISSUE_S } from "../../grid/assemble.ts";
import { COVERED_BEFORE_ISSUE_S } from "../../grid/grid.ts";
import type { RegionContext } from "../env.ts";
import { loadProducts } from "../intake/products.ts";
import type { Records } from "../records/records.ts";

const HOUR_S = 3600;

/**
 * The products around one hour. They depend on that hour alone, and not on how far the observations go or on
 * where a run began, so a step gives the same result whenever it is run.
 */
export class ProductWindow {
  private held: { readonly identity: string; readonly products: Products } | null = null;

  constructor(
    private readonly context: RegionContext,
    private readonly records: Records,
  ) {}

  /** The same object for as long as nothing changes. */
  async at(time: GpsTime): Promise<Products> {
    const hour = floorTime(time, HOUR_S);
    const [from, until] = [addSeconds(hour, -COVERED_BEFORE_ISSUE_S), addSeconds(hour, HOUR_S + COVERED_AFTER_ISSUE_S)];
    const keys = this.records.products.keysTouching(addSeconds(hour, -ORBIT_REACH_S), addSeconds(hour, ORBIT_REACH_S));
    const identity = [hour, ...keys].join();
    if (this.held?.identity === identity) return this.held.products;
    this.held = null;
    const parts: Products[] = [];
    for (const key of keys) {
      const whole = await loadProducts(this.context, key);
      if (whole) {
        parts.push(trimProducts(whole, from, until));
      } else {
        this.records.journal.reject("damaged-object", key, "the stored product is gone or damaged");
        this.records.products.forget(key);
        this.records.jobs.refetchProducts();
      }
    }
    this.held = { identity, products: trimProducts(mergeProducts(parts), from, until) };
    return this.held.products;
  }
}
