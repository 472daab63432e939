import type { GpsTime } from "../../../gnss/time.ts";
import { Journal } from "./journal.ts";
import { ObservationLedger } from "./observation-ledger.ts";
import { ProductLedger } from "./product-ledger.ts";
import { ServedGrids } from "./served-grids.ts";
import { SsrStore } from "./ssr-store.ts";
import { hasTable } from "./tables.ts";
import type { Values } from "./values.ts";

/**
 * The storage of a region's Durable Object. Every call is synchronous, so what happens between two awaits is
 * one transaction.
 */
export class Records {
  readonly observations: ObservationLedger;
  /** Of other regions' stations, for the range filter alone. */
  readonly distant: ObservationLedger;
  readonly products: ProductLedger;
  readonly ssr: SsrStore;
  readonly served: ServedGrids;
  readonly journal: Journal;
  private readonly values: SyncKvStorage;

  constructor({ sql, kv }: DurableObjectStorage, region: string) {
    this.observations = new ObservationLedger(sql, kv, "own");
    this.distant = new ObservationLedger(sql, kv, "distant");
    this.products = new ProductLedger(sql);
    this.ssr = new SsrStore(sql);
    this.served = new ServedGrids(sql);
    this.journal = new Journal(sql, region);
    this.values = kv;
    if (hasTable(sql, "stations")) {
      this.observations.migrateStations();
      // Release 0.1 has run, perhaps after a rollback, and its grids are in no index.
      this.set("history", null);
    }
  }

  get<Name extends keyof Values>(name: Name): Values[Name] | null {
    return this.values.get<Values[Name]>(name) ?? null;
  }

  set<Name extends keyof Values>(name: Name, value: Values[Name] | null): void {
    this.values.put(name, value);
  }

  /** Has the steps from `time` on run again, as far back as they are not settled. */
  markDirty(time: GpsTime): void {
    const from = Math.max(time, (this.get("settledUntil") ?? -1) + 1) as GpsTime;
    if (from < (this.get("dirtyFrom") ?? Number.POSITIVE_INFINITY)) this.set("dirtyFrom", from);
  }
}
