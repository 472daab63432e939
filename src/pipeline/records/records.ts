import type { Place } from "../../gnss/frames.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { RegionStatus } from "../../service/status.ts";
import type { StepReport } from "../../tomography/report.ts";
import { JobBook } from "../archives/job-book.ts";
import { StationSurvey } from "../archives/survey.ts";
import type { Checkpoint } from "../rebuild/checkpoints.ts";
import type { BuiltGrid } from "../rebuild/grids.ts";
import { Journal } from "./journal.ts";
import { ObservationLedger } from "./observation-ledger.ts";
import { ProductLedger } from "./product-ledger.ts";

/** The single values that a region keeps. Each is null until it is first set. */
interface Values {
  centre: Place;
  /** The earliest time that new input bears on, until a rebuild takes note of it. */
  dirtyFrom: GpsTime;
  rebuild: NonNullable<RegionStatus["rebuild"]>;
  /** No step up to this time is ever run again. */
  settledUntil: GpsTime;
  /** Oldest first. */
  checkpoints: readonly Checkpoint[];
  /** The newest grid that passed the gate. */
  newest: BuiltGrid;
  published: NonNullable<RegionStatus["grid"]>;
  historyFrom: GpsTime;
  /** The newest step, what kept it from giving a grid, and the stations that it was not offered. */
  lastStep: { readonly report: StepReport; readonly problem: string | null; readonly leftOut: readonly string[] };
  /** Why the last rebuild broke off. */
  failure: string;
  expiredAt: GpsTime;
}

/**
 * All that a region's Durable Object remembers. Every call is synchronous, so what happens between two awaits is
 * one transaction.
 */
export class Records {
  readonly observations: ObservationLedger;
  readonly products: ProductLedger;
  readonly journal: Journal;
  readonly jobs: JobBook;
  readonly survey: StationSurvey;
  private readonly values: SyncKvStorage;

  constructor({ sql, kv }: DurableObjectStorage, region: string) {
    this.observations = new ObservationLedger(sql);
    this.products = new ProductLedger(sql);
    this.journal = new Journal(sql, region);
    this.jobs = new JobBook(sql);
    this.survey = new StationSurvey(sql);
    this.values = kv;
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
