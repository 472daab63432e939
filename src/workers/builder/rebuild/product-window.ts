import { COVERED_AFTER_ISSUE_S } from "../../../corrections/grid/assemble.ts";
import { COVERED_BEFORE_ISSUE_S } from "../../../corrections/grid/grid.ts";
import type { Ephemeris } from "../../../gnss/ephemeris.ts";
import { ORBIT_REACH_S } from "../../../gnss/orbits/orbits.ts";
import { mergeKeepingConflicts, trimProducts, withRealTimeMaps } from "../../../gnss/product-sets.ts";
import type { Products } from "../../../gnss/products.ts";
import type { SatelliteId } from "../../../gnss/satellites.ts";
import { addSeconds, floorTime, type GpsTime } from "../../../gnss/time.ts";
import type { ObservationBatch } from "../../../observations/batch.ts";
import { type RegionContext, schedulerOf } from "../env.ts";
import { loadProducts } from "../intake/products.ts";
import { contentOf } from "../objects.ts";
import type { Records } from "../records/records.ts";
import type { Cursor } from "../records/values.ts";
import { type Vetting, type VettingInput, vetOrbits } from "../vetting/vet-orbits.ts";

const HOUR_S = 3600;

interface Cached extends Pick<VettingInput, "products" | "fileOf"> {
  readonly identity: string;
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

  /** The products for `time`, without the orbits that the step's batches or the earlier findings rule out. */
  async vettedAt(
    time: GpsTime,
    findings: Pick<Cursor, "quarantined" | "rejections"> | null,
    batches: readonly ObservationBatch[] = [],
  ): Promise<Vetting> {
    const { products, fileOf } = await this.at(time);
    const { quarantined, rejections = [] } = findings ?? {};
    return vetOrbits({ epoch: time, products, fileOf, batches, quarantined: new Set(quarantined), rejections });
  }

  /** The same products for as long as nothing changes. Real-time maps are those that there were at `time`. */
  private async at(time: GpsTime): Promise<Cached> {
    const { products: ledger } = this.records;
    const hour = floorTime(time, HOUR_S);
    const [from, until] = [addSeconds(hour, -COVERED_BEFORE_ISSUE_S), addSeconds(hour, HOUR_S + COVERED_AFTER_ISSUE_S)];
    const keys = ledger.keysTouching(addSeconds(hour, -ORBIT_REACH_S), addSeconds(hour, ORBIT_REACH_S));
    let { files } = cache;
    if (files?.identity !== identityOf(hour, keys)) {
      cache = {};
      const parts = await this.load(keys, [from, until]);
      const products = trimProducts(mergeKeepingConflicts([...parts.values()]), from, until);
      files = { identity: identityOf(hour, keys), products, fileOf: this.filesOf(parts, hour) };
      cache = { files };
    }
    const mapKeys = ledger.liveMapKeys(from, time);
    if (mapKeys.length === 0) return files;
    const identity = identityOf(hour, mapKeys);
    if (cache.withMaps?.identity === identity) return cache.withMaps;
    const maps = [...(await this.load(mapKeys)).values()].flatMap(({ tecMaps }) => tecMaps);
    const withMaps = { ...files, identity, products: withRealTimeMaps(files.products, maps) };
    cache = { files, withMaps };
    return withMaps;
  }

  private filesOf(parts: ReadonlyMap<string, Products>, hour: GpsTime): Cached["fileOf"] {
    const [ofEphemeris, ofSatellite] = [new WeakMap<Ephemeris, string>(), new Map<SatelliteId, string>()];
    for (const [key, { ephemerides, orbitSamples }] of parts) {
      const file = this.records.products.labelOf(key);
      for (const ephemeris of ephemerides) ofEphemeris.set(ephemeris, file);
      for (const { id, time } of orbitSamples)
        if (!ofSatellite.has(id) || floorTime(time, HOUR_S) === hour) ofSatellite.set(id, file);
    }
    return (id, ephemeris) => (ephemeris ? ofEphemeris.get(ephemeris) : ofSatellite.get(id)) ?? "a file";
  }

  /** By key. One at a time, so that only the part which is wanted of each stays in memory. */
  private async load(keys: readonly string[], span?: readonly [GpsTime, GpsTime]): Promise<Map<string, Products>> {
    const parts = new Map<string, Products>();
    for (const key of keys) {
      const part = await loadProducts(this.context, key, span);
      if (part) {
        parts.delete(key);
        parts.set(key, part);
      } else {
        await schedulerOf(this.context.env).refetch("products");
        this.records.journal.reject("damaged-object", key, "the stored product is gone or damaged");
        this.records.products.forget(key);
      }
    }
    return parts;
  }
}
